"""Exact lot sizing: H*, other rules, the optimum, and the bounds behind them.

>>> import lotstream
>>> lotstream.hstar([10, 62, 12, 130], setup_cost=54, holding_cost=0.4).periods
[1, 4]

The names below are the public API. Importing them loads nothing that the daemon needs.
"""

from lotstream.sizing import instances, rules
from lotstream.sizing.bounds import (
    Excess,
    check_bound,
    dynamic_constant,
    harmonic_bound,
    log_bound,
)
from lotstream.sizing.costs import Costs, costs
from lotstream.sizing.plans import heuristic_h, hstar, hstar_backward, optimum, plan
from lotstream.sizing.problem import Order, Plan

__version__ = "0.2.0"

RULES: tuple[str, ...] = tuple(rules.RULES)

__all__ = [
    "RULES",
    "Costs",
    "Excess",
    "Order",
    "Plan",
    "check_bound",
    "costs",
    "dynamic_constant",
    "harmonic_bound",
    "heuristic_h",
    "hstar",
    "hstar_backward",
    "instances",
    "log_bound",
    "optimum",
    "plan",
]
