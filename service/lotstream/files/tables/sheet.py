"""A sheet in memory, column by column: which column has each field, and what is in doubt."""

import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from difflib import get_close_matches
from functools import partial
from itertools import chain, compress, repeat, zip_longest
from operator import add, is_
from typing import Any, TypeVar, cast

from lotstream.errors import excerpt
from lotstream.files.cells import Row, clean, listed
from lotstream.files.dates import Moment, read_moment
from lotstream.files.doubts import Answer, AnyColumn, Doubt, InDoubt, answer
from lotstream.files.errors import FileError, Note
from lotstream.files.tables.bad_cells import BadCells
from lotstream.files.tables.column import MONEY, Column
from lotstream.files.tables.conditions import choice_of_rows, doubt_about_rows, read_conditions
from lotstream.files.tables.grid import Grid, rows_below
from lotstream.files.tables.headings import (
    CODE,
    Field,
    column_names,
    heading_of,
    likely_header,
    named,
    one_named,
)
from lotstream.files.tables.numbers import (
    decimal_mark,
    read_quantity,
    shows_its_mark,
    without_currency,
)
from lotstream.files.tables.periods import date_order, shows_its_order
from lotstream.files.tables.sheet_file import WORDS, HeaderAt, SheetFile, headings_of
from lotstream.files.tables.workbooks.tabs import NOT_CALCULATED
from lotstream.settings.values import SINGLE_FILES

T = TypeVar("T")

Fits = Callable[[Column], bool]
"""A function that tells whether a column's cells suit a field."""

_MOST_LIKELY, _MOST_UNHEADED = 5, 20
_CHUNK_CELLS = 2000  # few enough to stay in the processor's cache


class Sheet:
    def __init__(self, file: SheetFile, grid: Grid, top: HeaderAt | None, note: Note) -> None:
        """Read all rows below the header, or without one below the likeliest row."""
        if not grid.head:
            raise FileError("is empty, as after a failed export")
        row = top.row if top else likely_header(grid.head, file.kind.fields.values())
        self.file, self.settings, self.note, file.tab = file, file.settings, note, grid.tab
        self.name, self.delimiter, self._has_header = file.kind.name, grid.delimiter, bool(top)
        self.header = list(grid.head[row][1])
        self.bad = BadCells(grid.head[row][1], file.kind.keeps_bad_cells)
        self.header_line, self.lines = grid.head[row][0], array("q")
        """The line on which each row starts."""
        names, headings = column_names(self.header), headings_of(self.header)
        self.columns = list(map(Column, range(len(names)), names, headings))
        self._read(rows_below(grid, row, self.bad, _CHUNK_CELLS))
        self.told = file.told_in(self.header)
        self.chosen: dict[str, list[Column]] = {}
        """The columns of each field that has been looked for."""
        self.doubts: list[Doubt] = []
        self.detected: dict[str, str] = {}
        """The settings that its cells have shown, such as the decimal mark."""
        conditions = read_conditions(self.header, file.conditions_in(self.header))
        for number, condition in conditions.items():
            self.columns[number].condition = condition

    def _read(self, chunks: Iterable[list[Row]]) -> None:
        """Fill the columns. A workbook may have more of them than it has headings."""
        most, widest = len(self.header) + _MOST_UNHEADED, 0
        for chunk in filter(None, chunks):
            lines, rows = zip(*chunk, strict=True)
            widest = max(widest, *map(len, rows))
            for number in range(len(self.columns), min(widest, most)):
                self.header.append("")
                self.columns.append(Column(number, f"#{number + 1}", heading_of("")))
                self.columns[-1].extend([""] * len(self.lines))
            self.lines.extend(lines)
            if (limit := self.file.kind.most_rows) and len(self.lines) > limit:
                raise FileError(f"has over {limit:,} rows, which is the limit")
            blanks = repeat([""] * len(rows))
            by_column = chain(zip_longest(*rows, fillvalue=""), blanks)
            for column, cells in zip(self.columns, by_column, strict=False):
                column.extend(cells)
        self.bad.raise_any()
        if widest > most and not self.delimiter:
            self.note(f"left out: cells far to the right of the table, as in column {widest:,}")

    # Rows

    def rows(self, places: Iterable[int]) -> Iterator[Row]:
        """Give the rows at these places, each with its place where a line's number would be."""
        return ((row, [column.cells[row] for column in self.columns]) for row in places)

    def keep(self, wanted: Sequence[object]) -> None:
        """Drop the rows for which `wanted` has a false value."""
        if not all(wanted):
            self.lines = array("q", compress(self.lines, wanted))
            for column in self.columns:
                column.replace(list(compress(column.cells, wanted)))

    def drop(self, rows: set[int]) -> None:
        if rows:
            self.keep([row not in rows for row in range(len(self.lines))])

    def apply_conditions(self) -> None:
        """Drop the rows that `where` leaves out."""
        for column in self.columns:
            if column.condition:
                if NOT_CALCULATED in column.each_cell:
                    line = self.line_of(column, NOT_CALCULATED)
                    raise FileError(f"line {line}, column {column.name}: {NOT_CALCULATED}")
                shown = ", ".join(map(repr, column.values[:10]))
                named_or_kept = column.condition.refuses, column.condition.admits
                column.passed_over = [
                    v for v in column.values if not any(f(v) for f in named_or_kept)
                ]
                self.keep(self.convert(column, column.condition.admits))
                if not self.lines and (column.is_selected or self.name == "items"):
                    raise FileError(f"no row meets --where; {column.name} has {shown}")

    def fill_down(self, columns: list[Column]) -> None:
        """Copy an order's own fields to its other lines, on which some systems leave all blank."""
        own = [column.cells for column in columns]
        for row in range(1, len(self.lines)):
            if not any(clean(cells[row]) for cells in own):
                for cells in own:
                    cells[row] = cells[row - 1]
        for column in columns:
            column.replace(column.cells)

    # Fields

    @property
    def unread(self) -> list[Column]:
        """The columns that no field has."""
        used = {column for columns in self.chosen.values() for column in columns}
        return [column for column in self.columns if column not in used]

    def told_columns(self, field: str) -> list[Column]:
        """Return the columns that the settings give a field. A word such as none gives none."""
        columns = []
        for name in self.told.get(field, ()):
            if named(self.header, name):
                columns.append(self.columns[one_named(self.header, name, "column")])
            elif not _is_word(field, name):
                raise self._no_such_column(field, name)
        return columns

    def _no_such_column(self, field: str, name: str) -> InDoubt:
        close = get_close_matches(name, [column.name for column in self.columns])
        likely = [*self.likely(field, bool), *(c for c in self.columns if c.name in close)]
        none = [] if field == "item" else [self.giving(field, "none", meaning="it has none")]
        question = f"{self.file.label}.{field} is to be {excerpt(name)}, but no column is headed so"
        return self.which(question, field, list(dict.fromkeys(likely)), *none)

    def likely(self, field: str | Field, fits: Fits) -> list[Column]:
        """Return the unread columns with the surest headings for a field, without any copies."""
        field = self.file.kind.fields[field] if isinstance(field, str) else field
        unread = self.unread
        for group in field.candidates(column.heading for column in unread):
            found: list[Column] = []
            for column in filter(fits, (unread[place] for place in group)):
                if all(column.cells != other.cells for other in found):
                    found.append(column)
            if found:
                return found
        return []

    def choose(self, field: str, fits: Fits, *more_answers: Answer) -> list[Column]:
        """Give a field the columns that the settings name, else the one likely column, or none."""
        if field in self.told:
            return self.take(field, self.told_columns(field))
        if len(found := self.likely(field, fits)) > 1:
            raise self.which(f"more than one column could be {field}", field, found, *more_answers)
        return self.take(field, found)

    def choose_first(self, field: str, fits: Fits) -> list[Column]:
        """Do as `choose` does, for a field that changes no order, and so is worth no question."""
        if field in self.told:
            return self.choose(field, fits)
        return self.take(field, self.likely(field, fits)[:1])

    def take(self, field: str, columns: Iterable[Column]) -> list[Column]:
        self.chosen[field] = list(columns)
        return self.chosen[field]

    def note_columns(self) -> None:
        chosen = {name: listed(c.name for c in own) for name, own in self.chosen.items()}
        shown = {"tab": listed([self.file.tab])} | chosen | {"none": ""}
        self.note(", ".join(f"{name}: {headings}" for name, headings in shown.items() if headings))

    # Cells

    def convert(self, column: Column, read: Callable[[str], T]) -> list[T]:
        """Read each cell of a column. A cell for which `read` raises ValueError is a bad one."""
        results: dict[str, Any] = {}
        problems = {}
        for cell in column.distinct:
            try:
                results[cell] = read(cell)
            except ValueError as error:
                results[cell], problems[cell] = None, str(error)
        for row in column.rows_with(set(problems)):
            self.bad.add(self.lines[row], column.number, problems[column.cells[row]])
        if all(map(is_, results, results.values())):  # as for names that need no trimming
            return cast("list[T]", column.cells)
        return list(map(results.__getitem__, column.cells))

    def first_lines(self, *columns: Column) -> dict[str, int]:
        """Return each different cell of these columns with a line that has it."""
        found = {}
        for column in columns:
            at = 0
            for cell in column.distinct:
                found[cell] = self.lines[at := column.cells.index(cell, at)]
        return found

    def line_of(self, column: Column, value: str) -> int:
        """Return the first line on which a column has a value."""
        return min(line for cell, line in self.first_lines(column).items() if clean(cell) == value)

    def quantities(self, field: str, mark: str) -> list[int]:
        """Return each row's sum over the columns of a field, which is 0 without any."""
        columns = [self.convert(c, partial(read_quantity, mark)) for c in self.chosen[field]]
        self.bad.raise_any()
        total, *others = columns or [[0] * len(self.lines)]
        for other in others:
            total = list(map(add, total, other))
        return total

    def decimal_mark(self, cells: dict[str, int]) -> str:
        """Find the decimal mark of these cells. Where they leave it open, prices may show it."""
        try:
            mark = decimal_mark(cells, self.delimiter, self.settings.decimal)
        except InDoubt:
            prices = (column for column in self.unread if re.search(MONEY, column.heading.letters))
            cells = cells | {without_currency(c): n for c, n in self.first_lines(*prices).items()}
            mark = decimal_mark(cells, self.delimiter, None)
        if any(map(shows_its_mark, cells)):
            self.detected["decimal"] = mark
        return mark

    def date_order(self, *columns: Column) -> str:
        """Return the order of day and month that is set, or else the one that the columns show."""
        return self.order_of(self.first_lines(*columns))

    def order_of(self, cells: dict[str, int]) -> str:
        """Do as `date_order` does, for any cells with their lines."""
        order = self.settings.date_order or date_order(cells)
        if any(map(shows_its_order, cells)):
            self.detected["date_order"] = order
        return order

    def moments(self, column: Column) -> dict[str, Moment | None]:
        """Read each trimmed value of a column as a date, with one order of day and month."""
        order = self.date_order(column)
        return {clean(cell): read_moment(cell, order) for cell in column.distinct}

    # Doubts

    def named_by(self, column: Column) -> str:
        """Return what a condition of `where` calls a column."""
        return f"{self.file.label}.{column.name}"

    def giving(self, field: str, *columns: Column | str, meaning: str = "") -> Answer:
        """Return the answer that gives a field these columns, or a word such as none."""
        names = (c if isinstance(c, str) else c.name for c in columns)
        values = (f"{self.file.label}.{field}={name}" for name in names)
        return answer("column", *values, meaning=meaning)

    def doubt(self, question: str, columns: Iterable[Column], *answers: Answer) -> Doubt:
        return Doubt(question, {c.name: c.values[:5] for c in columns}, list(answers))

    def ask(self, question: str, columns: Iterable[Column], *answers: Answer) -> None:
        """Add to the `doubts`, and go on reading."""
        self.doubts.append(self.doubt(question, columns, *answers))

    def stop(self, question: str, columns: Iterable[Column], *answers: Answer) -> InDoubt:
        """Return the error for a doubt past which reading cannot go on."""
        return InDoubt(self.doubt(question, columns, *answers))

    def which(self, question: str, field: str, columns: list[Column], *more: Answer) -> InDoubt:
        """Return the error that asks which column holds a field. These are the likely ones."""
        likely = columns[:_MOST_LIKELY]
        doubt = self.doubt(question, likely, *(self.giving(field, c) for c in likely), *more)
        if not likely:
            doubt = doubt._replace(question=f"{question}, among {listed(self.header)}")
        return InDoubt(doubt._replace(any_column=self.any_column(field)))

    def any_column(self, field: str) -> AnyColumn:
        samples = {column.name: column.values[:5] for column in self.columns if column.is_filled}
        return AnyColumn("column", f"{self.file.label}.{field}=", samples)

    def likely_quantities(self, hint: str) -> list[Column]:
        """Return the unread columns that may count units. Headings with a `hint` come first."""
        numeric = [c for c in self.unread if c.is_numeric and not c.is_yes_no]
        others = f"{MONEY}|%|date|datum|{CODE.pattern}"
        likely = [c for c in numeric if not re.search(others, c.heading.words)] or numeric
        return sorted(likely, key=lambda column: not re.search(hint, column.heading.letters))

    def ask_about_rows(self, column: Column, odd: list[str], question: str, *first: Answer) -> None:
        """Ask if a column has `odd` values, unless `where` has chosen its rows."""
        if odd and not column.is_selected:
            question = f"line {self.line_of(column, odd[0])}: {question}"
            prefix = f"{self.file.label}."
            doubt = doubt_about_rows(question, prefix, column.name, odd, column.values)
            self.doubts.append(doubt._replace(answers=[*first, *doubt.answers]))

    def choice_of_rows(self, question: str, column: Column) -> Doubt:
        return choice_of_rows(question, f"{self.file.label}.", column.name, column.values)

    def check_may_be_empty(self) -> None:
        """Stop at a sheet without rows, unless the settings allow that."""
        question = "has headings but no rows, as after a failed export"
        if not (self._has_header or self.chosen):  # its one line may be an error message
            raise FileError(f"has no table, only the line {listed(self.header)}")
        if self.name in SINGLE_FILES:
            raise FileError(question)
        if self.name not in self.settings.may_be_empty:
            meaning = "there really may be none"
            raise self.stop(question, [], answer("may_be_empty", self.name, meaning=meaning))
        self.note("has no rows")

    def raise_doubts(self) -> None:
        """Stop with all doubts so far, so that one run asks as much as it can."""
        if self.doubts:
            raise InDoubt(*self.doubts)


def check_one_column(field: str, columns: list[Column]) -> None:
    """Stop if the settings give several columns to a field that can have only one."""
    if len(columns) > 1:
        raise FileError(f"two columns are given for {field}, and it takes one")


def _is_word(field: str, name: str) -> bool:
    """Tell whether a setting can give a field this name although no column has it."""
    return field == "none" or (name in WORDS and (name != "all" or field == "issued"))
