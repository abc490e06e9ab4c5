"""A table's periods: what its cells mean, given their heading, and which calendar they suggest."""

import re
from collections.abc import Collection, Mapping
from datetime import datetime, timedelta
from itertools import pairwise

from lotstream.files.cells import clean, words
from lotstream.files.dates import Moment, read_moments
from lotstream.files.text import FileError, Note
from lotstream.planning.calendar import Calendar
from lotstream.settings.model import CalendarSettings, Settings

_DATE_WORDS = {"date", "due", "datum", "termin"}
_WEEK_WORDS = {"week", "wk", "woche", "kw"}
_EXCEL_EPOCH = datetime(1899, 12, 30)


def read_periods(
    cells: Mapping[str, int], heading: str | None, settings: Settings
) -> dict[str, Moment | None]:
    """Read a column under its heading, or with None the header itself. Cells come in file order."""
    numbered = settings.calendar == "numbered"
    moments = read_moments(cells, settings.date_order, numbered)
    if numbered:
        return moments
    said = {*words(heading or "")}
    for cell, line in cells.items():
        moment = moments[cell]
        week = re.fullmatch(r"((?:19|20)\d\d)[-/. ]?(\d\d)", clean(cell))
        if week and (said & _WEEK_WORDS or settings.calendar == "week"):
            moments |= {
                cell: read_moments({f"{week[1]}-W{week[2]}": line}, None, False).popitem()[1]
            }
        elif (
            isinstance(moment, int) and moment > 20_000 and (heading is None or said & _DATE_WORDS)
        ):
            if moment >= 80_000:
                raise FileError(
                    f"line {line}: {moment} is no date that can be told for sure; write dates as "
                    "2026-03-13, or say --calendar numbered"
                )
            moments[cell] = _EXCEL_EPOCH + timedelta(days=moment)  # a spreadsheet's count of days
    _check_years_are_not_days(cells, moments)
    _check_numbers_do_not_wrap(cells, moments)
    return moments


def _check_years_are_not_days(
    cells: Mapping[str, int], moments: Mapping[str, Moment | None]
) -> None:
    """'Mar 10' is March 2010 among other months, but a day where its neighbours are years away."""
    short = {
        cell: moment.year * 12 + moment.month
        for cell, moment in moments.items()
        if isinstance(moment, datetime) and re.fullmatch(r"[^\W\d]+\W+[0-3]\d", clean(cell))
    }
    if len(short) > 1 and max(short.values()) - min(short.values()) > 12 * len(short) - 13:
        cell = next(iter(short))
        raise FileError(
            f"line {cells[cell]}: {clean(cell)} may be a day or a month; write the year in full"
        )


def _check_numbers_do_not_wrap(
    cells: Mapping[str, int], moments: Mapping[str, Moment | None]
) -> None:
    numbers = [(moment, cell) for cell, moment in moments.items() if isinstance(moment, int)]
    falls = [(a, b, cell) for (a, _), (b, cell) in pairwise(numbers) if b != a + 1]
    if len(falls) == 1:
        last, first, cell = falls[0]
        if first == 1 and last in ((4,) if "q" in cell.lower() else (12, 52, 53)):
            raise FileError(
                f"line {cells[cell]}: the periods start again at 1, as in a new year; write them "
                "with their year, or say --calendar numbered to sort them by their numbers"
            )


def _infer_calendar(moments: Collection[Moment]) -> str:
    """Take the longest period that the dates keep to. Several full hours a day mean hours."""
    times = {moment for moment in moments if isinstance(moment, datetime)}
    if moments and 2 * len(times) < len(moments):
        return "numbered"
    days = {time.date() for time in times}
    if (
        times
        and len(times) >= 3 * len(days)
        and all(time.minute == time.second == 0 for time in times)
    ):
        return "hour"
    same_day = len({day.day for day in days}) == 1
    month_ends = all((day + timedelta(days=1)).day == 1 for day in days if day.year < 9999)
    starts = all(day.day == 1 for day in days)
    if (len(days) > 1 and (starts or month_ends)) or (len(days) > 2 and same_day):
        return "month"
    return "week" if len(days) > 2 and len({day.weekday() for day in days}) == 1 else "day"


def choose_calendar(
    moments: Collection[Moment], settings: CalendarSettings, note: Note
) -> Calendar:
    calendar = Calendar(settings.calendar or _infer_calendar(moments), settings.timezone)
    if not settings.calendar:
        note(f"calendar: {calendar}, inferred from the periods; --calendar overrides")
    return calendar
