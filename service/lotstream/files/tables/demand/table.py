"""A demand table, netted per item and period and taken in period order."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

from lotstream.files.calendar_choice import choose_calendar
from lotstream.files.cells import listed, words
from lotstream.files.digest import Digest
from lotstream.files.doubts import Answer, answer
from lotstream.files.errors import FileError, Note
from lotstream.files.source import Text
from lotstream.files.tables.conditions import only
from lotstream.files.tables.demand.body import Body
from lotstream.files.tables.demand.column_values import ColumnValues, collect_values
from lotstream.files.tables.demand.columns import DEFAULT_ITEM, check_columns
from lotstream.files.tables.demand.layout import Layout, find_layout, no_layout
from lotstream.files.tables.demand.other_columns import (
    check_kinds_of_rows,
    other_columns,
    unit_column,
)
from lotstream.files.tables.demand.sums import DemandSums, Readers
from lotstream.files.tables.grid import SheetChoice, find_grid
from lotstream.files.tables.headings import one_named
from lotstream.files.tables.left_out import OtherColumn
from lotstream.files.tables.numbers import decimal_mark, read_quantity, shows_its_mark
from lotstream.files.tables.periods import date_order, period_reader, read_period, shows_its_order
from lotstream.files.tables.totals import OtherCodes
from lotstream.files.tables.unit_converter import UnitConverter
from lotstream.files.tables.workbooks import Workbook
from lotstream.planning.events import Demand
from lotstream.planning.time import Calendar
from lotstream.settings.model import Settings


@dataclass(frozen=True)
class Table:
    calendar: Calendar
    net: list[tuple[int, str, int]]
    """The sum for each period and item, as sorted (period, item, quantity)."""
    bookings: list[tuple[int, int, str, int]] | None = None
    """The same as (period of booking, period, item, quantity), if a column says when that was."""
    other_columns: list[OtherColumn] = field(default_factory=list)
    delimiter: str = ""
    item_columns: list[str] = field(default_factory=list)
    detected: dict[str, str] = field(default_factory=dict)
    """The settings that its cells have shown, such as the decimal mark."""

    def __len__(self) -> int:
        return len(self.net)

    def events(self, source: str | None = None) -> Iterator[Demand]:
        """Give each sum as an event. Its id is `source` or the table's digest, and the period."""
        source = source or str(Digest(self.net))
        for period, item, quantity in self.net:
            yield Demand(item, f"{source}/{self.calendar.label(period)}", period, quantity)


def read_table(
    content: Workbook | Text, settings: Settings, note: Note, codes: OtherCodes | None = None
) -> Table:
    """Read a table. Beside other sheets, which have the `codes`, each item keeps its units."""
    find = partial(find_layout, settings=settings)
    choice = SheetChoice(settings.sheet, partial(answer, "sheet"))
    grid, layout = find_grid(content, find, settings.delimiter, choice)
    if layout is None:
        raise no_layout(grid.head, settings)
    if grid.tab:
        note(f"tab: {listed([grid.tab])}")
    header, name = layout.head.header, settings.booked_column
    booked = one_named(header, name, "booked-column") if name else None
    body = Body(grid, layout, settings.where, codes or OtherCodes())
    columns = collect_values(body, layout, booked)
    if not any(column.cells for column in columns):
        raise FileError("no row meets --where" if settings.where else "has a header, but no rows")
    if body.totals:
        note(f"left out as totals: line {', '.join(map(str, sorted(body.totals)))}")
    check_columns(layout, columns, settings, note)
    check_kinds_of_rows(layout, columns, body.conditions, note)
    units = _units(layout, columns, settings, converts=codes is None)

    detected: dict[str, str] = {}
    calendar, period, booking = _periods(layout, columns, booked, settings, detected, note)
    numbers = {cell: line for c in layout.quantities for cell, line in columns[c].cells.items()}
    mark = decimal_mark(numbers, grid.delimiter, settings.decimal)
    quantity = partial(read_quantity, mark)
    if any(map(shows_its_mark, numbers)):
        detected["decimal"] = mark
    single = settings.single_item or (None if layout.items else DEFAULT_ITEM)
    sums = DemandSums(layout, booked, single, units, Readers(period, booking, quantity), body.bad)
    for chunk in body.chunks():
        sums.add(chunk)
    sums.check_unlabelled(note)
    body.bad.raise_any()
    others = other_columns(layout, columns, body.conditions, {booked, units[0]})
    table = Table(
        calendar,
        *sums.result(),
        others,
        grid.delimiter,
        list(map(layout.head.name, layout.items)),
        detected,
    )
    if table.net and all(quantity <= 0 for _, _, quantity in table.net):
        note("no quantity is positive; a negative one is a return or stock, not demand")
    return table


def _units(
    layout: Layout, columns: list[ColumnValues], settings: Settings, converts: bool
) -> tuple[int | None, UnitConverter | None]:
    """Return the column of units of measure, and what converts them."""

    def only_one(*units: str) -> list[Answer]:
        return [only(layout.head.name(column or 0), unit) for unit in units]

    converter = UnitConverter(settings.unit, only_one)
    column = unit_column(layout, columns, converter)
    units = [] if column is None else columns[column].values
    if not converts:
        return column, None
    if settings.unit and not any(map(converter.contents, units)):
        raise FileError(f"--unit {settings.unit[0]} names no unit of measure of this table")
    return column, converter


def _periods(
    layout: Layout,
    columns: list[ColumnValues],
    booked: int | None,
    settings: Settings,
    detected: dict[str, str],
    note: Note,
) -> tuple[Calendar, Callable[[str], int], Callable[[str], int]]:
    """Return the calendar, and how to read a due period and one of booking."""
    line, header, _ = layout.head
    heading, cells = None, {header[column]: line for column in layout.quantities}
    if layout.period is not None:
        heading, cells = header[layout.period], columns[layout.period].cells
    bookings = {} if booked is None else columns[booked].cells
    order = settings.date_order or date_order(cells | bookings)
    if any(map(shows_its_order, cells | bookings)):
        detected["date_order"] = order
    due = period_reader(cells, heading, order, settings)
    calendar = choose_calendar([m for m in map(due, cells) if m is not None], settings, note)
    if calendar.numbered:
        _check_one_year(layout, columns)
    booking = due if booked is None else period_reader(bookings, header[booked], order, settings)
    return calendar, partial(read_period, due, calendar), partial(read_period, booking, calendar)


def _check_one_year(layout: Layout, columns: list[ColumnValues]) -> None:
    for index, heading in enumerate(layout.head.header):
        yearly = {*words(heading)} & {"year", "yr", "jahr", "fy"}
        if yearly and index != layout.period and len(columns[index].values) > 1:
            raise FileError("the year and the period are in two columns; join them into a date")
