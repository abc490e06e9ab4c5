"""Order decisions from a stream of demand: the `Service`, its `Planner`, and exact lot sizing.

>>> import lotstream
>>> lotstream.hstar([10, 62, 12, 130], setup_cost=54, holding_cost=0.4).periods
[1, 4]

The names below are the public API. Importing them loads nothing that the daemon needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from lotstream.sizing import instances, rules
from lotstream.sizing.bounds import Excess, check_bound, dynamic_constant, harmonic_bound, log_bound
from lotstream.sizing.costs import Costs, costs
from lotstream.sizing.plans import heuristic_h, hstar, hstar_backward, optimum, plan
from lotstream.sizing.problem import Order, Plan

if TYPE_CHECKING:
    from lotstream.errors import LotstreamError
    from lotstream.messages.encode import dumps
    from lotstream.planner import Planner
    from lotstream.service import Service
else:
    _MODULES = {
        "LotstreamError": "errors",
        "Planner": "planner",
        "Service": "service",
        "dumps": "messages.encode",
    }

    def __getattr__(name: str) -> object:
        """Import these names on first use, since most need pydantic or the daemon's libraries."""
        if name not in _MODULES:
            raise AttributeError(f"module 'lotstream' has no attribute {name!r}")
        return getattr(import_module(f"lotstream.{_MODULES[name]}"), name)


__version__ = "0.4.0"

RULES: tuple[str, ...] = tuple(rules.RULES)

__all__ = [
    "RULES",
    "Costs",
    "Excess",
    "LotstreamError",
    "Order",
    "Plan",
    "Planner",
    "Service",
    "check_bound",
    "costs",
    "dumps",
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
