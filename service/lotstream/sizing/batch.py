"""H* run backward: demand waits, at h per unit and period, until a batch goes out for K.

With D(p) the waiting units that arrived up to period p, an extra batch in p would save more than
K once the wait from p exceeds K / (h * D(p)). So the batch is due in period

    min over p of  p + floor(K / (h * D(p)))

which needs no knowledge of the future. The p that sets the minimum is the `pivot`.
"""

from typing import NamedTuple


class Batch(NamedTuple):
    period: int
    """When the batch is due."""
    quantity: int
    held: int
    """The cost of waiting until then."""
    first: int
    last: int
    pivot: int
    through_pivot: int


def join_batch(
    batch: Batch | None, period: int, demand: int, setup: int, holding: int
) -> Batch | None:
    """Return the batch with this period's arrivals in it, or None if it was due before."""
    if batch is None:
        wait = setup // (holding * demand)
        return Batch(period + wait, demand, holding * wait * demand, period, period, period, demand)
    due, quantity, held, first, _, pivot, through = batch
    if period > due:
        return None
    total = quantity + demand
    limit = period + setup // (holding * total)
    if limit < due:
        held -= holding * (due - limit) * quantity
        due, pivot, through = limit, period, total
    held += holding * (due - period) * demand
    return Batch(due, total, held, first, period, pivot, through)
