"""The advice as `plan` prints it: flat rows for programs, and tables for people."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from operator import attrgetter, itemgetter
from textwrap import fill
from typing import Any, TextIO

from msgspec import Struct

from lotstream.files.cells import listed
from lotstream.files.formatting import counted
from lotstream.files.output import write_columns
from lotstream.messages.encode import Message
from lotstream.messages.outbound import Period
from lotstream.planning.decisions import SAVINGS
from lotstream.planning.order_ids import dated_order_id
from lotstream.planning.time import Calendar
from lotstream.planning.units import from_quantity
from lotstream.report.checks import WHAT_WOULD_TELL
from lotstream.report.item_plan import ItemAdvice
from lotstream.report.prices import with_supplier_and_value
from lotstream.report.reasons import Number
from lotstream.report.rows import DESCRIBED, EXPLAINED, action_row, with_first_lines_as_text

COLUMNS = (
    "item",
    "action",
    "id",
    "quantity",
    "open",
    "period",
    "due",
    "at_risk",
    *DESCRIBED,
    "safety_stock",
    *EXPLAINED,
)
_BLANK = dict.fromkeys(COLUMNS)
_ABOUT = {
    "supplier": "supplier",
    "item": "item",
    "description": "description",
    "on_hand": "on_hand",
}
_PURCHASE = {"id": "id", "open": "open", "due": "due"}
_REMARKS = {"joined": "why_it_joined", "uses": "for", "at_risk": "sales_at_risk", "note": "note"}
"""The last columns of every table."""
_TO_ORDER = {"quantity": "order", "period": "arrives", "needed_by": "needed", "value": "value"}
_TO_MAKE = {"quantity": "make", "period": "ready", "needed_by": "needed"}
_TO_CHASE = {"action": "action", **_PURCHASE, "period": "needed"}
_TO_SAVE = {"action": "action", **_PURCHASE, "keep": "keep", "period": "needed", "saves": "saves"}
_WIDTH = 100


def order_rows(advice: ItemAdvice, calendar: Calendar) -> Iterator[Message]:
    """Give a row for each order to place. `plan` keeps no count, so its ids carry the date."""
    orders = (action for action in advice.actions if action.action == "place")
    for number, action in enumerate(orders, 1):
        row = action_row(advice.item, action, calendar)
        row["order_id"] = dated_order_id(advice.item, row["closed"], number)
        if purchase := row.get("purchase"):
            purchase["id"] = row["purchase_id"] = dated_order_id(row["called_by"], row["closed"])
        yield row


def plan_rows(advice: ItemAdvice, calendar: Calendar) -> list[Message]:
    """Return a row for each action. `quantity` is only what to order, so that it adds up."""
    rows: list[Message] = []
    about: Message = {
        "item": advice.item,
        "on_hand": advice.on_hand and from_quantity(advice.on_hand),
        "safety_stock": from_quantity(advice.safety_stock),
        "at_risk": [],
    }
    for order in order_rows(advice, calendar):
        rows.append(with_supplier_and_value(_BLANK | about | order, advice.terms))
    for action in advice.actions:
        if action.action != "place":
            fields = action_row(advice.item, action, calendar)
            row = with_supplier_and_value(_BLANK | about | fields, advice.terms, action.line)
            row["open"], row["quantity"] = row["quantity"], None
            if action.action in ("overdue", "cancel", "reduce", "close"):
                row["due"], row["period"] = row["period"], None
            rows.append(row)
    return [{name: row[name] for name in COLUMNS} for row in rows]


class TableRow(Struct, gc=False):
    """What the tables show of a row. All are held at once, and a dict is five times as large."""

    item: str
    action: str
    id: str | None
    quantity: Number | None
    open: Number | None
    period: Period | None
    due: Period | None
    on_hand: Number | None
    supplier: str | None
    description: str | None
    value: Decimal | None
    basis: str | None
    needed_by: Period | None
    keep: Number | None
    saves: Decimal | None
    note: str | None
    made: bool | None
    stock_unknown: bool | None
    uses: str | None
    at_risk: str
    purchase_id: str | None
    purchase_value: Number | None
    supplier_minimum: Number | None
    short_of_minimum: Number | None
    called_by: str | None
    joined: str | None


_cells = itemgetter(*("for" if name == "uses" else name for name in TableRow.__struct_fields__))


def table_row(row: Message) -> TableRow:
    return TableRow(*_cells(with_first_lines_as_text(row)))


def write_tables(rows: list[TableRow], out: TextIO) -> None:
    """Write what to order, make, chase, cancel and save, by supplier and without empty columns.

    The purchases that no known demand needs come last, and are only counted.
    """
    rows = sorted(rows, key=lambda row: (not row.supplier, row.supplier or "", row.item))

    def having(*actions: str) -> list[TableRow]:
        return [row for row in rows if row.action in actions]

    placed, unneeded = having("place"), having("cancel")
    orders = [row for row in placed if not (row.made or row.stock_unknown)]
    surplus = [row for row in unneeded if row.basis == "expected"]
    unknown = [row for row in unneeded if row.basis != "expected"]
    _write(f"To order: {_size(orders)}{_worth(orders)}", orders, _TO_ORDER, out)
    _write_purchases(orders, out)
    if uncounted := [row for row in placed if row.stock_unknown and not row.made]:
        title = f"To count first, since no sheet has their stock: {_size(uncounted)}"
        _write(title + _worth(uncounted), uncounted, _TO_ORDER, out)
    if made := [row for row in placed if row.made]:
        _write(f"To make: {_size(made)}", made, _TO_MAKE, out)
    late = having("expedite", "overdue")
    _write(f"To expedite or chase: {_size(late)}", late, _TO_CHASE, out)
    if surplus or not unknown:
        title = f"To cancel: {_size(surplus)}{_worth(surplus)}"
        _write(title, surplus, _PURCHASE | {"value": "value"}, out)
    if savings := having(*SAVINGS):
        total = sum(row.saves or 0 for row in savings)
        saved = f", to save {total:,.2f}" if total else ""
        _write(f"Savings: {counted(len(savings), 'change')}{saved}", savings, _TO_SAVE, out)
    if both := sorted({row.item for row in orders} & {row.item for row in unneeded}):
        print(f"\nPulling a later purchase in would save the order for {listed(both)}.", file=out)
    if unknown:
        kinds = "Purchases and work orders" if any(row.made for row in unknown) else "Purchases"
        print(f"\n{kinds} that no known demand needs: {_size(unknown)}{_worth(unknown)}", file=out)
        text = (
            "They may be for demand that lotstream cannot see, and --format csv lists them. "
            f"{WHAT_WOULD_TELL}."
        )
        print(fill(text, _WIDTH, break_on_hyphens=False), file=out)


def _write_purchases(lines: list[TableRow], out: TextIO) -> None:
    """Write the purchase orders that some of these lines share, if there are any."""
    counts = Counter(row.purchase_id for row in lines)
    if not (firsts := list({row.purchase_id: row for row in lines if row.purchase_id}.values())):
        return
    print(f"\nPurchase orders with a cost or a minimum: {len(firsts):,}", file=out)
    table: dict[str, list[Any]] = {
        "supplier": [row.supplier for row in firsts],
        "id": [row.purchase_id for row in firsts],
        "called_by": [row.called_by for row in firsts],
        "lines": [counts[row.purchase_id] for row in firsts],
        "value": [_money(row.purchase_value) for row in firsts],
        "minimum": [_money(row.supplier_minimum) for row in firsts],
        "short_by": [_money(row.short_of_minimum) for row in firsts],
        "note": [_why_no_value(row) for row in firsts],
    }
    write_columns({name: cells for name, cells in table.items() if any(cells)}, out)


def _why_no_value(row: TableRow) -> str | None:
    if row.purchase_value is not None:
        return None
    return "A line has no price" + (", so check the minimum" if row.supplier_minimum else "")


def _money(amount: Number | None) -> Decimal | None:
    return None if amount is None else Decimal(round(100 * amount)).scaleb(-2)


def _write(title: str, rows: list[TableRow], columns: dict[str, str], out: TextIO) -> None:
    print(f"\n{title}", file=out)
    table = {b: list(map(attrgetter(a), rows)) for a, b in (_ABOUT | columns | _REMARKS).items()}
    write_columns({name: cells for name, cells in table.items() if any(cells) or 0 in cells}, out)


def _size(rows: list[TableRow]) -> str:
    return counted(len(rows), "line") if rows else "nothing"


def _worth(rows: list[TableRow]) -> str:
    if not (values := [row.value for row in rows if row.value is not None]):
        return ""
    text = f", worth {sum(values):,.2f}"
    if unpriced := len(rows) - len(values):
        text += f" without {unpriced:,} that {'has' if unpriced == 1 else 'have'} no price"
    return text
