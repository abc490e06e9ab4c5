"""Small sheets of 4 May 2026, and what lotstream reads in them."""

from datetime import date

from lotstream.files.positions import Sheets
from lotstream.planning.time import Calendar
from lotstream.settings.model import Settings
from tests.support.sheets import write_sheets

TODAY = date(2026, 5, 4).toordinal()
A, B, C = "2026-05-04", "2026-05-15", "2026-05-27"


def sheets_of(settings, note=lambda text: None):
    return Sheets(settings, Calendar(), TODAY, note, lambda steps, *_: steps)


def opened(note=lambda text: None, **settings):
    return sheets_of(Settings(mode="release", **settings), note)


def read(tmp_path, sheets, **settings):
    return stock_and_lines(opened(**write_sheets(tmp_path, **sheets), **settings))


def stock_and_lines(sheets):
    """Return for each item its stock, and the (day of May, units) of its open lines."""
    return {
        position.item: [
            position.on_hand / 1e6,
            *((line.period - TODAY + 4, -line.open / 1e6) for line in position.demand if line.open),
            *((line.period - TODAY + 4, line.quantity / 1e6) for line in position.supply),
        ]
        for position in sheets.positions(0)
    }


def lines(*columns, sheet="sales"):
    """Return two lines, for 10 on 4 May and 70 on 15 May, with more (heading, cell, cell)."""
    rows = [["Item", "Due Date", "Qty"], ["x", A, 10], ["x", B, 70]]
    return {sheet: [[*row, *more] for row, *more in zip(rows, *columns, strict=True)]}
