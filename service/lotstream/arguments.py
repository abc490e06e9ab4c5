"""What a program gives to a `Planner` or a `Service`: settings, events and files."""

import json
import logging
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any
from uuid import UUID

from lotstream.errors import LotstreamError, excerpt
from lotstream.files.demand import read_demand
from lotstream.files.policy import load_policy
from lotstream.files.recordings.recording import Recording
from lotstream.files.tables import Table
from lotstream.messages.names import canonical, item_problem
from lotstream.planning.rejection import Rejection
from lotstream.planning.terms import PartialTerms, Policy
from lotstream.planning.time import Calendar
from lotstream.planning.units import decimal_text
from lotstream.settings.model import Settings, SupplierRow, TermsSettings
from lotstream.settings.policy import check_sources
from lotstream.settings.sources import from_keywords
from lotstream.settings.terms import in_periods
from lotstream.settings.topic_filters import overlap
from lotstream.settings.values import SINGLE_FILES

warn = logging.getLogger("lotstream").warning


@contextmanager
def as_value_error() -> Iterator[None]:
    """Raise what Python programs expect of a bad argument."""
    try:
        yield
    except LotstreamError as error:
        raise ValueError(str(error)) from None


def read_settings(keywords: Mapping[str, Any]) -> tuple[Settings, Callable[[Settings], Policy]]:
    """Return the settings, and a function that reads the terms which settings give or name."""
    keywords = dict(keywords)
    tables = {n: keywords.pop(n) for n in SINGLE_FILES if isinstance(keywords.get(n), Mapping)}
    settings = from_keywords(Settings, _plain_numbers(keywords))

    def read_terms(settings: Settings) -> Policy:
        items = suppliers = None
        if "items" in tables:
            items = _item_rows(tables["items"], settings)
        if "suppliers" in tables:
            suppliers = {
                str(name): _terms(SupplierRow, terms, settings, f"supplier {name!r}: ")
                for name, terms in tables["suppliers"].items()
            }
        policy = load_policy(settings, warn, items=items, suppliers=suppliers)
        check_sources(settings, policy, warn)
        return policy

    return settings, read_terms


def read_file(
    path: str | PathLike[str], settings: Settings, calendar: Calendar
) -> Table | Recording:
    """Read a table or a recording on a calendar that is already fixed."""
    with as_value_error():
        settled = settings.model_copy(update={"calendar": calendar.name})
        demand = read_demand(Path(path), settled, warn)
    if demand.calendar != calendar:
        raise ValueError(f"{path} is on the calendar {demand.calendar}, not {calendar}")
    return demand


def all_rejected(path: str | PathLike[str], first: Rejection) -> ValueError:
    return ValueError(f"{path}: every event was rejected, the first because {first.message}")


def check_topic(topic: str, settings: Settings) -> None:
    if "+" in topic or "#" in topic:
        raise ValueError(f"a message's topic has no wildcards, but {topic} does")
    if not any(overlap(topic, subscribed) for subscribed in settings.filters):
        raise ValueError(
            f"the daemon would not get {topic}; it reads {', '.join(settings.filters)}"
        )


def payload_of(event: object) -> bytes:
    """Return JSON text or bytes as they are, and anything else as JSON."""
    if isinstance(event, bytes):
        return event
    if not isinstance(event, str):
        event = json.dumps(event, separators=(",", ":"), default=_json_value)
    return event.encode(errors="surrogatepass")


def _item_rows(rows: Mapping[Any, Any], settings: Settings) -> dict[str, PartialTerms]:
    """Check a mapping from item to terms, as the rows of an items file would be checked."""
    items = {}
    for given, terms in rows.items():
        name, where = canonical(str(given)), f"item {given!r}: "
        if problem := item_problem(name) or (name in items and "is given twice"):
            raise LotstreamError(where + problem)
        items[name] = _terms(TermsSettings, terms, settings, where)
    return items


def _terms(model: type[TermsSettings], row: object, settings: Settings, where: str) -> PartialTerms:
    if not isinstance(row, Mapping):
        raise LotstreamError(f"{where}must be a mapping of terms, not {excerpt(row)}")
    checked = from_keywords(model, _plain_numbers(row), where)
    try:
        return in_periods(checked, settings.own_calendar(), settings.workdays)
    except LotstreamError as error:
        raise LotstreamError(f"{where}{error}") from None


def _plain_numbers(values: Mapping[str, Any]) -> dict[str, Any]:
    """Convert the numbers that settings do not take as they are, such as fractions and numpy's."""
    odd = (name for name, n in values.items() if type(n) is not bool and isinstance(n, Real))
    return {**values, **{name: _json_value(values[name]) for name in odd}}


def _json_value(value: object) -> object:
    """Spell a date, a UUID or a number that JSON lacks in a way that an event may hold."""
    if isinstance(value, date | UUID):
        return value.isoformat() if isinstance(value, date) else str(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Decimal | Real):  # text keeps the digits, but NaN must not become a name
        text = decimal_text(value) if isinstance(value, Fraction) else str(value)
        return text if math.isfinite(value) else float(value)
    raise TypeError(f"an event cannot hold a value of type {type(value).__name__}")
