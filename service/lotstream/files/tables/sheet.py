"""One of the four sheets, held in memory column by column.

A sheet repeats few values in many rows, so each distinct cell is read only once.
"""

from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import compress
from operator import is_
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

from lotstream.errors import suggestion
from lotstream.files.cells import Row, clean
from lotstream.files.dates import Moment, read_moment
from lotstream.files.errors import FileError, Note
from lotstream.files.tables.conditions import flags_to_leave_out, read_conditions
from lotstream.files.tables.errors import BadCells, ambiguity, column_name, flag
from lotstream.files.tables.grid import Grid, SheetChoice, rows_below, split_sheet
from lotstream.files.tables.headings import one_named
from lotstream.files.tables.periods import date_order
from lotstream.settings.model import Settings

T = TypeVar("T")

USUAL_NAMES = {
    "items": "item|product|part|material|artikel",
    "stock": "stock|invent|hand|buffer|bestand",
    "sales": r"sales|demand|customer|\bso\b|auftr|verkauf",
    "purchases": r"purchas|supply|\bpos?\b|bestell|einkauf",
}
"""For each of the four sheets, a pattern for its tab's name in a workbook."""
_CHUNK_CELLS = 2000  # few enough to stay in the processor's cache
_SHARED_CELLS = 200_000


class HeaderAt(NamedTuple):
    row: int
    """Its place among the rows that are not empty."""


def sheet_choice(name: str, path: Path) -> SheetChoice:
    """Say how to pick the sheet `name`, such as stock, from a workbook."""
    file, _ = split_sheet(path)
    return SheetChoice(None, lambda sheet: flag(name, f"{file}#{sheet}"), USUAL_NAMES[name])


def told_columns(name: str, fields: Sequence[str], settings: Settings) -> dict[str, list[str]]:
    """Return the headings that the setting `column` gives for each field of a sheet."""
    told: dict[str, list[str]] = {}
    for text in settings.column:
        where, _, heading = text.partition("=")
        sheet, _, field = where.partition(".")
        if sheet == name:
            if field not in fields:
                hint = f"{suggestion(field, fields)} It has {', '.join(fields)}."
                raise FileError(f"--column {where}: the sheet {name} has no field {field}.{hint}")
            told.setdefault(field, []).append(heading.strip())
    return told


class Sheet:
    def __init__(self, name: str, grid: Grid, row: int, settings: Settings, note: Note) -> None:
        """Read all rows below the header, which is at `row` among those that are not empty."""
        self.name, self.delimiter, self.settings, self.note = name, grid.delimiter, settings, note
        self.header, self.tab = grid.head[row][1], grid.tab
        self.bad = BadCells(self.header)
        self.conditions = read_conditions(self.header, settings.where, name)
        self.lines = array("q")
        """The line on which each row starts."""
        self.columns: list[list[str]] = [[] for _ in self.header]
        self.doubts: list[FileError] = []
        self._distinct: dict[int, list[str]] = {}
        self._read(rows_below(grid, row, self.bad, _CHUNK_CELLS))

    def _read(self, chunks: Iterable[list[Row]]) -> None:
        """Fill the columns. Equal cells share one string, unless nearly all of a column differ."""
        known: list[dict[str, str]] = [{} for _ in self.header]
        for chunk in filter(None, chunks):
            lines, rows = zip(*chunk, strict=True)
            self.lines.extend(lines)
            for column, seen, cells in zip(self.columns, known, zip(*rows), strict=False):  # noqa: B905
                column += map(seen.setdefault, cells, cells) if len(seen) < _SHARED_CELLS else cells
        self._distinct = {
            c: list(seen) for c, seen in enumerate(known) if len(seen) < _SHARED_CELLS
        }

    def distinct(self, column: int) -> list[str]:
        """Return a column's different cells, in the order in which they first appear."""
        if column not in self._distinct:
            self._distinct[column] = list(dict.fromkeys(self.columns[column]))
        return self._distinct[column]

    def cells(self, column: int) -> list[str]:
        """Return every cell that a column has: without repeats, unless nearly all differ."""
        return self._distinct.get(column) or self.columns[column]

    def values(self, column: int, most: int = 2000) -> list[str]:
        """Return a column's first different values, trimmed and without the blank."""
        return list(dict.fromkeys(filter(None, map(clean, self.cells(column)[:most]))))

    def first_lines(self, column: int) -> dict[str, int]:
        """Return each different cell of a column with the first line that has it."""
        cells, lines, found, at = self.columns[column], self.lines, {}, 0
        for cell in self.distinct(column):
            found[cell] = lines[at := cells.index(cell, at)]
        return found

    def moments(self, column: int) -> dict[str, Moment | None]:
        """Read each trimmed value of a column as a date, with one order of day and month."""
        order = self.date_order(self.first_lines(column))
        return {clean(cell): read_moment(cell, order) for cell in self.distinct(column)}

    def date_order(self, cells: Mapping[str, int]) -> str:
        """Return the order of day and month that is set, or else the one that these cells show."""
        return self.settings.date_order or date_order(cells)

    def convert(self, column: int, read: Callable[[str], T]) -> list[T]:
        """Read each cell of a column. A cell for which `read` raises ValueError is a bad one."""
        results: dict[str, Any] = {}
        problems = {}
        for cell in self.distinct(column):
            try:
                results[cell] = read(cell)
            except ValueError as error:
                results[cell], problems[cell] = None, str(error)
        for line, cell in zip(self.lines, self.columns[column], strict=True) if problems else ():
            if cell in problems:
                self.bad.add(line, column, problems[cell])
        if all(map(is_, results, results.values())):  # as for names that need no trimming
            return cast("list[T]", self.columns[column])
        return list(map(results.__getitem__, self.columns[column]))

    def keep(self, wanted: Sequence[object]) -> None:
        """Drop the rows for which `wanted` has a false value."""
        if not all(wanted):
            self.lines = array("q", compress(self.lines, wanted))
            self.columns = [list(compress(column, wanted)) for column in self.columns]
            self._find_distinct_again()

    def _find_distinct_again(self) -> None:
        self._distinct = {c: list(dict.fromkeys(self.columns[c])) for c in self._distinct}

    def apply_conditions(self) -> None:
        """Drop the rows that --where leaves out."""
        for column, condition in self.conditions.items():
            shown = self.values(column, 10)
            self.keep(self.convert(column, condition.admits))
            if not self.lines and (condition.wanted or self.name == "items"):
                name = column_name(self.header, column)
                raise FileError(f"no row meets --where; {name} has {', '.join(map(repr, shown))}")

    def column_named(self, heading: str) -> int:
        return one_named(self.header, heading, "column")

    def column_flag(self, field: str, *columns: int | str) -> str:
        """Spell the flag that gives a field these columns, or a word such as none."""
        names = (c if isinstance(c, str) else column_name(self.header, c) for c in columns)
        return flag("column", *(f"{self.name}.{field}={name}" for name in names))

    def ask(self, doubt: str, columns: Iterable[int], flags: Iterable[str]) -> FileError:
        """Return an error that names a doubt, shows these columns, and lists the flags."""
        shown = ((column_name(self.header, c), self.values(c)) for c in columns)
        return ambiguity(doubt, shown, flags)

    def blank_item(self, column: int, row: int, doubt: str) -> FileError:
        """Return an error about a row without an item."""
        without = flag("where", f"{self.name}.{column_name(self.header, column)}!=")
        doubt = f"line {self.lines[row]}: {doubt}. Give every row its item, unless it is no goods"
        return self.ask(doubt, [column], [f"{without}  # without such rows"])

    def line_of(self, column: int, value: str) -> int:
        """Return the first line on which a column has a value."""
        return min(line for cell, line in self.first_lines(column).items() if clean(cell) == value)

    def is_selected_by_where(self, column: int) -> bool:
        """Tell whether --where names the values of a column that are wanted."""
        return column in self.conditions and bool(self.conditions[column].wanted)

    def ask_about_rows(self, column: int, odd: list[str], doubt: str, *more_flags: str) -> None:
        """Add to the `doubts` if a column has `odd` values, unless --where has chosen its rows."""
        if odd and not self.is_selected_by_where(column):
            name = column_name(self.header, column)
            others = [value for value in self.values(column) if value not in odd]
            flags = [*more_flags, *flags_to_leave_out(f"{self.name}.{name}", odd, others)]
            shown = [(name, [*odd[:3], *others])]
            self.doubts.append(
                ambiguity(f"line {self.line_of(column, odd[0])}: {doubt}", shown, flags)
            )

    def raise_doubts(self) -> None:
        """Stop with all doubts so far, so that one run asks as much as it can."""
        if self.doubts:
            raise FileError("\n".join(map(str, self.doubts)))
