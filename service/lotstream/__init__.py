"""Exact lot sizing with H*, other rules and the optimum, and a `Planner` for streams of events.

>>> import lotstream
>>> lotstream.hstar([10, 62, 12, 130], setup_cost=54, holding_cost=0.4).periods
[1, 4]

The names below are the public API. Importing them loads nothing that the daemon needs.
"""

from typing import TYPE_CHECKING

from lotstream.sizing import instances, rules
from lotstream.sizing.bounds import Excess, check_bound, dynamic_constant, harmonic_bound, log_bound
from lotstream.sizing.costs import Costs, costs
from lotstream.sizing.plans import heuristic_h, hstar, hstar_backward, optimum, plan
from lotstream.sizing.problem import Order, Plan

if TYPE_CHECKING:
    from lotstream.planner import Planner
else:

    def __getattr__(name: str) -> object:
        """Import `Planner` on first use, since it needs pydantic and the file readers."""
        if name != "Planner":
            raise AttributeError(f"module 'lotstream' has no attribute {name!r}")
        from lotstream.planner import Planner

        return Planner


__version__ = "0.4.0"

RULES: tuple[str, ...] = tuple(rules.RULES)

__all__ = [
    "RULES",
    "Costs",
    "Excess",
    "Order",
    "Plan",
    "Planner",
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
