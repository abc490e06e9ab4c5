"""A kind of sheet, and one file of it: what the settings say about it, and where its table is."""

import re
from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from lotstream.errors import suggestion
from lotstream.files.cells import Row, clean, filled
from lotstream.files.dates import is_dated
from lotstream.files.doubts import Answer, answer
from lotstream.files.errors import FileError, Note
from lotstream.files.source import Source, Text
from lotstream.files.tables.conditions import heading_in, sheet_of
from lotstream.files.tables.grid import SheetChoice, content_of, split_sheet
from lotstream.files.tables.headings import Field, Heading, heading_of, named
from lotstream.files.tables.numbers import is_number
from lotstream.files.tables.totals import OtherCodes
from lotstream.files.tables.workbooks import Workbook
from lotstream.settings.model import Settings

HEADINGS = "headings"
"""The word with which a setting names the dates in a forecast's header."""
WORDS = ("none", "today", "all")
"""What a setting can give a field in place of a column."""


class SheetKind(NamedTuple):
    name: str
    usual_names: str
    """A pattern for the name of its file, or of its tab in a workbook."""
    fields: dict[str, Field]
    most_rows: int | None = None
    keeps_bad_cells: bool = False
    """Whether its own rules decide if a bad cell stops the run."""


def sheet_kind(name: str, usual_names: str, *fields: Field) -> SheetKind:
    return SheetKind(name, usual_names, {own.name: own for own in fields})


class HeaderAt(NamedTuple):
    row: int
    """Its place among the rows that are not empty."""


class SameTable(NamedTuple):
    """What the items sheet has settled, for a stock that is in the same table."""

    item: list[str]
    settled: set[str]
    """The columns that its settings speak of."""
    left_out: set[str]


@dataclass
class SheetFile:
    kind: SheetKind
    path: Path
    settings: Settings
    number: int = 0
    """Its place among the files of its sheet, from 1, if there are several."""
    codes: OtherCodes = field(default_factory=OtherCodes)
    same_table: SameTable | None = None
    tab: str = ""
    """The tab that was found to hold its table."""
    absent: set[str] = field(default_factory=set)
    """The headings that it lacks, and that settings name for all files of its sheet."""

    @property
    def label(self) -> str:
        """What a setting calls this file."""
        return f"{self.kind.name}{self.number or ''}"

    @property
    def _own_label(self) -> str:
        return f"{self.kind.name}{self.number or 1}"

    @cached_property
    def _source(self) -> Source:
        """It is kept, since a pipe can be read only once."""
        return Source(split_sheet(self.path)[0])

    def open(self, note: Note) -> Workbook | Text:
        return content_of(self._source, split_sheet(self.path)[1], self.settings, note)

    @cached_property
    def told(self) -> dict[str, list[str]]:
        """The headings that the settings give for each field."""
        return self._told_for(self.kind.name) | self._told_for(self._own_label)

    def told_in(self, header: list[str]) -> dict[str, list[str]]:
        """Return `told` without the headings that only the sheet's other files may have."""
        told = {}
        for name, headings in self._told_for(self.kind.name).items():
            columns = {heading for heading in headings if heading not in (*WORDS, HEADINGS)}
            absent = self._lacking(header, columns)
            if name == "item" and absent != columns:  # a site alone is no item
                told[name] = headings
            elif not columns or absent != columns:
                told[name] = [heading for heading in headings if heading not in absent]
        if self.same_table:
            told.setdefault("item", self.same_table.item)
        return told | self._told_for(self._own_label)

    def _lacking(self, header: list[str], headings: set[str]) -> set[str]:
        """Return the headings that one of several files lacks, and keep them in `absent`."""
        lacking = {heading for heading in headings if self.number and not named(header, heading)}
        self.absent |= lacking
        return lacking

    def _told_for(self, label: str) -> dict[str, list[str]]:
        told: dict[str, list[str]] = {}
        fields = self.kind.fields
        for option, where, heading in self._assignments():
            sheet, _, name = where.partition(".")
            if sheet != label:
                continue
            if name not in fields:
                hint = f"{suggestion(name, fields)} It has {', '.join(fields)}."
                raise FileError(f"{option}: the sheet {self.kind.name} has no field {name}.{hint}")
            if heading.strip() not in told.setdefault(name, []):
                told[name].append(heading.strip())
        return told

    def _assignments(self) -> Iterable[tuple[str, str, str]]:
        """Give each flag that names a column, with its SHEET.FIELD and its heading."""
        for term, _, heading in (text.partition("=") for text in self.settings.term_column):
            yield f"--term-column {term}", f"items.{term}", heading
        for where, _, heading in (text.partition("=") for text in self.settings.column):
            yield f"--column {where}", where, heading

    def conditions_in(self, header: list[str]) -> list[str]:
        """Return the conditions of `where` that are for this file, without the sheet's name."""
        conditions = []
        for text in self.settings.where:
            sheet, condition = sheet_of(text), text.partition(".")[2]
            is_shared = sheet == self.kind.name and not self._lacking(
                header, {heading_in(condition)}
            )
            if is_shared or sheet == self._own_label:
                conditions.append(condition)
        return conditions

    @property
    def choice(self) -> SheetChoice:
        """How to pick its tab from a workbook."""
        given = self.settings.items_sheet if self.kind.name == "items" else None
        return SheetChoice(given, self._answer_with_tab, self.kind.usual_names)

    def _answer_with_tab(self, tab: str) -> Answer:
        if self.kind.name == "items":
            return answer("items_sheet", tab)
        files = list(map(str, self.settings.files_of(self.kind.name)))
        files[max(self.number - 1, 0)] = f"{split_sheet(self.path)[0]}#{tab}"
        return answer(self.kind.name, *files)

    def fields_in(self, cells: list[str], fields: Iterable[Field]) -> set[str]:
        """Return those of the fields for which a row has a heading."""
        headings = headings_of(cells)
        return {
            own.name
            for own in fields
            if own.candidates(headings)
            or any(named(cells, heading) for heading in self.told.get(own.name, ()))
        }

    def header_with(
        self, others: Container[str], instead: Callable[[list[str]], object] | None = None
    ) -> Callable[[list[Row]], HeaderAt | None]:
        """Return a function that finds a header which names the item, and one of these fields.

        A row that passes the test `instead` needs none of those fields.
        """
        fields = [f for name, f in self.kind.fields.items() if name == "item" or name in others]

        def is_header(cells: list[str]) -> bool:
            found = self.fields_in(cells, fields)
            return "item" in found and bool(len(found) > 1 or (instead and instead(cells)))

        def find(rows: list[Row]) -> HeaderAt | None:
            first = next(header_rows(rows, is_header), len(rows))
            # A title such as "Stock, Item:, all" stands just above the header.
            near = list(header_rows(rows[: first + 4], is_header))
            return HeaderAt(max(near, key=lambda n: len(set(rows[n][1])))) if near else None

        return find


def header_rows(rows: list[Row], is_header: Callable[[list[str]], bool]) -> Iterator[int]:
    """Give the places of the rows that may be a header. Data may hold words such as Item too."""
    widest_text = 0
    for place, (_, cells) in enumerate(rows):
        has_data = any(is_number(cell) or is_dated([cell]) for cell in filter(clean, cells))
        if (
            filled(cells) > (widest_text if has_data else 0)
            and filled(cells) > 1
            and is_header(cells)
        ):
            yield place
        if not has_data:
            widest_text = max(widest_text, filled(cells))


def headings_of(header: list[str]) -> list[Heading]:
    """Return a sheet's headings, without a prefix such as 'Order Lines/'."""
    prefix = line_prefix(header)
    return [heading_of(clean(cell).removeprefix(prefix)) for cell in header]


def line_prefix(header: list[str]) -> str:
    """Return how the headings of an order's lines start, where the others are the order's own."""
    starts = [clean(cell).partition("/")[0] for cell in header if "/" in cell]
    of_lines = (start for start in starts if re.search("(?i)line", start))
    return next((f"{start}/" for start in of_lines if starts.count(start) > 1), "")
