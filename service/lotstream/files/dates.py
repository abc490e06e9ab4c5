"""Dates as people write them."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache

from lotstream.files.cells import clean
from lotstream.planning.time.calendar import MAX_NUMBERED, unix_time

Moment = datetime | int
"""A time, or a period's number."""

_MONTH_NAMES = (
    "january januar, february februar, march märz mrz, april, may mai, june juni, july juli, "
    "august, september, october oktober, november, december dezember"
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES.split(","), 1)
    for name in names.split()
    for length in (3, 4, None)
}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TIME = re.compile(
    r",?[ t]+(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d:?\d\d)?$"
)
_NUMBERED = re.compile(
    r"(?:(?:periode?|per|p|t|week|woche|wk|kw|cw|w|month|monat|m|day|tag|d|q)[ _.-]?)?"
    r"(-?[0-9]{1,19})(?:[.,]0+)?"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d:\d\d)?", re.ASCII)
QUARTER = re.compile(r"q([1-4])[-/ ]?(\d{4})|(\d{4})[-/ ]?q([1-4])")


@lru_cache(2**15)
def read_moment(cell: str, order: str, numbered: bool = False) -> Moment | None:
    """Read a cell with day, month and year in the given order, where its form leaves that open."""
    try:
        if _ISO.fullmatch(cell):  # most cells, and much quicker
            return datetime.fromisoformat(cell)
        text = " ".join(clean(cell).casefold().split())
        if number := _NUMBERED.fullmatch(text):
            return _number(number[1]) if numbered else _from_digits(number[1])
        if month := month_number(text):
            return month
        if quarter := QUARTER.fullmatch(text):
            return datetime(int(quarter[2] or quarter[3]), 3 * int(quarter[1] or quarter[4]) - 2, 1)
        with suppress(ValueError):
            if text[4:5] == "-" or text[8:9] == "t":
                return datetime.fromisoformat(text.upper())
        text = _WEEKDAY.sub("", text)
        clock = _TIME.search(text)
        day = _read_day(text[: clock.start()] if clock else text, order)
        return _at_time(day, *clock.groups()) if day and clock else day
    except (ValueError, OverflowError, OSError):
        return None


def _from_digits(digits: str) -> Moment:
    if re.fullmatch(r"(19|20)\d{4}(\d\d)?", digits):
        return datetime(int(digits[:4]), int(digits[4:6]), int(digits[6:] or 1))
    if re.fullmatch(r"(19|20)\d{12}", digits):
        return datetime.strptime(digits, "%Y%m%d%H%M%S")
    if len(digits) in (9, 10, 12, 13, 16, 19) and digits[0] != "-":
        return unix_time(int(digits))
    return _number(digits)


def _number(digits: str) -> int:
    if abs(int(digits)) > MAX_NUMBERED:
        raise ValueError(digits)
    return int(digits)


def _read_day(text: str, order: str) -> datetime | None:
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)
    if re.search(r"[^\w\s.,/'-]", text):
        return None
    parts = re.findall(r"[0-9]+|[^\W\d_]+", text)
    numbers = [part for part in parts if part.isdigit()]
    names = [part for part in parts if not part.isdigit()]
    if names:
        if len(names) > 1 or names[0] not in _MONTHS or len(numbers) not in (1, 2):
            return None
        if len(numbers) == 1:
            if parts[0].isdigit() and len(parts[0]) < 4:
                return None  # 13-Mar has no year, and 26-Mar may have one
            numbers.insert(0, "1")
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return datetime(_year(year), _MONTHS[names[0]], int(day))
    if len(numbers) == 2 and sorted(map(len, numbers)) in ([1, 4], [2, 4]):
        month, year = sorted(numbers, key=len)
        return datetime(int(year), int(month), 1) if year[:2] in ("19", "20") else None
    if len(numbers) != 3:
        return None
    field = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
    return datetime(_year(field["y"]), int(field["m"]), int(field["d"]))


def _year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    year = int(digits)
    return year if len(digits) == 4 else year + (1900 if year >= 69 else 2000)


def _at_time(day: datetime, *clock: str | None) -> datetime:
    hours, minutes, seconds, half, offset = clock
    hour = int(hours or 0)
    if half:
        hour = hour % 12 + (12 if half == "pm" else 0)
    offset = "+00:00" if offset in ("z", "utc", "gmt") else offset or ""
    return datetime.fromisoformat(f"{day.date()}T{hour:02}:{minutes}:{seconds or '00'}{offset}")


def serial_time(days: float, is_1904: bool) -> datetime:
    """Return the time that a spreadsheet means by a count of days."""
    start = datetime(1904, 1, 1) if is_1904 else datetime(1899, 12, 30)
    return start + timedelta(seconds=round(days * 86_400))


def any_moment(cell: str) -> Moment | None:
    """Read a cell with its day first, or failing that with its month first."""
    moment = read_moment(cell, "dmy")
    return read_moment(cell, "mdy") if moment is None else moment


def is_plausible(day: date) -> bool:
    """Tell whether a date can be meant. Systems write years such as 1900 or 9999 for no date."""
    return 1900 < day.year < 2999


def is_period(cell: str) -> bool:
    return any_moment(cell) is not None


def is_dated(cells: list[str]) -> bool:
    """Tell whether there are cells, and each is a date."""
    return bool(cells) and all(isinstance(any_moment(cell), datetime) for cell in cells)


def month_number(cell: str) -> int | None:
    return _MONTHS.get(clean(cell).casefold().rstrip("."))
