"""From a workbook or text to rows of cells.

Sniffing a dialect from statistics goes wrong on titles and decimal commas. So each dialect, or
each sheet, is offered in turn, and the right one is that in which the caller finds its header.
"""

import csv
import io
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple, Protocol, TypeVar

from lotstream.files.cells import Row, listed
from lotstream.files.source import MB, FileError, Note, Source, Text
from lotstream.files.tables.errors import ambiguity, flag
from lotstream.files.tables.fixed_width import fixed_width_rows, splitters
from lotstream.files.tables.workbook import Sheets, is_workbook, read_sheets
from lotstream.settings.model import TextSettings

HEAD_ROWS = 55
"""The header is looked for in this many rows from the top."""
LINE_LIMIT = 4 * MB
_DELIMITERS = "\t;|,"


class Header(Protocol):
    @property
    def row(self) -> int: ...


H = TypeVar("H", bound=Header)
FindHeader = Callable[[list[Row]], H | None]


class Grid(NamedTuple):
    head: list[Row]
    rows: Callable[[], Iterator[Row]]
    """A function that reads all the rows that are not empty, from the top."""
    delimiter: str = ""


def open_content(path: Path, settings: TextSettings, note: Note) -> Sheets | Text:
    source = Source(path)
    return read_sheets(source) if is_workbook(source) else Text(source, settings.encoding, note)


def find_grid(
    content: Sheets | Text,
    find: FindHeader[H],
    delimiter: str | None = None,
    sheet: str | None = None,
    sheet_flag: str | None = None,
) -> tuple[Grid, H | None]:
    """Return the grid in which `find` sees a header, or else the likeliest one."""
    if isinstance(content, Text):
        return _in_text(content, find, delimiter)
    if sheet is not None and sheet not in content:
        raise FileError(f"has no sheet {sheet!r}, only {listed(content)}")
    grids = {
        name: Grid(list(islice(rows(), HEAD_ROWS)), rows)
        for name, rows in content.items()
        if sheet in (None, name)
    }
    found = {name: top for name, grid in grids.items() if (top := find(grid.head)) is not None}
    if len(found) > 1:
        doubt = f"the sheets {listed(found)} each hold a table"
        if not sheet_flag:
            raise FileError(doubt)
        headers = ((name, grids[name].head[top.row][1]) for name, top in found.items())
        raise ambiguity(doubt, headers, (flag(sheet_flag, name) for name in found))
    name = next(iter(found or grids))
    return grids[name], found.get(name)


def _in_text(text: Text, find: FindHeader[H], delimiter: str | None) -> tuple[Grid, H | None]:
    delimiters = [*_DELIMITERS, " "]
    if delimiter is not None:
        delimiters = [{"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter, delimiter)]
        if len(delimiters[0]) != 1 or delimiters[0] in '"\n':
            raise FileError(f"--delimiter must be one character, tab or space, not {delimiter!r}")
    start = _first_lines(text)
    grids = [_delimited(text, start, mark) for mark in delimiters if mark != " "]
    grids.sort(key=lambda grid: -sum(len(cells) > 1 for _, cells in grid.head))
    for grid in grids:
        if (header := find(grid.head)) is not None:
            return grid, header
    for grid in _fixed_width(text, start) if " " in delimiters else ():
        if (header := find(grid.head[:5])) is not None and header.row == 0:
            return grid, header
        grids.append(grid)
    return grids[0] if grids else Grid([], lambda: iter(())), None


def _first_lines(text: Text) -> str:
    start = io.StringIO()
    for line in text.lines(LINE_LIMIT):
        if start.write(line) and start.tell() > MB:
            break
    return start.getvalue()


def _delimited(text: Text, start: str, mark: str) -> Grid:
    head = list(islice(_split(io.StringIO(start), mark, strict=False), HEAD_ROWS))
    return Grid(head, lambda: _split(text.lines(LINE_LIMIT), mark, strict=True), mark)


def _fixed_width(text: Text, start: str) -> Iterator[Grid]:
    for first, split in splitters(start):

        def rows(first: int = first, split: Callable[[str], list[str]] = split) -> Iterator[Row]:
            return fixed_width_rows(text.lines(LINE_LIMIT), first, split)

        yield Grid(list(islice(rows(), HEAD_ROWS)), rows, " ")


def _split(lines: Iterable[str], delimiter: str, strict: bool) -> Iterator[Row]:
    # Strictly, so that a quote left open cannot swallow the rows after it.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise FileError(f"line {line} has a stray or unclosed quote ({error})") from None
