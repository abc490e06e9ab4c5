"""The rows below the header, in chunks, sorted into demand and what is not."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import chain
from typing import NamedTuple

from lotstream.files.cells import Row
from lotstream.files.dates import is_period
from lotstream.files.doubts import InDoubt
from lotstream.files.tables.bad_cells import BadCells
from lotstream.files.tables.conditions import (
    Condition,
    doubt_about_rows,
    heading_in,
    read_conditions,
    sheet_of,
)
from lotstream.files.tables.demand.layout import Layout
from lotstream.files.tables.grid import Grid, rows_below
from lotstream.files.tables.headings import named
from lotstream.files.tables.totals import Amount, OtherCodes, Totals, is_total, total_labels

_CHUNK_CELLS = 100_000
_KEPT_CHUNKS = 10  # a file of up to so many is parsed only once


class Chunk(NamedTuple):
    rows: list[Row]
    excluded: list[Row]
    """The rows that --where leaves out."""
    unlabelled: list[Row]
    """The rows without item and period, which can only be totals or remarks."""


class Body:
    def __init__(self, grid: Grid, layout: Layout, where: list[str], codes: OtherCodes) -> None:
        self._grid, self._layout = grid, layout
        self._kept: list[Chunk] | None = None
        self.bad = BadCells(layout.head.header)
        self.totals: set[int] = set()
        """The first lines that say that they are totals."""
        header = layout.head.header
        own = (text for text in where if not sheet_of(text) or named(header, heading_in(text)))
        self.conditions = read_conditions(header, own)
        dates = [] if layout.period is None else [layout.period]
        self._totals = Totals(layout.items, layout.quantities, dates, bool(dates), codes)

    def chunks(self) -> Iterator[Chunk]:
        if self._kept is not None:
            yield from self._kept
            return
        kept: list[Chunk] = []
        for count, rows in enumerate(self._rows(), 1):
            chunk = self._sorted_out(self._without_totals(rows))
            kept = [*kept, chunk] if count <= _KEPT_CHUNKS else []
            yield chunk
        self._kept = kept or None

    def _rows(self) -> Iterator[list[Row]]:
        return rows_below(self._grid, self._layout.row, self.bad, _CHUNK_CELLS)

    def _without_totals(self, rows: list[Row]) -> list[Row]:
        totals, suspects = self._labelled_as_totals(rows)
        if suspects:
            totals |= suspects & self._adding_up
        self.totals = {*sorted(self.totals | totals)[:20]}
        return [row for row in rows if row[0] not in totals] if totals else rows

    def _labelled_as_totals(self, rows: list[Row]) -> tuple[set[int], set[int]]:
        """Return the lines that can only be totals, and those that may also be items."""
        layout, period = self._layout, self._layout.period
        if period is None:
            first = layout.quantities[0]
            return self._totals.labelled(row for row in rows if total_labels(row[1][:first]))
        periods = {cells[period] for _, cells in rows}
        odd = (cell for cell in periods if not cell[:1].isdigit() or is_total(cell))
        undated = {cell for cell in odd if not is_period(cell)}
        return self._totals.labelled(row for row in rows if row[1][period] in undated)

    @cached_property
    def _adding_up(self) -> set[int]:
        """The lines that may be items or totals, and are totals. This reads the table again."""
        totals, suspects = set[int](), set[int]()
        for sure, unsure in map(self._labelled_as_totals, self._rows()):
            totals, suspects = totals | sure, suspects | unsure
        sums, rounded = self._totals.adding_up(chain.from_iterable(self._rows()), suspects, totals)
        self._check_not_rounded(rounded)
        return sums

    def _check_not_rounded(self, rows: list[Amount]) -> None:
        column = self._layout.items[0]
        condition = self.conditions.get(column, Condition([], []))
        if not condition.wanted and (rows := [row for row in rows if condition.admits(row.item)]):
            question = f"line {rows[0].line} may be an item, or a total that is off by rounding"
            head, odd = self._layout.head, [row.item for row in rows]
            values = [*odd, *head.cells(column)[:1]]
            raise InDoubt(doubt_about_rows(question, "", head.name(column), odd, values))

    def _sorted_out(self, rows: list[Row]) -> Chunk:
        unlabelled = rows
        for column in self._layout.labels:
            unlabelled = [row for row in unlabelled if not row[1][column].strip()]
        if lines := {line for line, _ in unlabelled}:
            rows = [row for row in rows if row[0] not in lines]
        excluded = []
        for column, condition in self.conditions.items():
            admits = lru_cache(None)(condition.admits)
            excluded += [row for row in rows if not admits(row[1][column])]
            rows = [row for row in rows if admits(row[1][column])]
        return Chunk(rows, excluded, unlabelled)
