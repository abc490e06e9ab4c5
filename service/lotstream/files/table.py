"""A demand table, netted per item and period and taken in period order."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from hashlib import sha256
from typing import TypeVar

from lotstream.errors import excerpt
from lotstream.files.cells import BadCells, Row, clean, words
from lotstream.files.dates import Moment
from lotstream.files.grid import Grid
from lotstream.files.headings import choose_column
from lotstream.files.layout import Layout
from lotstream.files.numbers import decimal_mark, read_number
from lotstream.files.periods import choose_calendar, read_periods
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
    bookings: list[tuple[int, int, str, int]] | None = None
    """The same by the period of booking, which comes first, if a column holds that."""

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
    bad.fit(body, grid.delimiter)
    entries, item_column, period_column = unpivot(header, body, layout, settings, note)
    if not entries:
        raise FileError("has a header, but no rows")

    # Each different text is read once, and keeps the first line that holds it.
    period_cells: dict[str, int] = {}
    number_cells: dict[str, int] = {}
    for line, _, _, period_cell, number_cell in entries:
        period_cells.setdefault(period_cell, header[0] if period_column is None else line)
        number_cells.setdefault(number_cell, line)
    heading = None if period_column is None else header[1][period_column]
    booked_column = choose_column(header, "booked", settings) if settings.booked_column else None
    booked = {} if booked_column is None else {line: cells[booked_column] for line, cells in body}
    due = list(period_cells)
    period_cells |= {cell: line for line, cell in booked.items() if cell not in period_cells}
    moments = read_periods(period_cells, heading, settings)
    calendar = choose_calendar([m for c in due if (m := moments[c]) is not None], settings, note)
    if calendar.numbered:
        _check_one_year(header[1], body, period_column)
    mark = decimal_mark(number_cells, grid.delimiter, settings.decimal)
    items = _read_each({entry[2] for entry in entries}, _item)
    periods = _read_each(period_cells, lambda cell: _period(cell, moments[cell], calendar))
    quantities = _read_each(number_cells, lambda cell: _quantity(cell, mark))

    net: dict[tuple[int, str], int] = defaultdict(int)
    bookings: dict[tuple[int, int, str], int] = defaultdict(int)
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
            if booked_column is not None:
                if isinstance(when := periods[booked[line]], ValueError):
                    bad.add(line, booked_column, str(when))
                else:
                    bookings[when, period, item] += quantity
            if abs(net[period, item]) > MAX_QUANTITY * MICRO:
                bad.add(line, column, f"the period's sum is past the limit of {MAX_QUANTITY:,}")
    bad.raise_any()
    if net and max(net.values()) <= 0:
        note("no quantity is positive; a negative one is a return or stock, not demand")
    return Table(
        calendar,
        sorted((*key, quantity) for key, quantity in net.items()),
        sorted((*key, quantity) for key, quantity in bookings.items()) or None,
    )


def _check_one_year(header: list[str], body: list[Row], period_column: int | None) -> None:
    for column, heading in enumerate(header):
        if column != period_column and {*words(heading)} & {"year", "jahr", "fy"}:
            years = {clean(cells[column]) for _, cells in body} - {""}
            if len(years) > 1:
                raise FileError("the year and the period are in two columns; join them into a date")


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
