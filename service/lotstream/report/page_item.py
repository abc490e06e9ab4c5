"""An item as the buyer's page gets it, from the sheets or from a store.

Quantities are in units, and periods are the calendar's numbers. `assets/buyer/items.js` reads it.
"""

from collections.abc import Iterable, Mapping
from typing import Literal

from msgspec import Struct

from lotstream.messages.encode import Message
from lotstream.planning.events import Position
from lotstream.planning.figures.outlook import Issue, Outlook, Receipt
from lotstream.planning.order_ids import format_order_id
from lotstream.planning.terms import PartialTerms
from lotstream.planning.time import FOREVER, SECOND, Calendar
from lotstream.planning.units import MICRO
from lotstream.report.item_plan import ItemAdvice
from lotstream.report.order_lines import OrderToPlace, as_bought
from lotstream.report.prices import price_of
from lotstream.report.reasons import lot_reason, why_safety_stock

_DAYS_AHEAD, _NUMBERED_PERIODS_AHEAD, _MOST_PERIODS_AHEAD = 91, 13, 2200


class ProductSale(Struct, gc=False):
    """The sale of a product that waits for a part."""

    item: str
    id: str | None
    period: int
    quantity: float


class PageReceipt(Struct, omit_defaults=True, gc=False):
    """A `Receipt`, with the number, the supplier and the price that a buyer knows it by."""

    kind: str
    due: int
    quantity: float
    id: str | None = None
    order_id: str | None = None
    release: int | None = None
    needed_by: int | None = None
    not_coming: float = 0
    made: bool = False
    supplier: str | None = None
    """It is None if it is the item's. So is the price."""
    price: float | None = None
    in_kit: bool = False
    holds_up: tuple[ProductSale, ...] = ()


class PageIssue(Struct, omit_defaults=True, gc=False):
    """An `Issue`."""

    period: int | None
    quantity: float
    id: str = ""
    parent: str | None = None
    sources: tuple[int, ...] = ()
    late: float = 0
    has_planned_cover: bool = False


class PageItem(Struct, omit_defaults=True, gc=False):
    """An item's terms, its `Outlook`, and a row for each thing to do today."""

    name: str
    rows: list[Message]
    description: str | None = None
    supplier: str | None = None
    price: float | None = None
    made: bool = False
    discontinued: bool = False
    lacks_costs: bool = False
    """If so it gets no advice, and no planned order."""
    as_of: float | None = None
    """The Unix time of its position, if it has one."""
    stock_unknown: bool = False
    passed_on: bool = False
    replaced_by: str | None = None
    is_part: bool = False
    last_sale: int | None = None
    on_hand: float | None = None
    safety_stock: float = 0
    why_safety_stock: str | None = None
    first: int | None = None
    """It is None in a mode that keeps no stock, which has only orders and late units."""
    last: int | None = None
    stock: float = 0
    receipts: list[PageReceipt] = []
    issues: list[PageIssue] = []
    forecast: list[tuple[int, int, float]] = []
    excess: float = 0
    is_demand_known: bool = False
    known_through: int | None = None
    """It is None if the demand is not known, and also if it is known for ever."""
    found: Literal["whole", "line"] | None = None
    """Whether a daemon's search has found the whole item, or one of its lines."""


def end_of_quarter(today: int, calendar: Calendar) -> int:
    """Return the last period that the page plans for."""
    if calendar.numbered:
        return today + _NUMBERED_PERIODS_AHEAD
    return today + min(calendar.periods_in(_DAYS_AHEAD), _MOST_PERIODS_AHEAD)


def first_sale(position: Position | None) -> int | None:
    """Return the period of the earliest finished sale in a position."""
    lines = position.demand if position else ()
    return next((line.period for line in lines if not line.open), None)


def start_of_sales(first_sales: Iterable[int | None]) -> int | None:
    """Estimate how far the export of the sales goes back, in a way that a stray line cannot move.

    It is the period by which a tenth of the items that have sold had done so.
    """
    periods = sorted(period for period in first_sales if period is not None)
    return periods[len(periods) // 10] if periods else None


def row_to_place(row: Message, order: Message, terms: PartialTerms, code: str | None) -> Message:
    """Add to a row the reason of its closed `order`, and its line as the supplier should get it."""
    row = row | {
        "why": lot_reason(order),
        "netting": order["trigger"].get("netting"),
    }
    if terms.purchase_unit or terms.purchase_factor or code != row["item"]:
        row["as_bought"] = as_bought(OrderToPlace(row, terms, code))
    return row


def page_item(
    advice: ItemAdvice, outlook: Outlook | None, rows: list[Message], order_ids: Mapping[int, str]
) -> PageItem:
    """Put an item together. `order_ids` has any ids that are not the item and the number."""
    terms = advice.terms
    item = PageItem(
        advice.item,
        rows,
        terms.description,
        terms.supplier,
        float(terms.unit_price) if terms.unit_price else None,
        bool(terms.made),
        bool(terms.discontinued),
        replaced_by=terms.replaced_by,
        on_hand=None if advice.on_hand is None else advice.on_hand / MICRO,
        safety_stock=advice.safety_stock / MICRO,
    )
    if position := advice.position:
        item.as_of, item.stock_unknown = position.as_of / SECOND, position.stock_unknown
        item.passed_on, item.is_part = position.passed_on, position.dependent_through is not None
        item.last_sale = _last_sale(position)
    if outlook:
        item.first, item.last, item.stock = outlook.first, outlook.last, outlook.stock / MICRO
        item.receipts = [_receipt(one, advice, order_ids) for one in outlook.receipts]
        item.issues = list(map(_issue, outlook.issues))
        item.forecast = [(one.first, one.last, one.quantity / MICRO) for one in outlook.forecast]
        item.excess = outlook.excess / MICRO
        item.is_demand_known = outlook.known_through is not None
        item.known_through = None if outlook.known_through == FOREVER else outlook.known_through
        item.why_safety_stock = why_safety_stock(*outlook.safety_cover)
    return item


def _last_sale(position: Position) -> int | None:
    """Return the period of the latest sale that is finished, or is due and has shipped in part."""
    today, lines = position.period, reversed(position.demand)
    shipped = (s for s in lines if not s.open or (s.open < s.quantity and s.period <= today))
    return next((sale.period for sale in shipped), None)


def _receipt(receipt: Receipt, advice: ItemAdvice, order_ids: Mapping[int, str]) -> PageReceipt:
    shown = PageReceipt(receipt.kind, receipt.due, receipt.quantity / MICRO)
    shown.release, shown.needed_by = receipt.release, receipt.needed_by
    if number := receipt.number:
        shown.order_id = order_ids.get(number) or format_order_id(advice.item, number)
    if line := receipt.line:
        shown.id, shown.supplier = line.id or None, line.supplier or None
        shown.made, shown.in_kit = line.work_order, line.in_kit
        shown.not_coming = (line.quantity + line.not_coming - receipt.quantity) / MICRO
        if line.unit_price and (price := price_of(line, advice.terms)):
            shown.price = float(price)
    else:
        shown.made = bool(advice.terms.made)
    if sales := receipt.holds_up:
        shown.holds_up = tuple(
            ProductSale(s.item, s.id, s.period, s.quantity / MICRO) for s in sales
        )
    return shown


def _issue(issue: Issue) -> PageIssue:
    return PageIssue(
        issue.period,
        issue.quantity / MICRO,
        issue.id,
        issue.parent,
        issue.sources,
        issue.late and issue.late / MICRO,
        issue.has_planned_cover,
    )
