"""H*'s test on a long series, without visiting each period.

The units that an extra order would spare only shrink as it moves away from the order. So one
period's count shows how far away a period must be to matter, and all nearer ones are passed over.
Amounts must be positive, `total` is the sum of those looked at, and `part_periods` is K / h.

Without this, an array that lists thousands of periods newest first would take quadratic time.
"""

from bisect import bisect_left, bisect_right


def fits_one_order(
    periods: list[int],
    amounts: list[int],
    span: tuple[int, int],
    total: int,
    start: int,
    part_periods: int,
) -> bool:
    """Tell whether H* keeps the demand of a span of periods in one order, due at `start`."""
    first, end = bisect_left(periods, span[0]), bisect_right(periods, span[1])
    while total:
        index = bisect_right(periods, start + part_periods // total, first, end)
        if index == first < end:
            return False
        if index == end:
            break
        total -= sum(amounts[first:index])
        first = index
    return True


def batch_due(
    periods: list[int], amounts: list[int], through: int, total: int, part_periods: int
) -> int | None:
    """Return when one batch of all demand up to a period is due, or None if it takes several."""
    end = bisect_right(periods, through)
    last = periods[end - 1]
    due = last + part_periods // total
    while index := bisect_left(periods, due - part_periods // total, 0, end - 1):
        total -= sum(amounts[index:end])
        end = index
        due = min(due, periods[end - 1] + part_periods // total)
    return due if due >= last else None
