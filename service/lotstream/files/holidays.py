"""Holidays, given as dates or as a table with a column of them."""

import re
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

from lotstream.errors import LotstreamError, excerpt
from lotstream.files.cells import Row, clean
from lotstream.files.dates import read_moment, read_moments
from lotstream.files.grid import text_grid, workbook_grid
from lotstream.files.text import FileError, Note, decode, read_bytes, reading
from lotstream.files.workbook import is_workbook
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
        if columns := [column for column, cell in enumerate(cells) if _is_date(cell)]:
            return _Dates(index, columns)
    return None


def _is_date(cell: str) -> bool:
    return any(isinstance(read_moment(cell, order), datetime) for order in ("dmy", "mdy"))


def _read_table(path: Path, settings: Settings, note: Note) -> set[date]:
    with reading(path, note) as note:
        data = read_bytes(path)
        if is_workbook(data):
            grid, found = workbook_grid(data, None, _find)
        else:
            grid, found = text_grid(decode(data, settings.encoding, note), None, _find)
        if found is None or len(found.columns) > 1:
            raise FileError("needs one column of dates, with a row for each holiday")
        (column,) = found.columns
        cells = {"".join(row[column : column + 1]): line for line, row in grid.rows[found.row :]}
        days = set()
        for cell, moment in read_moments(cells, settings.date_order, False).items():
            if not isinstance(moment, datetime):
                raise FileError(f"line {cells[cell]}: {excerpt(clean(cell))} is not a date")
            days.add(moment.date())
        return days
