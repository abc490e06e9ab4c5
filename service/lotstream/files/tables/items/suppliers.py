"""Picks one row for an item that has several, as for each of its suppliers."""

import math
import re
from decimal import Decimal
from functools import partial
from typing import Any

from lotstream.errors import excerpt
from lotstream.files.cells import clean
from lotstream.files.errors import FileError
from lotstream.files.tables.items.columns import ItemColumns
from lotstream.files.tables.numbers import read_number
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.statuses import YES
from lotstream.planning.terms import PartialTerms


def choose_rows(
    sheet: Sheet, columns: ItemColumns, names: list[str], rows: list[PartialTerms], mark: str
) -> list[tuple[str, int]]:
    """Return each item with the index of the row that counts."""
    fields, chosen = columns.fields, dict[str, int]()
    ranks = _ranks(sheet, columns, rows, mark)
    is_told = "priority" in fields and fields["priority"].number in columns.told
    for index in sorted(range(len(rows)), key=ranks.__getitem__):
        first = chosen.setdefault(names[index], index)
        if (
            rows[first] != rows[index]
            and ranks[first] == ranks[index]
            and names[index]
            and not is_told
        ):
            raise _several_rows(sheet, columns, names[index], first, index)
    return [(name, chosen[name]) for name in dict.fromkeys(names)]


def _ranks(sheet: Sheet, columns: ItemColumns, rows: list[PartialTerms], mark: str) -> list[Any]:
    """Rank the rows by their priority. A price or a lead time counts as converted to one unit."""
    fields = columns.fields
    if "priority" not in fields:
        return [0] * len(rows)
    column = fields["priority"].number
    from_zero = "sequence" in sheet.header[column].casefold()
    written = sheet.convert(column, partial(_rank, mark, from_zero))
    for term in ("unit_price", "lead_time"):
        if term in fields and fields[term].number == column:
            converted = (math.inf if (n := getattr(row, term)) is None else n for row in rows)
            return list(zip(converted, written, strict=True))  # whole periods can tie
    return written


def _rank(mark: str, from_zero: bool, cell: str) -> Decimal:
    """Rank a row by its number, or as 1 if it is marked. Unless `from_zero`, 0 means no rank."""
    if clean(cell).casefold() in YES:
        return Decimal(1)
    digits = re.search(r"\d[\d.,]*", cell)
    number = read_number(cell, mark) or (digits and read_number(digits[0], mark))
    return number if number is not None and (number or from_zero) else Decimal("Infinity")


def _several_rows(sheet: Sheet, columns: ItemColumns, name: str, *rows: int) -> FileError:
    first, second = (sheet.lines[row] for row in rows)
    fields = columns.fields
    differing = [c for c, cells in enumerate(sheet.columns) if cells[rows[0]] != cells[rows[1]]]
    flags = [
        f"{sheet.column_flag('priority', fields[field].number)}  # take the {which}"
        for field, which in (("unit_price", "cheapest"), ("lead_time", "quickest"))
        if field in fields
    ]
    flags.append(f"{sheet.column_flag('priority', fields['item'].number)}  # take the first")
    doubt = f"line {second}, the item {excerpt(name)} is also on line {first}, with other terms"
    return sheet.ask(doubt, differing[:5], flags)
