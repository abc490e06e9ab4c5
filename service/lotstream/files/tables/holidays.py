"""Holidays, given as dates or as a table with a column of them."""

import re
from datetime import date, datetime
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from lotstream.errors import LotstreamError, excerpt
from lotstream.files.cells import Row, clean
from lotstream.files.dates import is_dated, read_moment
from lotstream.files.errors import FileError, Note, reading
from lotstream.files.tables.grid import find_grid, open_content
from lotstream.files.tables.periods import date_order
from lotstream.settings.model import Settings


def read_holidays(settings: Settings, note: Note) -> set[date]:
    days: set[date] = set()
    for entry in settings.holidays:
        if not re.fullmatch(r"[\d ./-]+", entry):
            days |= _read_table(Path(entry), settings, note)
            continue
        try:
            days.add(date.fromisoformat(entry))
        except ValueError:
            raise LotstreamError(
                f"holidays has {excerpt(entry)}; write a date as 2026-12-25, or name a table"
            ) from None
    return days


class _Dates(NamedTuple):
    row: int
    columns: list[int]


def _find(rows: list[Row]) -> _Dates | None:
    for index, (_, cells) in enumerate(rows):
        if columns := [column for column, cell in enumerate(cells) if is_dated([cell])]:
            return _Dates(index, columns)
    return None


def _read_table(path: Path, settings: Settings, note: Note) -> set[date]:
    with reading(path, note) as note:
        grid, found = find_grid(open_content(path, settings, note), _find)
        if found is None or len(found.columns) > 1:
            raise FileError("needs one column of dates, with a row for each holiday")
        (column,) = found.columns
        rows = islice(grid.rows(), found.row, None)
        cells = {"".join(row[column : column + 1]): line for line, row in rows}
        days, order = set(), settings.date_order or date_order(cells)
        for cell in cells:
            moment = read_moment(cell, order)
            if not isinstance(moment, datetime):
                raise FileError(f"line {cells[cell]}: {excerpt(clean(cell))} is not a date")
            days.add(moment.date())
        return days
