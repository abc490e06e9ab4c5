"""What a replay's purchase orders cost, and the least that its items could have cost."""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from functools import partial

from lotstream.planning.suppliers import SupplierAndSite, ordering_group
from lotstream.planning.units import MICRO
from lotstream.replay.run import Replay
from lotstream.sizing.lower_bound import BookedItem, lower_bound


class SharedOrders:
    """The items of a finished replay that share their suppliers' orders."""

    def __init__(self, replay: Replay) -> None:
        self._replay = replay
        found = {name: ordering_group(item, replay.policy) for name, item in replay.items.items()}
        self.groups = {name: group for name, group in found.items() if group}
        """The supplier and the site of each of them."""
        self._costs = {
            group: replay.items[name].terms.given.supplier_cost or Fraction(0)
            for name, group in self.groups.items()
        }

    def costs(self, orders: Iterable[tuple[str, int]]) -> list[Fraction]:
        """Return the cost of each purchase order that some items and releases make up."""
        days = {(self.groups[item], day) for item, day in orders if item in self.groups}
        return [self._costs[group] for group, _ in days]

    def lower_bound(self) -> Fraction:
        """Add up each supplier's lower bound, and the optimum of every item that is alone."""
        workdays, total = self._replay.policy.workdays, Fraction(0)
        booked = defaultdict[SupplierAndSite, list[BookedItem]](list)
        for name, history in self._replay.histories().items():
            if name not in self.groups:
                total += history.figures.optimal
                continue
            for terms, series in history.cost_regimes():
                costs = terms.setup_cost, terms.holding_cost / MICRO
                dates = (partial(day, workdays=workdays) for day in (terms.release, terms.arrival))
                booked[self.groups[name]].append(BookedItem(series, *costs, *dates))
        return total + sum(lower_bound(own, self._costs[group]) for group, own in booked.items())
