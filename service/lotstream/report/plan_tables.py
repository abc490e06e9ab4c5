"""The advice as `plan` prints it: flat rows for programs, and three tables for people."""

from operator import itemgetter
from typing import TextIO

from lotstream.files.cells import listed
from lotstream.files.formatting import counted
from lotstream.files.output import write_columns
from lotstream.messages.encode import Message, action_fields
from lotstream.planning.time import Calendar
from lotstream.planning.units import from_quantity
from lotstream.report.item_plan import ItemAdvice
from lotstream.report.rows import DESCRIBED, with_supplier_and_value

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


def plan_rows(advice: ItemAdvice, calendar: Calendar) -> list[Message]:
    """Return a row for each action. `quantity` is only what to order, so that it adds up."""
    rows: list[Message] = []
    about: Message = {
        "item": advice.item,
        "on_hand": from_quantity(advice.on_hand or 0),
        "safety_stock": from_quantity(advice.safety_stock),
        "at_risk": [],
    }
    for action in sorted(advice.actions, key=lambda action: action.action != "place"):
        fields = action_fields(action, calendar)
        row = with_supplier_and_value(_BLANK | about | fields, advice.terms)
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
    text = counted(len(rows), "line")
    values = [row["value"] for row in rows if row["value"] is not None]
    if with_value and values:
        text += f", worth {sum(values):,.2f}"
        if unpriced := len(rows) - len(values):
            text += f" without {unpriced:,} that {'has' if unpriced == 1 else 'have'} no price"
    return text
