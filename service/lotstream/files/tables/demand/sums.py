"""The second reading of a table: the sum for each item and period."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from typing import Any, NamedTuple, TypeVar

from lotstream.files.cells import Row, item_name, value_of
from lotstream.files.errors import Note
from lotstream.files.tables.bad_cells import BadCells
from lotstream.files.tables.demand.body import Chunk
from lotstream.files.tables.demand.layout import Layout
from lotstream.files.tables.unit_converter import UnitConverter, converted
from lotstream.planning.units import MAX_QUANTITY, MICRO

T = TypeVar("T")

UNIT_MARK = "\0"
"""Without a converter, this joins an item and its unit. No cell can hold it."""
_MOST = MAX_QUANTITY * MICRO
_LEVELS_OF_TOTALS = (1, 2, 3)


class Readers(NamedTuple):
    """The functions that read a cell. Each raises a ValueError that says what is wrong with it."""

    period: Callable[[str], int]
    booking: Callable[[str], int]
    quantity: Callable[[str], int]


class DemandSums:
    def __init__(
        self,
        layout: Layout,
        booked: int | None,
        single_item: str | None,
        units: tuple[int | None, UnitConverter | None],
        readers: Readers,
        bad: BadCells,
    ) -> None:
        self._layout, self._booked, self._single = layout, booked, single_item
        (self._unit_column, self._converter), self._bad = units, bad
        self._item = _cached(item_name)
        self._period, self._booking, self._quantity = map(_cached, readers)
        self._net: dict[tuple[int, int], dict[str, int]] = defaultdict(dict)
        self._labelled = self._unlabelled = 0
        """The sums of the quantities as they are written."""
        self._unlabelled_lines: list[int] = []

    def add(self, chunk: Chunk) -> None:
        self._labelled += self._sum(chunk.excluded)
        for row in chunk.unlabelled:
            if amount := self._sum([row]):
                self._unlabelled += amount
                if len(self._unlabelled_lines) < 20:
                    self._unlabelled_lines.append(row[0])
        if chunk.rows:
            self._add_rows(chunk.rows)

    def _sum(self, rows: list[Row]) -> int:
        columns = self._layout.quantities
        found = (self._quantity(cells[column]) for _, cells in rows for column in columns)
        return sum(n for n in found if isinstance(n, int)) if columns else MICRO * len(rows)

    def _add_rows(self, rows: list[Row]) -> None:
        layout, header = self._layout, self._layout.head.header
        lines, columns = [line for line, _ in rows], list(zip(*(c for _, c in rows), strict=False))
        items = [self._item(self._single or "")] * len(rows)
        if layout.items and not self._single:
            items = list(map(self._item, *(columns[column] for column in layout.items)))
        periods = [] if layout.period is None else list(map(self._period, columns[layout.period]))
        bookings: list[Any] = [0] * len(rows)
        if self._booked is not None:
            bookings = list(map(self._booking, columns[self._booked]))
        counted: list[int | None] = [*layout.quantities] or [None]
        for column in counted:
            quantities: list[Any] = [MICRO] * len(rows)
            if column is not None:
                quantities = list(map(self._quantity, columns[column]))
                if layout.items_as_columns:
                    items = [self._item(header[column])] * len(rows)
                elif layout.period is None:
                    periods = [self._period(header[column])] * len(rows)
            self._labelled += sum(n for n in quantities if type(n) is int)
            names = items
            if self._unit_column is not None:
                name, units = layout.head.name(self._unit_column), columns[self._unit_column]
                if self._converter:
                    convert = partial(_converted, self._converter, name)
                    quantities = list(map(convert, items, units, quantities))
                else:
                    names = list(map(_with_unit, items, units))
            cells = zip(lines, names, periods, bookings, quantities, strict=True)
            self._add_cells(column or 0, cells)

    def _add_cells(self, column: int, cells: Iterable[tuple[Any, ...]]) -> None:
        net = self._net
        for line, item, period, booking, quantity in cells:
            if not quantity:
                continue
            if type(item) is str and type(period) is type(booking) is type(quantity) is int:
                sums = net[booking, period]
                sums[item] = total = sums.get(item, 0) + quantity
                if not -_MOST <= total <= _MOST:
                    limit = f"the period's sum is past the limit of {MAX_QUANTITY:,}"
                    self._bad.add(line, column, limit)
            else:
                self._report(line, column, item, period, booking, quantity)

    def _report(self, line: int, column: int, *values: object) -> None:
        layout = self._layout
        in_header = layout.head.line, column
        places = (
            (line, layout.items[0]) if layout.items else in_header,
            in_header if layout.period is None else (line, layout.period),
            (line, self._booked or 0),
            (line, column),
        )
        for place, value in zip(places, values, strict=True):
            if isinstance(value, ValueError):
                self._bad.add(*place, str(value))

    def check_unlabelled(self, note: Note) -> None:
        """Rows without item and period are totals only if they add up to the others."""
        lines = self._unlabelled_lines
        if lines and any(self._unlabelled == n * self._labelled for n in _LEVELS_OF_TOTALS):
            note(f"left out, since they add up to the rest: line {', '.join(map(str, lines))}")
            return
        for line in lines:
            what = "item" if self._layout.items else "period"
            problem = f"the {what} is blank, and such rows do not add up to the others as totals do"
            self._bad.add(line, self._layout.labels[0], problem)

    def result(self) -> tuple[list[tuple[int, str, int]], list[tuple[int, int, str, int]] | None]:
        if self._booked is None:
            return [entry[1:] for entry in self._sorted()], None
        bookings = list(self._sorted())
        net: Counter[tuple[int, str]] = Counter()
        for _, period, item, quantity in bookings:
            net[period, item] += quantity
        return sorted((*key, quantity) for key, quantity in net.items()), bookings

    def _sorted(self) -> Iterator[tuple[int, int, str, int]]:
        for key in sorted(self._net):
            for item, quantity in sorted(self._net.pop(key).items()):
                yield *key, item, quantity


def _converted(
    units: UnitConverter, source: str, item: object, unit: str, quantity: object
) -> object:
    factor = units.factor(item, unit, source) if isinstance(item, str) else None
    return converted(quantity, factor) if type(quantity) is int else quantity


def _with_unit(item: T, unit: str) -> T | str:
    return f"{item}{UNIT_MARK}{value_of(unit)}" if isinstance(item, str) else item


def _cached(read: Callable[..., T]) -> Callable[..., T | ValueError]:
    @lru_cache(2**16, typed=True)
    def remembered(*cells: str) -> T | ValueError:
        try:
            return read(*cells)
        except ValueError as error:
            return error.with_traceback(None)

    return remembered
