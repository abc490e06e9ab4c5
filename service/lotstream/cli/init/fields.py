"""Asks whether a column that was left out is a quantity, a date, a term or a variant."""

from lotstream.cli.init.draft import Draft
from lotstream.cli.init.terminal import Terminal
from lotstream.files.doubts import Setting, sample_text
from lotstream.files.tables import KINDS, FileLayout, Holds, OtherColumn, kept_apart

_DATE_FIELDS = ("period", "booked", "start")


def offer_columns(
    layout: FileLayout, layouts: list[FileLayout], draft: Draft, terminal: Terminal
) -> bool:
    """Ask about those that are new, or were empty. Tell whether the sheets must be read again."""
    known = draft.known(layout.sheet)
    new = (c for c in layout.others if known.get(c.name, [""]) == [""] and any(c.values))
    uses = [(c, _uses(c, layout, layouts)) for c in new if not (c.is_read or c.is_settled)]
    offers = [(column, own) for column, own in uses if own]
    if not (offers and terminal.is_asked):
        return False
    read = "; ".join(f"{name}: {', '.join(own)}" for name, own in layout.fields.items())
    question = f"{layout.path}: does one of these columns change what to buy?"
    options = ["No, leave them out", *(f"{c.name}: {sample_text(c.values)}" for c, _ in offers)]
    if place := terminal.choose([question, f"  What is read: {read}"], options, usual=0):
        column, own = offers[place - 1]
        meanings = [*own, "none of these; leave it out"]
        chosen = meanings[terminal.choose([f"What is {column.title}?"], meanings, None)]
        if chosen in own:
            draft.add(own[chosen])
        else:
            _leave_out([column], layout, draft)
        return True
    _leave_out([column for column, _ in offers], layout, draft)
    return False


def _leave_out(columns: list[OtherColumn], layout: FileLayout, draft: Draft) -> None:
    """Enter columns as known. One of zeros may be a mark, and so is held to its values."""
    draft.confirm(layout.sheet, {c.name: c.values if _is_zero(c) else [] for c in columns})


def _is_zero(column: OtherColumn) -> bool:
    return column.holds is Holds.KINDS and column.values == ["0"]


def _uses(
    column: OtherColumn, layout: FileLayout, layouts: list[FileLayout]
) -> dict[str, list[Setting]]:
    """Return what a column may be, each with the settings that say so."""
    uses: dict[str, list[Setting]] = {}
    if column.holds in (Holds.NUMBERS, Holds.DATES) or _is_zero(column):
        for name, field in KINDS[layout.sheet].fields.items():
            if field.meaning and (name in _DATE_FIELDS) == (column.holds is Holds.DATES):
                added_to = layout.fields.get(name, []) if name == "blocked" else []
                headings = *added_to, column.name
                uses[field.meaning] = [("column", f"{layout.label}.{name}={h}") for h in headings]
    may_be_variant = column.holds is Holds.NUMBERS or (
        column.holds is Holds.TEXT and column.varies_within_item
    )
    if may_be_variant and (apart := kept_apart(column, layout, layouts)):
        uses["a site or a variant, such as a size; each is planned apart"] = apart
    return uses
