"""The rows below the header, in chunks, sorted into demand and what is not."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from lotstream.files.cells import Row, clean, is_total
from lotstream.files.dates import is_period
from lotstream.files.tables.demand.layout import Layout
from lotstream.files.tables.errors import BadCells
from lotstream.files.tables.grid import Grid
from lotstream.files.tables.headings import one_named
from lotstream.planning.terms.patterns import matches

_CHUNK_CELLS = 100_000
_KEPT_CHUNKS = 10  # a file of up to so many is parsed only once


class Condition(NamedTuple):
    """All that --where says about one column."""

    wanted: list[str]
    unwanted: list[str]

    def admits(self, cell: str) -> bool:
        text = clean(cell).casefold()
        wanted = not self.wanted or any(matches(pattern, text) for pattern in self.wanted)
        return wanted and not any(matches(pattern, text) for pattern in self.unwanted)


class Chunk(NamedTuple):
    rows: list[Row]
    excluded: list[Row]
    """The rows that --where leaves out."""
    unlabelled: list[Row]
    """The rows without item and period, which can only be totals or remarks."""


class Body:
    def __init__(self, grid: Grid, layout: Layout, where: list[str]) -> None:
        self._grid, self._layout = grid, layout
        self._kept: list[Chunk] | None = None
        self.bad = BadCells(layout.head.header)
        self.totals: set[int] = set()
        """The first lines that say that they are totals."""
        self.conditions: dict[int, Condition] = {}
        for text in where:
            name, sign, value = re.split("(!=|==?)", text, maxsplit=1)
            column = one_named(layout.head.header, name.strip(), "where")
            condition = self.conditions.setdefault(column, Condition([], []))
            condition[sign == "!="].append(value.strip().casefold())

    def chunks(self) -> Iterator[Chunk]:
        if self._kept is not None:
            yield from self._kept
            return
        layout = self._layout
        kept: list[Chunk] = []
        header, size = self._grid.head[layout.row][1], 1 + _CHUNK_CELLS // len(layout.head.header)
        rows, count = islice(self._grid.rows(), layout.row + 1, None), 0
        while some := list(islice(rows, size)):
            some = [row for row in some if row[1] != header]  # joined files and pages repeat it
            self.bad.fit(some, self._grid.delimiter)
            chunk, count = self._sorted_out(self._without_totals(some)), count + 1
            kept = [*kept, chunk] if count <= _KEPT_CHUNKS else []
            yield chunk
        self._kept = kept if count <= _KEPT_CHUNKS else None

    def _without_totals(self, rows: list[Row]) -> list[Row]:
        period = self._layout.period
        if period is None:
            labels = self._layout.quantities[0]
            totals = {line for line, cells in rows if any(map(is_total, cells[:labels]))}
        else:
            periods = {cells[period] for _, cells in rows}
            odd = (cell for cell in periods if not cell[:1].isdigit() or is_total(cell))
            undated = {cell for cell in odd if not is_period(cell)}
            totals = {
                n for n, cells in rows if cells[period] in undated and any(map(is_total, cells))
            }
        self.totals = {*sorted(self.totals | totals)[:20]}
        return [row for row in rows if row[0] not in totals] if totals else rows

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
