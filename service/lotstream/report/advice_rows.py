"""The advice as `plan` prints it: flat rows for programs, and three tables for people."""

from decimal import Decimal
from typing import TextIO

from lotstream.files.output import cell_text, write_table
from lotstream.messages.encode import Message, action_fields
from lotstream.planning.decisions import Action
from lotstream.planning.events import Position
from lotstream.planning.terms import Policy
from lotstream.planning.units import from_quantity
from lotstream.report.order_lists import with_lines_as_text
from lotstream.report.worklist import described

COLUMNS = (
    *("item", "action", "id", "quantity", "open", "period", "due", "at_risk"),
    *("on_hand", "supplier", "description", "unit_price", "value"),
)
_BLANK = dict.fromkeys(COLUMNS)
_ABOUT = {
    "supplier": "supplier",
    "item": "item",
    "description": "description",
    "on_hand": "on_hand",
}
_TABLES = {
    "To order": (("place",), {"quantity": "order", "period": "arrives", "value": "value"}),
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


def advice_rows(position: Position, actions: list[Action], policy: Policy) -> list[Message]:
    """Return a row for each action. `quantity` is only what to order, so that it adds up."""
    terms, rows = policy.given_for(position.item), []
    about: Message = {
        "item": position.item,
        "on_hand": from_quantity(position.on_hand),
        "at_risk": [],
    }
    for action in sorted(actions, key=lambda action: action.action != "place"):
        row = described(_BLANK | about | action_fields(action, policy.calendar), terms)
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
        some = [with_lines_as_text(row) for row in rows if row["action"] in actions]
        print(f"\n{title}: {_size(some, 'value' in columns)}", file=out)
        shown = {
            a: b
            for a, b in (_ABOUT | columns).items()
            if any(row[a] not in (None, "") for row in some)
        }
        if some:
            write_table(
                list(shown.values()), [{b: row[a] for a, b in shown.items()} for row in some], out
            )


def _size(rows: list[Message], with_value: bool) -> str:
    if not rows:
        return "nothing"
    text = f"{len(rows):,} line{'s' * (len(rows) > 1)}"
    values = [row["value"] for row in rows if row["value"] is not None]
    if with_value and values:
        text += f", worth {Decimal(cell_text(sum(values))):,.2f}"
        text += f" without {len(rows) - len(values):,} that have no price" * (
            len(values) < len(rows)
        )
    return text
