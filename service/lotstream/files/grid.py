"""From a workbook or delimited text to rows of cells.

Sniffing a dialect from statistics goes wrong on titles and decimal commas. So each dialect, or
each sheet, is offered in turn, and the right one is that in which the caller finds its header.
"""

import csv
import io
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple, Protocol, TypeVar

from lotstream.files.aligned import aligned_rows
from lotstream.files.cells import Row, listed
from lotstream.files.text import FileError
from lotstream.files.workbook import read_sheets


class Header(Protocol):
    @property
    def row(self) -> int: ...


H = TypeVar("H", bound=Header)

HEADER_ROWS = 50
"""A header lies within this many rows of the top."""

_DELIMITERS = "\t;|,"


class Grid(NamedTuple):
    rows: list[Row]
    """Those that are not empty."""
    delimiter: str = ""


FindHeader = Callable[[list[Row]], H | None]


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
            if (header := find(rows[:5])) is not None and header.row == 0:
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
    sheets = read_sheets(data)
    if sheet is not None and sheet not in sheets:
        raise FileError(f"has no sheet {sheet!r}, only {listed(sheets)}")
    names = [name for name in sheets if sheet in (None, name)]
    headers = {name: find(sheets[name][: HEADER_ROWS + 5]) for name in names}
    found = [name for name in names if headers[name] is not None]
    if len(found) > 1:
        raise FileError(f"the sheets {listed(found)} each hold a table; pick one with --sheet")
    name = (found or names)[0]
    return Grid(sheets[name]), headers[name]
