"""The cells of xlsx and xls workbooks, as text.

An error value or a formula that was never calculated must not pass for an empty cell, which
would drop its demand. Each is kept as text, and so is refused where a number is due. That is why
python-calamine is not used: it gives an empty cell for both.
"""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from functools import partial
from itertools import repeat
from typing import Any
from zipfile import ZipFile

from lotstream.files.cells import Row, WorkbookNumber
from lotstream.files.errors import MB, FileError, too_large
from lotstream.files.source import Source

WORKBOOK_LIMIT = 500 * MB
"""The largest workbook, once unpacked."""
_XLSX, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_NOT_CALCULATED = "(not calculated; open the workbook and save it)"

Workbook = dict[str, Callable[[], Iterator[Row]]]
"""For each sheet by its name, a function that reads its rows."""
_Cells = Callable[[], Iterator[list[str]]]


def is_workbook(source: Source) -> bool:
    return source.start.startswith((_XLSX, _XLS))


def read_sheets(source: Source) -> Workbook:
    if source.size > WORKBOOK_LIMIT:
        raise too_large("the workbook", WORKBOOK_LIMIT)
    # These are about styles and extensions.
    warnings.filterwarnings("ignore", module="openpyxl")
    with source.open() as file, _explained():
        data = file.read()
        sheets = dict(_xlsx(data) if data.startswith(_XLSX) else _xls(data))
    if not sheets:
        raise FileError("is a workbook without sheets")
    return {name: partial(_rows, cells) for name, cells in sheets.items()}


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (FileError, MemoryError):
        raise
    except Exception as error:  # both libraries raise whatever a damaged file makes them
        raise FileError(f"is not an xlsx or xls workbook that can be read: {error}") from None


def _rows(sheet: _Cells) -> Iterator[Row]:
    with _explained():
        for line, cells in enumerate(sheet(), 1):
            if any(map(str.strip, cells)):
                yield line, cells


def _xlsx(data: bytes) -> Iterator[tuple[str, _Cells]]:
    from openpyxl import load_workbook

    archive = ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > WORKBOOK_LIMIT:
        raise too_large("the workbook, unpacked,", WORKBOOK_LIMIT)
    has_formulas = _holds(archive, "sheets/", rb"</(\w+:)?f>")
    # A program that cannot calculate stores 0, and asks the spreadsheet to do it.
    stand_ins = (None, 0) if _holds(archive, "workbook.xml", rb'CalcOnLoad="[1t]') else (None,)
    formulas = load_workbook(io.BytesIO(data), read_only=True) if has_formulas else None

    def rows(sheet: Any) -> Any:
        sheet.reset_dimensions()  # some programs write wrong ones
        return sheet.iter_rows()

    def text(cell: Any, formula: Any) -> str:
        missing = cell.data_type == "n" and cell.value in stand_ins
        if missing and formula is not None and formula.data_type == "f":
            return f"{_NOT_CALCULATED} {formula.value}"
        return _text(cell.value, cell.number_format)

    def cells(sheet: Any) -> Iterator[list[str]]:
        written = rows(formulas[sheet.title]) if formulas else repeat(repeat(None))
        for pair in zip(rows(sheet), written, strict=False):
            yield list(map(text, *pair))

    for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        yield sheet.title, partial(cells, sheet)


def _holds(archive: ZipFile, path: str, pattern: bytes) -> bool:
    for name in (name for name in archive.namelist() if path in name):
        with archive.open(name) as part:
            window = b""
            while piece := part.read(MB):
                if re.search(pattern, window := window[-100:] + piece):
                    return True
    return False


def _xls(data: bytes) -> Iterator[tuple[str, _Cells]]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    # A spreadsheet writes this stream. Programs that cannot calculate store empty text instead.
    calculated = "SummaryInformation".encode("utf-16-le") in data

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return _text(xlrd.xldate_as_datetime(cell.value, book.datemode), "")
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value and not calculated:
            return _NOT_CALCULATED
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _text(cell.value, style.format_str if style else "")

    def cells(sheet: Any) -> Iterator[list[str]]:
        return ([text(cell) for cell in row] for row in sheet.get_rows())

    for sheet in book.sheets():
        yield sheet.name, partial(cells, sheet)


def _text(value: object, number_format: str | None) -> str:
    if isinstance(value, date):
        return value.isoformat()
    if type(value) not in (int, float):
        return "" if value is None else str(value)
    digits = str(value) if type(value) is int else f"{value:.15g}"  # all that a spreadsheet keeps
    # The format 000 shows 7 as the code 007.
    padded = number_format and re.fullmatch("0+", number_format) and digits.isdigit()
    return WorkbookNumber(digits.zfill(len(number_format or "")) if padded else digits)
