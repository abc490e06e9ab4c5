"""An open order, summed up in constant space.

An order costs K. With the order in period s, H* asks at each period t whether one more order in
some period p, s < p <= t, would save more than K:

    h * (p - s) * (d_p + ... + d_t) > K

So each p caps the order at `d_s + ... + d_(p-1) + K / (h * (p - s))` units. Only the lowest cap
matters. It is the lot's `capacity`, its p is the `pivot`, and the headroom is what is left of
it. Quantities are integers, so the division may be floored.
"""

from typing import NamedTuple

# (period, demand) pairs in period order, with positive demand only.
Series = list[tuple[int, int]]


class Lot(NamedTuple):
    period: int
    """When the order is placed."""
    quantity: int
    held: int
    """Its holding cost."""
    last: int
    """The last period that it serves."""
    demand: int
    """The demand of that period."""
    rate: int
    """What holding one unit until that period costs."""
    capacity: int | None
    pivot: int
    pivot_rate: int
    before_pivot: int

    @property
    def headroom(self) -> int | None:
        """How many more units H* lets the order take; None while nothing limits it."""
        return None if self.capacity is None else self.capacity - self.quantity


def open_lot(period: int, demand: int, capacity: int | None = None) -> Lot:
    return Lot(period, demand, 0, period, demand, 0, capacity, period, 0, 0)


def extend_lot(lot: Lot, period: int, demand: int, rate: int, setup: int) -> Lot:
    """Return the lot with one more period in it, whether or not a rule allows that."""
    start, quantity, held, _, _, _, capacity, pivot, pivot_rate, before = lot
    if rate:
        cap = quantity + setup // rate
        if capacity is None or cap < capacity:
            capacity, pivot, pivot_rate, before = cap, period, rate, quantity
    quantity += demand
    held += rate * demand
    return Lot(start, quantity, held, period, demand, rate, capacity, pivot, pivot_rate, before)
