"""Calendars, which number periods so that the next period is always one more.

Days, weeks and months follow the local date. Hours and minutes follow elapsed time, so a clock
change neither loses nor merges one; they are aligned to midnight in the zone's standard time.
"""

import math
import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from lotstream.errors import excerpt, suggestion

MAX_NUMBERED = 10**15
NEVER, FOREVER = -(2**62), 2**62
"""NEVER sorts before every period of every calendar, and FOREVER after."""
SECOND = 10**6
"""The length of a second in instants, which are microseconds since 1970."""
DAY = 86_400 * SECOND

_MINUTE = 60 * SECOND
_YEARS = range(1900, 3000)
_PER_YEAR = {"day": 365, "week": 52, "month": 12}
_UNIX_TIME = r"[0-9]{9,}(\.[0-9]+)?"
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Smaller numbers are more likely a period number or 20260313 than a time before 1973.
_FIRST_SECOND = 10**8
_LAST_NANOSECOND = 10**20
_MICROSECOND = timedelta(microseconds=1)


class Calendar:
    def __init__(self, name: str = "day", timezone: str = "UTC") -> None:
        self.name = check_calendar(name)
        self.timezone = timezone
        self.numbered = name == "numbered"
        self._zone = zone(timezone)
        self._seconds = 3600 if name == "hour" else int(name[:-3]) * 60 if "min" in name else 0
        # A fixed instant in the past, so that new time zone data cannot shift a store's periods.
        anchor = datetime(2025, 1, 15, tzinfo=self._zone)
        offset = (anchor.utcoffset() or timedelta()) - (anchor.dst() or timedelta())
        self._offset = int(offset.total_seconds())
        last_before, last = (self._of(datetime(y, 12, 31, 23, 59, 59)) for y in (1899, _YEARS[-1]))
        self._periods = range(last_before + 1, last + 1)
        self._parse_text = lru_cache(4096)(self._read_text)
        self._of_minute = lru_cache(4096)(
            lambda minute: self.of(_EPOCH + timedelta(minutes=minute))
        )
        self.label = lru_cache(4096)(self._label)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Calendar) and str(self) == str(other)

    def __hash__(self) -> int:
        return hash(str(self))

    def __str__(self) -> str:
        return self.name if self.numbered else f"{self.name} in {self.timezone}"

    @cached_property
    def per_year(self) -> Fraction | None:
        """The periods in a year of 365 days, 52 weeks or 12 months. It is None if numbered."""
        if self._seconds:
            return Fraction(365 * 86400, self._seconds)
        return None if self.numbered else Fraction(_PER_YEAR[self.name])

    @cached_property
    def whole_periods_a_year(self) -> int:
        """Return `per_year` rounded down, or 365 if numbered."""
        return int(self.per_year or 365)

    def periods_in(self, days: int) -> int:
        """Return how many periods it takes to cover so many days. The calendar must have dates."""
        assert self.per_year
        return math.ceil(self.per_year * days / 365)

    def parse(self, value: object) -> int:
        """Return the period that a number, an ISO date or time, or a Unix time names."""
        if type(value) is str:
            if len(value) > 64:
                raise ValueError(f"is too long for a period: {excerpt(value)}")
            return self._parse_text(value)
        if not (type(value) is int or (isinstance(value, Decimal) and value.is_finite())):
            raise ValueError(f"must be {self._expected}, not {excerpt(value)}")
        if not -MAX_NUMBERED <= value <= (MAX_NUMBERED if self.numbered else _LAST_NANOSECOND):
            raise ValueError(f"is out of range: {excerpt(value)}")
        if self.numbered:
            if value != int(value):
                raise ValueError(f"must be {self._expected}, not {excerpt(value)}")
            return int(value)
        if value < _FIRST_SECOND:
            raise ValueError(
                f"must be {self._expected}, not {excerpt(value)}; "
                "period numbers need the calendar 'numbered'"
            )
        return self.of(unix_time(int(value)))

    def instant(self, value: object) -> int:
        """Return the time that `parse` finds a period for, in microseconds since 1970.

        Under `numbered` it is the period itself.
        """
        return self.period_and_instant(value)[1]

    def period_and_instant(self, value: object) -> tuple[int, int]:
        """Return what `parse` and `instant` do. For a meter's Unix times it is much quicker."""
        if type(value) is int and _FIRST_SECOND < value < _LAST_NANOSECOND and not self.numbered:
            instant = value * SECOND // _per_second(value)
            with suppress(ValueError):
                return self._of_minute(instant // _MINUTE), instant
        period, text = self.parse(value), str(value).strip()
        if self.numbered:
            return period, period
        if type(value) is str and not re.fullmatch(_UNIX_TIME, text):
            return period, self._microseconds(_iso_time(text))
        number = Decimal(text)
        return period, int(number * SECOND / _per_second(int(number)))

    def instant_label(self, instant: int) -> int | str:
        """Return an instant as the wire shows it: a local ISO time, or a period's number."""
        if self.numbered:
            return instant
        return (_EPOCH + instant * _MICROSECOND).astimezone(self._zone).isoformat()

    def label_to_the_second(self, instant: int) -> int | str:
        """Do as `instant_label` does, for people, who need no fraction of a second."""
        return self.instant_label(instant if self.numbered else instant - instant % SECOND)

    def start(self, period: int, time_of_day: time | None = None) -> int:
        """Return the `instant` at which a period begins, or that of a time on its first day."""
        if self.numbered:
            return period
        begins = datetime.fromisoformat(str(self.label(period)))
        return self._microseconds(
            datetime.combine(begins, time_of_day) if time_of_day is not None else begins
        )

    def _microseconds(self, moment: datetime) -> int:
        return (moment.replace(tzinfo=moment.tzinfo or self._zone) - _EPOCH) // _MICROSECOND

    def at(self, unix_seconds: float) -> int:
        """Return the period of a reading of the host's clock."""
        return self._of(_EPOCH + timedelta(seconds=unix_seconds))

    def period_of(self, instant: int) -> int:
        """Return the period in which an `instant` lies."""
        return instant if self.numbered else self.at(instant / SECOND)

    def today(self, unix_seconds: float) -> int | None:
        """Do as `at` does, but return None under a calendar that has no dates."""
        return None if self.numbered else self.at(unix_seconds)

    def of(self, moment: datetime) -> int:
        """Return the period of a time. Without an offset it is local to the calendar's zone."""
        # The period's start must be within the years too, or the journal could not be read back.
        if moment.year in _YEARS and (period := self._of(moment)) in self._periods:
            return period
        raise ValueError(f"is outside the years {_YEARS[0]} to {_YEARS[-1]}: {moment.isoformat()}")

    def _of(self, moment: datetime) -> int:
        local = moment.astimezone(self._zone) if moment.tzinfo else moment
        if self._seconds:
            elapsed = (local.replace(tzinfo=self._zone) - _EPOCH) // timedelta(seconds=1)
            return (elapsed + self._offset) // self._seconds
        if self.name == "month":
            return local.year * 12 + local.month - 1
        return (local.toordinal() - 1) // 7 if self.name == "week" else local.toordinal()

    def _label(self, period: int) -> int | str:
        """Return a period as the wire shows it: its number, or the date or time it starts."""
        if self.numbered:
            return period
        try:
            if self._seconds:
                start = _EPOCH + timedelta(seconds=period * self._seconds - self._offset)
                return start.astimezone(self._zone).isoformat()
            if self.name == "month":
                return date(period // 12, period % 12 + 1, 1).isoformat()
            return date.fromordinal(period * 7 + 1 if self.name == "week" else period).isoformat()
        except (OverflowError, ValueError):
            # A tiny batch can be due beyond any date.
            return (date.max if period > 0 else date.min).isoformat()

    def _read_text(self, text: str) -> int:
        text = text.strip()
        digits = r"-?[0-9]+" if self.numbered else _UNIX_TIME
        if re.fullmatch(digits, text):
            return self.parse(Decimal(text))
        if not self.numbered:
            try:
                moment = _iso_time(text)
            except ValueError:
                pass
            else:
                return self.of(moment)
        raise ValueError(f"must be {self._expected}, not {excerpt(text)}")

    @property
    def _expected(self) -> str:
        if self.numbered:
            return "an integer under the calendar 'numbered'"
        return "an ISO date or time, or a Unix time"


def _iso_time(text: str) -> datetime:
    return datetime.fromisoformat(
        f"{text}-01" if re.fullmatch(r"\d{4}-\d\d", text) else text.upper()
    )


def unix_time(number: int) -> datetime:
    """Read a Unix time after 1973, to the second."""
    return _EPOCH + timedelta(seconds=number // _per_second(number))


def _per_second(unix_number: int) -> int:
    """Tell by its size whether a Unix time counts seconds, or milli-, micro- or nanoseconds."""
    per_second = 1
    while unix_number >= 1000 * _FIRST_SECOND * per_second:
        per_second *= 1000
    return per_second


def check_calendar(name: str) -> str:
    names = [*_PER_YEAR, "hour", "numbered"]
    minutes = re.fullmatch(r"([1-9][0-9]{0,3})min", name)
    if name in names or (minutes and int(minutes[1]) <= 1440):
        return name
    raise ValueError(
        f"must be {', '.join(names)} or 1min to 1440min, not {excerpt(name)}."
        f"{suggestion(name, names)}"
    )


def zone(name: str) -> tzinfo:
    try:
        return UTC if name == "UTC" else ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(
            f"must be a time zone such as Europe/Berlin, not {excerpt(name)}."
            f"{suggestion(name, available_timezones())}"
        ) from None
