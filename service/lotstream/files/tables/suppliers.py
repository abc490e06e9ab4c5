"""The table of suppliers: what a purchase order costs, its minimum, and defaults for the items."""

import re
from datetime import date
from pathlib import Path

from lotstream.errors import excerpt
from lotstream.files.cells import Row, clean, listed
from lotstream.files.errors import FileError, Note, reading
from lotstream.files.tables.column import Column
from lotstream.files.tables.grid import find_grid, named_tabs
from lotstream.files.tables.items.cells import TermReader, term_rows
from lotstream.files.tables.items.fields import FURTHER, PLANNING, SURE, term_field
from lotstream.files.tables.known import account_for_columns
from lotstream.files.tables.numbers import currency_of
from lotstream.files.tables.sheet import Sheet, check_one_column
from lotstream.files.tables.sheet_file import HeaderAt, SheetFile, header_rows, sheet_kind
from lotstream.planning.terms import PartialTerms
from lotstream.planning.terms.given import SUPPLIER_TERMS
from lotstream.planning.time import Calendar
from lotstream.settings.model import Settings

_PARTY = "(supplier|vendor|lieferant(en)?|party)"
_HEADINGS = {
    "supplier": [f"{_PARTY}(name)?", "name", f"{_PARTY}?(no|nr|number|nummer|code|id)"],
    "supplier_cost": [
        "suppliercost|(fixed)?(purchase)?order(ing)?cost|costper(purchase)?order|pocost|bestellkosten"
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
    r"\bmin|\bmoq\b|mindest|threshold|\bfree\b|frei": ("supplier_minimum", "min_quantity"),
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
    path: Path, settings: Settings, calendar: Calendar, note: Note
) -> dict[str, PartialTerms]:
    """Read a table of suppliers that stands alone."""
    with reading(path, note) as note:
        sheet = open_suppliers(SheetFile(SUPPLIERS, path, settings), note)
        suppliers = suppliers_in(sheet, calendar)
        account_for_columns(sheet)
        return suppliers


def open_suppliers(file: SheetFile, note: Note) -> Sheet:
    """Read the rows of the table, and give each field its column."""
    content = named_tabs(file.open(note), SUPPLIERS.usual_names)
    grid, top = find_grid(content, lambda rows: suppliers_header(file, rows), None, file.choice)
    sheet = Sheet(file, grid, top, note)
    for field in sheet.told:
        sheet.take(field, sheet.told_columns(field))
        if field != "none":
            check_one_column(field, sheet.chosen[field])
    if not sheet.lines:
        sheet.check_may_be_empty()
    for field in SUPPLIERS.fields:
        if field not in (*sheet.told, "none"):
            sheet.choose(field, lambda column: column.is_filled)
    if not sheet.chosen["supplier"]:
        raise sheet.which("no column is plainly the supplier", "supplier", sheet.unread)
    return sheet


def suppliers_header(file: SheetFile, rows: list[Row]) -> HeaderAt | None:
    def names_the_supplier(cells: list[str]) -> bool:
        return bool(file.fields_in(cells, [SUPPLIERS.fields["supplier"]]))

    return next(map(HeaderAt, header_rows(rows, names_the_supplier)), None)


def suppliers_in(sheet: Sheet, calendar: Calendar) -> dict[str, PartialTerms]:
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
                f"line {line}: {excerpt(name)} is also on line {lines[name]}, with other terms"
            )
        lines.setdefault(name, line)
    sheet.note_columns()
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
    amounts = [column for field in SUPPLIER_TERMS for column in sheet.chosen[field]]
    named = {currency_of(cell) for column in amounts for cell in column.distinct}
    if len(currencies := sorted(filter(None, named))) > 1:
        raise FileError(f"has amounts in {listed(currencies)}. Convert them to that of the prices")
    for column in sheet.unread if amounts else []:
        is_mixed = len(set(map(clean, column.distinct))) > 1  # a blank is the firm's own
        if re.fullmatch("currency(code)?|währung", column.heading.bare) and is_mixed:
            meaning = "the amounts are in the currency of the prices all the same"
            question = f"the column {excerpt(column.name)} shows several currencies"
            raise sheet.stop(question, [column], sheet.giving("none", column, meaning=meaning))
