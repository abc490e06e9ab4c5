"""Reads an items file into the terms of each item or pattern."""

import re
from collections.abc import Callable
from functools import partial
from itertools import repeat
from pathlib import Path
from typing import NamedTuple

from lotstream.files.cells import clean, listed
from lotstream.files.errors import FileError, Note, reading
from lotstream.files.source import Text
from lotstream.files.tables.errors import BadCells, flag
from lotstream.files.tables.grid import SheetChoice, find_grid, open_content
from lotstream.files.tables.headings import one_named
from lotstream.files.tables.items.cells import TermColumns, TermReader
from lotstream.files.tables.items.column_checks import check_columns, check_one_currency
from lotstream.files.tables.items.columns import (
    ItemColumns,
    assign_columns,
    find_header,
    names_a_term,
)
from lotstream.files.tables.items.suppliers import choose_rows
from lotstream.files.tables.numbers import MARKS, is_number
from lotstream.files.tables.sheet import USUAL_NAMES, Sheet
from lotstream.files.tables.totals import is_bare_total, total_labels, units_in
from lotstream.messages.names import canonical
from lotstream.planning.terms import PartialTerms
from lotstream.planning.time import Calendar
from lotstream.settings.model import Settings, TermsSettings


class ItemsTable(NamedTuple):
    terms: dict[str, PartialTerms]
    """The terms of each item or pattern."""
    left_out: set[str]
    """The items of which --where has left no row."""
    units: dict[str, str]
    """The unit in which each item is stocked, where a column says so."""


def read_items(
    path: Path,
    settings: Settings,
    calendar: Calendar,
    note: Note,
    check_rows: Callable[[Sheet], None] | None = None,
) -> ItemsTable:
    """Read an items file. `check_rows` makes it strict: bad prices stop it, and totals go."""
    with reading(path, note) as note:
        sheet = _open(path, settings, note)
        sheet.bad.raise_any()
        columns = assign_columns(sheet)
        item = columns.fields["item"].number
        _drop_totals_and_footer(sheet, item, surely=bool(check_rows))
        all_names = set(sheet.convert(item, _name)) if sheet.conditions else set()
        sheet.apply_conditions()
        if check_rows:
            check_rows(sheet)
        check_columns(sheet, columns)
        if not (check_rows or names_a_term(sheet.header, columns)):
            raise _no_header()
        needs_prices = check_rows or settings.carrying_rate or "carrying_rate" in columns.fields
        terms, mark = _read_terms(sheet, columns, calendar, bool(needs_prices))
        names = sheet.convert(item, _name)
        rows = _one_row_an_item(sheet, columns, names, terms, mark)
        sheet.bad.raise_any()
        _note_columns(sheet, columns)
        units = (
            sheet.convert(columns.fields["unit"].number, clean) if "unit" in columns.fields else []
        )
        return ItemsTable(rows, all_names - rows.keys(), dict(zip(names, units, strict=False)))


def read_item_column(path: Path, heading: str, option: str, settings: Settings) -> dict[str, str]:
    """Return the text that each item or pattern has in the column that the flag `option` names."""
    with reading(path, lambda text: None) as note:  # `read_items` has noted all there is
        sheet = _open(path, settings, note)
        item = assign_columns(sheet).fields["item"].number
        sheet.apply_conditions()
        texts = sheet.convert(one_named(sheet.header, heading, option), clean)
        return dict(zip(sheet.convert(item, _name), texts, strict=True))


def _open(path: Path, settings: Settings, note: Note) -> Sheet:
    content = open_content(path, settings, note)
    choice = SheetChoice(settings.items_sheet, partial(flag, "items-sheet"), USUAL_NAMES["items"])
    strict, lenient = (partial(find_header, settings, with_labels) for with_labels in (False, True))
    # Any sheet of terms goes before one of labels, but a delimiter goes before spaces in any case.
    for find in (
        [lambda rows: strict(rows) or lenient(rows)]
        if isinstance(content, Text)
        else [strict, lenient]
    ):
        grid, top = find_grid(content, find, None, choice)
        if top:
            return Sheet("items", grid, top.row, settings, note)
    if not grid.head:
        raise FileError("is empty")
    raise _no_header()


def _no_header() -> FileError:
    return FileError(
        f"needs a header with item and some of {', '.join(TermsSettings.model_fields)}"
    )


def _drop_totals_and_footer(sheet: Sheet, item: int, surely: bool) -> None:
    """Drop the last rows that have only a remark, and a row named Total if its numbers add up.

    `surely` drops that row in any case, lest safety stock be ordered for it.
    """
    labels = filter(is_bare_total, total_labels(sheet.distinct(item)))
    totals = {cell for cell in labels if surely or _adds_up(sheet, sheet.columns[item].index(cell))}
    end = len(sheet.lines)
    while end and len(cells := [c[end - 1] for c in sheet.columns if clean(c[end - 1])]) == 1:
        if re.fullmatch(r"\S*[\w*]\S*", clean(cells[0])):
            break
        end -= 1
    if totals or end < len(sheet.lines):
        kept = [row < end and cell not in totals for row, cell in enumerate(sheet.columns[item])]
        lines = [line for line, is_kept in zip(sheet.lines, kept, strict=True) if not is_kept]
        sheet.note(f"left out as a total or a footer: line {', '.join(map(str, lines[:20]))}")
        sheet.keep(kept)


def _adds_up(sheet: Sheet, row: int) -> bool:
    numeric = (column for column in sheet.columns if clean(column[row]) and is_number(column[row]))
    return len(sheet.lines) > 2 and all(
        any(units_in(column, mark) == 2 * units_in([column[row]], mark) for mark in MARKS)
        for column in numeric
    )


def _name(cell: str) -> str:
    return canonical(clean(cell))


def _read_terms(
    sheet: Sheet, columns: ItemColumns, calendar: Calendar, needs_prices: bool
) -> tuple[TermColumns, str]:
    """Return the terms and the decimal mark. A price that no order depends on stops nothing."""
    try:
        if "unit_price" in columns.fields:
            check_one_currency(sheet, columns)
        reader = TermReader(sheet, columns, calendar)
        return reader.read(), reader.mark
    except FileError as error:
        if needs_prices or "unit_price" not in columns.fields:
            raise
        for field in ("unit_price", "price_unit"):
            columns.fields.pop(field, None)
        sheet.bad = BadCells(sheet.header)
        found = _read_terms(sheet, columns, calendar, needs_prices)
        sheet.note(f"orders have no value, since prices are not read: {str(error).splitlines()[0]}")
        return found


def _one_row_an_item(
    sheet: Sheet, columns: ItemColumns, names: list[str], terms: TermColumns, mark: str
) -> dict[str, PartialTerms]:
    """Return each item's terms. Of rows that differ, that with the first priority counts."""
    item = columns.fields["item"].number
    fields = (terms.get(name) or repeat(None, len(names)) for name in PartialTerms._fields)
    rows = list(map(PartialTerms._make, zip(*fields, strict=True)))
    items = dict(zip(names, rows, strict=True))
    if len(items) < len(rows):
        items = {
            name: rows[index] for name, index in choose_rows(sheet, columns, names, rows, mark)
        }
    if "" in items:
        raise sheet.blank_item(item, names.index(""), "the item is blank")
    # A store may hold the item under the accents as they are written.
    written = (clean(cell) for cell in sheet.distinct(item) if not cell.isascii())
    return items | {name: items[canonical(name)] for name in written}


def _note_columns(sheet: Sheet, columns: ItemColumns) -> None:
    header, used = sheet.header, {column.number for column in columns.fields.values()}
    sheet.note(
        ", ".join(f"{name}: {listed([header[c.number]])}" for name, c in columns.fields.items())
    )
    if unused := listed(heading for column, heading in enumerate(header) if column not in used):
        sheet.note(f"left out: {unused}")
