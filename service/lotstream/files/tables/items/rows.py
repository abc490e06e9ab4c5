"""Which rows of an items file count: no totals, only goods to buy, and one row for each item."""

import math
import re
from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from itertools import product
from typing import Any

from lotstream.errors import excerpt
from lotstream.files.cells import clean, listed
from lotstream.files.dates import Moment, read_moment
from lotstream.files.doubts import InDoubt
from lotstream.files.tables.column import Column
from lotstream.files.tables.headings import SITE
from lotstream.files.tables.item_columns import code_column, with_column
from lotstream.files.tables.items.columns import column_of
from lotstream.files.tables.items.fields import SOURCE
from lotstream.files.tables.numbers import is_number, read_number
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.statuses import YES, is_made, no_goods
from lotstream.files.tables.totals import Totals, is_bare_total, total_labels
from lotstream.planning.terms import PartialTerms

_START = re.compile("effective(start|from)|validfrom|start(ing)?date|gültigab")
_END = re.compile("effectiveend|effectiveto|validto|validuntil|enddate|endingdate|gültigbis")


def drop_totals_and_footer(sheet: Sheet, surely: bool) -> None:
    """Drop the last rows that have only a remark, and a row named Total if its numbers add up.

    `surely` drops that row in any case, lest safety stock be ordered for it.
    """
    item, rows = code_column(sheet), range(len(sheet.lines))
    labels = filter(is_bare_total, total_labels(item.distinct))
    dropped = set(
        item.rows_with({cell for cell in labels if not sheet.file.codes.ask_for(clean(cell))})
    )
    if dropped and not surely:
        numeric = (c for c in sheet.columns if all(is_number(c.cells[row]) for row in dropped))
        filled = [c.number for c in numeric if any(clean(c.cells[row]) for row in dropped)]
        dropped, _ = Totals([item.number], filled).adding_up(sheet.rows(rows), dropped, ())
    for row, cells in sheet.rows(reversed(rows)):
        texts = list(filter(None, map(clean, cells)))
        if len(texts) != 1 or re.fullmatch(r"\S*[\w*]\S*", texts[0]):
            break
        dropped.add(row)
    if dropped:
        lines = (str(sheet.lines[row]) for row in sorted(dropped)[:20])
        sheet.note(f"left out as a total or a footer: line {', '.join(lines)}")
        sheet.drop(dropped)


def check_bought(sheet: Sheet, today: date) -> None:
    """Ask about rows that are no goods, items that are made, and terms that do not hold today."""
    for column in sheet.columns:
        heading, values = column.heading, column.values
        sheet.ask_about_rows(column, no_goods(heading, values), "some rows may not be goods")
        if SOURCE.fullmatch(heading.bare) and column is not column_of(sheet, "made"):
            made = list(filter(is_made, values))
            sheet.ask_about_rows(column, made, "some items may be made, and not bought")
        elif _END.fullmatch(heading.bare):
            ended = _dates(sheet, column, lambda day: day < today)
            sheet.ask_about_rows(column, ended, "the terms of some rows have expired")
        elif _START.fullmatch(heading.bare):
            later = _dates(sheet, column, lambda day: day > today)
            sheet.ask_about_rows(column, later, "the terms of some rows do not hold yet")


def check_begun(sheet: Sheet, today: date) -> None:
    """Note if `where` still leaves out terms that have begun to hold."""
    for column in sheet.columns:
        if column.condition and _START.fullmatch(column.heading.bare):
            begun = filter(
                column.condition.refuses, _dates(sheet, column, lambda day: day <= today)
            )
            if days := listed(begun):
                sheet.note(f"warning: --where leaves out terms that hold since {days}")


def _dates(sheet: Sheet, column: Column, fits: Callable[[date], bool]) -> list[str]:
    """Return a column's dates that fit. The order of day and month is asked only if it matters."""

    def is_fit(moment: Moment | None) -> bool:
        return isinstance(moment, datetime) and fits(moment.date())

    readings = product(column.values, ("dmy", "mdy", "ymd"))
    if not any(is_fit(read_moment(value, order)) for value, order in readings):
        return []
    return [value for value, moment in sheet.moments(column).items() if is_fit(moment)]


def choose_rows(
    sheet: Sheet, names: list[str], rows: list[PartialTerms], mark: str
) -> dict[str, int]:
    """Return the place of the row that counts for each item, of one for each of its suppliers."""
    ranks, chosen = _ranks(sheet, rows, mark), dict[str, int]()
    is_settled = "priority" in sheet.told and sheet.chosen["priority"]
    for row in sorted(range(len(rows)), key=ranks.__getitem__):
        first = chosen.setdefault(names[row], row)
        if rows[first] == rows[row] or ranks[first] != ranks[row] or not names[row]:
            continue
        if _are_price_breaks(rows[first], rows[row]):
            chosen[names[row]] = min(first, row, key=lambda n: rows[n].min_quantity or 0)
        elif not is_settled:
            raise _several_rows(sheet, names[row], first, row)
    return {name: chosen[name] for name in names}


def _are_price_breaks(first: PartialTerms, second: PartialTerms) -> bool:
    """Tell whether two rows differ only in that one has another price from a larger quantity on."""
    alike = second._replace(min_quantity=first.min_quantity, unit_price=first.unit_price)
    differ = first.min_quantity != second.min_quantity and first.unit_price != second.unit_price
    return differ and first == alike


def _ranks(sheet: Sheet, rows: list[PartialTerms], mark: str) -> list[Any]:
    """Rank the rows by their priority. A price or a lead time counts as converted to one unit."""
    if not (column := column_of(sheet, "priority")):
        return [0] * len(rows)
    written = sheet.convert(column, partial(_rank, mark, "sequence" in column.heading.letters))
    for term in ("unit_price", "lead_time"):
        if column_of(sheet, term) is column:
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


def _several_rows(sheet: Sheet, name: str, first: int, second: int) -> InDoubt:
    differing = [column for column in sheet.columns if column.cells[first] != column.cells[second]]
    choices = ("unit_price", "cheapest"), ("lead_time", "quickest"), ("item", "first")
    answers = [
        sheet.giving("priority", column, meaning=f"take the {which}")
        for field, which in choices
        if (column := column_of(sheet, field))
    ]
    # Where the rows are of two suppliers, only a site is likely to part them too.
    is_one_supplier = column_of(sheet, "supplier") not in differing
    item = [column.name for column in sheet.chosen["item"]]
    apart = [
        sheet.giving("item", *with_column(item, c.name), meaning=f"plan each {c.name} apart")
        for c in differing
        if c in sheet.unread and not c.has_written_dates
        if is_one_supplier or SITE.search(c.heading.words)
    ]
    question = (
        f"line {sheet.lines[second]}, the item {excerpt(name)} is also on line "
        f"{sheet.lines[first]}, with other terms"
    )
    return sheet.stop(question, differing[:5], *answers, *apart[:3])
