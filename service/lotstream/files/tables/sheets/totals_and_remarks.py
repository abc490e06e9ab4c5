"""Takes the rows out of a sheet that are no stock and no lines: totals, captions and remarks."""

from collections.abc import Iterator
from itertools import compress
from operator import not_

from lotstream.files.cells import clean, clean_all
from lotstream.files.dates import is_period
from lotstream.files.errors import FileError
from lotstream.files.tables.numbers import MARKS
from lotstream.files.tables.sheets.erp_sheet import ErpSheet
from lotstream.files.tables.totals import Amount, adding_up, is_bare_total, total_labels, units_in


def drop_other_rows(sheet: ErpSheet, quantities: list[int], dates: list[int]) -> None:
    """Leave only rows with an item, or stop. A row with one of the `dates` is never a total."""
    _drop_without_quantity(sheet, quantities)
    _drop_totals(sheet, quantities, dates)
    if not sheet.lines:
        raise no_rows(sheet.name)
    sheet.apply_conditions()
    item = sheet.chosen["item"][-1]
    if blank := list(_rows_with(sheet, item, _blanks(sheet, item))):
        raise sheet.blank_item(item, blank[0], "the item is blank, and the row is no total")


def no_rows(sheet: str) -> FileError:
    return FileError(
        f"has no rows, as after a failed export. If there really are none, leave out --{sheet}"
    )


def _blanks(sheet: ErpSheet, column: int) -> set[str]:
    cells = sheet.distinct(column)
    return set(compress(cells, map(not_, clean_all(cells))))


def _rows_with(sheet: ErpSheet, column: int, cells: set[str]) -> Iterator[int]:
    matches = map(cells.__contains__, sheet.columns[column]) if cells else ()
    return compress(range(len(sheet.lines)), matches)


def _drop(sheet: ErpSheet, rows: set[int]) -> None:
    if rows:
        sheet.keep([row not in rows for row in range(len(sheet.lines))])


def _drop_without_quantity(sheet: ErpSheet, quantities: list[int]) -> None:
    """Drop rows whose quantities are all blank, and rows without item that have no number."""
    blank = [set(_rows_with(sheet, column, _blanks(sheet, column))) for column in quantities]
    item = sheet.chosen["item"][-1]
    remarks = {
        row
        for row in _rows_with(sheet, item, _blanks(sheet, item))
        if not any(units_in([sheet.columns[c][row] for c in quantities], mark) for mark in MARKS)
    }
    if empty := set.intersection(*blank) - remarks:
        sheet.note(f"rows without a quantity count for nothing, as line {sheet.lines[min(empty)]}")
    _drop(sheet, empty | remarks)


def _drop_totals(sheet: ErpSheet, quantities: list[int], dates: list[int]) -> None:
    item, columns = sheet.chosen["item"][-1], sheet.columns
    items = columns[item]
    labelled = set()
    # Only a row without a date can be a total, which spares searching a sheet that has none.
    may_have_any = not dates or not all(map(is_period, sheet.distinct(dates[0])))
    for column, cells in enumerate(columns) if may_have_any else ():
        for row in _rows_with(sheet, column, total_labels(sheet.cells(column))):
            # A brand or a description stands on all rows of its item.
            near = (n for n in (row - 1, row + 1) if 0 <= n < len(items) and items[n] == items[row])
            if not clean(items[row]) or all(cells[n] != cells[row] for n in near):
                labelled.add(row)
    sure = {row for row in labelled if is_bare_total(items[row]) or not clean(items[row])}
    suspects = {*labelled, *_rows_with(sheet, item, _blanks(sheet, item))}
    dated = {row for row in suspects if any(is_period(columns[c][row]) for c in dates)}
    totals, suspects = sure - dated, suspects - sure - dated
    if suspects:
        rows = list(enumerate(zip(items, *(columns[c] for c in quantities), strict=True)))
        amounts = (
            [Amount(n, clean(r[0]), units_in(r[1:], mark)) for n, r in rows] for mark in MARKS
        )
        totals |= max((adding_up(found, suspects, totals) for found in amounts), key=len)
    if totals:
        lines = (str(sheet.lines[row]) for row in sorted(totals)[:20])
        sheet.note(f"left out as totals: line {', '.join(lines)}")
    _drop(sheet, totals)
