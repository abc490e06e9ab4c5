"""A kind of sheet, and one file of it: what the settings say about it, and where its table is."""

import re
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from lotstream.errors import suggestion
from lotstream.files.cells import Row, clean
from lotstream.files.doubts import Answer, answer
from lotstream.files.errors import FileError
from lotstream.files.tables.conditions import sheet_of
from lotstream.files.tables.grid import SheetChoice, split_sheet
from lotstream.files.tables.headings import Field, Heading, heading_of, named
from lotstream.settings.model import Settings


class SheetKind(NamedTuple):
    name: str
    usual_names: str
    """A pattern for the name of its file, or of its tab in a workbook."""
    fields: dict[str, Field]


def sheet_kind(name: str, usual_names: str, *fields: Field) -> SheetKind:
    return SheetKind(name, usual_names, {field.name: field for field in fields})


class HeaderAt(NamedTuple):
    row: int
    """Its place among the rows that are not empty."""


@dataclass(frozen=True)
class SheetFile:
    kind: SheetKind
    path: Path
    settings: Settings

    @property
    def label(self) -> str:
        """What a setting calls this file."""
        return self.kind.name

    @cached_property
    def told(self) -> dict[str, list[str]]:
        """The headings that the settings give for each field."""
        told: dict[str, list[str]] = {}
        fields = self.kind.fields
        for option, where, heading in self._assignments():
            sheet, _, field = where.partition(".")
            if sheet != self.label:
                continue
            if field not in fields:
                hint = f"{suggestion(field, fields)} It has {', '.join(fields)}."
                raise FileError(f"{option}: the sheet {self.kind.name} has no field {field}.{hint}")
            if heading.strip() not in told.setdefault(field, []):
                told[field].append(heading.strip())
        return told

    def _assignments(self) -> Iterable[tuple[str, str, str]]:
        """Give each flag that names a column, with its SHEET.FIELD and its heading."""
        for term, _, heading in (text.partition("=") for text in self.settings.term_column):
            yield f"--term-column {term}", f"items.{term}", heading
        for where, _, heading in (text.partition("=") for text in self.settings.column):
            yield f"--column {where}", where, heading

    @property
    def conditions(self) -> list[str]:
        """The conditions of `where` that are for this file, without the sheet's name."""
        own = (text for text in self.settings.where if sheet_of(text) == self.label)
        return [text.partition(".")[2] for text in own]

    @property
    def choice(self) -> SheetChoice:
        """How to pick its tab from a workbook."""
        given = self.settings.items_sheet if self.kind.name == "items" else None
        return SheetChoice(given, self._answer_with_tab, self.kind.usual_names)

    def _answer_with_tab(self, tab: str) -> Answer:
        if self.kind.name == "items":
            return answer("items_sheet", tab)
        return answer(self.kind.name, f"{split_sheet(self.path)[0]}#{tab}")

    def fields_in(self, cells: list[str], fields: Iterable[Field]) -> set[str]:
        """Return those of the fields for which a row has a heading."""
        headings = headings_of(cells)
        return {
            field.name
            for field in fields
            if field.candidates(headings)
            or any(named(cells, heading) for heading in self.told.get(field.name, ()))
        }

    def header_with(self, others: Container[str]) -> Callable[[list[Row]], HeaderAt | None]:
        """Return a function that finds a header which names the item, and one of these fields."""
        fields = [f for name, f in self.kind.fields.items() if name == "item" or name in others]

        def is_header(cells: list[str]) -> bool:
            return len(cells) > 1 and {"item"} < self.fields_in(cells, fields)

        def find(rows: list[Row]) -> HeaderAt | None:
            first = next((n for n, (_, cells) in enumerate(rows) if is_header(cells)), len(rows))
            # A title such as "Stock, Item:, all" stands just above the header.
            near = [n for n in range(len(rows))[first : first + 4] if is_header(rows[n][1])]
            return HeaderAt(max(near, key=lambda n: len(set(rows[n][1])))) if near else None

        return find


def headings_of(header: list[str]) -> list[Heading]:
    """Return a sheet's headings, without a prefix such as 'Order Lines/'."""
    prefix = line_prefix(header)
    return [heading_of(clean(cell).removeprefix(prefix)) for cell in header]


def line_prefix(header: list[str]) -> str:
    """Return how the headings of an order's lines start, where the others are the order's own."""
    starts = [clean(cell).partition("/")[0] for cell in header if "/" in cell]
    of_lines = (start for start in starts if re.search("(?i)line", start))
    return next((f"{start}/" for start in of_lines if starts.count(start) > 1), "")
