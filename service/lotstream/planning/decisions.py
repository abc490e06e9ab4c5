"""What comes out of planning: updates on orders, notices of late units, and advice."""

import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Literal, NamedTuple

from msgspec import Struct

from lotstream.planning.events import PeggedSale, SupplyLine
from lotstream.planning.terms import Season, Terms
from lotstream.planning.units import from_quantity
from lotstream.sizing.lot import Lot, Series

UNUSUAL_FACTOR = 10
"""A lot is unusual if it is more than this many times the item's largest earlier one."""


class FailedTest(NamedTuple):
    """The inequality that ended a lot, because it did not hold for `period`."""

    period: int
    test: str
    left: int | Fraction
    right: int | Fraction
    values: dict[str, int | Fraction]
    """The value of each name in `test`."""
    pivot: int | None = None
    """For H*, the period in which another order would have saved more than it costs."""


def failed_test(terms: Terms, lot: Lot) -> FailedTest:
    """Explain why the item's rule refused the last period of this lot."""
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
    sides = rule.sides(lot, terms.scaled_setup)
    left, right = map(terms.money, sides) if rule.in_money else sides
    pivot = lot.pivot if "gap" in values else None
    return FailedTest(lot.last, rule.test, left, right, values, pivot)


class LotBreakdown(NamedTuple):
    """How a lot of mode release adds up. `messages.outbound.Netting` describes each field."""

    first_short: int
    through: int
    demand: int
    forecast: int | None
    safety_stock: int
    season: Season | None
    anticipated: int
    stock: int
    on_order: int
    added_by_packs: int
    added_by_minimum: int
    lot: int
    short_notice_demand: int
    shelf_life: int | None
    beyond_shelf_life: int | None
    not_coming: int | None
    left_for_later: int | None
    stock_unknown: bool


class Purchase(Struct, frozen=True, array_like=True, gc=False):
    """A supplier's purchase order. `messages.outbound.Purchase` describes each field."""

    id: str
    supplier: str
    lines: int
    value: Fraction | None
    called_by: str
    cost: Fraction
    minimum: Fraction
    lasts_until: int


class PurchaseLine(Struct, frozen=True, array_like=True, gc=False):
    """The purchase order that a lot is on, and why."""

    purchase: Purchase
    could_wait_until: int | None
    """When the item would have had to be ordered, if that is not today."""
    for_minimum: int
    """The units that the lot has only for the supplier's minimum."""


CloseReason = Literal["bound", "flush", "deadline"]
"""The rule ended the lot; a `Flush` came; or the release day came before the rule had ended it."""


class Closing(NamedTuple):
    """Why an order becomes firm, and what it then covers and costs."""

    reason: CloseReason
    covers: tuple[int, int]
    """The first and the last period that the order is for."""
    served: Series
    """The demand that is pegged to the order. Mode release pegs none."""
    scaled_holding_cost: int
    failed_test: FailedTest | None
    min_next_demand: int = 0
    """The guarantee needs at least this much demand to stay in the period after `covers`."""
    breakdown: LotBreakdown | None = None
    largest_earlier_lot: int = 0
    """The item's largest earlier lot, if this one is unusual beside it."""
    vanished_supply: int = 0
    """The units on order that have left the positions without coming in, which this replaces."""
    purchase_line: PurchaseLine | None = None


class PlannedOrder(NamedTuple):
    """An order that a mode calls for, before it has a number."""

    period: int
    """When the units arrive. In mode dispatch, when the batch leaves."""
    quantity: int
    release_by: int | None
    """When to place the order. It is None for an item without a lead time."""
    closing: Closing | None = None

    def is_past_release(self, now: int | None) -> bool:
        return now is not None and self.release_by is not None and now > self.release_by


class OrderUpdate(NamedTuple):
    """The decision that an order is `opened`, `moved`, `cancelled` or `closed`."""

    type: str
    item: str
    number: int
    """The order's number within its item."""
    seq: int
    """This update's number within its item, by which a consumer drops repeats."""
    terms: Terms
    event_id: str | None
    """The id of the event that caused the update."""
    now: int | None
    order: PlannedOrder

    @property
    def release(self) -> int:
        """When to act on the order. Without a lead time that is the order's own period."""
        release = self.order.period if self.order.release_by is None else self.order.release_by
        if self.now is not None and self.terms.mode == "release":
            return max(release, self.now)  # an order that missed its day goes out now
        return release


class LateUnits(NamedTuple):
    """The notice that units due in `period` stay unserved until `served_in`.

    `id` is that of the event that caused it. In the streaming modes a return or a cancellation can
    be late too. Its quantity is below 0.
    """

    item: str
    id: str | None
    period: int
    served_in: int
    quantity: int


class LinePart(Struct, frozen=True, array_like=True, gc=False):
    """Some units of a demand line or a supply line, with that line's id and date."""

    id: str | None
    period: int
    quantity: int
    item: str = ""
    """The product that the line is of, if that is another item."""


ActionKind = Literal["place", "cancel", "overdue", "expedite", "reduce", "defer", "close"]
SAVINGS = ("reduce", "defer", "close")
"""The kinds of action that can wait. The wire has them in a list of their own."""
Basis = Literal["expected", "booked", "none"]
"""What is known of an item's demand: all that is expected, only what is booked, or nothing."""


class Action(Struct, frozen=True, array_like=True, omit_defaults=True, gc=False):
    """One entry of a buyer's list. `messages.outbound` has each field, in `Action` or `Saving`."""

    action: ActionKind
    id: str | None
    order_id: str | None
    quantity: int
    period: int
    due: int | None = None
    at_risk: tuple[LinePart, ...] = ()
    closed_in: int | None = None
    is_needed: bool = True
    largest_earlier_lot: int = 0
    basis: Basis | None = None
    needed_by: int | None = None
    beyond_shelf_life: int = 0
    not_coming: tuple[LinePart, ...] = ()
    forecast_ends: int | None = None
    keep: int | None = None
    saves: int = 0
    """In millionths of the currency, to the cent."""
    line: SupplyLine | None = None
    """The purchase with its supplier and price. Only the advice for people has it."""
    made: bool = False
    stock_unknown: bool = False
    uses: tuple[PeggedSale, ...] = ()
    """The first sales and products that the units are for. Only the advice for people has them."""
    vanished_supply: int = 0
    purchase_line: PurchaseLine | None = None


class Advice(NamedTuple):
    """The buyer's whole list for an item. It replaces the one before."""

    item: str
    actions: list[Action]


Decision = OrderUpdate | LateUnits | Advice


def closed_orders(decisions: Iterable[Decision]) -> Iterator[OrderUpdate]:
    """Give those of the decisions that close an order."""
    return (one for one in decisions if isinstance(one, OrderUpdate) and one.order.closing)
