"""The forecast `auto`: the same months of last year, for an item whose season repeats.

Two guesses are tried on each of the latest months: the same month a year before, and the mean of
the three months before. An item gets a forecast only if the first was clearly nearer.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import lru_cache
from operator import truediv

from lotstream.errors import LotstreamError
from lotstream.planning.events import Bucket, Buckets
from lotstream.planning.time import Calendar
from lotstream.planning.units import MICRO

CALENDARS = ("day", "week", "month")
_YEAR, _RECENT, _LEAST_COMPARED = 12, 3, 6
MONTHS_READ = 2 * _YEAR
LEAST_MONTHS = _YEAR + _LEAST_COMPARED
_CLEARLY_NEARER = 0.7
"""The most that last year's squared error may be, as a share of the recent mean's."""
_IDLE_DAYS = 5
"""A history may lack so many days at either end, as for holidays, and still hold a whole month."""


def check_calendar(calendar: Calendar) -> None:
    if calendar.name not in CALENDARS:
        raise LotstreamError(
            f"the forecast auto needs the calendar day, week or month, not {calendar.name}"
        )


@lru_cache(4096)
def month_of(period: int, calendar: Calendar) -> int:
    """Return the number of the month in which a period begins."""
    day = datetime.fromisoformat(str(calendar.label(period)))
    return _YEAR * day.year + day.month - 1


@lru_cache(4096)
def first_period(month: int, calendar: Calendar) -> int:
    """Return the first period that begins in a month."""
    period = calendar.of(datetime(month // _YEAR, month % _YEAR + 1, 1))
    return period if month_of(period, calendar) == month else period + 1


def by_month(sales: Iterable[tuple[int, int]], calendar: Calendar) -> Counter[int]:
    """Add up (period, units) by the month in which each period begins."""
    sums = Counter[int]()
    for period, units in sales:
        sums[month_of(period, calendar)] += units
    return sums


def whole_months(first: int, last: int, today: int, calendar: Calendar) -> range:
    """Return the latest months before today's that a history of these periods holds whole."""
    idle = _IDLE_DAYS if calendar.name == "day" else 0
    start = month_of(first - idle - 1, calendar) + 1
    return range(start, month_of(min(last + idle + 1, today), calendar))[-MONTHS_READ:]


def last_years_months(
    sales: Sequence[int], months: range, today: int, calendar: Calendar
) -> Buckets:
    """Return an item's forecast from today's month on, given its sales in each of these months."""
    if len(months) < LEAST_MONTHS or _is_slow(sales) or _has_stopped_selling(sales):
        return ()
    # Per period, or a steady item would seem to have a season of long and short months.
    lengths = [len(_periods_of(month, calendar)) for month in months]
    if not _has_a_season(list(map(truediv, sales, lengths))):
        return ()
    a_year_later = (_periods_of(month + _YEAR, calendar) for month in months)
    return tuple(
        Bucket(periods[0], periods[-1], units * len(periods) // length)
        for periods, units, length in zip(a_year_later, sales, lengths, strict=True)
        if periods[-1] >= today
    )


@lru_cache(4096)
def _periods_of(month: int, calendar: Calendar) -> range:
    return range(first_period(month, calendar), first_period(month + 1, calendar))


def _is_slow(sales: Sequence[int]) -> bool:
    """Tell whether it sells under a unit a month, so that its good months repeat by chance."""
    return sum(sales[-_YEAR:]) < _YEAR * MICRO


def _has_stopped_selling(sales: Sequence[int]) -> bool:
    """Tell whether none of the last six months has a sale, although most had a year before."""
    a_year_before = sales[-_YEAR - _LEAST_COMPARED : -_YEAR]
    return not any(sales[-_LEAST_COMPARED:]) and 2 * sum(map(bool, a_year_before)) > _LEAST_COMPARED


def _has_a_season(rates: Sequence[float]) -> bool:
    by_last_year = by_recent_mean = 0.0
    for month in range(_YEAR, len(rates)):
        by_last_year += (rates[month] - rates[month - _YEAR]) ** 2
        by_recent_mean += (rates[month] - sum(rates[month - _RECENT : month]) / _RECENT) ** 2
    return by_last_year < _CLEARLY_NEARER * by_recent_mean
