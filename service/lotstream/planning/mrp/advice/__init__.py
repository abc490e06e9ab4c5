"""The buyer's list for one item.

`actions` says what to place, cancel, chase and expedite, and `savings` what to reduce and defer.
Both hold the `supply` against the `demand` that is booked or expected. `pegging` names the sales
that a receipt is for, and those that wait for it.

A buyer who follows the whole list, and plans again, finds nothing new on it.
"""

from lotstream.planning.mrp.advice.actions import Adviser
from lotstream.planning.mrp.advice.demand import ExpectedDemand
from lotstream.planning.mrp.advice.pegging import Pegging

__all__ = ["Adviser", "ExpectedDemand", "Pegging"]
