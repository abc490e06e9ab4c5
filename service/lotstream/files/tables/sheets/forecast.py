"""The forecast sheet: a column for each month or week, or a row for each."""

import re
from collections.abc import Callable
from datetime import date, datetime
from functools import partial

import numpy as np

from lotstream.errors import excerpt
from lotstream.files.cells import Row, clean, value_of
from lotstream.files.dates import is_dated, is_period
from lotstream.files.doubts import Answer
from lotstream.files.errors import FileError
from lotstream.files.tables.column import MONEY, Column
from lotstream.files.tables.item_columns import choose_item
from lotstream.files.tables.numbers import is_number, one_of_each_shape, read_quantity
from lotstream.files.tables.periods import period_reader
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.sheet_file import HeaderAt
from lotstream.files.tables.sheets.buckets import (
    DAY,
    WEEK,
    Days,
    length_in_heading,
    named_length,
    spaced_buckets,
)
from lotstream.files.tables.sheets.conversion import Counted, with_units
from lotstream.files.tables.sheets.forecast_rows import ForecastRows
from lotstream.files.tables.sheets.other_rows import drop_other_rows
from lotstream.files.tables.totals import is_total, total_labels

_VERSION = re.compile(
    "version|revision|scenario|model|method|measure|figure|series|cutoff|snapshot|type|status"
)
_INTERVAL = re.compile(r"\b(lo|hi|lower|upper) ?\d*$")


def read_forecast(sheet: Sheet) -> tuple[Counted, ForecastRows, list[int]]:
    """Return the sheet's items with their units, its buckets, and the units of each row."""
    sheet.take("none", sheet.told_columns("none"))
    across = [] if "quantity" in sheet.told else _columns_of_periods(sheet)
    sheet.take("periods", across)
    choose_item(sheet, sheet.choose("item", lambda column: column.is_filled))
    dates = [] if across else _choose_dates(sheet)
    columns = across or _choose_quantity(sheet)
    drop_other_rows(sheet, columns, dates[:1])
    if not sheet.lines:
        sheet.check_may_be_empty()
        return Counted(), ForecastRows.none(), []
    days = np.array(_days_of_headings(sheet, across) if across else _days_of_rows(sheet))

    mark = sheet.decimal_mark(one_of_each_shape(sheet.first_lines(*columns)))
    as_written = [sheet.convert(column, partial(_read_units, mark)) for column in columns]
    sheet.bad.raise_any()
    counted, places, by_column = with_units(sheet, mark, columns, *as_written)
    quantities = np.array(by_column, np.int64)
    is_filled = np.ones(quantities.shape, bool)
    for own, column in zip(is_filled, columns, strict=True):
        own[list(column.rows_with({c for c in column.distinct if not value_of(c)}))] = False
    in_column, in_row = np.nonzero(is_filled)
    firsts, lasts = days[in_column if across else in_row].T
    items, numbers = np.array(places)[in_row], np.array(sheet.lines)[in_row]
    paths = np.full(len(items), max(sheet.file.number - 1, 0))
    rows = ForecastRows(counted.items, items, paths, numbers, firsts, lasts, quantities[is_filled])
    if rows.has_repeats():
        _check_rows_add_up(sheet)
    sheet.note_columns()
    return counted, rows, quantities.sum(axis=0).tolist()


def row_of_periods(rows: list[Row]) -> HeaderAt | None:
    """Find a header by its dates, where it has no usual heading for the item."""
    for place, (_, cells) in enumerate(rows):
        if any(map(is_number, filter(clean, cells))):
            break
        if sum(is_dated([cell]) for cell in cells) > 1:
            return HeaderAt(place)
    return None


def _read_units(mark: str, cell: str) -> int:
    if (units := read_quantity(mark, cell)) < 0:
        raise ValueError(f"a forecast must not be negative, but is {clean(cell)}")
    return units


def _columns_of_periods(sheet: Sheet) -> list[Column]:
    """Return the columns that are headed by a period. Ask about any other numbers among them."""
    found = [c for c in sheet.unread if is_dated([sheet.header[c.number]])]
    if not found:
        return []
    between = (c for c in sheet.unread if found[0].number < c.number < found[-1].number)
    others = [c for c in between if c not in found and not is_total(c.heading.text)]
    others += (c for c in sheet.unread if c.number > found[-1].number and _is_like_a_period(c))
    others += (c for c in sheet.unread if c.number == found[0].number - 1 and _is_like_a_period(c))
    if odd := [column for column in others if column.is_numeric]:
        question = f"{excerpt(odd[0].name)} stands among the periods, but is no date with a year"
        raise sheet.stop(question, odd, sheet.giving("none", *odd, meaning="leave it out"))
    return found


def _is_like_a_period(column: Column) -> bool:
    text = column.heading.text
    return (
        not is_total(text)
        and bool(re.search(r"\d\D+\d|\D\d{2,}$", text) or is_period(text))
        and (not re.fullmatch(r"(FY ?)?\d{4}", text))
    )


def _choose_dates(sheet: Sheet) -> list[Column]:
    """Choose the From and the To, or else the one column of periods."""
    is_told = not sheet.told.keys().isdisjoint(["period", "from", "to"])
    for field in ("from", "to", "period"):
        if is_told or (sheet.chosen.get("from") and sheet.chosen.get("to")):
            sheet.take(field, sheet.told_columns(field))
        else:
            sheet.choose(field, _may_hold_periods)
    if sheet.chosen["period"] and sheet.chosen["from"] and sheet.chosen["to"]:
        sheet.take("period", [])
    elif sheet.chosen["period"]:
        sheet.take("from", [])
        sheet.take("to", [])
    if not (dates := [*sheet.chosen["period"], *sheet.chosen["from"], *sheet.chosen["to"]]):
        question = "no column is clearly the period, and no heading is a date with a year"
        raise sheet.which(question, "period", [c for c in sheet.unread if c.is_dated])
    return dates


def _may_hold_periods(column: Column) -> bool:
    return column.is_dated or bool(length_in_heading(column.heading.words))


def _choose_quantity(sheet: Sheet) -> list[Column]:
    if columns := sheet.choose("quantity", lambda column: column.is_numeric):
        return columns[:1]
    likely = sheet.likely_quantities("forecast|qty|quant")
    # statsforecast heads the column by its model, and may add that model's intervals.
    models = [c for c in likely if c.heading.text and not _INTERVAL.search(c.heading.words)]
    is_of_models = any(column.heading.text == "ds" for column in sheet.columns)
    if is_of_models and len(models) == 1 and not re.search(f"^y$|{MONEY}", models[0].heading.words):
        return sheet.take("quantity", models)
    raise sheet.which("no column is clearly the quantity", "quantity", models or likely)


def _days_of_headings(sheet: Sheet, columns: list[Column]) -> list[Days]:
    headings = [sheet.header[column.number] for column in columns]
    lines = dict.fromkeys(headings, sheet.header_line)
    days = list(map(_day_reader(sheet, lines, None), headings))
    if (buckets := _buckets(sheet, dict(zip(headings, days, strict=True)), "", None)) is None:
        raise FileError(
            "the dates in the headings do not show how long each bucket is. Write months such as "
            "2026-03 or weeks such as 2026-W10, or give each bucket a row with a From and a To"
        )
    found = [buckets[heading] for heading in headings]
    for place, own in enumerate(found):
        if (first := found.index(own)) < place:
            twins = [columns[first], columns[place]]
            answers = (sheet.giving("none", c, meaning="leave that one out") for c in twins)
            raise sheet.stop(f"two columns are for {clean(headings[place])}", twins, *answers)
    return found


def _days_of_rows(sheet: Sheet) -> list[Days]:
    starts, ends = sheet.chosen["from"], sheet.chosen["to"]
    if starts and ends:
        firsts, lasts = (_named_days(sheet, column[0], starts + ends) for column in (starts, ends))
        days = [(first, last) for (first, _), (_, last) in zip(firsts, lasts, strict=True)]
        for line, (first, last) in zip(sheet.lines, days, strict=True):
            if last < first:
                raise FileError(f"line {line}: {ends[0].name} is before {starts[0].name}")
        return days
    column, *_ = sheet.chosen["period"] or starts or ends
    _join_years(sheet, column)
    read = _column_reader(sheet, column, [column])
    dates = dict(zip(column.cells, sheet.convert(column, read), strict=True))
    sheet.bad.raise_any()
    are_ends = None if sheet.chosen["period"] else bool(ends)
    if (buckets := _buckets(sheet, dates, column.heading.words, are_ends)) is None:
        both = (*sheet.giving("from", column).settings, *sheet.giving("to", column).settings)
        raise sheet.stop(
            "the dates do not show how long each bucket is. Write months such as 2026-03, or give "
            "the sheet a From and a To",
            [column],
            Answer(both, "each is for one day"),
        )
    return list(map(buckets.__getitem__, column.cells))


def _named_days(sheet: Sheet, column: Column, dated: list[Column]) -> list[Days]:
    """Return the days that each cell of a column names by itself."""
    read = _column_reader(sheet, column, dated)
    days = sheet.convert(
        column, lambda cell: (named_length(cell, column.heading.words) or DAY).beginning(read(cell))
    )
    sheet.bad.raise_any()
    return days


def _join_years(sheet: Sheet, periods: Column) -> None:
    """Give bare months or weeks the year that another column has for them."""
    length = length_in_heading(periods.heading.words)
    years = [] if periods.is_dated or not length else sheet.choose("year", lambda c: c.is_numeric)
    if years:
        mark = "-W" if length == WEEK else " "
        rows = zip(years[0].cells, map(clean, periods.cells), strict=True)
        periods.replace([f"{clean(year)}{mark}{own.zfill(2)}" for year, own in rows])


def _column_reader(sheet: Sheet, column: Column, dated: list[Column]) -> Callable[[str], date]:
    return _day_reader(sheet, sheet.first_lines(*dated), f"date {column.heading.text}")


def _day_reader(sheet: Sheet, lines: dict[str, int], heading: str | None) -> Callable[[str], date]:
    """Return a function that gives the first day which a cell names, or raises ValueError."""
    settings = sheet.settings.model_copy(update={"calendar": None})  # so 2026-03 is no week
    read = period_reader(lines, heading, sheet.order_of(lines), settings)

    def day(cell: str) -> date:
        moment = read(cell)
        if not (isinstance(moment, datetime) and 1900 < moment.year < 2999):
            raise ValueError(f"{excerpt(clean(cell))} is not a date, week or month with its year")
        return moment.date()

    return day


def _buckets(
    sheet: Sheet, days: dict[str, date], heading: str, are_ends: bool | None
) -> dict[str, Days] | None:
    """Return the bucket of each cell, given its first day. It is None if the cells do not tell."""
    lengths = {cell: named_length(cell, heading) for cell in days}
    buckets = {cell: length.beginning(days[cell]) for cell, length in lengths.items() if length}
    if plain := {cell: day for cell, day in days.items() if cell not in buckets}:
        if (spaced := spaced_buckets(set(plain.values()), heading, are_ends)) is None:
            return None
        buckets |= {cell: spaced[0][day] for cell, day in plain.items()}
        sheet.note(spaced[1])
    return buckets


def _check_rows_add_up(sheet: Sheet) -> None:
    """Ask about rows of one bucket that may be versions of each other, or totals."""
    for column in sheet.unread:
        is_version = _VERSION.search(column.heading.words) or column.has_written_dates
        if is_version and len(column.values) > 1 and not column.condition:
            question = "the rows of one bucket may be versions of a forecast, which do not add up"
            sheet.doubts.append(sheet.choice_of_rows(question, column))
        elif totals := total_labels(column.each_cell):
            sheet.ask_about_rows(column, sorted(map(clean, totals)), "some rows may be totals")
    sheet.raise_doubts()
    sheet.note("the rows of an item for one bucket are added up")
