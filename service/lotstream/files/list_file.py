"""Writes a list to a file that a spreadsheet opens right: CSV or xlsx. Text stays text in both."""

import io
import re
from collections.abc import Iterable, Sequence
from datetime import date
from fractions import Fraction
from typing import Any

from lotstream.errors import LotstreamError
from lotstream.files.formatting import cell_text, printable
from lotstream.files.output import Row, write_csv

_PERIODS = {
    *("period", "due", "release_by", "needed_by", "closed", "amended_period", "since", "until")
}
"""The columns that hold a date under a calendar of dates, and never a user's text."""
_LONGEST_CELL, _MOST_ROWS, _NARROWEST_COLUMN = 32_767, 2**20, 12
_CUT = " and more"


def csv_for_spreadsheet(columns: Sequence[str], rows: Iterable[Row]) -> str:
    """Return CSV that starts with a byte order mark, without which Excel garbles UTF-8."""
    text = io.StringIO()
    write_csv(columns, rows, text)
    return f"\ufeff{text.getvalue()}"


def workbook(columns: Sequence[str], rows: Iterable[Row]) -> bytes:
    """Return an xlsx file, in which numbers and dates are such, and a code keeps its zeros."""
    import openpyxl  # slow to import, and seldom needed

    book = openpyxl.Workbook(write_only=True)
    tab = book.create_sheet("lotstream")
    tab.freeze_panes = "A2"
    for number, name in enumerate(columns, 1):
        letter = openpyxl.utils.get_column_letter(number)
        tab.column_dimensions[letter].width = max(len(name) + 2, _NARROWEST_COLUMN)

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        enter_text(text_cell := openpyxl.cell.WriteOnlyCell(tab), value)
        return text_cell

    tab.append(list(columns))
    for number, row in enumerate(rows, 2):
        if number > _MOST_ROWS:
            raise LotstreamError(f"a workbook holds only {_MOST_ROWS:,} rows; write a .csv file")
        tab.append([cell(_typed(name, row.get(name))) for name in columns])
    book.save(out := io.BytesIO())
    return out.getvalue()


def enter_text(cell: Any, text: str) -> None:
    """Put text in a workbook's cell, so that it is not taken for a formula or an escape."""
    text = re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text)
    if len(text) > _LONGEST_CELL:
        text = text[: _LONGEST_CELL - len(_CUT)] + _CUT
    cell.value = text or None
    cell.data_type = "s" if text else "n"


def _typed(column: str, value: Any) -> Any:
    if isinstance(value, bool):
        return cell_text(value)
    if isinstance(value, Fraction):
        return float(value)
    if not isinstance(value, str):
        return value
    is_date = column in _PERIODS and re.fullmatch(r"\d{4}-\d\d-\d\d", value)
    return date.fromisoformat(value) if is_date else printable(value)
