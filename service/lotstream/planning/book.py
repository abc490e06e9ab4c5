"""An item's demand per period."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from lotstream.planning.terms import Terms
from lotstream.sizing.lot import Series

L = TypeVar("L")

LONG_BOOK = 32
"""From this many periods on, planning tries `sizing.long_series` before it reads each one."""

_Progress = tuple[int, int, Any]
"""How far `fill_lot` has come: the periods read, the returned units left over, and the lot."""
_START: _Progress = (0, 0, None)


class DemandBook:
    """Gross demand, sorted by period. A negative amount is a return, and serves later periods."""

    __slots__ = ("_previous", "_progress", "amounts", "periods", "reads", "return_periods", "total")

    def __init__(self, periods: Iterable[int] = (), amounts: Iterable[int] = ()) -> None:
        self.periods, self.amounts = list(periods), list(amounts)
        self.total = sum(self.amounts)
        self.return_periods = _count_negative(self.amounts)
        """The number of periods with a negative amount."""
        self.reads = 0
        """The number of periods that planning has read one by one, for the `ReplanBudget`."""
        self._progress = self._previous = _START

    def __eq__(self, other: object) -> bool:
        own = self.periods, self.amounts
        return isinstance(other, DemandBook) and own == (other.periods, other.amounts)

    def copy(self) -> "DemandBook":
        return DemandBook(self.periods, self.amounts)

    def add(self, period: int, quantity: int) -> None:
        if not quantity:
            return
        periods, amounts = self.periods, self.amounts
        index = bisect_left(periods, period)
        if index == len(periods) or periods[index] != period:
            periods.insert(index, period)
            amounts.insert(index, 0)
        old = amounts[index]
        amounts[index] = new = old + quantity
        if not new:
            del periods[index], amounts[index]
        self.total += quantity
        if new < 0 <= old:
            self.return_periods += 1
        elif old < 0 <= new:
            self.return_periods -= 1
        # Demand in date order changes only the last period read, so one step back is enough.
        if index < self._progress[0]:
            if index < self._previous[0]:
                self._previous = _START
            self._progress = self._previous

    def fill_lot(
        self, extend: Callable[[Terms, L | None, int, int], L | None], terms: Terms, frontier: int
    ) -> tuple[L | None, tuple[int, int] | None]:
        """Put demand, net of returns, into one lot until `extend` refuses or the frontier is met.

        Return the lot, and the refused (period, demand) if any. It resumes where it last stopped.
        """
        periods = self.periods
        index, returned, lot = self._progress
        while index < len(periods) and periods[index] <= frontier:
            net = self.amounts[index] - returned
            if net > 0:
                longer = extend(terms, lot, periods[index], net)
                if longer is None:
                    return lot, (periods[index], net)
                lot = longer
            returned = -net if net < 0 else 0
            index += 1
            self.reads += 1
            self._previous, self._progress = self._progress, (index, returned, lot)
        return lot, None

    def has_many_unread(self, frontier: int) -> bool:
        """Tell whether `fill_lot` has at least `LONG_BOOK` periods left to read."""
        last = self._progress[0] + LONG_BOOK - 1
        return last < len(self.periods) and self.periods[last] <= frontier

    def after(self, period: int) -> Iterator[tuple[int, int]]:
        """Give each later period with its amount."""
        for index in range(bisect_right(self.periods, period), len(self.periods)):
            self.reads += 1
            yield self.periods[index], self.amounts[index]

    def through(self, period: int) -> Iterator[tuple[int, int]]:
        """Give each period up to this one with its amount."""
        return zip(self.periods[: bisect_right(self.periods, period)], self.amounts, strict=False)

    def total_through(self, period: int) -> int:
        """Add up the amounts through a period, from whichever end of the book is nearer."""
        end = bisect_right(self.periods, period)
        if 2 * end < len(self.amounts):
            return sum(self.amounts[:end])
        return self.total - sum(self.amounts[end:])

    def total_between(self, first: int, last: int) -> int:
        """Add up the amounts from one period through another."""
        return self.total_through(last) - self.total_through(first - 1)

    def first_amount(self, period: int) -> int:
        """Return the amount in a period, given that the book has no earlier one."""
        return self.amounts[0] if self.periods and self.periods[0] == period else 0

    def next_period(self, after: int) -> int | None:
        index = bisect_right(self.periods, after)
        return self.periods[index] if index < len(self.periods) else None

    def positive_total(self) -> int:
        return sum(amount for amount in self.amounts if amount > 0)

    def net_of_returns(self, through: int) -> Series:
        """Return the demand up to a period that earlier returns do not serve."""
        series, returned = [], 0
        for period, amount in self.through(through):
            if amount > returned:
                series.append((period, amount - returned))
            returned = max(returned - amount, 0)
        return series

    def remove_before(self, period: int) -> None:
        end = bisect_left(self.periods, period)
        self.total -= sum(self.amounts[:end])
        self.return_periods -= _count_negative(self.amounts[:end])
        del self.periods[:end], self.amounts[:end]
        self.forget_lot()

    def forget_lot(self) -> None:
        """Make the next `fill_lot` start from the first period."""
        self._progress = self._previous = _START


def _count_negative(amounts: list[int]) -> int:
    return len([amount for amount in amounts if amount < 0])
