"""From a workbook or delimited text to rows of cells.

Sniffing a dialect from statistics goes wrong on titles and decimal commas. So each dialect, or
each sheet, is offered in turn, and the right one is that in which the caller finds its header.
"""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import islice
from typing import NamedTuple, TypeVar

from lotstream.files.aligned import aligned_rows
from lotstream.files.cells import Row, Typed
from lotstream.files.text import FileError

H = TypeVar("H")

HEADER_ROWS = 50
"""A header lies within this many rows of the top."""

_DELIMITERS = "\t;|,"


class Grid(NamedTuple):
    rows: list[Row]
    """Those that are not empty."""
    delimiter: str = ""


FindHeader = Callable[[list[Row]], H | None]


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def text_grid(text: str, delimiter: str | None, find: FindHeader[H]) -> tuple[Grid, H | None]:
    """Split text in the dialect in which `find` sees a header, or else in the likeliest one."""
    delimiters = [*_DELIMITERS, " "]
    if delimiter is not None:
        delimiters = [{"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter, delimiter)]
        if len(delimiters[0]) != 1 or delimiters[0] in '"\n':
            raise FileError(f"--delimiter must be one character, tab or space, not {delimiter!r}")
    heads = {
        mark: list(islice(_split(text[:1_000_000], mark, strict=False), HEADER_ROWS + 5))
        for mark in delimiters
        if mark != " "
    }
    ranked = sorted(heads, key=lambda mark: -sum(len(cells) > 1 for _, cells in heads[mark]))
    for mark in ranked:
        if (header := find(heads[mark])) is not None:
            return Grid(list(_split(text, mark, strict=True)), mark), header
    if " " in delimiters:
        for rows in aligned_rows(text):
            if (header := find(rows[:5])) is not None:
                return Grid(rows, " "), header
    return Grid(heads[ranked[0]] if ranked else next(aligned_rows(text), [])), None


def _split(text: str, delimiter: str, strict: bool) -> Iterator[Row]:
    # Strictly, so that a quote left open cannot swallow the rows after it.
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    line = 1
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise FileError(f"line {line} has a stray or unclosed quote ({error})") from None


def workbook_grid(data: bytes, sheet: str | None, find: FindHeader[H]) -> tuple[Grid, H | None]:
    """Read the sheet that was asked for, or the only one in which `find` sees a header."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [name for name in book.sheet_names if sheet in (None, name)]
        sheets = {name: book.get_sheet_by_name(name).to_python(False) for name in names}
    except CalamineError as error:
        raise FileError(f"is not a workbook that can be read: {error}") from None
    if not sheets:
        raise FileError(f"has no sheet {sheet!r}, only {', '.join(book.sheet_names)}")
    grids = {name: Grid(list(_cells(rows))) for name, rows in sheets.items()}
    headers = {name: find(grid.rows[: HEADER_ROWS + 5]) for name, grid in grids.items()}
    found = [name for name, header in headers.items() if header is not None]
    if len(found) > 1:
        raise FileError(f"the sheets {', '.join(found)} each hold a table; pick one with --sheet")
    name = found[0] if found else names[0]
    return grids[name], headers[name]


def _cells(rows: Sequence[Sequence[object]]) -> Iterator[Row]:
    for line, row in enumerate(rows, 1):
        cells = [_cell(value) for value in row]
        if any(map(str.strip, cells)):
            yield line, cells


def _cell(value: object) -> str:
    if isinstance(value, float):
        return Typed(f"{value:.15g}")  # the digits that a spreadsheet keeps
    return value.isoformat() if isinstance(value, date) else str(value)
