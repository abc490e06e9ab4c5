"""Finds a demand table's header, and tells from it where items, periods and quantities are."""

from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from lotstream.errors import suggestion
from lotstream.files.cells import Row, clean, is_total, key, listed, words
from lotstream.files.dates import Moment, is_period, read_moment
from lotstream.files.text import FileError
from lotstream.settings.model import ColumnSettings

_THINGS = ("item", "sku", "part", "product", "material", "article", "artikel", "stock", "teil")
_CODES = ("", "no", "nr", "number", "nummer", "code", "id")
ITEM_HEADINGS = {thing + code for thing in _THINGS for code in _CODES} - {"stock"}
# For each role: headings that are sure, words that are sure anywhere in one, and fallbacks.
_HEADINGS = {
    "item": (
        ITEM_HEADINGS | {"uniqueid"},
        {"sku"},
        {"itemname", "productname", "partname", "code", "ean", "gtin", "name"},
    ),
    "period": (
        {"period", "due", "datetime", "timestamp", "ts", "ds", "datum", "termin", "periode"}
        | {f"{kind}date" for kind in ("due", "order", "invoice", "delivery", "ship")},
        {"date"},
        {"day", "week", "month", "time", "hour", "t", "tag", "woche", "monat"},
    ),
    "quantity": (
        {"menge", "bedarf", "anzahl", "orderqty", "orderquantity"},
        {"quantity", "qty", "demand"},
        {"units", "unitssold", "sales", "sold", "usage", "consumption", "forecast", "pcs", "y"},
    ),
}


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
    for attempt in (_events, _item_rows, _by_period, _by_dates_below):
        for index in range(len(rows)):
            if layout := attempt(rows, index, settings):
                return layout
    return None


def no_layout(rows: list[Row], settings: ColumnSettings) -> FileError:
    if not rows:
        return FileError("is empty")
    line, cells = max(rows[:10], key=lambda row: sum(bool(clean(cell)) for cell in row[1]))
    for role in _HEADINGS:
        if (name := getattr(settings, f"{role}_column")) and not _candidates(cells, role, settings):
            return missing_column(f"--{role}-column", name, cells)
    return FileError(
        f"has no header that names a period; line {line} has {listed(cells)}. "
        "Name the columns with --item-column, --period-column and --quantity-column"
    )


def missing_column(flag: str, name: str, header: list[str]) -> FileError:
    hint = suggestion(name, map(clean, header))
    return FileError(f"{flag} {name} is not among the columns {listed(header)}.{hint}")


def named(header: list[str], name: str) -> list[int]:
    exact = [index for index, cell in enumerate(header) if clean(cell) == name]
    return exact or [index for index, cell in enumerate(header) if key(cell) == key(name) != ""]


def _candidates(header: list[str], role: str, settings: ColumnSettings) -> list[int]:
    if name := getattr(settings, f"{role}_column"):
        return named(header, name)
    sure, sure_words, fallbacks = _HEADINGS[role]
    taken = {
        index
        for other in _HEADINGS
        if (name := getattr(settings, f"{other}_column"))
        for index in named(header, name)
    }
    free = [
        (index, words(cell))
        for index, cell in enumerate(header)
        if index not in taken and (role == "period" or "date" not in words(cell))
    ]
    return [i for i, parts in free if "".join(parts) in sure or sure_words & {*parts}] or [
        i for i, parts in free if "".join(parts) in fallbacks
    ]


def _column(row: Row, role: str, settings: ColumnSettings) -> int | None:
    line, header = row
    if (role == "item" and settings.single_item) or (role == "quantity" and settings.count_rows):
        return None
    found = _candidates(header, role, settings)
    if len(found) > 1:
        raise FileError(
            f"line {line}: the columns {listed(header[i] for i in found)} could each be the "
            f"{role}; pick one with --{role}-column"
        )
    if not found and (name := getattr(settings, f"{role}_column")):
        raise missing_column(f"--{role}-column", name, header)
    return found[0] if found else None


def _events(rows: list[Row], index: int, settings: ColumnSettings) -> Layout | None:
    header = rows[index][1]
    periods = _candidates(header, "period", settings)
    quantities = set(_candidates(header, "quantity", settings)) - {*periods}
    if settings.item_columns or not periods or not (quantities or settings.count_rows):
        return None
    item, period, quantity = (_column(rows[index], role, settings) for role in _HEADINGS)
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
    # Numbers must count up, or they are a row of data, or the codes of items as columns.
    steps = {b - a for a, b in pairwise(numbers)}
    if numbers and (len(numbers) < len(moments) or min(steps) < 1):
        return None
    if steps - {1} and not _candidates(header, "item", settings):
        return None
    if any(
        _periods_below(rows, index, column) for column in _candidates(header, "period", settings)
    ):
        return None
    item = _column(rows[index], "item", settings)
    if item is None:
        leading = [c for c in labels if c < min(moments) and _filled_below(rows, index, c)]
        if len(leading) != 1:
            return None
        item = leading[0]
    # A heading between two periods is a period too, however it is mistyped.
    inside = range(min(moments), max(moments) + 1)
    return ItemRows(index, item, [c for c in inside if c != item and not is_total(header[c])])


def _header_moment(cell: str) -> Moment | None:
    moment = read_moment(cell, "dmy")
    return read_moment(cell, "mdy") if moment is None else moment


def _by_period(rows: list[Row], index: int, settings: ColumnSettings) -> Layout | None:
    header = rows[index][1]
    periods = _candidates(header, "period", settings)
    if not any(_periods_below(rows, index, column) for column in periods):
        return None
    period = _column(rows[index], "period", settings)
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
    item, quantity = _column(row, "item", settings), _column(row, "quantity", settings)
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
