"""Takes the rows out of a sheet that are no stock and no lines: totals, captions and remarks."""

from lotstream.files.dates import is_period
from lotstream.files.tables.column import Column
from lotstream.files.tables.item_columns import blank_item, code_column
from lotstream.files.tables.numbers import MARKS
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.totals import Totals, total_labels, units_in


def drop_other_rows(sheet: Sheet, quantities: list[Column], dates: list[Column]) -> None:
    """Leave only rows with an item, or stop. A row with one of the `dates` is never a total."""
    _drop_without_quantity(sheet, quantities)
    _drop_totals(sheet, quantities, dates)
    if not sheet.lines:
        sheet.check_may_be_empty()
        return
    sheet.apply_conditions()
    if blank := list(code_column(sheet).blank_rows()):
        raise blank_item(sheet, blank[0], "the item is blank, and the row is no total")


def _drop_without_quantity(sheet: Sheet, quantities: list[Column]) -> None:
    """Drop rows whose quantities are all blank, and rows without item that have no number."""
    remarks = {
        row
        for row in code_column(sheet).blank_rows()
        if not any(units_in([column.cells[row] for column in quantities], mark) for mark in MARKS)
    }
    if empty := set.intersection(*(set(column.blank_rows()) for column in quantities)) - remarks:
        sheet.note(f"rows without a quantity count for nothing, as line {sheet.lines[min(empty)]}")
    sheet.drop(empty | remarks)


def _drop_totals(sheet: Sheet, quantities: list[Column], dates: list[Column]) -> None:
    if dates and all(map(is_period, dates[0].distinct)):
        return
    item = code_column(sheet)
    rules = Totals(
        [item.number],
        [c.number for c in quantities],
        [c.number for c in dates],
        codes=sheet.file.codes,
    )
    labelled = {row for c in sheet.columns for row in c.rows_with(total_labels(c.each_cell))}
    totals, suspects = rules.labelled(sheet.rows(labelled))
    unlabelled = (row for row in item.blank_rows() if row not in totals)
    suspects |= {row for row in unlabelled if not any(is_period(c.cells[row]) for c in dates)}
    if suspects:
        totals |= rules.adding_up(sheet.rows(range(len(sheet.lines))), suspects, totals)[0]
    if totals:
        lines = (str(sheet.lines[row]) for row in sorted(totals)[:20])
        sheet.note(f"left out as totals: line {', '.join(lines)}")
    sheet.drop(totals)
