"""The periods in which orders go out and arrive. Under the calendar `day` a period is a date."""

import re
from bisect import bisect_left
from collections.abc import Iterable
from datetime import date
from functools import lru_cache

from msgspec import Struct

from lotstream.errors import excerpt

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


class Workdays(Struct, frozen=True, omit_defaults=True):
    days_off: tuple[int, ...] = ()
    """The days of the week that are no workdays, with Monday as 0."""
    holidays: tuple[int, ...] = ()
    """The other periods that are no workdays, sorted."""

    def __contains__(self, period: int) -> bool:
        index = bisect_left(self.holidays, period)
        holiday = period in self.holidays[index : index + 1]
        return (period - 1) % 7 not in self.days_off and not holiday

    def on_or_after(self, period: int) -> int:
        while (self.days_off or self.holidays) and period not in self:
            period += 1
        return period

    def on_or_before(self, period: int) -> int:
        while (self.days_off or self.holidays) and period not in self:
            period -= 1
        return period


EVERY_DAY = Workdays()


@lru_cache(2**14)
def add_workdays(workdays: Workdays, period: int, count: int) -> int:
    """Return the workday `count` workdays after a period, or before it if `count` is negative.

    Counting starts on the nearest workday in that direction.
    """
    step, nearest = (1, workdays.on_or_after) if count > 0 else (-1, workdays.on_or_before)
    period = nearest(period)
    for _ in range(abs(count)):
        period = nearest(period + step)
    return period


def read_workdays(workdays: str | None, holidays: Iterable[date] = ()) -> Workdays:
    """Read 'mon-fri', 'sun-thu' or 'mon,wed,fri'. None means every day of the week."""
    off = set(range(7))
    for part in ("mon-sun" if workdays is None else workdays).lower().split(","):
        ends = [_weekday(name.strip()) for name in re.split("[-\u2013]", part, maxsplit=1)]
        if None in ends:
            raise ValueError(
                f"must be days of the week, such as mon-fri or mon,wed,fri, not {excerpt(workdays)}"
            )
        first, last = ends[0] or 0, ends[-1] or 0
        off -= {(first + step) % 7 for step in range((last - first) % 7 + 1)}
    return Workdays(tuple(sorted(off)), tuple(sorted(day.toordinal() for day in holidays)))


def _weekday(name: str) -> int | None:
    return next((n for n, day in enumerate(WEEKDAYS) if name[1:] and day.startswith(name)), None)
