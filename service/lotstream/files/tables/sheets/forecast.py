"""The forecast sheet: a column for each month or week, or a row for each."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import compress

import numpy as np

from lotstream.files.cells import clean, value_of
from lotstream.files.errors import FileError
from lotstream.files.tables.column import MONEY, Column
from lotstream.files.tables.item_columns import choose_item
from lotstream.files.tables.numbers import one_of_each_shape, read_quantity
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.sheets import forecast_periods
from lotstream.files.tables.sheets.conversion import Counted, with_units
from lotstream.files.tables.sheets.forecast_rows import ForecastRows
from lotstream.files.tables.sheets.other_rows import drop_other_rows
from lotstream.files.tables.statuses import is_doubtful
from lotstream.files.tables.totals import is_total

_FORECAST = re.compile("forecast|fcst|prognose|predict|override|yhat")
_NO_QUANTITY = re.compile(rf"{MONEY}|%|error|\b(lo|hi|lower|upper|no|id) ?\d*$")
_VERSION = re.compile(
    r"version|revision|scenario|model|method|measure|figure|series|cutoff|snapshot|status|active"
    rf"|\b(run|lag)\b|{_FORECAST.pattern}"
)
_OTHER_MEASURE = re.compile(
    r"(?i)(sum of )?(actuals?|ist|budget|history|revenue|value|amount|umsatz|(last|prior) year)"
)
_ALL = re.compile(r"(?i)\W*(alle?( \w+)?)?\W*")


def read_forecast(sheet: Sheet) -> tuple[Counted, ForecastRows, list[int]]:
    """Return the sheet's items with their units, its buckets, and the units of each row."""
    sheet.take("none", sheet.told_columns("none"))
    are_ends = forecast_periods.side_of_headings(sheet)
    across = forecast_periods.choose_periods_across(sheet)
    choose_item(sheet, sheet.choose("item", lambda column: column.is_filled))
    dates = [] if across else forecast_periods.choose_dates(sheet)
    columns = across or _choose_quantity(sheet)
    drop_other_rows(sheet, columns, dates[:1])
    if not sheet.lines:
        sheet.check_may_be_empty()
        return Counted(), ForecastRows.none(), []
    if across:
        days = np.array(forecast_periods.days_of_headings(sheet, across, are_ends))
    else:
        days = np.array(forecast_periods.days_of_rows(sheet))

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
    files = np.full(len(items), max(sheet.file.number - 1, 0))
    rows = ForecastRows(counted.items, items, files, numbers, firsts, lasts, quantities[is_filled])

    units = quantities.sum(axis=0).tolist()
    _check_rows_are_forecasts(sheet)
    if rows.has_repeats():
        buckets = places if across else list(zip(places, days[:, 0].tolist(), strict=True))
        _check_rows_are_no_copies(sheet, buckets, units)
        _check_rows_add_up(sheet, buckets, units)
    sheet.note_columns()
    return counted, rows, units


def _read_units(mark: str, cell: str) -> int:
    if (units := read_quantity(mark, cell)) < 0:
        raise ValueError(f"a forecast must not be negative, but is {clean(cell)}")
    return units


def _choose_quantity(sheet: Sheet) -> list[Column]:
    """Choose the column of units. Ask if another says that it is a forecast too."""
    numeric = sheet.likely_quantities("forecast|qty|quant")
    likely = [c for c in numeric if c.heading.text and not _NO_QUANTITY.search(c.heading.words)]
    if chosen := sheet.choose("quantity", lambda column: column.is_numeric):
        rivals = [c for c in likely if c not in chosen and _FORECAST.search(c.heading.letters)]
        if rivals and "quantity" not in sheet.told:
            raise sheet.which("more than one column could be quantity", "quantity", chosen + rivals)
        return sheet.take("quantity", chosen[:1])
    # statsforecast heads the column by its model, and calls what was really sold y.
    is_of_a_model = any(column.heading.letters == "ds" for column in sheet.columns)
    if is_of_a_model and len(likely) == 1 and likely[0].heading.letters != "y":
        return sheet.take("quantity", likely)
    raise sheet.which("no column is clearly the quantity", "quantity", likely or numeric)


def _check_rows_are_forecasts(sheet: Sheet) -> None:
    """Ask about rows that may be of another measure, such as actual sales, or may be void."""
    for column in sheet.unread:
        odd = [value for value in column.values if _OTHER_MEASURE.fullmatch(value)]
        if "status" in column.heading.letters:
            odd += filter(is_doubtful, column.values)
        sheet.ask_about_rows(column, odd, "some rows may be no forecast of units")
    sheet.raise_doubts()


def _check_rows_are_no_copies(sheet: Sheet, buckets: Sequence[object], units: list[int]) -> None:
    """Stop if the rows of a bucket never differ, as after the same rows were pasted twice."""
    rows = zip(*(column.cells for column in sheet.columns), strict=True)
    firsts, copy = dict[object, tuple[int, tuple[str, ...]]](), None
    for line, bucket, cells in compress(zip(sheet.lines, buckets, rows, strict=True), units):
        first_line, first_cells = firsts.setdefault(bucket, (line, cells))
        if cells != first_cells:
            return
        if line != first_line:
            copy = copy or f"line {line} is a copy of line {first_line}"
    if copy:
        raise FileError(
            f"{copy}. Take the copies out, or export a column that tells them apart, such as the "
            "customer"
        )


def _check_rows_add_up(sheet: Sheet, buckets: Sequence[object], units: list[int]) -> None:
    """Ask about rows of one bucket that may be versions of each other, or their total."""
    sums = Counter[object]()
    for bucket, own in zip(buckets, units, strict=True):
        sums[bucket] += own
    for column in (column for column in sheet.unread if not column.is_selected):
        is_version = _VERSION.search(column.heading.words) or column.has_written_dates
        if is_version and len(column.values) > 1:
            question = "the rows of one bucket may be versions of a forecast, which do not add up"
            sheet.doubts.append(sheet.choice_of_rows(question, column))
            continue
        labels = {cell for cell in column.distinct if is_total(cell) or _ALL.fullmatch(cell)}
        rows = column.rows_with(labels if len(labels) < len(column.distinct) else set())
        odd = {clean(column.cells[n]) for n in rows if 0 < 2 * units[n] == sums[buckets[n]]}
        odd |= {clean(cell) for cell in labels if is_total(cell)}
        sheet.ask_about_rows(column, sorted(odd), "some rows may be the totals of the others")
    sheet.raise_doubts()
    sheet.note("the rows of an item for one bucket are added up")
