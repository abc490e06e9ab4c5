"""Finds the times in an event that would silently put its demand in the wrong period."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from typing import Any

from lotstream.planning.time.calendar import Calendar, unix_time

# What software writes for no date, and the first hours or months of a clock that was never set.
_UNSET = re.compile(
    r"1900-01-01|1969-12-31|1970-01-01|1970-..-..[T ]"
    r"|(1980-01-0[16]|200[01]-01-01)[T ]..:..:(?!00)"
)
_DUE = re.compile("due|deliver|need|requir|request|promis|ship|period|termin|liefer")
_TIME = re.compile(r"date|datum|time|^ts?$|_at$")
_DAY_AND_MONTH = re.compile(r"(\d\d?)[./-](\d\d?)[./-](\d{4})")


def is_unset(value: Any) -> bool:
    """Tell whether a valid date or time is what software writes when it has none."""
    text = str(value).strip().upper()
    if not isinstance(value, str) or re.fullmatch(r"[\d.]{9,}", text):
        text = unix_time(int(Decimal(text))).isoformat()
    return bool(_UNSET.match(text))


def future_date(fields: Any, calendar: Calendar, now: int, path: str = "") -> str | None:
    """Name a field that holds a date after `now`, if one does."""
    for name, value in fields.items():
        if type(value) is dict:
            if found := future_date(value, calendar, now, f"{path}{name}."):
                return found
        elif path or name not in ("id", "item", "quantity", "revision"):
            due = bool(_DUE.search(name.lower()))
            # A time stamp can be a day ahead through a time zone or a clock that is off.
            stamp = not (due or (type(value) is str and re.fullmatch(r"[\d./-]{8,10}", value)))
            margin = int((calendar.per_year or 0) // 365) + 1 if stamp else 0
            numeric = due or bool(_TIME.search(name.lower()))
            if any(period > now + margin for period in _readings(value, calendar, numeric)):
                return f"{path}{name}"
    return None


def _readings(value: Any, calendar: Calendar, numeric: bool) -> Iterator[int]:
    """Give each period that a value may mean. Bare digits count only if `numeric`."""
    text = str(value).strip() if type(value) in (str, int) else ""
    if parts := _DAY_AND_MONTH.match(text):
        first, second, year = map(int, parts.groups())
        for day, month in [(first, second), (second, first)][: 1 if "." in parts[0] else 2]:
            with suppress(ValueError):
                yield calendar.of(datetime(year, month, day))
    elif re.match(r"\d{4}[-/]\d\d[-/]\d\d", text) or (numeric and text[:4].isdigit()):
        with suppress(ValueError):
            yield calendar.parse(text.replace("/", "-"))
