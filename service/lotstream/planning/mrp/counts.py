"""Stock counts. A count is the truth about everything that is dated before it.

A count of 0 says only that the shelf is empty, so units that are owed stay owed. A change that is
dated before such a count can therefore still change the backlog after it.
"""

from msgspec import Struct, field

from lotstream.planning.time import NEVER

_ZERO_COUNTS_KEPT = 60


def stock_after_count(count: int, projected: int) -> int:
    """Return the net stock that a count leaves, where `projected` was expected."""
    return count or min(projected, 0)


class SettledCounts(Struct, omit_defaults=True, gc=False):
    """What later changes need to know of the counts in periods that are settled."""

    final_before: int = NEVER
    """No change that is dated before this period affects the stock."""
    zero_counts: dict[int, int] = field(default_factory=dict)
    """For each later period with a count of 0, the net stock that was projected."""

    def copy(self) -> "SettledCounts":
        return SettledCounts(self.final_before, dict(self.zero_counts))

    def add(self, period: int, count: int, projected: int) -> None:
        if count:
            self.final_before, self.zero_counts = period, {}
            return
        self.zero_counts[period] = projected
        if len(self.zero_counts) > _ZERO_COUNTS_KEPT:
            self.final_before = min(self.zero_counts)
            del self.zero_counts[self.final_before]

    def carry_forward(self, period: int, change: int) -> int:
        """Enter a change to a period's stock, and return what is left of it after the counts."""
        if period < self.final_before:
            return 0
        for at, projected in self.zero_counts.items():
            if at > period:
                self.zero_counts[at] = projected + change
                change = stock_after_count(0, projected + change) - stock_after_count(0, projected)
        return change
