"""Finds a demand table's header, and tells from it where items, periods and quantities are."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise

from lotstream.files.cells import Row, clean, filled, listed
from lotstream.files.dates import any_moment, is_dated, is_period
from lotstream.files.errors import FileError
from lotstream.files.tables.demand.fields import (
    COUNT_ROWS,
    FIELDS,
    HeaderRow,
    candidates,
    choose_columns,
    given,
)
from lotstream.files.tables.demand.two_row_header import join_two_rows
from lotstream.files.tables.headings import ITEM_HEADINGS, heading_of, likely_header, one_named
from lotstream.files.tables.numbers import is_number
from lotstream.files.tables.totals import is_total
from lotstream.settings.model import Settings


@dataclass
class Layout:
    row: int
    """Where the header ends, among the rows that are not empty."""
    head: HeaderRow
    items: list[int] = field(default_factory=list)
    """The columns that name a row's item."""
    period: int | None = None
    """The column of periods. It is None where each column of quantities is a period."""
    quantities: list[int] = field(default_factory=list)
    """The columns of quantities. Without any, each row is one unit."""
    items_as_columns: bool = False

    @property
    def labels(self) -> list[int]:
        """The columns that name a row's item and period."""
        return self.items if self.period is None else [*self.items, self.period]

    @property
    def other_columns(self) -> list[int]:
        """The columns that are neither labels nor quantities."""
        return sorted({*range(len(self.head.header))} - {*self.labels, *self.quantities})


def find_layout(rows: list[Row], settings: Settings) -> Layout | None:
    """Take the first row that is a header. Surer kinds go first, so that a title is not taken."""
    for attempt in (_one_line_a_row, _two_rows, _by_period_heading, _item_rows, _by_dates_below):
        for index in range(len(rows)):
            if layout := attempt(rows, index, settings):
                return layout
    return None


def no_layout(rows: list[Row], settings: Settings) -> FileError:
    head = _head(rows, likely_header(rows, FIELDS.values()))
    for name in FIELDS:
        for heading in given(name, settings):
            one_named(head.header, heading, f"{name}-column")
    if not head.below and (candidates(head.header, "period", settings) or head.header[2:]):
        return FileError(f"has only line {head.line}; it needs a header, and rows below it")
    doubt = f"no column holds periods, and no header names one, among {listed(head.header)}"
    columns = sorted({*range(len(head.header))} - {*candidates(head.header, "quantity", settings)})
    likely = [c for c in columns if head.cells(c) and all(map(is_period, head.cells(c)))]
    if likely and not any(map(is_period, head.header)):
        return head.ask(f"{doubt}; one of these may count them", "period", likely)
    return FileError(f"line {head.line}: {doubt}. Head their column Date, or each like Jan-26")


def _head(rows: list[Row], index: int) -> HeaderRow:
    return HeaderRow(*rows[index], rows[index + 1 :])


def _names_period_and_quantity(header: list[str], settings: Settings) -> bool:
    periods = candidates(header, "period", settings)
    quantities = {*candidates(header, "quantity", settings)} - {*periods}
    return bool(periods and (quantities or settings.count_rows))


def _one_line_a_row(rows: list[Row], index: int, settings: Settings) -> Layout | None:
    head = _head(rows, index)
    if settings.item_columns or not _names_period_and_quantity(head.header, settings):
        return None
    below = (cells for _, cells in head.below[:3] if cells != head.header)
    if any(_names_period_and_quantity(cells, settings) for cells in below):
        return None  # a title such as "Demand report, Date:, 2026-03-13"
    items, periods, quantities = (choose_columns(head, name, settings) for name in FIELDS)
    return Layout(index, head, items, periods[0], quantities)


def _two_rows(rows: list[Row], index: int, settings: Settings) -> Layout | None:
    if index + 2 >= len(rows) or settings.item_columns or settings.period_column:
        return None
    header = join_two_rows(rows[index], rows[index + 1], settings.calendar)
    if header is None:
        return None
    return _with_periods_across(_head(rows, index + 1)._replace(header=header), index + 1, settings)


def _item_rows(rows: list[Row], index: int, settings: Settings) -> Layout | None:
    head = _head(rows, index)
    moments = {c: m for c, cell in enumerate(head.header) if (m := any_moment(cell)) is not None}
    numbers = [moment for moment in moments.values() if isinstance(moment, int)]
    if len(moments) < 2 or settings.item_columns or settings.period_column:
        return None
    first_row = [
        cell for _, cells in head.below[:1] for c, cell in enumerate(cells) if c in moments
    ]
    if not any(map(is_number, first_row)):
        return None  # a title such as "From, 2026-01-01, 2026-03-31"
    bare = any(is_number(head.header[column]) for column in moments)
    if 0 < len(numbers) < len(moments) or (bare and _is_data(rows, index, numbers, settings)):
        return None
    return _with_periods_across(head, index, settings)


def _is_data(rows: list[Row], index: int, numbers: list[int], settings: Settings) -> bool:
    """Tell whether a row of numbers is demand, and not a header of numbered periods."""
    header = rows[index][1]
    labels = {clean(cell) for cell in header if not is_number(cell)}
    steps = {b - a for a, b in pairwise(numbers)}
    if any(
        cell in settings.item_column or heading_of(cell).bare in ITEM_HEADINGS for cell in labels
    ):
        return _under_a_wider_row(rows, index) and min(steps, default=1) < 1
    like_a_code = any(re.search(r"\d", label) for label in labels)
    return _under_a_wider_row(rows, index) or like_a_code or bool(steps - {1})


def _under_a_wider_row(rows: list[Row], index: int) -> bool:
    """Tell whether an earlier row is too wide for a title, so that this one is not the header."""
    width = max(filled(rows[index][1]) - 1, 2)
    return any(filled(cells) >= width for _, cells in rows[:index])


def _with_periods_across(head: HeaderRow, row: int, settings: Settings) -> Layout | None:
    header = head.header
    periods = [column for column, cell in enumerate(header) if is_period(cell)]
    if not periods:
        return None
    items = choose_columns(head, "item", settings)
    if not items:
        items = [column for column in range(periods[0]) if head.cells(column)]
        if len(items) > 1 and not settings.single_item:
            raise head.ask("none of the columns is clearly the item", "item", items)
    if not items or is_dated(head.cells(items[0])[:3]):
        return None  # the dates run down, and these are the codes of items
    # A heading among the periods, or shaped like one, is a period however it is mistyped.
    inside = range(periods[0], periods[-1] + 1)
    shapes = {_shape(header[column]) for column in periods if re.search(r"\d", header[column])}
    headed = [c for c, cell in enumerate(header) if clean(cell) and not is_total(cell)]
    like_periods = [c for c in headed if c in inside or _shape(header[c]) in shapes]
    return Layout(row, head, items, None, [c for c in like_periods if c not in items])


def _shape(cell: str) -> str:
    return re.sub(r"\d", "9", re.sub(r"[^\W\d]", "a", clean(cell)))


def _by_period_heading(rows: list[Row], index: int, settings: Settings) -> Layout | None:
    head = _head(rows, index)
    near = head._replace(below=head.below[:3])
    columns = candidates(head.header, "period", settings)
    if not any(is_period(cell) for column in columns for cell in near.cells(column)):
        return None
    return _with_periods_down(head, index, choose_columns(head, "period", settings)[0], settings)


def _by_dates_below(rows: list[Row], index: int, settings: Settings) -> Layout | None:
    """Find a header whose period column has an unknown name, but is the only one with dates."""
    head = _head(rows, index)
    if settings.period_column or not head.below:
        return None
    first = head.below[0][1]
    dated = [
        column
        for column, heading in enumerate(head.header[: len(first)])
        if isinstance(any_moment(first[column]), datetime) and _holds_dates(head, column, heading)
    ]
    if not dated or (
        any(map(is_number, filter(clean, head.header))) and _under_a_wider_row(rows, index)
    ):
        return None
    if len(dated) > 1:
        raise head.ask("more than one column could be the period", "period", dated)
    return _with_periods_down(head, index, dated[0], settings)


def _holds_dates(head: HeaderRow, column: int, heading: str) -> bool:
    """Tell whether a column holds dates. Bare digits need more proof, as they may be codes."""
    cells = [cell for cell in head.cells(column) if not is_total(cell)]
    digits = [clean(cell) for cell in cells if is_number(cell)]
    if is_period(heading) or not digits:
        return not is_period(heading)
    timed = re.search("time|epoch|unix|creat|month|week", heading_of(heading).bare)
    return is_dated(digits) and bool(timed or all(re.fullmatch(r"\d{6}|\d{8}", d) for d in digits))


def _with_periods_down(head: HeaderRow, row: int, period: int, settings: Settings) -> Layout | None:
    others = [column for column in range(len(head.header)) if column != period]
    if not any(clean(head.header[column]) for column in others):
        return None
    if not settings.item_columns:
        items, quantities = (choose_columns(head, name, settings) for name in ("item", "quantity"))
        if quantities or settings.count_rows:
            return Layout(row, head, items, period, quantities)
        if items or settings.single_item:
            numeric = [c for c in others if c not in items and any(map(is_number, head.cells(c)))]
            raise head.ask("no column is clearly the quantity", "quantity", numeric, COUNT_ROWS)
    return Layout(row, head, [], period, others, items_as_columns=True)
