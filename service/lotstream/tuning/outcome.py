"""What came of an item's orders in a run of periods: its service, stock and cost."""

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from lotstream.planning.mrp.lot_sizing import PlannedLot
from lotstream.planning.terms import Terms
from lotstream.planning.units import MICRO
from lotstream.tuning.history import Booking


class Outcome(NamedTuple):
    """The figures of one item or of many. They add up over items, and over runs of periods."""

    units: int = 0
    late_units: int = 0
    unreachable_units: int = 0
    """The late units that were due before the item's first order could have arrived."""
    orders: int = 0
    stock: int = 0
    """The sum of each period's closing stock."""
    stock_value: Fraction = Fraction(0)
    cost: Fraction = Fraction(0)

    @property
    def fill_rate(self) -> Fraction:
        """The share on time of the units that an order could have reached."""
        reachable = self.units - self.unreachable_units
        return Fraction(self.units - self.late_units, reachable) if reachable else Fraction(1)


def total(outcomes: Iterable[Outcome]) -> Outcome:
    return Outcome._make(map(sum, zip(Outcome(), *outcomes, strict=True)))


class Scorer:
    """Scores any orders against one item's demand as it turned out."""

    def __init__(
        self, bookings: list[Booking], terms: Terms, price: Fraction | None, first_arrival: int
    ) -> None:
        """`first_arrival` is when an order could arrive that follows the first booking."""
        self._terms, self._price, self._first_arrival = terms, price or 0, first_arrival
        self._stock_changes, self.units = Counter[int](), Counter[int]()
        for _, due, quantity, units, *_ in bookings:
            self._stock_changes[due] -= quantity
            self.units[due] += units

    def score(self, lots: list[PlannedLot], periods: range) -> tuple[Outcome, dict[int, int]]:
        """Return the outcome, and for each period the late units that were not unreachable."""
        changes = self._stock_changes.copy()
        for lot in lots:
            changes[lot.arrival] += sum(lot.quantities)
        stock = sum(change for period, change in changes.items() if period < periods.start)
        held, since, late = 0, periods.start, {}
        for period in sorted(filter(periods.__contains__, changes)):
            held += max(stock, 0) * (period - since)
            stock, since = stock + changes[period], period
            if stock < 0:
                late[period] = min(self.units[period], -stock)
        held += max(stock, 0) * (periods.stop - since)

        units = sum(units for period, units in self.units.items() if period in periods)
        avoidable = {period: n for period, n in late.items() if period >= self._first_arrival}
        unreachable = sum(late.values()) - sum(avoidable.values())
        orders = sum(len(lot.quantities) for lot in lots if lot.arrival in periods)
        cost = self._terms.money(
            orders * self._terms.scaled_setup + held * self._terms.scaled_holding
        )
        value = Fraction(held, MICRO) * self._price
        return Outcome(units, sum(late.values()), unreachable, orders, held, value, cost), avoidable
