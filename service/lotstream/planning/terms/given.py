"""The terms as they are given, for an item, a pattern or the defaults.

Each term is declared once, as a field of `PartialTerms`. Its flag and setting, its column in the
items file, and its place in the journal and in the store all follow from that declaration.
"""

from enum import Enum, auto
from fractions import Fraction
from typing import Annotated, Any, NamedTuple, get_type_hints

from lotstream.planning.terms.modifiers import OrderModifiers


class Kind(Enum):
    """The kinds of value that a term can have. Each has its own way of being read and checked."""

    COST = auto()
    PRICE = auto()
    """Unlike a cost, it may be 0."""
    RATE = auto()
    """A rate, such as 25%."""
    SHARE = auto()
    """A rate from 0 that is below 100%."""
    QUANTITY = auto()
    """Units, held in millionths."""
    MULTIPLE = auto()
    """A factor, held in millionths."""
    DURATION = auto()
    """Periods, which a user may give as a time such as 7d."""
    PERIODS = auto()
    WORKDAYS = auto()
    SWITCH = auto()
    TEXT = auto()
    RULE = auto()
    MODE = auto()


class Term(NamedTuple):
    kind: Kind
    help: str | None
    """What the manual says of the setting. A term without it is no setting of an item."""
    modes: tuple[str, ...] = ()
    """The modes that plan on it. They find it in `Terms.given`, and the store keeps it for them."""


_ALL_MODES, _RELEASE = ("order", "dispatch", "release"), ("release",)


class PartialTerms(NamedTuple):
    """Some terms, with times in periods. A term that is None is inherited."""

    setup_cost: Annotated[Fraction | None, Term(Kind.COST, "K: what one order costs.")] = None
    holding_cost: Annotated[
        Fraction | None, Term(Kind.COST, "h: what one unit in stock costs per period.")
    ] = None
    rule: Annotated[
        str | None,
        Term(
            Kind.RULE,
            "hstar (the default), guarded (cheaper, with the same bound), silver-meal, "
            "least-unit-cost, part-period, groff, lot-for-lot or lookback.",
            ("order", "release"),
        ),
    ] = None
    mode: Annotated[
        str | None,
        Term(
            Kind.MODE,
            "order (the default) for demand in due-date order, release for an order book with lead "
            "times, or dispatch for demand that waits for a batch.",
            _ALL_MODES,
        ),
    ] = None
    lead_time: Annotated[
        int | None,
        Term(
            Kind.DURATION,
            "Periods from placing an order to having it, or a time such as 36h, 7d or 2w, which is "
            "rounded up to periods. In mode release, 10wd counts workdays.",
            ("order", "release"),
        ),
    ] = None
    safety_stock: Annotated[
        int | None,
        Term(
            Kind.QUANTITY, "Mode release: units to keep on hand beyond all booked demand.", _RELEASE
        ),
    ] = None
    pack_size: Annotated[
        int | None,
        Term(Kind.QUANTITY, "Mode release: every order is a multiple of this.", _RELEASE),
    ] = None
    min_quantity: Annotated[
        int | None, Term(Kind.QUANTITY, "Mode release: the smallest order.", _RELEASE)
    ] = None
    max_quantity: Annotated[
        int | None,
        Term(
            Kind.QUANTITY,
            "Mode release: the largest order. A larger lot goes out as several, and each costs K.",
            _RELEASE,
        ),
    ] = None
    anticipate: Annotated[
        int | None,
        Term(
            Kind.PERIODS,
            "Mode release: enlarge lots by the demand that is usually still to be booked, learnt "
            "over the last one or two spans of this many periods. With safety_cover, by default 56 "
            "days, 8 weeks or 12 months.",
            _RELEASE,
        ),
    ] = None
    safety_cover: Annotated[
        int | None,
        Term(
            Kind.MULTIPLE,
            "Mode release: how much safety stock each item learns to keep, as a multiple of its "
            "short-notice demand. It turns anticipate on. `lotstream tune` finds it for a fill "
            "rate.",
            _RELEASE,
        ),
    ] = None
    expedite_window: Annotated[
        int | None,
        Term(
            Kind.DURATION,
            "With positions: supply that is due at most this long after a need is expedited, and "
            "not ordered again. By default the lead time.",
            _RELEASE,
        ),
    ] = None
    ignore_overdue: Annotated[
        int | None,
        Term(
            Kind.DURATION,
            "With positions: supply that is overdue by more than this, such as 90d, no longer "
            "counts as coming. By default all does.",
            _RELEASE,
        ),
    ] = None
    delivery_tolerance: Annotated[
        Fraction | None,
        Term(
            Kind.SHARE,
            "With positions: an overdue purchase that has come but for this share, such as 10%, "
            "counts as complete.",
            _RELEASE,
        ),
    ] = None
    shelf_life: Annotated[
        int | None,
        Term(
            Kind.DURATION,
            "Mode release: how long an item keeps once it has arrived, such as 30d. No lot is for "
            "longer.",
            _RELEASE,
        ),
    ] = None
    booked_only: Annotated[
        bool | None,
        Term(
            Kind.SWITCH,
            "Mode release: all demand is booked before it is bought for, so a purchase that no "
            "sale needs can be cancelled, reduced or deferred.",
            _RELEASE,
        ),
    ] = None
    made: Annotated[
        bool | None,
        Term(
            Kind.SWITCH,
            "Mode release: the item is made, and not bought. It needs no costs, and is planned lot "
            "for lot unless its own row names a rule. By default an item with components is made.",
            _RELEASE,
        ),
    ] = None
    replaced_by: Annotated[
        str | None,
        Term(
            Kind.TEXT,
            "For plan and send: the item's successor, which meets the demand that its own stock "
            "and purchases do not.",
        ),
    ] = None
    lead_workdays: Annotated[int | None, Term(Kind.WORKDAYS, None, _RELEASE)] = None
    """The lead time in workdays, if it was given so."""
    discontinued: Annotated[
        bool | None,
        Term(
            Kind.SWITCH,
            "Mode release: order for booked demand only, without safety stock, anticipation or "
            "a forecast.",
        ),
    ] = None
    carrying_rate: Annotated[
        Fraction | None,
        Term(
            Kind.RATE,
            "The share of unit_price that a year in stock costs, such as 25%. It gives h for each "
            "item that has a price, and no holding_cost of its own.",
        ),
    ] = None
    unit_price: Annotated[
        Fraction | None,
        Term(
            Kind.PRICE,
            "What one unit costs to buy. It gives an order its value, and with carrying_rate "
            "gives h.",
        ),
    ] = None
    supplier: Annotated[
        str | None,
        Term(
            Kind.TEXT, "Whom the item is bought from. Lists and purchase orders are grouped by it."
        ),
    ] = None
    description: Annotated[
        str | None, Term(Kind.TEXT, "What the item is, for the buyer's list.")
    ] = None
    supplier_cost: Annotated[Fraction | None, Term(Kind.PRICE, None, _RELEASE)] = None
    supplier_minimum: Annotated[Fraction | None, Term(Kind.PRICE, None, _RELEASE)] = None
    """An item has these two from its supplier, and never from a row of its own."""
    purchase_unit: Annotated[str | None, Term(Kind.TEXT, None)] = None
    purchase_factor: Annotated[Fraction | None, Term(Kind.COST, None)] = None
    """The units of stock in one `purchase_unit`, unless that is 1."""

    def given(self) -> dict[str, Any]:
        """Return the terms that are not None, by name."""
        return {name: value for name, value in self._asdict().items() if value is not None}

    def over(self, general: "PartialTerms") -> "PartialTerms":
        """Return these terms, with those that are missing taken from more general ones."""
        merged: list[Any] = [b if a is None else a for a, b in zip(self, general, strict=True)]
        terms = PartialTerms(*merged)
        if self.holding_cost and terms.carrying_rate:
            terms = terms._replace(carrying_rate=None)
        if self.lead_time is not None and terms.lead_workdays != self.lead_workdays:
            terms = terms._replace(lead_workdays=None)
        return terms

    def planned_alone(self) -> "PartialTerms":
        """Return these terms without those that make an item share its supplier's orders."""
        if self.supplier_cost is None and self.supplier_minimum is None:
            return self
        return self._replace(supplier_cost=None, supplier_minimum=None)

    def conflict(self) -> str | None:
        """Say why no order could meet these terms, or return None."""
        if not self.max_quantity or self.mode != "release":
            return None
        return self.modifiers().conflict(self.safety_stock or 0)

    def tolerates(self, missing: int, received: int) -> bool:
        """Tell whether a delivery that lacks some units is complete under `delivery_tolerance`."""
        share = self.delivery_tolerance
        return bool(share and received and missing <= share * (missing + received))

    def modifiers(self) -> OrderModifiers:
        return OrderModifiers(self.pack_size or 0, self.min_quantity or 0, self.max_quantity or 0)


TERMS: dict[str, Term] = {
    name: hint.__metadata__[0]
    for name, hint in get_type_hints(PartialTerms, include_extras=True).items()
}


def terms_of_kind(*kinds: Kind) -> tuple[str, ...]:
    return tuple(name for name, term in TERMS.items() if term.kind in kinds)


SUPPLIER_TERMS = ("supplier_cost", "supplier_minimum")
RELEASE_TERMS = tuple(
    name
    for name in terms_of_kind(Kind.QUANTITY, Kind.MULTIPLE, Kind.DURATION, Kind.PERIODS)
    if TERMS[name].modes == _RELEASE
)
"""The quantities and times that only mode release has. Giving one for another mode is an error."""
