"""What comes out of planning."""

import re
from fractions import Fraction
from typing import Literal, NamedTuple

from lotstream.planning.terms import Terms
from lotstream.planning.units import from_quantity
from lotstream.sizing.lot import Lot, Series


class Trigger(NamedTuple):
    """A test that failed, with the value of each name in it."""

    period: int
    test: str
    left: int | Fraction
    right: int | Fraction
    values: dict[str, int | Fraction]
    pivot: int | None = None
    """For H*, the period in which another order would have paid."""


def failed_test(terms: Terms, lot: Lot) -> Trigger:
    """Explain why the rule refused the last period of this lot."""
    rule = terms.rule
    known: dict[str, int | Fraction] = {
        "K": terms.setup_cost,
        "h": terms.holding_cost,
        "n": lot.last - lot.period,
        "gap": lot.pivot - lot.period,
        "units": from_quantity(lot.quantity - lot.before_pivot),
        "demand": from_quantity(lot.demand),
        "quantity": from_quantity(lot.quantity),
        "held": terms.money(lot.held),
    }
    values = {name: known[name] for name in re.findall("[A-Za-z]+", rule.test)}
    sides = rule.sides(lot, terms.setup)
    left, right = map(terms.money, sides) if rule.in_money else sides
    return Trigger(lot.last, rule.test, left, right, values, lot.pivot if "gap" in values else None)


class Netting(NamedTuple):
    """How a lot of mode release adds up: `stock` and `on_order` count against all the rest."""

    first_short: int
    through: int
    demand: int
    safety_stock: int
    anticipated: int
    stock: int
    on_order: int
    added_by_packs: int
    added_by_minimum: int
    lot: int


Ending = Literal["bound", "flush", "deadline"]


class Closing(NamedTuple):
    reason: Ending
    covers: tuple[int, int]
    series: Series
    """The net demand that the order serves. Mode release ties no demand to an order."""
    held: int
    trigger: Trigger | None
    needs: int = 0
    """The least net demand in the next period for which the proof of the bound still holds."""
    netting: Netting | None = None


class Proposal(NamedTuple):
    """An order as a mode sees it, before it has a number."""

    period: int
    quantity: int
    release_by: int | None
    closing: Closing | None = None

    def past_release(self, now: int | None) -> bool:
        return now is not None and self.release_by is not None and now > self.release_by


class Order(NamedTuple):
    """News of an order: `opened`, `moved`, `cancelled` or `closed`."""

    type: str
    item: str
    number: int
    seq: int
    terms: Terms
    event: str | None
    """The id of the event that brought it about."""
    now: int | None
    period: int
    quantity: int
    release_by: int | None
    closing: Closing | None

    @property
    def release(self) -> int:
        """When to act on it."""
        return self.period if self.release_by is None else self.release_by

    @property
    def past_release(self) -> bool:
        return Proposal(self.period, self.quantity, self.release_by).past_release(self.now)


class Late(NamedTuple):
    item: str
    id: str | None
    period: int
    booked_to: int
    quantity: int


Decision = Order | Late


class Shortfall(NamedTuple):
    """A run of periods in which units are owed."""

    since: int | None
    """None if it began before the periods that the item's state holds."""
    until: int
    """When the last of them arrive."""
    units: int
    """The most that are owed at once."""


class Passage(NamedTuple):
    """A period of an item in mode release in which its stock changed."""

    period: int
    demand: int
    net: int
    """The part of the demand that only ordered units can serve."""
    orders: int
    arrived: int
    stock: int
    """At its end. Below 0, units are owed."""
    late: int
    terms: Terms

    @property
    def series(self) -> Series:
        return [(self.period, self.net)] if self.net else []
