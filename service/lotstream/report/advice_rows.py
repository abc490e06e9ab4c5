"""The advice as `plan` prints it: flat rows for programs, and three tables for people."""

from operator import itemgetter
from typing import TextIO

from msgspec import structs

from lotstream.files.cells import listed
from lotstream.files.output import write_columns
from lotstream.messages.encode import Message, action_fields
from lotstream.planning.decisions import Action
from lotstream.planning.events import Position
from lotstream.planning.mrp.fresh_plan import sales_waiting_for
from lotstream.planning.terms import PartialTerms
from lotstream.planning.time import Calendar
from lotstream.planning.units import from_quantity
from lotstream.report.worklist import DESCRIBED, with_supplier_and_value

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
)
_BLANK = dict.fromkeys(COLUMNS)
_ABOUT = {
    "supplier": "supplier",
    "item": "item",
    "description": "description",
    "on_hand": "on_hand",
}
_TABLES = {
    "To order": (
        ("place",),
        {"quantity": "order", "period": "arrives", "value": "value", "at_risk": "sales_at_risk"},
    ),
    "To expedite or chase": (
        ("expedite", "overdue"),
        {
            "action": "action",
            "id": "id",
            "open": "open",
            "due": "due",
            "period": "needed",
            "at_risk": "sales_at_risk",
        },
    ),
    "To cancel": (("cancel",), {"id": "id", "open": "open", "due": "due", "value": "value"}),
}


def advice_rows(
    position: Position,
    actions: list[Action],
    safety_stock: int,
    terms: PartialTerms,
    calendar: Calendar,
) -> list[Message]:
    """Return a row for each action. `quantity` is only what to order, so that it adds up."""
    rows: list[Message] = []
    about: Message = {
        "item": position.item,
        "on_hand": from_quantity(position.on_hand),
        "safety_stock": from_quantity(safety_stock),
        "at_risk": [],
    }
    for action in sorted(actions, key=lambda action: action.action != "place"):
        if action.action == "place" and not rows:
            action = structs.replace(action, at_risk=sales_waiting_for(position, action))
        row = with_supplier_and_value(_BLANK | about | action_fields(action, calendar), terms)
        if action.action != "place":
            row["open"], row["quantity"] = row["quantity"], None
        if action.action in ("overdue", "cancel"):
            row["due"], row["period"] = row["period"], None
        rows.append({name: row[name] for name in COLUMNS})
    return rows


def write_tables(rows: list[Message], out: TextIO) -> None:
    """Write what to order, to chase and to cancel, each by supplier and without empty columns."""
    rows = sorted(rows, key=lambda row: (not row["supplier"], row["supplier"] or "", row["item"]))
    for title, (actions, columns) in _TABLES.items():
        some = [row for row in rows if row["action"] in actions]
        print(f"\n{title}: {_size(some, 'value' in columns)}", file=out)
        table = {b: list(map(itemgetter(a), some)) for a, b in (_ABOUT | columns).items()}
        write_columns(
            {name: cells for name, cells in table.items() if any(cells) or 0 in cells}, out
        )
    ordered, cancelled = (
        {r["item"] for r in rows if r["action"] == a} for a in ("place", "cancel")
    )
    if both := sorted(ordered & cancelled):
        print(
            f"\nPulling the cancelled line in would save the order for {listed(both)}.",
            file=out,
        )


def _size(rows: list[Message], with_value: bool) -> str:
    if not rows:
        return "nothing"
    text = f"{len(rows):,} line{'s' * (len(rows) > 1)}"
    values = [row["value"] for row in rows if row["value"] is not None]
    if with_value and values:
        text += f", worth {sum(values):,.2f}"
        if unpriced := len(rows) - len(values):
            text += f" without {unpriced:,} that {'has' if unpriced == 1 else 'have'} no price"
    return text
