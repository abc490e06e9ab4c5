"""The cells of xlsx and xls workbooks, as text.

An error value or a formula that was never calculated must not pass for an empty cell, which
would drop its demand. Each is kept as text, and so is refused where a number is due.
"""

import io
import re
import warnings
from collections.abc import Iterator
from datetime import date
from typing import Any
from zipfile import ZipFile

from lotstream.files.cells import Row, Typed
from lotstream.files.text import FileError

_XLSX, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_Sheets = Iterator[tuple[str, list[list[str]]]]


def is_workbook(data: bytes) -> bool:
    return data.startswith((_XLSX, _XLS))


def read_sheets(data: bytes) -> dict[str, list[Row]]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            sheets = list(_xlsx(data) if data.startswith(_XLSX) else _xls(data))
    except Exception as error:  # both libraries raise whatever a damaged file makes them
        raise FileError(f"is not an xlsx or xls workbook that can be read: {error}") from None
    return {
        name: [(line, cells) for line, cells in enumerate(rows, 1) if any(map(str.strip, cells))]
        for name, rows in sheets
    }


def _xlsx(data: bytes) -> _Sheets:
    from openpyxl import load_workbook

    def rows(sheet: Any) -> Any:
        sheet.reset_dimensions()  # some programs write wrong ones
        return sheet.iter_rows()

    archive = ZipFile(io.BytesIO(data))
    has_formulas = any(b"</f>" in archive.read(n) for n in archive.namelist() if "sheets/" in n)
    formulas = load_workbook(io.BytesIO(data), read_only=True) if has_formulas else None
    for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        cells = [
            [
                None
                if cell.value is None and cell.data_type == "n"
                else _text(cell.value, cell.number_format)
                for cell in row
            ]
            for row in rows(sheet)
        ]
        if formulas:
            for texts, row in zip(cells, rows(formulas[sheet.title]), strict=True):
                for column, cell in enumerate(row):
                    if texts[column] is None and cell.data_type == "f":
                        texts[column] = f"{cell.value} (not calculated)"
        yield sheet.title, [[text or "" for text in texts] for texts in cells]


def _xls(data: bytes) -> _Sheets:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return _text(xlrd.xldate_as_datetime(cell.value, book.datemode), "")
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _text(cell.value, style.format_str if style else "")

    for sheet in book.sheets():
        yield sheet.name, [[text(cell) for cell in row] for row in sheet.get_rows()]


def _text(value: object, number_format: str | None) -> str:
    if isinstance(value, date):
        return value.isoformat()
    if type(value) not in (int, float):
        return "" if value is None else str(value)
    digits = str(value) if type(value) is int else f"{value:.15g}"  # all that a spreadsheet keeps
    # The format 000 shows 7 as the code 007.
    padded = number_format and re.fullmatch("0+", number_format) and digits.isdigit()
    return Typed(digits.zfill(len(number_format or "")) if padded else digits)
