"""The buyer's list for one item.

`actions` says what to place, cancel, chase and expedite, and `savings` what to reduce and defer.
Both hold the `supply` against the `demand` that is booked or expected. `pegging` names the sales
that wait for a receipt.

A buyer who follows the whole list, and plans again, finds nothing new on it.
"""

from lotstream.planning.mrp.advice.actions import advise
from lotstream.planning.mrp.advice.demand import ExpectedDemand

__all__ = ["ExpectedDemand", "advise"]
