"""An item's demand per period."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from lotstream.planning.terms import Terms
from lotstream.sizing.lot import Series

L = TypeVar("L")

# How far a scan got: entries read, stock left, and the lot so far.
_Scan = tuple[int, int, Any]
_START: _Scan = (0, 0, None)

LONG = 32
"""From this many periods on, it pays to look for a way around reading them all."""


class Book:
    """A negative amount is stock: it serves the following periods before they count as demand."""

    __slots__ = ("_previous", "_scan", "amounts", "effort", "periods", "returns", "total")

    def __init__(self, periods: Iterable[int] = (), amounts: Iterable[int] = ()) -> None:
        self.periods = list(periods)
        self.amounts = list(amounts)
        self.total = sum(self.amounts)
        self.returns = _negatives(self.amounts)
        """How many amounts are negative."""
        self.effort = 0
        """Counts the entries that planning has read one by one."""
        self._scan = self._previous = _START

    def copy(self) -> "Book":
        return Book(self.periods, self.amounts)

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
        self.returns += (new < 0) - (old < 0)
        # Demand in order touches only the last entry read, so one step back keeps it O(1).
        if index < self._scan[0]:
            if index < self._previous[0]:
                self._previous = _START
            self._scan = self._previous

    def scan(
        self, take: Callable[[Terms, L | None, int, int], L | None], terms: Terms, frontier: int
    ) -> tuple[L | None, tuple[int, int] | None]:
        """Fold net demand up to the frontier into one lot, going on from the last scan.

        Return the lot, and the (period, demand) that `take` would not add to it, if any.
        """
        periods = self.periods
        index, stock, lot = self._scan
        while index < len(periods) and periods[index] <= frontier:
            net = self.amounts[index] - stock
            if net > 0:
                longer = take(terms, lot, periods[index], net)
                if longer is None:
                    return lot, (periods[index], net)
                lot, stock = longer, 0
            else:
                stock = -net
            index += 1
            self.effort += 1
            self._previous, self._scan = self._scan, (index, stock, lot)
        return lot, None

    def unscanned(self, frontier: int) -> tuple[int, int] | None:
        """If a scan would be long and meet no return, return where it would end, and the sum."""
        if len(self.periods) - self._scan[0] < LONG or self.returns:
            return None
        end = bisect_right(self.periods, frontier)
        if end - self._scan[0] < LONG:
            return None
        short = 2 * end < len(self.amounts)
        return end, sum(self.amounts[:end]) if short else self.total - sum(self.amounts[end:])

    def series(self, through: int) -> Series:
        """Return the net demand up to a period."""
        series = []
        stock = 0
        for period, amount in zip(self.periods, self.amounts, strict=True):
            if period > through:
                break
            if amount > stock:
                series.append((period, amount - stock))
            stock = max(stock - amount, 0)
        return series

    def drop(self, through: int, ordered: int) -> None:
        """Take out the periods of a closed order, and carry the stock that they leave."""
        stock = ordered - sum(self.amounts[: bisect_right(self.periods, through)])
        self.forget(through + 1)
        self.add(through + 1, -stock)

    def forget(self, before: int) -> None:
        end = bisect_left(self.periods, before)
        self.total -= sum(self.amounts[:end])
        self.returns -= _negatives(self.amounts[:end])
        del self.periods[:end], self.amounts[:end]
        self._scan = self._previous = _START

    def gross(self) -> int:
        return sum(amount for amount in self.amounts if amount > 0)

    def total_after(self, period: int) -> int:
        return sum(self.amounts[bisect_right(self.periods, period) :])

    def first_amount(self, period: int) -> int:
        """Return the amount of a period before which nothing can be booked."""
        return self.amounts[0] if self.periods and self.periods[0] == period else 0

    def next_after(self, period: int) -> int | None:
        index = bisect_right(self.periods, period)
        return self.periods[index] if index < len(self.periods) else None


def _negatives(amounts: list[int]) -> int:
    return sum(amount < 0 for amount in amounts) if amounts and min(amounts) < 0 else 0


class Sums:
    """`sums[n]` is a base plus the first n amounts. It is quick for an n near the last one."""

    def __init__(self, amounts: list[int], base: int = 0) -> None:
        self._amounts, self._count, self._sum = amounts, 0, base

    def __getitem__(self, count: int) -> int:
        amounts, last = self._amounts, self._count
        self._sum += sum(amounts[last:count]) if count >= last else -sum(amounts[count:last])
        self._count = count
        return self._sum
