"""The kinds of value that settings take, with errors in plain words."""

import re
from collections.abc import Callable, Iterable
from datetime import date, time
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, ValidationError

from lotstream.errors import excerpt, suggestion
from lotstream.planning.item import MODES
from lotstream.planning.terms.given import Kind
from lotstream.planning.time.calendar import check_calendar, zone
from lotstream.planning.time.workdays import read_workdays
from lotstream.planning.units import MICRO, to_cost, to_count, to_decimal
from lotstream.settings.addresses import (
    EMBEDDED,
    Address,
    DatabaseUrl,
    parse_address,
    parse_broker,
    parse_state,
)
from lotstream.sizing.rules import RULES

T = TypeVar("T")

ERP_SHEETS = ("items", "stock", "sales", "purchases")
SHEETS = (*ERP_SHEETS, "forecast", "bom", "production", "suppliers")
"""The sheets whose fields `column` and `where` can name."""
SINGLE_FILES = ("items", "suppliers")
"""Those that hold terms. Each is one file, and must have rows."""
AUTO = "auto"
"""The word that asks for a forecast from last year's sales."""
NO_FILE = "none"
"""The word that leaves out a sheet which the settings file names."""
_MOST_COVER = 100


class Span(NamedTuple):
    """A time, before the calendar is known."""

    number: Decimal
    unit: str


TIME_UNITS = {
    word: unit
    for unit, words in {
        "hour": "h hr hrs hour hours stunden",
        "day": "d day days tag tage",
        "workday": "wd workday workdays werktage arbeitstage",
        "week": "w wk wks week weeks woche wochen",
        "month": "mo month months monat monate",
        "year": "yr yrs year years jahr jahre",
    }.items()
    for word in words.split()
}


def parse_duration(value: object) -> int | Span:
    match = re.fullmatch(r"(\d{1,15}(?:\.\d{0,15})?) ?([a-z]*)", str(value).strip().lower())
    if match and match[2] in TIME_UNITS:
        return Span(Decimal(match[1]), TIME_UNITS[match[2]])
    if match and not match[2] and not Decimal(match[1]) % 1:
        return int(Decimal(match[1]))
    raise ValueError(
        f"must be an integer number of periods from 0, or such as 7d or 2w, not {excerpt(value)}"
    )


def parse_price(value: object) -> Decimal:
    """Read a price, which a spreadsheet may have worked out to more decimals than a cost has."""
    if not 0 <= (price := to_decimal(value)) <= 10**15:
        raise ValueError(f"must be from 0 to 10^15, not {excerpt(price)}")
    return round(price, 12)


def parse_cover(value: object) -> int:
    """Read a safety cover, and return millionths."""
    if (cover := to_count(value)) > _MOST_COVER * MICRO:
        raise ValueError(f"must be a multiple of at most {_MOST_COVER}, not {excerpt(value)}")
    return cover


def parse_rate(value: object) -> Decimal:
    """Read a share, given as 25% or as 0.25."""
    text = str(value).strip()
    is_percent = text.endswith("%")
    rate = to_cost(text.removesuffix("%"))
    if rate > 1 and not is_percent:
        raise ValueError(f"must be a share of the price, such as 25% or 0.25, not {excerpt(rate)}")
    return rate / 100 if is_percent else rate


def parse_share(value: object) -> Decimal:
    """Read a part of a whole, given as 10% or as 0.1."""
    text = str(value).strip()
    share = to_decimal(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    if not 0 <= share < 1:
        raise ValueError(f"must be under 100%, such as 10% or 0.1, not {excerpt(text)}")
    return round(share, 12)


def parse_time_of_day(value: object) -> time:
    if match := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", str(value).strip()):
        hour, minute, second = (int(part or 0) for part in match.groups())
        return time(hour, minute, second)
    raise ValueError(f"must be a time of day such as 06:30, not {excerpt(value)}")


def parse_date(value: object) -> date:
    try:
        return date.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError(f"must be a date such as 2026-03-02, not {excerpt(value)}") from None


def _shaped(pattern: str, form: str) -> AfterValidator:
    def check(text: str) -> None:
        if not re.fullmatch(pattern, text):
            raise ValueError(f"must be {form}, not {excerpt(text)}")

    return checked_by(check)


def one_of(choices: Iterable[str]) -> BeforeValidator:
    options = list(choices)

    def check(value: object) -> str:
        text = str(value).strip().lower()
        if text not in options:
            raise ValueError(
                f"must be one of {', '.join(options)}, not {excerpt(value)}."
                f"{suggestion(text, options)}"
            )
        return text

    return BeforeValidator(check)


def checked_by(check: Callable[[str], object]) -> AfterValidator:
    def keep(text: str) -> str:
        check(text)
        return text

    return AfterValidator(keep)


def first_problem(error: ValidationError) -> tuple[str, str]:
    """Return the field and the cause of an error, without the value, which may be a secret."""
    first = error.errors(include_input=False)[0]
    cause = first["msg"].removeprefix("Value error, ").replace("Input should", "must")
    return str(first["loc"][0]) if first["loc"] else "", cause


def _split(value: Any) -> Any:
    """A flag or variable gives a list with commas; a file gives a real one."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return value


def _listed(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple | set) else [value]


def _files(value: Any) -> Any:
    return [entry for entry in _listed(value) if entry not in (NO_FILE, None)]


def _joined(value: Any) -> Any:
    return ",".join(map(str, value)) if isinstance(value, list) else value


def _dates_as_text(value: Any) -> list[str]:
    """TOML has dates of its own."""
    return [str(entry) for entry in _listed(_split(value))]


def _check_topic(text: str) -> None:
    if not re.fullmatch(r"[^+#/$][^+#/]*(/[^+#/]+){0,31}", text) or not text.isprintable():
        raise ValueError(f"must be a topic without wildcards or empty levels, not {excerpt(text)}")


def check_filter(text: str) -> None:
    if text.startswith(("$share/", "$queue/")):
        raise ValueError(
            "must not be a shared subscription, which would split an item's demand between "
            "instances; give each instance its own filters"
        )
    if not text.isprintable() or not re.fullmatch(r"(?=.)((\+|[^+#/]*)/)*(\+|#|[^+#/]*)", text):
        raise ValueError(f"has {excerpt(text)}, which is not a topic filter")


OF_KIND: dict[Kind, Any] = {
    Kind.COST: Annotated[Decimal, PlainValidator(to_cost)],
    Kind.PRICE: Annotated[Decimal, PlainValidator(parse_price)],
    Kind.RATE: Annotated[Decimal, PlainValidator(parse_rate)],
    Kind.SHARE: Annotated[Decimal, PlainValidator(parse_share)],
    Kind.QUANTITY: Annotated[int, PlainValidator(to_count)],
    Kind.MULTIPLE: Annotated[int, PlainValidator(parse_cover)],
    Kind.DURATION: Annotated[int | Span, PlainValidator(parse_duration)],
    Kind.PERIODS: Annotated[int, Field(ge=0, le=100_000)],
    Kind.SWITCH: bool,
    Kind.TEXT: str,
    Kind.RULE: Annotated[str, one_of(RULES)],
    Kind.MODE: Annotated[str, one_of(MODES)],
}
"""The value that the setting for a term takes."""

Money = Annotated[Decimal, PlainValidator(parse_price)]
Periods = Annotated[int, Field(ge=0, le=10**15)]
CalendarName = Annotated[str, AfterValidator(lambda name: check_calendar(name.lower()))]
Timezone = Annotated[str, checked_by(zone)]
Listen = Annotated[Address, PlainValidator(parse_address)]
ListenOnAnyPort = Annotated[Address, PlainValidator(lambda value: parse_address(value, 0))]
Broker = Annotated[str, checked_by(lambda text: text == EMBEDDED or parse_broker(text))]
Topic = Annotated[str, Field(max_length=256), checked_by(_check_topic)]
InstanceName = Annotated[str, _shaped(r"[\w.-]{1,64}", "up to 64 letters, digits, dots and dashes")]
Filters = Annotated[list[Annotated[str, checked_by(check_filter)]], BeforeValidator(_split)]
Names = Annotated[list[str], BeforeValidator(_split)]
Weekdays = Annotated[str, BeforeValidator(_joined), checked_by(read_workdays)]
Dates = Annotated[list[str], BeforeValidator(_dates_as_text)]
TimeOfDay = Annotated[time, PlainValidator(parse_time_of_day)]
IsoDate = Annotated[date, PlainValidator(parse_date)]
Several = Annotated[list[T], BeforeValidator(_listed)]
Files = Annotated[list[Path], BeforeValidator(_files)]
FileOrNone = Annotated[Path | None, BeforeValidator(lambda name: None if name == NO_FILE else name)]
_MAY_BE_EMPTY = [name for name in SHEETS if name not in SINGLE_FILES]
SheetNames = Annotated[list[Annotated[str, one_of(_MAY_BE_EMPTY)]], BeforeValidator(_split)]
Known = dict[Annotated[str, one_of([*SHEETS, "history", "folder"])], dict[str, list[str]]]
Condition = Annotated[str, _shaped("[^=]*[^=!]!?=.*", "COLUMN=VALUE or COLUMN!=VALUE")]
Factor = Annotated[
    str, _shaped(r".+=(own|(?=[\d.]*[1-9])\d{1,9}(\.\d{1,9})?( [^=]+)?)", "such as Dozen=12")
]
Assignment = Annotated[str, _shaped(r"\w+=.+", "TERM=HEADING")]
SheetColumn = Annotated[
    str,
    _shaped(rf"({'|'.join(SHEETS)})\d*\.\w+=.+", "SHEET.FIELD=HEADING, such as sales.period=Due"),
]
Marks = Annotated[str, _shaped(r"[^0-9A-Za-z]*", "characters other than letters and digits")]
State = Annotated[Path | DatabaseUrl, PlainValidator(parse_state)]
