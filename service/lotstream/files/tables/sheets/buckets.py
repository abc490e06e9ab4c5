"""Which days each period of a forecast sheet stands for.

A cell such as 2026-03 or 2026-W10 says so itself. A plain date does not, so its bucket is as long
as the dates are apart, and the date either begins or ends it.
"""

import re
from collections.abc import Collection, Mapping
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from lotstream.files.cells import clean
from lotstream.files.dates import QUARTER

Days = tuple[int, int]
"""The first and the last day of a bucket, as ordinals."""

_FRIDAY, _LEAST_DAYS_APART = 4, 25
_REMARK = re.compile(r"(?i)^(forecast|fcst|prognose)\W+|\W+(forecast|fcst|prognose|fc?)\W*$")
_WEEK = "(?:week|woche|wk|kw|cw|w)"
_YEAR_AND_NUMBER = (
    re.compile(rf"(?i)(?P<year>20\d\d)[-/. ]?(?P<word>{_WEEK}|m)?[ .]?(?P<number>\d\d?)"),
    re.compile(rf"(?i)(?P<word>{_WEEK})?[ .]?(?P<number>\d\d?)[-/., ]+(?P<year>20\d\d)"),
)


class Length(NamedTuple):
    size: int
    unit: str
    """It is day or month."""

    def __str__(self) -> str:
        return _NAMES.get(self, f"a run of {self.size} {self.unit}s")

    def beginning(self, day: date) -> Days:
        if self.unit == "day":
            return day.toordinal(), day.toordinal() + self.size - 1
        return _first_of_month(day, 0), _first_of_month(day, self.size) - 1

    def ending(self, day: date) -> Days:
        if self.unit == "day":
            return day.toordinal() + 1 - self.size, day.toordinal()
        return _first_of_month(day, 1 - self.size), _first_of_month(day, 1) - 1


DAY, WEEK, MONTH = Length(1, "day"), Length(7, "day"), Length(1, "month")
_NAMES = {DAY: "a day", WEEK: "a week", MONTH: "a month", Length(3, "month"): "a quarter"}


def usual_spellings(cells: Collection[str], heading: str = "") -> dict[str, str]:
    """Spell each month as 2026-03 and each week as 2026-W10, without a remark such as Forecast.

    A year with a number is a week if the heading says so, or if any such number is above 12.
    """
    texts = {cell: _REMARK.sub("", clean(cell)) for cell in cells}
    parts = {
        cell: found
        for cell, text in texts.items()
        for pattern in _YEAR_AND_NUMBER
        if (found := pattern.fullmatch(text))
    }
    said = length_in_heading(heading)
    bare = (int(found["number"]) for found in parts.values() if not found["word"])
    are_weeks = said == WEEK or (said is None and max(bare, default=0) > 12)
    for cell, found in parts.items():
        is_week = found["word"].lower() != "m" if found["word"] else are_weeks
        texts[cell] = f"{found['year']}-{'W' if is_week else ''}{found['number'].zfill(2)}"
        if re.fullmatch(r"\d{4}\.\d|\d{5}", clean(cell)):  # a spreadsheet writes 2026.10 as 2026.1
            texts[cell] = ""
    return {cell: cell if text == clean(cell) else text for cell, text in texts.items()}


def named_length(spelling: str) -> Length | None:
    """Return the length of a period that is a week, a month or a quarter, and not a day."""
    text = clean(spelling).casefold()
    if QUARTER.fullmatch(text):
        return Length(3, "month")
    if re.fullmatch(r"\d{4}-w\d\d", text):
        return WEEK
    has_no_day = r"\d{6}|\d+\W+\d+|[^\W\d]+\W*\d{2,4}|\d{4}\W*[^\W\d]+"
    return MONTH if re.fullmatch(has_no_day, text) else None


def length_in_heading(heading: str) -> Length | None:
    if re.search(r"week|woche|\b(wk|kw|cw)\b", heading):
        return WEEK
    return MONTH if re.search("month|monat", heading) else None


def spaced_buckets(
    days: Collection[date], heading: str, are_ends: bool | None
) -> tuple[Mapping[date, Days], str] | None:
    """Return the bucket of each date, and how they were taken. It is None if they do not tell.

    Unless `are_ends` says otherwise, the last day of a month ends it, and so do a Friday, a
    Saturday and a Sunday their week.
    """
    ordered = sorted(days)
    are_first = all(day.day == 1 for day in ordered)
    are_last = all((day + timedelta(1)).day == 1 for day in ordered)
    if (length := _length(ordered, length_in_heading(heading), are_first or are_last)) is None:
        return None
    if length.unit == "day":
        are_ends = ordered[0].weekday() >= _FRIDAY if are_ends is None else are_ends
        how = "end" if are_ends else "begin"
    elif are_ends is None or (are_last if are_ends else are_first):
        are_ends, how = are_last, "end" if are_last else "begin" if are_first else "lie in"
    else:  # months from the 15th to the 14th need both of their ends
        return None
    buckets = {day: length.ending(day) if are_ends else length.beginning(day) for day in ordered}
    return buckets, f"each date is taken to {'be' if length == DAY else how} {length}"


def _length(days: list[date], in_heading: Length | None, are_ends_of_months: bool) -> Length | None:
    """Return how far these dates are apart, or what their heading says, if that fits them."""
    ordinals = [day.toordinal() for day in days]
    in_days, in_months = _step(ordinals), _step([12 * day.year + day.month for day in days])
    gaps = [later - earlier for earlier, later in pairwise(ordinals)]
    are_months_apart = min(gaps, default=_LEAST_DAYS_APART) >= _LEAST_DAYS_APART
    if in_heading == WEEK:
        return None if any(gap % 7 for gap in gaps) else WEEK
    if in_heading:
        return (
            MONTH
            if are_months_apart and len({(d.year, d.month) for d in days}) > len(gaps)
            else None
        )
    if are_ends_of_months:
        return Length(in_months, "month") if in_months else None
    if in_days in (1, 7, 14, 28):
        return Length(in_days, "day")
    # Months of four and five weeks do not keep to the calendar's.
    return MONTH if in_months == 1 and are_months_apart and any(gap % 7 for gap in gaps) else None


def _step(numbers: list[int]) -> int | None:
    """Return the distance between evenly spaced numbers, of which a few may be missing.

    Two longer gaps in a row may be longer buckets, such as quarters after months.
    """
    gaps = [later - earlier for earlier, later in pairwise(numbers)]
    if not (step := min(gaps, default=None)) or any(gap % step for gap in gaps):
        return None
    return None if any(min(pair) > step for pair in pairwise(gaps)) else step


def _first_of_month(day: date, later: int) -> int:
    year, month = divmod(12 * day.year + day.month - 1 + later, 12)
    return date(year, month + 1, 1).toordinal()
