"""Reads the table of suppliers into the terms of each."""

import re
from datetime import date
from pathlib import Path

from lotstream.errors import excerpt
from lotstream.files.cells import Row, listed
from lotstream.files.errors import FileError, Note, reading
from lotstream.files.tables.column import Column
from lotstream.files.tables.currencies import price_currencies
from lotstream.files.tables.grid import find_grid, named_tabs
from lotstream.files.tables.items.cells import TermReader, term_rows
from lotstream.files.tables.items.fields import FURTHER, PLANNING, SURE, term_field
from lotstream.files.tables.known import account_for_columns
from lotstream.files.tables.sheet import Sheet, check_one_column
from lotstream.files.tables.sheet_file import HeaderAt, SheetFile, header_rows, sheet_kind
from lotstream.files.tables.suppliers.matching import (
    Rows,
    columns_with,
    named_suppliers,
    spelled_as_in_items,
    warn_of_mismatches,
)
from lotstream.planning.terms import PartialTerms
from lotstream.planning.terms.given import SUPPLIER_TERMS
from lotstream.planning.time import Calendar
from lotstream.settings.model import Settings

_PARTY = "(supplier|vendor|lieferant(en)?|party)"
_HEADINGS = {
    "supplier": [f"{_PARTY}(name)?", "name", f"{_PARTY}?(no|nr|number|nummer|code|id)"],
    "supplier_cost": [
        "suppliercost|(fixed)?(purchase)?order(ing)?cost|costper(purchase)?order|pocost"
        "|bestellkosten"
    ],
    "supplier_minimum": [
        "supplierminimum|min(imum)?(order|purchase)?(value|amount)|mov|mindestbestellwert"
    ],
    "setup_cost": ["setupcost|(order)?linecost|costperline"],
    "lead_time": [*SURE["lead_time"].headings, *FURTHER["lead_time"].headings],
}
"""Any other term goes by its own name. A Minimum here is more likely money than units."""
_MEANINGS = {
    "supplier_cost": "what one purchase order costs",
    "supplier_minimum": "the least value of a purchase order",
    "setup_cost": "what one line costs",
    "min_quantity": "the smallest line of each item",
    "lead_time": "the lead time",
}
_MAY_BE_TERMS = {
    r"\bmin|\bmoq\b|mindest|threshold|\bfree\b|\bfrei\b": ("supplier_minimum", "min_quantity"),
    r"costs?\b|kosten|\bfees?\b|charge|freight|fracht|carriage|shipping": (
        "supplier_cost",
        "setup_cost",
    ),
    r"lead|(deliv\w*|transit) (time|days|weeks)": ("lead_time",),
}
"""Words in the heading of a column that is not read, and the terms that it may be."""

SUPPLIERS = sheet_kind(
    "suppliers",
    r"^(suppliers?|vendors?|lieferanten)\b(?!.*(item|product|price|order))",
    *(
        term_field(name, _HEADINGS.get(name, [name.replace("_", "")]))
        for name in ("supplier", *SUPPLIER_TERMS, *PLANNING, "none")
    ),
)


def read_suppliers(
    path: Path, settings: Settings, calendar: Calendar, items: Rows, note: Note
) -> dict[str, PartialTerms]:
    """Read a table of suppliers without the sheets of stock and lines."""
    with reading(path, note) as note:
        sheet = open_suppliers(SheetFile(SUPPLIERS, path, settings), items, note)
        suppliers = suppliers_in(sheet, calendar, items)
        account_for_columns(sheet)
        return suppliers


def open_suppliers(file: SheetFile, items: Rows, note: Note) -> Sheet:
    """Read the rows of the table, and give each field its column."""
    content = named_tabs(file.open(note), SUPPLIERS.usual_names)
    grid, top = find_grid(content, lambda rows: _header(file, rows), None, file.choice)
    sheet = Sheet(file, grid, top, note)
    for field in sheet.told:
        sheet.take(field, sheet.told_columns(field))
        if field != "none":
            check_one_column(field, sheet.chosen[field])
    if not sheet.lines:
        sheet.check_may_be_empty()
    for field in SUPPLIERS.fields:
        if field not in (*sheet.told, "none", "supplier"):
            sheet.choose(field, lambda column: column.is_filled)
    _choose_supplier(sheet, named_suppliers(items, file.settings.supplier))
    return sheet


def _choose_supplier(sheet: Sheet, named: set[str]) -> None:
    """Take the column that has the suppliers which the items name, or else go by the headings."""
    if sheet.chosen.get("supplier"):
        return
    matching = columns_with(named, sheet.unread)
    by_heading = sheet.likely("supplier", lambda column: column in matching or not matching)
    if len(found := by_heading or matching) != 1:
        raise sheet.which("no column is plainly the supplier", "supplier", found or sheet.unread)
    sheet.take("supplier", found)


def _header(file: SheetFile, rows: list[Row]) -> HeaderAt | None:
    def names_a_field(cells: list[str]) -> bool:
        return bool(file.fields_in(cells, SUPPLIERS.fields.values()))

    return next(map(HeaderAt, header_rows(rows, names_a_field)), None)


def suppliers_in(sheet: Sheet, calendar: Calendar, items: Rows) -> dict[str, PartialTerms]:
    """Return each supplier's terms."""
    sheet.apply_conditions()
    for column in sheet.unread:
        _check_no_term(sheet, column)
    sheet.raise_doubts()
    if {field for field, columns in sheet.chosen.items() if columns} <= {"supplier", "none"}:
        raise FileError(
            "has no term, such as Order Cost, Minimum Order Value or Lead Time, among "
            f"{listed(sheet.header)}. Name one as in --column suppliers.supplier_cost=HEADING"
        )
    _check_one_currency(sheet)
    terms = TermReader(sheet, calendar, date.today()).read()
    names, suppliers, lines = terms.pop("supplier"), dict[str, PartialTerms](), dict[str, int]()
    for name, row, line in zip(names, term_rows(terms, len(names)), sheet.lines, strict=True):
        if not name and row.given():
            raise FileError(f"line {line}: the supplier is blank")
        if name and suppliers.setdefault(name, row) != row:
            raise FileError(
                f"line {line}: {excerpt(name)} is also on line {lines[name]}, with other terms. "
                "Keep one of the rows"
            )
        lines.setdefault(name, line)
    sheet.note_columns()
    named = named_suppliers(items, sheet.settings.supplier)
    suppliers = spelled_as_in_items(sheet, suppliers, named)
    warn_of_mismatches(sheet, suppliers, items, named)
    return suppliers


def _check_no_term(sheet: Sheet, column: Column) -> None:
    """Ask if an unread column may hold a term, since the default would silently replace it."""
    if not any(re.search("[1-9]", value) for value in column.values):
        return
    for words, fields in _MAY_BE_TERMS.items():
        if re.search(words, column.heading.words):
            free = [field for field in fields if not sheet.chosen.get(field)]
            answers = [sheet.giving(f, column, meaning=f"it is {_MEANINGS[f]}") for f in free]
            answers.append(sheet.giving("none", column, meaning="leave it out"))
            sheet.ask(f"the column {excerpt(column.name)} may be a term", [column], *answers)
            return


def _check_one_currency(sheet: Sheet) -> None:
    """Stop at amounts in several currencies, which could not all be that of the prices."""
    if len(currencies := price_currencies(sheet)) > 1:
        named = ", ".join(sorted(name or "a blank" for name in currencies))
        raise FileError(
            f"its amounts are in several currencies: {named}. Convert them to that of the prices, "
            "and leave out any column of currencies with --column suppliers.none=HEADING"
        )
