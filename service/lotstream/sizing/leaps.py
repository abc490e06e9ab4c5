"""H*'s test on a long series, without visiting each period.

The units that an extra order would spare only shrink as it moves away from the order. So one
period's count shows how far away a period must be to matter, and all nearer ones are passed over.
Amounts must be positive, and `total` is the sum of those from `first` up to `end`.
"""

from bisect import bisect_left, bisect_right


def fits_one_order(
    periods: list[int], amounts: list[int], first: int, end: int, total: int, start: int, room: int
) -> bool:
    """Whether (p - start) * D(p..) is at most `room`, which is K / h, for every period p."""
    while total:
        index = bisect_right(periods, start + room // total, first, end)
        if index == first < end:
            return False
        if index == end:
            break
        total -= sum(amounts[first:index])
        first = index
    return True


def batch_due(periods: list[int], amounts: list[int], end: int, total: int, room: int) -> int:
    """Return the lowest p + room // D(..p), as `batch` would."""
    due = periods[end - 1] + room // total
    while index := bisect_left(periods, due - room // total, 0, end - 1):
        total -= sum(amounts[index:end])
        end = index
        due = min(due, periods[end - 1] + room // total)
    return due
