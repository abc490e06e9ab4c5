"""A demand table, netted per item and period and taken in period order."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from hashlib import sha256
from typing import TypeVar

from lotstream.errors import excerpt
from lotstream.files.cells import BadCells, clean, words
from lotstream.files.dates import Moment, choose_calendar, from_serial, read_moments
from lotstream.files.grid import Grid
from lotstream.files.layout import Layout
from lotstream.files.numbers import decimal_mark, read_number
from lotstream.files.text import FileError, Note
from lotstream.files.unpivot import unpivot
from lotstream.messages.decode import item_problem
from lotstream.planning.calendar import Calendar
from lotstream.planning.events import Demand
from lotstream.planning.units import MAX_QUANTITY, MICRO, to_quantity
from lotstream.settings.model import Settings

T = TypeVar("T")


@dataclass(frozen=True)
class Table:
    calendar: Calendar
    net: list[tuple[int, str, int]]
    """Period, item and quantity, sorted."""

    def __len__(self) -> int:
        return len(self.net)

    def events(self, source: str | None = None) -> Iterator[Demand]:
        """Each id is the source and the period. By default the source is a digest of the demand."""
        source = source or sha256(ascii(self.net).encode()).hexdigest()[:12]
        for period, item, quantity in self.net:
            yield Demand(item, f"{source}/{self.calendar.label(period)}", period, quantity)


def read_table(grid: Grid, layout: Layout, settings: Settings, note: Note) -> Table:
    header, body = grid.rows[layout.row], grid.rows[layout.row + 1 :]
    body = [row for row in body if row[1] != header[1]]  # joined files and pages repeat it
    bad = BadCells(header[1])
    bad.fit(body)
    entries, item_column, period_column = unpivot(header, body, layout, settings, note)
    if not entries:
        raise FileError("has a header, but no rows")

    # Each different text is read once. Going backward leaves it the first line that holds it.
    period_cells = {entry[3]: entry[0] for entry in reversed(entries)}
    number_cells = {entry[4]: entry[0] for entry in reversed(entries)}
    if period_column is None:
        period_cells = dict.fromkeys(period_cells, header[0])
    moments = read_moments(period_cells, settings.date_order, settings.calendar == "numbered")
    dated = period_column is None or "date" in words(header[1][period_column])
    if dated and settings.calendar != "numbered":
        moments = {cell: from_serial(moment) for cell, moment in moments.items()}
    calendar = choose_calendar([m for m in moments.values() if m is not None], settings, note)
    mark = decimal_mark(number_cells, grid.delimiter, settings.decimal)
    items = _read_each({entry[2] for entry in entries}, _item)
    periods = _read_each(period_cells, lambda cell: _period(cell, moments[cell], calendar))
    quantities = _read_each(number_cells, lambda cell: _quantity(cell, mark))

    net: dict[tuple[int, str], int] = defaultdict(int)
    for line, column, item_cell, period_cell, number_cell in entries:
        item, period, quantity = items[item_cell], periods[period_cell], quantities[number_cell]
        if isinstance(quantity, ValueError):
            bad.add(line, column, str(quantity))
        elif not quantity:
            continue
        elif isinstance(item, ValueError):
            bad.add(
                *((header[0], column) if item_column is None else (line, item_column)), str(item)
            )
        elif isinstance(period, ValueError):
            where = (header[0], column) if period_column is None else (line, period_column)
            bad.add(*where, str(period))
        else:
            net[period, item] += quantity
            if abs(net[period, item]) > MAX_QUANTITY * MICRO:
                bad.add(line, column, f"the period's sum is past the limit of {MAX_QUANTITY:,}")
    bad.raise_any()
    return Table(calendar, sorted((*key, quantity) for key, quantity in net.items()))


def _read_each(cells: Iterable[str], read: Callable[[str], T]) -> Mapping[str, T | ValueError]:
    values: dict[str, T | ValueError] = {}
    for cell in cells:
        try:
            values[cell] = read(cell)
        except ValueError as error:
            values[cell] = error
    return values


def _item(cell: str) -> str:
    item = clean(cell)
    if problem := item_problem(item):
        raise ValueError(f"the item {problem}")
    return item


def _period(cell: str, moment: Moment | None, calendar: Calendar) -> int:
    if not clean(cell):
        raise ValueError("the period is blank")
    if moment is None:
        raise ValueError(f"{excerpt(clean(cell))} is not a date or a period's number")
    if isinstance(moment, int) != calendar.numbered:
        kind = "number" if isinstance(moment, int) else "date"
        raise ValueError(f"{excerpt(clean(cell))} is a {kind}, but the calendar is {calendar.name}")
    return moment if isinstance(moment, int) else calendar.of(moment)


def _quantity(cell: str, mark: str) -> int:
    number = read_number(cell, mark)
    if number is None:
        raise ValueError(f"{excerpt(clean(cell))} is not a number with a decimal {mark}")
    try:
        return to_quantity(number)
    except ValueError as error:
        raise ValueError(f"the quantity {error}") from None
