"""The first reading of a table: what each column holds, in bounded memory."""

from collections.abc import Callable, Hashable, Sequence

from lotstream.files.calendar_choice import coarse
from lotstream.files.cells import clean
from lotstream.files.dates import any_moment
from lotstream.files.errors import FileError
from lotstream.files.tables.demand.body import Body
from lotstream.files.tables.demand.layout import Layout
from lotstream.files.tables.numbers import is_number, shape

_EXACT = 2000


class ColumnValues:
    """The distinct cells of one column in file order, each with the first line that has it.

    If there are many, it keeps one of each `kind`, or without a `kind` only the first ones.
    """

    def __init__(self, kind: Callable[[str], Hashable] | None) -> None:
        self.cells: dict[str, int] = {}
        self.repeats = False
        self._kind, self._limit = kind, _EXACT

    @property
    def values(self) -> list[str]:
        """The distinct cells that are not blank, trimmed."""
        return list(dict.fromkeys(filter(None, map(clean, self.cells))))

    @property
    def full(self) -> bool:
        return self._kind is None and len(self.cells) > self._limit

    def add(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        fresh = [cell for cell in dict.fromkeys(cells) if cell not in self.cells]
        self.repeats |= len(fresh) < len(cells)
        if fresh:
            first_lines = dict(zip(reversed(cells), reversed(lines), strict=True))
            self.cells.update((cell, first_lines[cell]) for cell in fresh)
        if self._kind and len(self.cells) > self._limit:
            kinds: dict[Hashable, str] = {}
            for cell in self.cells:
                kinds.setdefault(self._kind(cell), cell)
            self.cells = {cell: self.cells[cell] for cell in kinds.values()}
            self._limit = max(_EXACT, 2 * len(kinds))


def collect_values(body: Body, layout: Layout, booked: int | None) -> list[ColumnValues]:
    width = len(layout.head.header)
    kinds: dict[int | None, Callable[[str], Hashable]] = dict.fromkeys(layout.quantities, _number)
    kinds |= dict.fromkeys([layout.period, booked], _time)
    columns = [ColumnValues(kinds.get(index)) for index in range(width)]
    # Where each column is demand, one that has lost its heading must not be lost with it.
    pivot = layout.period is None or layout.items_as_columns
    first = layout.quantities[0] if layout.period is None else layout.period + 1
    unheaded = [c for c in range(first, width) if not clean(layout.head.header[c])]
    for rows, _, _ in body.chunks():
        lines = [line for line, _ in rows]
        for column, cells in zip(columns, zip(*(c for _, c in rows), strict=False), strict=False):
            if not column.full:
                column.add(cells, lines)
        for line, row in rows if pivot else ():
            for index in (*unheaded, *range(width, len(row))):
                if clean(row[index]) and index not in layout.labels and is_number(row[index]):
                    raise FileError(f"line {line}, column {index + 1}: a number without a heading")
    return columns


def _number(cell: str) -> Hashable:
    return None if any(map(str.isalpha, cell)) else shape(cell)


def _time(cell: str) -> Hashable:
    moment = any_moment(cell)
    return None if moment is None else coarse(moment)
