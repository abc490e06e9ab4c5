"""Finds a demand table's header, and tells from it where items, periods and quantities are."""

import re
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from lotstream.files.cells import Row, clean, is_total, listed
from lotstream.files.dates import Moment, is_period, read_moment
from lotstream.files.headings import ROLES, candidates, choose_column, missing_column
from lotstream.files.numbers import is_number
from lotstream.files.text import FileError
from lotstream.settings.model import ColumnSettings


class Events(NamedTuple):
    """A row per event."""

    row: int
    item: int | None
    period: int
    quantity: int | None


class ItemRows(NamedTuple):
    """A row per item, and a column per period."""

    row: int
    item: int
    periods: list[int]


class ItemColumns(NamedTuple):
    """A row per period, and a column per item."""

    row: int
    period: int


Layout = Events | ItemRows | ItemColumns


def find_layout(rows: list[Row], settings: ColumnSettings) -> Layout | None:
    """Take the first row that is a header. Surer kinds go first, so that a title is not taken."""
    for attempt in (_events, _by_period, _item_rows, _by_dates_below):
        for index in range(len(rows)):
            if layout := attempt(rows, index, settings):
                return layout
    return None


def no_layout(rows: list[Row], settings: ColumnSettings) -> FileError:
    if not rows:
        return FileError("is empty")
    if rows[0][1][0].lstrip().startswith("<"):
        return FileError("is HTML or XML; open it in a spreadsheet, and save it as CSV or xlsx")
    line, cells = max(rows[:10], key=lambda row: sum(bool(clean(cell)) for cell in row[1]))
    for role in ROLES:
        if (name := getattr(settings, f"{role}_column")) and not candidates(cells, role, settings):
            return missing_column(f"--{role}-column", name, cells)
    return FileError(
        f"has no header that names a period; line {line} has {listed(cells)}. "
        "Name the columns with --item-column, --period-column and --quantity-column, "
        "or head each period's column like Jan-26"
    )


def _names_events(header: list[str], settings: ColumnSettings) -> bool:
    periods = candidates(header, "period", settings)
    quantities = set(candidates(header, "quantity", settings)) - {*periods}
    return bool(periods and (quantities or settings.count_rows))


def _events(rows: list[Row], index: int, settings: ColumnSettings) -> Layout | None:
    header = rows[index][1]
    if settings.item_columns or not _names_events(header, settings):
        return None
    if any(cells != header and _names_events(cells, settings) for _, cells in rows[index:][:4]):
        return None  # a title such as "Demand report, Date:, 2026-03-13"
    item, period, quantity = (choose_column(rows[index], role, settings) for role in ROLES)
    assert period is not None
    return Events(index, item, period, quantity)


def _item_rows(rows: list[Row], index: int, settings: ColumnSettings) -> Layout | None:
    header = rows[index][1]
    moments = {
        column: moment
        for column, cell in enumerate(header)
        if (moment := _header_moment(cell)) is not None
    }
    numbers = [moment for moment in moments.values() if isinstance(moment, int)]
    labels = [column for column in range(len(header)) if column not in moments]
    if len(moments) < 2 or not labels or settings.item_columns or settings.period_column:
        return None
    below = [cell for column in moments for cell in _below(rows, index, column)[:1]]
    if not any(map(is_number, below)):
        return None  # a title such as "From, 2026-01-01, 2026-03-31"
    bare = any(is_number(header[c]) and isinstance(moment, int) for c, moment in moments.items())
    if 0 < len(numbers) < len(moments) or (
        bare and not _heads_periods(rows, index, numbers, settings)
    ):
        return None
    item = choose_column(rows[index], "item", settings)
    if item is None:
        leading = [c for c in labels if c < min(moments) and _filled_below(rows, index, c)]
        if len(leading) != 1:
            return None
        item = leading[0]
    if all(isinstance(_header_moment(cell), datetime) for cell in _below(rows, index, item)):
        return None  # the dates run down, and these are the codes of items
    # A heading among the periods, or shaped like one, is a period however it is mistyped.
    inside = range(min(moments), max(moments) + 1)
    shapes = {_shape(header[column]) for column in moments if re.search(r"\d", header[column])}
    periods = [
        column
        for column, cell in enumerate(header)
        if column != item and not is_total(cell) and (column in inside or _shape(cell) in shapes)
    ]
    return ItemRows(index, item, [c for c in periods if clean(header[c])])


def _heads_periods(
    rows: list[Row], index: int, numbers: list[int], settings: ColumnSettings
) -> bool:
    """Tell a header of bare numbers from a row of data, which would lose all rows above it."""
    if any(sum(bool(clean(cell)) for cell in cells) > len(numbers) for _, cells in rows[:index]):
        return False
    counts_up = all(b == a + 1 for a, b in pairwise(numbers))
    return counts_up or bool(candidates(rows[index][1], "item", settings))


def _shape(cell: str) -> str:
    return re.sub(r"\d", "9", re.sub(r"[^\W\d]", "a", clean(cell)))


def _header_moment(cell: str) -> Moment | None:
    moment = read_moment(cell, "dmy")
    return read_moment(cell, "mdy") if moment is None else moment


def _by_period(rows: list[Row], index: int, settings: ColumnSettings) -> Layout | None:
    header = rows[index][1]
    periods = candidates(header, "period", settings)
    if not any(_periods_below(rows, index, column) for column in periods):
        return None
    period = choose_column(rows[index], "period", settings)
    return None if period is None else _with_period(rows, index, period, settings)


def _by_dates_below(rows: list[Row], index: int, settings: ColumnSettings) -> Layout | None:
    """The period's column has no name that we know, but is the only one with dates in it."""
    header, below = rows[index][1], rows[index + 1 : index + 2]
    if settings.period_column or not below:
        return None
    dated = [c for c, cell in enumerate(below[0][1]) if isinstance(_header_moment(cell), datetime)]
    if len(dated) != 1 or dated[0] >= len(header) or is_period(header[dated[0]]):
        return None
    return _with_period(rows, index, dated[0], settings)


def _with_period(
    rows: list[Row], index: int, period: int, settings: ColumnSettings
) -> Layout | None:
    line, header = row = rows[index]
    if not any(clean(cell) for column, cell in enumerate(header) if column != period):
        return None
    if settings.item_columns:
        return ItemColumns(index, period)
    item, quantity = choose_column(row, "item", settings), choose_column(row, "quantity", settings)
    if quantity is not None or settings.count_rows:
        return Events(index, item, period, quantity)
    if item is not None or settings.single_item:
        raise FileError(
            f"line {line}: none of the columns {listed(header)} is clearly the quantity; pick one "
            "with --quantity-column, or take each row as one unit with --count-rows"
        )
    return ItemColumns(index, period)


def _below(rows: list[Row], index: int, column: int) -> list[str]:
    return [cells[column] for _, cells in rows[index + 1 : index + 4] if column < len(cells)]


def _periods_below(rows: list[Row], index: int, column: int) -> bool:
    return any(map(is_period, _below(rows, index, column)))


def _filled_below(rows: list[Row], index: int, column: int) -> bool:
    return any(map(clean, _below(rows, index, column)))
