"""Which days each period of a forecast sheet stands for.

A cell such as 2026-03 or 2026-W10 says so itself. A plain date does not, so its bucket is as long
as the dates are apart, and the date either begins or ends it.
"""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from lotstream.files.cells import clean
from lotstream.files.dates import QUARTER

Days = tuple[int, int]
"""The first and the last day of a bucket, as ordinals."""

_FRIDAY = 4


class Length(NamedTuple):
    size: int
    unit: str
    """It is day or month."""

    def __str__(self) -> str:
        return _NAMES.get(self, f"a run of {self.size} {self.unit}s")

    def beginning(self, day: date) -> Days:
        if self.unit == "day":
            return day.toordinal(), day.toordinal() + self.size - 1
        return day.toordinal(), _first_of_month(day, self.size) - 1

    def ending(self, day: date) -> Days:
        if self.unit == "day":
            return day.toordinal() + 1 - self.size, day.toordinal()
        return _first_of_month(day, 1 - self.size), day.toordinal()


DAY, WEEK, MONTH = Length(1, "day"), Length(7, "day"), Length(1, "month")
_NAMES = {DAY: "a day", WEEK: "a week", MONTH: "a month", Length(3, "month"): "a quarter"}


def named_length(cell: str, heading: str) -> Length | None:
    """Return the length of a cell that names a week, a month or a quarter, and not a day."""
    text = clean(cell).casefold()
    if QUARTER.fullmatch(text):
        return Length(3, "month")
    if re.fullmatch(r"\d{4}-?w\d\d", text):
        return WEEK
    if re.fullmatch(r"\d{4}[-/. ]?\d\d", text) and length_in_heading(heading) == WEEK:
        return WEEK
    has_no_day = r"\d{6}|\d+\W+\d+|[^\W\d]+\W*\d{2,4}|\d{4}\W*[^\W\d]+"
    return MONTH if re.fullmatch(has_no_day, text) else None


def length_in_heading(heading: str) -> Length | None:
    if re.search(r"\b(week|wk|woche|kw)\b", heading):
        return WEEK
    return MONTH if re.search(r"\b(month|monat)\b", heading) else None


def spaced_buckets(
    days: Collection[date], heading: str, are_ends: bool | None
) -> tuple[Mapping[date, Days], str] | None:
    """Return the bucket of each date, and how they were taken. It is None if they do not tell.

    Unless `are_ends` says otherwise, the last day of a month ends it, and so do a Friday, a
    Saturday and a Sunday their week.
    """
    ordered = sorted(days)
    are_last = all((day + timedelta(1)).day == 1 for day in ordered)
    if are_last or all(day.day == 1 for day in ordered):
        step = _step([12 * day.year + day.month for day in ordered])
        length = Length(step, "month") if step else None
        if are_ends is not None and are_ends != are_last:
            return None
        are_ends = are_last
    else:
        step = _step([day.toordinal() for day in ordered])
        length = Length(step, "day") if step in (1, 7, 14, 28) else None
    if (said := length_in_heading(heading)) and (len(ordered) == 1 or length):
        is_aligned = are_last or ordered[0].day == 1
        length = said if said == WEEK or is_aligned else None
    if length is None:
        return None
    if are_ends is None:
        are_ends = ordered[0].weekday() >= _FRIDAY
    buckets = {day: length.ending(day) if are_ends else length.beginning(day) for day in ordered}
    if length == DAY:
        return buckets, "each date is taken for one day"
    first, last = map(date.fromordinal, buckets[ordered[0]])
    side = "end" if are_ends else "begin"
    return buckets, f"each date is taken to {side} {length}, so the first is from {first} to {last}"


def _step(numbers: list[int]) -> int | None:
    """Return the distance between evenly spaced numbers, of which a few may be missing."""
    gaps = Counter(later - earlier for earlier, later in pairwise(numbers))
    step = min(gaps, default=None)
    is_even = step and 2 * gaps[step] >= gaps.total() and not any(gap % step for gap in gaps)
    return step if is_even else None


def _first_of_month(day: date, later: int) -> int:
    year, month = divmod(12 * day.year + day.month - 1 + later, 12)
    return date(year, month + 1, 1).toordinal()
