"""From a workbook or text to rows of cells.

Sniffing a dialect from statistics goes wrong on titles and decimal commas. So each dialect, or
each tab, is offered in turn, and the right one is that in which the caller finds its header.
"""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple, Protocol, TypeVar

from lotstream.files.cells import Row, clean, filled, listed
from lotstream.files.dates import is_period
from lotstream.files.doubts import Answer, Doubt, InDoubt
from lotstream.files.errors import MB, FileError, Note
from lotstream.files.source import Source, Text
from lotstream.files.tables.bad_cells import BadCells
from lotstream.files.tables.fixed_width import fixed_width_rows, splitters
from lotstream.files.tables.numbers import is_number
from lotstream.files.tables.workbooks import Workbook, is_workbook, read_workbook
from lotstream.files.tables.workbooks.tabs import Gaps
from lotstream.settings.model import TextSettings

HEAD_ROWS = 55
"""The header is looked for in this many rows from the top."""
LINE_LIMIT = 4 * MB
COLUMN_LIMIT = 100_000
_FEWEST_LINES = 4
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
    tab: str = ""
    """The name of a workbook's tab."""


def open_content(path: Path, settings: TextSettings, note: Note) -> Workbook | Text:
    """Open a workbook or text. The path FILE#TAB gives only that tab."""
    file, tab = split_sheet(path)
    return content_of(Source(file), tab, settings, note)


def content_of(
    source: Source, tab: str | None, settings: TextSettings, note: Note
) -> Workbook | Text:
    if not is_workbook(source):
        if tab is not None:
            raise FileError("is no workbook, and so has no tabs")
        return Text(source, settings.encoding, note)
    return _only(read_workbook(source), tab)


def split_sheet(path: Path) -> tuple[Path, str | None]:
    """Split FILE#TAB, unless a file has that whole name."""
    text = str(path)
    for at in () if path.exists() else (at for at, mark in enumerate(text) if mark == "#"):
        if Path(text[:at]).is_file():
            return Path(text[:at]), text[at + 1 :]
    return path, None


def _only(tabs: Workbook, name: str | None) -> Workbook:
    if name is not None and name not in tabs:
        raise FileError(f"has no tab {name!r}, only {listed(tabs)}")
    return tabs if name is None else {name: tabs[name]}


class SheetChoice(NamedTuple):
    """How to pick a tab of a workbook."""

    given: str | None = None
    answer_for: Callable[[str], Answer] | None = None
    """A function that returns the answer which picks a tab."""
    usual_name: str | None = None
    """A pattern for the name that settles a choice between tabs."""


def find_grid(
    content: Workbook | Text,
    find: FindHeader[H],
    delimiter: str | None = None,
    choice: SheetChoice = SheetChoice(),  # noqa: B008, since it is immutable
) -> tuple[Grid, H | None]:
    """Return the grid in which `find` sees a header, or else the likeliest one."""
    if isinstance(content, Text):
        return _in_text(content, find, delimiter)
    tabs = _only(content, choice.given)
    shown = {name: tab for name, tab in tabs.items() if not tab.is_hidden} or tabs
    grids = {name: _grid(tab.rows, tab=name) for name, tab in shown.items()}
    tables = [name for name, grid in grids.items() if _is_table(grid.head)]
    found: dict[str, H] = {}
    for names in (tables, [name for name in grids if name not in tables]):
        found = found or {n: top for n in names if (top := find(grids[n].head)) is not None}
    if (
        not (found or tables)
        and choice.answer_for
        and (hidden := [n for n in tabs if n not in shown])
    ):
        question = f"no visible tab holds a table, and {listed(hidden)} is hidden"
        raise InDoubt(Doubt(question, {}, list(map(choice.answer_for, hidden))))
    usual = [name for name in found if re.search(choice.usual_name or "^", name.casefold())]
    if len(found) > 1 and len(usual) != 1:
        doubt = f"the tabs {listed(found)} each hold a table"
        if not choice.answer_for:
            raise FileError(f"{doubt}; name one as FILE#TAB")
        headers = {name: grids[name].head[top.row][1] for name, top in found.items()}
        raise InDoubt(Doubt(doubt, headers, list(map(choice.answer_for, found))))
    name = max(
        usual or found or tables or grids,
        key=lambda name: sum(filled(cells) for _, cells in grids[name].head),
    )
    return grids[name], found.get(name)


def _grid(
    rows: Callable[[], Iterator[Row]],
    delimiter: str = "",
    tab: str = "",
    start: Iterable[Row] | None = None,
) -> Grid:
    """Make a grid. Its head is from `start`, if the first rows are to be read in another way."""
    head = []
    for line, cells in islice(rows() if start is None else start, HEAD_ROWS):
        if len(cells) > COLUMN_LIMIT:
            raise FileError(f"line {line} is past the limit of {COLUMN_LIMIT:,} columns")
        head.append((line, cells))
    return Grid(head, rows, delimiter, tab)


def named_tabs(content: Workbook | Text, usual_name: str) -> Workbook | Text:
    """Return the visible tabs with a usual name that hold a table, or without any all there is."""
    if isinstance(content, Text):
        return content
    usual = (name for name in content if re.search(usual_name, name.casefold()))
    tabs = {name: content[name] for name in usual if not content[name].is_hidden}
    return {
        name: tab
        for name, tab in tabs.items()
        if any(filled(c) > 1 for _, c in islice(tab.rows(), HEAD_ROWS))
    } or content


def _is_table(rows: list[Row]) -> bool:
    """Tell a table from a tab of properties, which has a label and a value in each row."""
    filled_cells = [list(filter(clean, cells)) for _, cells in rows]
    if any(len(cells) > 2 for cells in filled_cells):
        return True
    pairs = [cells for cells in filled_cells if len(cells) == 2][1:]
    like_data = [pair for pair in pairs if is_period(pair[0]) or is_number(pair[1])]
    return 2 * len(like_data) > len(pairs)


def rows_below(grid: Grid, header_row: int, bad: BadCells, cells: int) -> Iterator[list[Row]]:
    """Give the rows below a header in chunks of about so many cells, with short rows filled up."""
    header, size = grid.head[header_row][1], 1 + cells // len(bad.header)
    rows, gaps = islice(grid.rows(), header_row + 1, None), Gaps()
    while some := list(islice(rows, size)):
        gaps.add(max(len(header) * len(some) - sum(len(row[1]) for row in some), 0), some[-1][0])
        some = [row for row in some if row[1] != header]  # joined files and pages repeat it
        bad.fit(some, grid.delimiter)
        yield some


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
    for count, line in enumerate(text.lines(LINE_LIMIT), 1):
        if start.write(line) and start.tell() > MB and count >= _FEWEST_LINES:
            break
    return start.getvalue()


def _delimited(text: Text, start: str, mark: str) -> Grid:
    leniently = _split(io.StringIO(start), mark, strict=False)
    return _grid(lambda: _split(text.lines(LINE_LIMIT), mark, strict=True), mark, start=leniently)


def _fixed_width(text: Text, start: str) -> Iterator[Grid]:
    for first, split in splitters(start):

        def rows(first: int = first, split: Callable[[str], list[str]] = split) -> Iterator[Row]:
            return fixed_width_rows(text.lines(LINE_LIMIT), first, split)

        yield _grid(rows, " ")


def _split(lines: Iterable[str], delimiter: str, strict: bool) -> Iterator[Row]:
    # Strictly, so that a quote left open cannot swallow the rows after it.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            if cells and (cells[0].strip() or any(map(str.strip, cells))):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise FileError(f"line {line} has a stray or unclosed quote ({error})") from None
