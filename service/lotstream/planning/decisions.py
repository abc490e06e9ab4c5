"""What comes out of planning."""

from fractions import Fraction
from typing import NamedTuple

from lotstream.planning.terms import Terms
from lotstream.sizing.lot import Series


class Trigger(NamedTuple):
    """A test that failed, with the value of each name in it."""

    period: int
    test: str
    left: int | Fraction
    right: int | Fraction
    values: dict[str, int | Fraction]
    pivot: int | None = None
    """For H*, the period in which another order would have paid."""


class Closing(NamedTuple):
    reason: str
    covers: tuple[int, int]
    series: Series
    """The net demand that the order serves."""
    held: int
    trigger: Trigger | None
    needs: int = 0
    """The least net demand in the next period for which H* would still have closed here."""


class Order(NamedTuple):
    """News of an order: `opened`, `moved`, `cancelled` or `closed`."""

    type: str
    item: str
    number: int
    seq: int
    period: int
    quantity: int
    terms: Terms
    event: str | None
    """The id of the event that brought it about."""
    now: int | None
    closing: Closing | None = None


class Late(NamedTuple):
    item: str
    id: str | None
    period: int
    booked_to: int
    quantity: int


Decision = Order | Late
