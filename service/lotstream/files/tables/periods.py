"""What a table's periods mean, given their heading and each other.

python-dateutil is not used: it reads each cell alone, swaps day and month where one does not fit,
and fills in what is missing from today's date.
"""

import math
import re
from collections.abc import Callable, Mapping
from datetime import datetime
from itertools import pairwise

from lotstream.errors import excerpt
from lotstream.files.cells import WorkbookNumber, clean, words
from lotstream.files.dates import Moment, read_moment, serial_time
from lotstream.files.doubts import Doubt, InDoubt, answer
from lotstream.files.errors import FileError
from lotstream.planning.time import Calendar
from lotstream.settings.model import Settings

_DATE_WORDS = {"date", "due", "datum", "termin"}
_WEEK_WORDS = {"week", "wk", "woche", "kw"}
_ORDERS = {"dmy": "the day first", "mdy": "the month first", "ymd": "the year first"}
_OPEN_ENDED = re.compile(r"(?<![\d:./-])\d\d?[./ -]+\d\d?[./ -]+\d")

PeriodReader = Callable[[str], Moment | None]


def period_reader(
    cells: Mapping[str, int], heading: str | None, order: str, settings: Settings
) -> PeriodReader:
    """Return a function that reads these periods. `heading` is None if they are the header."""
    if settings.calendar == "numbered":
        return lambda cell: read_moment(cell, order, True)
    said = {*words(heading or "")}
    weeks = said & _WEEK_WORDS or settings.calendar == "week"
    serials = heading is None or said & _DATE_WORDS

    def read(cell: str) -> Moment | None:
        if weeks and (week := re.fullmatch(r"((?:19|20)\d\d)[-/. ]?(\d\d)", clean(cell))):
            cell = f"{week[1]}-W{week[2]}"
        moment = read_moment(cell, order)
        if not (serials and isinstance(moment, int) and moment > 20_000):
            return moment
        if moment >= 80_000:
            raise FileError(
                f"line {cells.get(cell, '?')}: {moment} is no date that can be told for sure; "
                "write dates as 2026-03-13, or say --calendar numbered"
            )
        return serial_time(moment, isinstance(cell, WorkbookNumber) and cell.is_1904)

    moments = {cell: read(cell) for cell in cells}
    _check_years_are_not_days(cells, moments)
    _check_numbers_do_not_wrap(cells, moments)
    return read


def read_period(read: PeriodReader, calendar: Calendar, cell: str) -> int:
    """Return a cell's period in the calendar, or raise ValueError."""
    moment = read(cell)
    if not clean(cell):
        raise ValueError("the period is blank")
    if moment is None:
        raise ValueError(f"{excerpt(clean(cell))} is not a date or a period's number")
    if isinstance(moment, int) != calendar.numbered:
        kind = "number" if isinstance(moment, int) else "date"
        raise ValueError(f"{excerpt(clean(cell))} is a {kind}, but the calendar is {calendar.name}")
    return moment if isinstance(moment, int) else calendar.of(moment)


def date_order(cells: Mapping[str, int]) -> str:
    """Find the one order that suits the cells. Each comes with a line that holds it."""
    doubtful = [cell for cell in cells if _OPEN_ENDED.search(cell)]
    readings = {order: [read_moment(cell, order) for cell in doubtful] for order in _ORDERS}
    # 26/03/13 is seldom meant year first, unless that keeps the dates much closer together.
    if _spread(readings["ymd"]) >= min(_spread(readings["dmy"]), _spread(readings["mdy"])):
        del readings["ymd"]
    fewest = min(moments.count(None) for moments in readings.values())
    best = [order for order, moments in readings.items() if moments.count(None) == fewest]
    for cell, *moments in zip(doubtful, *(readings[order] for order in best), strict=True):
        # Nobody puts the month first with dots.
        if len({*moments}) > 1 and not re.search(r"\d\. ?\d+\.", cell):
            question = f"line {cells[cell]}: {clean(cell)} does not show the order of day and month"
            answers = [answer("date_order", order, meaning=_ORDERS[order]) for order in best]
            raise InDoubt(Doubt(question, {"dates": doubtful[:5]}, answers))
    return best[0]


def shows_its_order(cell: str) -> bool:
    """Tell whether the order of day and month matters to a cell."""
    return read_moment(cell, "dmy") != read_moment(cell, "mdy")


def _spread(moments: list[Moment | None]) -> float:
    days = [moment.toordinal() for moment in moments if isinstance(moment, datetime)]
    return max(days) - min(days) if days and len(days) == len(moments) else math.inf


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
