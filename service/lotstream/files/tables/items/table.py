"""Reads an items file into the terms of each item or pattern."""

from collections.abc import Iterable
from datetime import date
from fractions import Fraction
from functools import partial
from itertools import repeat
from pathlib import Path
from typing import NamedTuple

from lotstream.files.cells import check_no_error, clean, code_of, label_of, value_of
from lotstream.files.errors import FileError, Note, reading
from lotstream.files.tables.bad_cells import BadCells
from lotstream.files.tables.column import Column
from lotstream.files.tables.headings import one_named
from lotstream.files.tables.item_columns import blank_item, code_column, item_names
from lotstream.files.tables.items.cells import TermColumns, TermReader, term_rows
from lotstream.files.tables.items.column_checks import check_columns, check_one_currency
from lotstream.files.tables.items.columns import (
    column_of,
    names_a_term,
    no_header,
    open_items,
)
from lotstream.files.tables.items.fields import ITEMS
from lotstream.files.tables.items.rows import (
    check_begun,
    check_bought,
    choose_rows,
    drop_totals_and_footer,
)
from lotstream.files.tables.known import account_for_columns
from lotstream.files.tables.numbers import read_factor
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.sheet_file import SheetFile
from lotstream.files.tables.units import PURCHASE_UNIT, is_package, unit_name
from lotstream.messages.names import canonical
from lotstream.planning.terms import PartialTerms
from lotstream.planning.time import Calendar
from lotstream.settings.model import Settings


class ItemsTable(NamedTuple):
    terms: dict[str, PartialTerms]
    """The terms of each item or pattern."""
    left_out: set[str]
    """The items of which `where` has left no row."""
    units: dict[str, str]
    """The unit in which each item is stocked, where a column says so."""
    conversions: dict[str, set[tuple[str, Fraction]]]
    """Each item's units of purchase, which may be blank, with the units of stock in them."""
    own_codes: dict[str, str]
    """The own code of each item that has a site or a variant."""
    bills: dict[str, str]
    """The number of each item's bill, where a column gives it."""


def read_items(path: Path, settings: Settings, calendar: Calendar, note: Note) -> ItemsTable:
    """Read an items file that stands alone."""
    with reading(path, note) as note:
        items = items_in(
            sheet := open_items(SheetFile(ITEMS, path, settings), note), calendar, None
        )
        account_for_columns(sheet)
        return items


def read_item_column(path: Path, heading: str, option: str, settings: Settings) -> dict[str, str]:
    """Return the text that each item or pattern has in the column that the flag `option` names."""
    with reading(path, lambda text: None) as note:  # `read_items` has noted all there is
        sheet = open_items(SheetFile(ITEMS, path, settings), note)
        sheet.apply_conditions()
        texts = sheet.convert(sheet.columns[one_named(sheet.header, heading, option)], clean)
        return dict(zip(item_names(sheet, _name)[0], texts, strict=True))


def items_in(sheet: Sheet, calendar: Calendar, today: date | None) -> ItemsTable:
    """Read each item's terms.

    Beside other sheets, which are of the day `today`, every row is an item to buy. So the rows are
    checked too, and a price that cannot be read stops the run.
    """
    drop_totals_and_footer(sheet, surely=bool(today))
    has_conditions = any(column.condition for column in sheet.columns)
    all_names = _all_names(sheet) if has_conditions else set()
    if today:
        check_begun(sheet, today)
    sheet.apply_conditions()
    if today:
        if not sheet.lines:
            sheet.check_may_be_empty()
        check_bought(sheet, today)
    check_columns(sheet)
    if not (today or names_a_term(sheet)):
        raise no_header()
    needs_prices = today or sheet.settings.carrying_rate or column_of(sheet, "carrying_rate")
    terms, mark = _read_terms(sheet, calendar, today or date.today(), bool(needs_prices))
    names, own_codes = item_names(sheet, _name)
    rows = _one_row_an_item(sheet, names, terms, mark)
    rows |= {name: rows[name].over(rows[code]) for name, code in own_codes.items() if code in rows}
    units = sheet.convert(column, value_of) if (column := column_of(sheet, "unit")) else []
    conversions = _conversions(sheet, names, mark)
    sheet.bad.raise_any()
    sheet.note_columns()
    stock_units = dict(zip(names, units, strict=False))
    numbers = sheet.convert(column, code_of) if (column := column_of(sheet, "bom")) else []
    bills = dict(zip(names, numbers, strict=False))
    return ItemsTable(rows, all_names - rows.keys(), stock_units, conversions, own_codes, bills)


def _all_names(sheet: Sheet) -> set[str]:
    """Return the items before `where` drops rows, which may be those that have no name."""
    return set(item_names(sheet, lambda cell: canonical(code_of(cell)))[0])


def _conversions(sheet: Sheet, names: list[str], mark: str) -> dict[str, set[tuple[str, Fraction]]]:
    conversions: dict[str, set[tuple[str, Fraction]]] = {}
    if column := column_of(sheet, "conversion") or column_of(sheet, "factor"):
        factors = sheet.convert(column, partial(read_factor, mark))
        for name, unit, factor in zip(names, _units_bought(sheet, column), factors, strict=False):
            if factor and factor != 1:
                conversions.setdefault(name, set()).add((unit_name(unit), factor))
    return conversions


def _purchase_units(sheet: Sheet, mark: str) -> TermColumns:
    """Return the unit in which each row's item is ordered, and the units of stock in one.

    Without a factor that is the unit of the stock.
    """
    units: list[str | None] = [None] * len(sheet.lines)
    if stocked := column_of(sheet, "unit"):
        units = list(sheet.convert(stocked, label_of))
    if not (column := column_of(sheet, "conversion") or column_of(sheet, "factor")):
        return {"purchase_unit": units}
    factors = sheet.convert(column, lambda cell: read_factor(mark, cell) if clean(cell) else None)
    names = map(label_of, _units_bought(sheet, column))
    for row, (factor, name) in enumerate(zip(factors, names, strict=False)):
        if factor and (factor != 1 or not units[row]):
            units[row] = name
    return {
        "purchase_unit": units,
        "purchase_factor": [n if n and n != 1 else None for n in factors],
    }


def _units_bought(sheet: Sheet, factors: Column) -> Iterable[str]:
    """Give each row's unit of purchase, from its own column or else the heading of the factors."""
    by_heading = [c for c in sheet.columns if PURCHASE_UNIT.fullmatch(c.heading.bare)]
    named = sheet.take("purchase_unit", sheet.chosen.get("purchase_unit") or by_heading[:1])
    in_heading = next(filter(is_package, factors.heading.words.partition("per ")[2].split()), "")
    return named[0].cells if named else repeat(in_heading)


def _name(cell: str) -> str:
    check_no_error(name := canonical(code_of(cell)))
    return name


def _read_terms(
    sheet: Sheet, calendar: Calendar, today: date, needs_prices: bool
) -> tuple[TermColumns, str]:
    """Return the terms and the decimal mark. A price that no order depends on stops nothing."""
    try:
        if column_of(sheet, "unit_price"):
            check_one_currency(sheet)
        reader = TermReader(sheet, calendar, today)
        return reader.read(), reader.mark
    except FileError as error:
        if needs_prices or not column_of(sheet, "unit_price"):
            raise
        sheet.chosen |= {"unit_price": [], "price_unit": []}
        sheet.bad = BadCells(sheet.header)
        found = _read_terms(sheet, calendar, today, needs_prices)
        sheet.note(f"orders have no value, since prices are not read: {str(error).splitlines()[0]}")
        return found


def _one_row_an_item(
    sheet: Sheet, names: list[str], terms: TermColumns, mark: str
) -> dict[str, PartialTerms]:
    """Return each item's terms. Of rows that differ, that with the first priority counts."""
    rows = term_rows(terms | _purchase_units(sheet, mark), len(names))
    items = dict(zip(names, rows, strict=True))
    if len(items) < len(rows):
        chosen = choose_rows(sheet, names, term_rows(terms, len(names)), mark)
        items = {name: rows[row] for name, row in chosen.items()}
    if "" in items:
        raise blank_item(sheet, names.index(""), "the item is blank")
    # A store may hold the item under the accents as they are written.
    written = (clean(cell) for cell in code_column(sheet).distinct if not cell.isascii())
    return items | {name: items[canonical(name)] for name in written if canonical(name) in items}
