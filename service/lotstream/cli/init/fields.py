"""Offers the columns of numbers and dates that were left out, since one may be a field."""

from lotstream.cli.init.draft import Draft
from lotstream.cli.init.terminal import Terminal
from lotstream.files.doubts import sample_text
from lotstream.files.tables import KINDS, FileLayout, Holds, OtherColumn

_DATE_FIELDS = ("period", "booked")


def offer_columns(layout: FileLayout, draft: Draft, terminal: Terminal) -> bool:
    """Ask about those that are new. Tell whether the sheets must be read again."""
    known = draft.known(layout.sheet)
    new = (c for c in layout.others if c.name not in known and not (c.is_read or c.is_settled))
    columns = [column for column in new if any(column.values) and _fields_for(layout, column)]
    if not (columns and terminal.is_asked):
        return False
    read = "; ".join(f"{name}: {', '.join(own)}" for name, own in layout.fields.items())
    question = f"{layout.path}: does one of these columns change what to buy?"
    options = ["No, leave them out", *(f"{c.name}: {sample_text(c.values)}" for c in columns)]
    if place := terminal.choose([question, f"  What is read: {read}"], options, usual=0):
        _ask_what_it_is(layout, columns[place - 1], draft, terminal)
        return True
    draft.confirm(layout.sheet, {column.name: [] for column in columns})
    return False


def _fields_for(layout: FileLayout, column: OtherColumn) -> dict[str, str]:
    """Return the fields that a column may be, each with its meaning."""
    if column.holds not in (Holds.NUMBERS, Holds.DATES):
        return {}
    return {
        name: field.meaning
        for name, field in KINDS[layout.sheet].fields.items()
        if field.meaning and (name in _DATE_FIELDS) == (column.holds is Holds.DATES)
    }


def _ask_what_it_is(
    layout: FileLayout, column: OtherColumn, draft: Draft, terminal: Terminal
) -> None:
    fields = _fields_for(layout, column) | {"": "none of these; leave it out"}
    field = list(fields)[terminal.choose([f"What is {column.title}?"], list(fields.values()), None)]
    if not field:
        draft.confirm(layout.sheet, {column.name: []})
        return
    added_to = layout.fields.get(field, []) if field == "blocked" else []
    draft.add(("column", f"{layout.label}.{field}={name}") for name in (*added_to, column.name))
