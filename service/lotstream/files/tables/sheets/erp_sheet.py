"""A sheet of stock, sales or purchases: finds the column of each field, and reads its cells."""

import re
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from functools import partial
from operator import add
from pathlib import Path

from lotstream.files.cells import Row, clean, clean_all, item_name, listed
from lotstream.files.dates import any_moment
from lotstream.files.errors import FileError, Note
from lotstream.files.source import Text
from lotstream.files.tables.grid import Grid, find_grid
from lotstream.files.tables.headings import likely_header, named
from lotstream.files.tables.numbers import decimal_mark, is_number, read_quantity
from lotstream.files.tables.sheet import HeaderAt, Sheet, sheet_choice, told_columns
from lotstream.files.tables.sheets.headings import (
    FIELDS,
    UNITS,
    candidates,
    line_prefix,
    plain_headings,
)
from lotstream.files.tables.workbook import Workbook
from lotstream.messages.limits import NAME_LENGTH
from lotstream.settings.model import Settings

_QUANTITIES = ("on_hand", "total", "quantity", "open")
_SAMPLE = 50


def find_table(
    name: str, path: Path, content: Workbook | Text, settings: Settings
) -> tuple[Grid, HeaderAt | None]:
    """Find the table, and in it a header that names an item and a quantity."""
    told = told_columns(name, FIELDS[name], settings)

    def names_both(cells: list[str]) -> bool:
        headings = plain_headings(cells)

        def has(field: str) -> bool:
            given = any(named(cells, heading) for heading in told.get(field, ()))
            return given or any(candidates(name, field, headings))

        return len(cells) > 1 and has("item") and any(map(has, _QUANTITIES))

    def find(rows: list[Row]) -> HeaderAt | None:
        found = [index for index, (_, cells) in enumerate(rows) if names_both(cells)]
        # A title such as "Stock, Item:, all" stands just above the header.
        near = [index for index in found if index <= found[0] + 3]
        return HeaderAt(max(near, key=lambda index: len(set(rows[index][1])))) if near else None

    return find_grid(content, find, settings.delimiter, sheet_choice(name, path))


class ErpSheet(Sheet):
    def __init__(
        self, name: str, grid: Grid, top: HeaderAt | None, settings: Settings, note: Note
    ) -> None:
        row = top.row if top else grid.head.index(likely_header(grid.head)[:2])
        super().__init__(name, grid, row, settings, note)
        self.bad.raise_any()
        self.told = told_columns(name, FIELDS[name], settings)
        self.headings = plain_headings(self.header)
        self.chosen: dict[str, list[int]] = {}
        """The columns of each field that has been looked for."""
        self.units: dict[str, str] = {}
        """The unit of measure of each item, where a column has named one."""
        self.converted: dict[str, str] = {}
        """The unit that --unit has converted, for each item that has one."""
        self.stock_units: Mapping[str, str] = {}
        """The items that are stocked in a unit which --unit converts for others, with that unit."""
        if prefix := line_prefix(self.header):
            self.fill_down([c for c, heading in enumerate(self.header) if prefix not in heading])

    def fill_down(self, columns: list[int]) -> None:
        """Copy an order's own fields to its other lines, on which some systems leave all blank."""
        own = [self.columns[column] for column in columns]
        for row in range(1, len(self.lines)):
            if not any(clean(column[row]) for column in own):
                for column in own:
                    column[row] = column[row - 1]
        self._find_distinct_again()

    @property
    def unread(self) -> list[int]:
        """The columns that no field has."""
        used = {column for columns in self.chosen.values() for column in columns}
        return [column for column in range(len(self.header)) if column not in used]

    def is_numeric(self, column: int) -> bool:
        values = self.values(column, _SAMPLE)
        return 2 * sum(map(is_number, values)) >= max(len(values), 1)

    def is_dated(self, column: int) -> bool:
        """Tell whether a column holds dates, weeks, or a spreadsheet's counts of days."""
        values = self.values(column, _SAMPLE)
        if "week" in self.headings[column] and any(
            re.fullmatch(r"20\d\d\D?\d\d", v) for v in values
        ):
            return True
        moments = map(any_moment, values)
        return any(isinstance(m, datetime) or 20_000 < (m or 0) < 80_000 for m in moments)

    def is_filled(self, column: int) -> bool:
        return bool(self.values(column, _SAMPLE))

    def has_quantities(self, column: int) -> bool:
        """Tell whether a column holds numbers, and one of them is not 0."""
        return self.is_numeric(column) and any(re.search("[1-9]", v) for v in self.values(column))

    def is_yes_no(self, column: int) -> bool:
        """Tell whether a column of 0 and 1 may say no and yes, as its heading counts no units."""
        is_counted = re.search(UNITS, self.headings[column])
        return not is_counted and {"1"} <= set(self.values(column)) <= {"0", "1"}

    def likely(self, field: str, fits: Callable[[int], bool]) -> list[int]:
        """Return the unread columns with the surest headings for a field, without any copies."""
        for group in candidates(self.name, field, self.headings):
            found: list[int] = []
            for column in (column for column in group if column in self.unread and fits(column)):
                if all(self.columns[column] != self.columns[other] for other in found):
                    found.append(column)
            if found:
                return found
        return []

    def choose(self, field: str, fits: Callable[[int], bool], *more_flags: str) -> list[int]:
        """Return the columns that a flag gives a field, or else the one likely column, or none."""
        if field in self.told:
            names = (name for name in self.told[field] if name not in ("none", "today"))
            return self.take(field, map(self.column_named, names))
        if len(found := self.likely(field, fits)) > 1:
            raise self.which(f"more than one column could be {field}", field, found, *more_flags)
        return self.take(field, found)

    def choose_first(self, field: str, fits: Callable[[int], bool]) -> list[int]:
        """Do as `choose` does, for a field that changes no order, and so is worth no question."""
        if field in self.told:
            return self.choose(field, fits)
        return self.take(field, self.likely(field, fits)[:1])

    def take(self, field: str, columns: Iterable[int]) -> list[int]:
        self.chosen[field] = list(columns)
        return self.chosen[field]

    def which(self, doubt: str, field: str, columns: list[int], *more_flags: str) -> FileError:
        """Return an error that asks which of these columns holds a field."""
        flags = [*(self.column_flag(field, column) for column in columns[:8]), *more_flags]
        if not flags:
            return FileError(f"{doubt}, among {listed(self.header)}")
        return self.ask(doubt, columns, flags)

    def choose_item(self) -> None:
        if not self.choose("item", self.is_filled):
            filled = [c for c in self.unread if self.is_filled(c) and not self.is_dated(c)]
            filled.sort(
                key=lambda c: not re.search("no$|item|part|prod|art|code", self.headings[c])
            )
            raise self.which("no column is clearly the item", "item", filled)

    def items(self) -> list[str]:
        """Return each row's item. Several columns are joined, as site and part make Lyon/bolt."""
        first, *others = (self.convert(column, item_name) for column in self.chosen["item"])
        self.bad.raise_any()
        return list(map(item_name, first, *others)) if others else first

    def texts(self, field: str) -> list[str]:
        """Return each row's text for a field, which is empty without a column."""
        columns = [clean_all(self.columns[column]) for column in self.chosen[field]]
        for column, cells in zip(self.chosen[field], columns, strict=True):
            if max(map(len, cells)) > NAME_LENGTH:
                flags = [self.column_flag(field, "none")]
                raise self.ask(
                    f"the {field} must have at most {NAME_LENGTH} characters", [column], flags
                )
        if len(columns) > 1:
            return ["/".join(filter(None, parts)) for parts in zip(*columns, strict=True)]
        return columns[0] if columns else [""] * len(self.lines)

    def find_decimal_mark(self, *fields: str) -> str:
        """Find the decimal mark of these fields. Where they leave it open, prices may show it."""
        cells = self.cells_of(*fields)
        try:
            return decimal_mark(cells, self.delimiter, self.settings.decimal)
        except FileError:
            for column in self.unread:
                if re.search("price|amount|value|cost|preis|wert", self.headings[column]):
                    cells |= self.first_lines(column)
            return decimal_mark(cells, self.delimiter, None)

    def cells_of(self, *fields: str) -> dict[str, int]:
        """Return the different cells of these fields, each with a line that holds it."""
        columns = (column for field in fields for column in self.chosen[field])
        return {cell: line for c in columns for cell, line in self.first_lines(c).items()}

    def quantities(self, field: str, mark: str) -> list[int]:
        """Return each row's sum over the columns of a field, which is 0 without any."""
        columns = [self.convert(c, partial(read_quantity, mark)) for c in self.chosen[field]]
        self.bad.raise_any()
        total, *others = columns or [[0] * len(self.lines)]
        for other in others:
            total = list(map(add, total, other))
        return total

    def note_columns(self) -> None:
        chosen = {name: listed(self.header[c] for c in cs) for name, cs in self.chosen.items()}
        self.note(", ".join(f"{name}: {headings}" for name, headings in chosen.items() if headings))
