"""When each line of the sales or purchases is due, and when a sale was booked."""

import re
from datetime import datetime
from functools import partial
from typing import cast

from lotstream.files.cells import clean
from lotstream.files.dates import any_moment, is_plausible
from lotstream.files.doubts import Answer, Doubt, InDoubt
from lotstream.files.tables.column import Column
from lotstream.files.tables.conditions import without
from lotstream.files.tables.periods import PeriodReader, period_reader, read_period
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.sheets.kinds import PLAIN_DATE
from lotstream.planning.admission import max_ahead_with_clock
from lotstream.planning.time import NEVER, Calendar
from lotstream.settings.values import NO_FILE

LONG_OVERDUE_DAYS = 90
_ENOUGH_DAYS = 5
_LIMITS = "1899|1900|9999|....-(01-01|12-31)"
"""The dates by which systems say that there is none."""


def long_overdue(calendar: Calendar, today: int) -> int:
    """Return the period before which an open line is so late that it may never happen."""
    return today - calendar.periods_in(LONG_OVERDUE_DAYS)


def choose_columns(sheet: Sheet, calendar: Calendar, today: int) -> None:
    """Choose the columns of the due date and the booking. A date of entry is no due date."""
    likely = sheet.likely("period", _is_dated)
    likely.sort(key=lambda c: not re.search("expect|confirm|promis|eta", c.heading.letters))
    in_turn = sheet.giving("period", *likely, meaning="the first that is filled")
    if not sheet.choose("period", _is_dated, in_turn) and "period" not in sheet.told:
        plain = sheet.likely(PLAIN_DATE, _is_dated)
        dated = list(dict.fromkeys([*_other_dates(sheet), *plain]))
        if len(dated) != 1 or not plain or not _has_later(sheet, plain[0], calendar, today):
            undated = sheet.giving("period", "today", meaning="all lines are due today")
            raise sheet.which("no column is clearly the due date", "period", dated, undated)
        sheet.take("period", plain)
    if sheet.name == "sales":
        sheet.choose_first("booked", _is_dated)
    else:
        sheet.take("booked", [])


def _is_dated(column: Column) -> bool:
    return column.is_dated


def _other_dates(sheet: Sheet) -> list[Column]:
    return [column for column in sheet.unread if column.has_written_dates]


def _has_later(sheet: Sheet, column: Column, calendar: Calendar, today: int) -> bool:
    """Tell whether a column has a date after today, as no column of dates of entry has."""
    periods = _periods(sheet, [column], sheet.date_order(column), calendar)
    return max(filter(None, periods), default=today) > today


def read(
    sheet: Sheet, calendar: Calendar, today: int, still_open: list[int], may_be_history: bool
) -> tuple[list[int], list[int | None]]:
    """Return each line's period, or NEVER for a finished one without, and that of its booking."""
    order = sheet.date_order(*sheet.chosen["period"], *sheet.chosen["booked"])
    due = _periods(sheet, sheet.chosen["period"], order, calendar)
    periods = (
        _with_undated(sheet, due, today, still_open) if None in due else cast("list[int]", due)
    )
    if sheet.name != "purchases":
        limit = sheet.settings.max_ahead
        last = today + (max_ahead_with_clock(calendar) if limit is None else limit)
        if max(periods) > last:
            periods = _within_reach(sheet, periods, still_open, last, order, calendar)
        if may_be_history and sheet.name == "sales":
            _check_not_history(sheet, periods, calendar, today)
    booked = _periods(sheet, sheet.chosen["booked"], order, calendar)
    if max(filter(None, booked), default=today) > today:
        booked = [period and min(period, today) for period in booked]
    return periods, booked


def read_starts(sheet: Sheet, calendar: Calendar) -> list[int | None]:
    """Return the period in which each work order starts, where a column says so."""
    order = sheet.date_order(*sheet.chosen["period"], *sheet.chosen["start"])
    return _periods(sheet, sheet.chosen["start"], order, calendar)


def _periods(
    sheet: Sheet, columns: list[Column], order: str, calendar: Calendar
) -> list[int | None]:
    """Return each row's period, from the first of these columns that has one."""
    periods: list[int | None] = [None] * len(sheet.lines)
    for index, column in enumerate(columns):
        heading = f"date {column.heading.text}"
        read = period_reader(sheet.first_lines(column), heading, order, sheet.settings)
        found = sheet.convert(column, partial(_period_or_none, read, calendar))
        periods = [a or b for a, b in zip(periods, found, strict=True)] if index else found
    sheet.bad.raise_any()
    return periods


def _period_or_none(read: PeriodReader, calendar: Calendar, cell: str) -> int | None:
    """Return a cell's period, or None for a word such as TBC, zeros, or a system's limit."""
    moment = read(cell)
    if isinstance(moment, datetime) and not is_plausible(moment):
        return None
    return read_period(read, calendar, cell) if re.search("[1-9]", cell) else None


def _with_undated(
    sheet: Sheet, periods: list[int | None], today: int, still_open: list[int]
) -> list[int]:
    rows = list(zip(periods, still_open, strict=True))
    undated = [row for row, (period, units) in enumerate(rows) if units and period is None]
    _check_years(sheet, undated)
    if undated and "today" not in sheet.told.get("period", ()):
        chosen, others = sheet.chosen["period"], _other_dates(sheet)[:5]
        raise sheet.stop(
            f"line {sheet.lines[undated[0]]} is open, and has no due date",
            [*chosen, *others],
            *(sheet.giving("period", *chosen, c, meaning=f"else its {c.name}") for c in others),
            sheet.giving("period", *chosen, "today", meaning="else it is due today"),
        )
    return [period or (today if units else NEVER) for period, units in rows]


def _check_years(sheet: Sheet, rows: list[int]) -> None:
    """Stop if one of these rows has no period only because its year is mistyped."""
    for column in sheet.chosen["period"]:
        for cell, row in {column.cells[row]: row for row in reversed(rows)}.items():
            day = any_moment(cell)
            if isinstance(day, datetime) and not re.match(_LIMITS, day.isoformat()):
                question = f"line {sheet.lines[row]} is due in the year {day.year}. Correct it"
                answers = [
                    without(sheet.named_by(column), clean(cell), meaning="without such lines")
                ]
                raise InDoubt(Doubt(question, {column.name: [cell]}, answers))


def _within_reach(
    sheet: Sheet,
    periods: list[int],
    still_open: list[int],
    last: int,
    order: str,
    calendar: Calendar,
) -> list[int]:
    """Stop at an open line after the period `last`, for which a daemon would reject a position."""
    far = (row for row, period in enumerate(periods) if period > last and still_open[row])
    if (row := next(far, None)) is None:
        return [NEVER if period > last else period for period in periods]
    column = next(c for c in sheet.chosen["period"] if _periods(sheet, [c], order, calendar)[row])
    cell = clean(column.cells[row])
    answers = [without(sheet.named_by(column), cell, meaning="without such lines")]
    question = f"line {sheet.lines[row]} is due too far ahead to be planned"
    raise InDoubt(Doubt(question, {column.name: [cell]}, answers))


def _check_not_history(sheet: Sheet, periods: list[int], calendar: Calendar, today: int) -> None:
    """Stop at past sales that may have been shipped, since they would all be bought again."""
    due = set(periods) - {NEVER}
    is_all_past = len(due) >= _ENOUGH_DAYS and max(due) <= today
    if not due or not (is_all_past or min(due) < long_overdue(calendar, today)):
        return
    what = "no line is due after today"
    if not is_all_past:
        what = (
            f"line {sheet.lines[periods.index(min(due))]} was due over {LONG_OVERDUE_DAYS} days ago"
        )
    settings, path = sheet.settings, sheet.file.path
    history = [("history", str(file)) for file in (*settings.history, path)]
    sales = [("sales", str(file)) for file in settings.sales if file != path] or [
        ("sales", NO_FILE)
    ]
    raise sheet.stop(
        f"{what}, and no column says what was shipped. Is this a history, and not open orders?",
        [*sheet.chosen["period"], *sheet.chosen["quantity"]],
        Answer((*history, *sales), "all lines are finished"),
        sheet.giving("shipped", "none", meaning="all lines are open, and are still to be shipped"),
    )
