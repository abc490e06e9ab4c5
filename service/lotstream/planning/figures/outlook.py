"""How an item in mode `release` stands: its stock, what is to come in, and what is to go out."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from msgspec import Struct

from lotstream.planning.decisions import LinePart
from lotstream.planning.events import Bucket, SupplyLine
from lotstream.planning.terms import Season, Terms

ReceiptKind = Literal["ordered", "to_place", "planned", "other"]
"""It is on order; it has closed, and the ERP lacks it; it has not closed yet; or it is no order,
as a return, or what other items bring for a kit."""


class Receipt(Struct, gc=False):
    """Units that are to come in."""

    kind: ReceiptKind
    due: int
    quantity: int
    """It is 0 for a purchase that is taken not to come."""
    release: int | None = None
    """When it is or was to be ordered, if that is known."""
    number: int = 0
    """The number of its order, or 0 if it has none."""
    line: SupplyLine | None = None
    needed_by: int | None = None
    """The period that the advice asks for, if that is before it is due."""
    holds_up: tuple[LinePart, ...] = ()
    """The products' sales that wait for it, if it is planned. For the others, the advice says."""


class Issue(Struct, gc=False):
    """Units that are to go out, for a sale or for the order of a `parent`."""

    period: int | None
    """It is None for units that have been owed since some earlier period."""
    quantity: int
    id: str = ""
    parent: str | None = None
    """It is None for a sale, and empty if several parents' needs are added up."""
    sources: tuple[int, ...] = ()
    """The places of the receipts that serve it, once the stock is gone."""
    late: int = 0
    """The units that come from a receipt which is overdue, or is due after it."""
    has_planned_cover: bool = False
    """Whether a planned order would bring those units in time."""


class Outlook(NamedTuple):
    """An item's open lines and planned orders, from the period `first` through `last`."""

    first: int
    last: int
    stock: int
    """The stock at the start. It is never below 0 for units that are among the `issues`."""
    receipts: list[Receipt]
    """They are in the order in which they serve the `issues`."""
    issues: list[Issue]
    forecast: Sequence[Bucket]
    """What is left of the forecast. Its running total is rounded to whole units."""
    excess: int
    """The stock that neither the known demand nor the safety stock needs."""
    known_through: int | None
    """The last period whose demand is known or estimated, if that is over a lead time away."""
    safety_cover: tuple[Terms, int, Season | None]
    """What the safety stock rests on: the terms, the demand at short notice, and any season."""
