"""`lotstream.Planner`: the daemon's planning in process, without a broker, a store or a clock."""

import json
import logging
import math
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from numbers import Integral, Real
from typing import Any, NamedTuple
from uuid import UUID

from lotstream.errors import LotstreamError, excerpt
from lotstream.files.policy import load_policy
from lotstream.files.recordings.lines import Line, LineDecoder, parse_line
from lotstream.messages import encode
from lotstream.messages.encode import Message
from lotstream.messages.names import canonical, item_problem
from lotstream.mqtt.topics import Topics
from lotstream.planning.admission import DateLimit
from lotstream.planning.decisions import Decision
from lotstream.planning.events import Event
from lotstream.planning.figures import Figures, summarise
from lotstream.planning.planner import NetChangePlanner
from lotstream.planning.rejection import Rejection
from lotstream.planning.terms import PartialTerms, Policy
from lotstream.planning.time import Calendar
from lotstream.planning.units import decimal_text
from lotstream.settings.model import Settings, TermsSettings
from lotstream.settings.sources import from_keywords
from lotstream.settings.terms import in_periods
from lotstream.settings.topic_filters import overlap
from lotstream.store.scratch import ScratchMemory


class RejectedEvent(NamedTuple):
    rejection: Rejection
    line: Line | None
    array_index: int | None


def to_message(outcome: Decision | RejectedEvent, calendar: Calendar) -> Message:
    if not isinstance(outcome, RejectedEvent):
        return encode.decision_message(outcome, calendar)
    rejection, line, index = outcome
    topic, payload = (line.topic, line.payload) if line else ("", b"")
    return encode.rejected_message(rejection, topic, payload, index)


class Planner:
    """Takes events, and returns the messages that the daemon would publish for them.

    The keywords are the settings, and a bad one raises ValueError. `items` is a path, or a mapping
    from item to terms. In a message, whole numbers are `int` and all others `Decimal`.
    """

    def __init__(self, **settings: Any) -> None:
        rows = settings.pop("items") if isinstance(settings.get("items"), Mapping) else None
        try:
            checked = from_keywords(Settings, _plain_numbers(settings))
            note = logging.getLogger("lotstream").warning
            policy = load_policy(
                checked, note, items=None if rows is None else _item_rows(rows, checked)
            )
        except LotstreamError as error:
            raise ValueError(str(error)) from None
        self._start(checked, policy, ScratchMemory(), DateLimit(policy, checked.max_ahead))

    def send(self, event: object, topic: str | None = None) -> list[Message]:
        """Plan one event, array of events or tick, given as a dict, a list or JSON text.

        `topic` is the one that it would be published on. A bad event gives a `rejected` message.
        """
        filters = self._settings.filters
        if topic is not None and not any(overlap(topic, subscribed) for subscribed in filters):
            raise ValueError(f"the daemon would not get {topic}; it reads {', '.join(filters)}")
        if not isinstance(event, str | bytes):
            event = json.dumps(event, separators=(",", ":"), default=_json_value)
        payload = event.encode(errors="surrogatepass") if isinstance(event, str) else event
        line = parse_line(1, topic or self._topics.demand, payload, self._topics, self._fields)
        if self._core.date_limit:  # a daemon's date is that of its clock
            self._core.date_limit.today = self._memory.shared.now
        outcomes: list[Decision | RejectedEvent] = []
        for located in self._decoder.events(line):
            result = self._plan(*located)
            outcomes += [result] if isinstance(result, RejectedEvent) else result or ()
        return [_as_received(to_message(one, self._core.policy.calendar)) for one in outcomes]

    def ratio(self, item: str | int) -> Message:
        """Return an item's `ratio` message. Raise KeyError if it has had no accepted event."""
        found = self._memory.items[canonical(str(item))]
        figures = found.project(self._memory.shared.workdays).figures
        return _as_received(encode.ratio_message(found.name, figures))

    def summary(self) -> Message:
        """Return the `summary` message, which covers all items."""
        return _as_received(encode.summary_message(self._settings.name, summarise(self._figures())))

    def _start(
        self, settings: Settings, policy: Policy, memory: ScratchMemory, limit: DateLimit | None
    ) -> None:
        self._settings, self._topics, self._fields = settings, Topics(settings), settings.fields
        self._decoder = LineDecoder(policy.calendar, self._fields)
        self._memory, self._core = memory, NetChangePlanner(memory, policy, limit)
        self._core.apply(policy)

    def _plan(
        self, event: Event | Rejection, line: Line | None, index: int | None
    ) -> Iterator[Decision] | RejectedEvent | None:
        """Plan a decoded event as its decisions are read. A repeat gives None."""
        if not index:
            self._core.budget.start_message()
        result = event if isinstance(event, Rejection) else self._core.apply(event)
        if isinstance(result, Rejection):
            return RejectedEvent(result, line, index)
        return None if result is None else chain.from_iterable(result)

    def _figures(self) -> dict[str, Figures]:
        items, workdays = self._memory.items, self._memory.shared.workdays
        return {name: items[name].project(workdays).figures for name in sorted(items)}


def _item_rows(rows: Mapping[Any, Any], settings: Settings) -> dict[str, PartialTerms]:
    """Check a mapping from item to terms, as the rows of an items file would be checked."""
    items, calendar = {}, settings.own_calendar()
    for given, terms in rows.items():
        name, where = canonical(str(given)), f"item {given!r}: "
        if problem := item_problem(name) or (name in items and "is given twice"):
            raise LotstreamError(where + problem)
        if not isinstance(terms, Mapping):
            raise LotstreamError(f"{where}must be a mapping of terms, not {excerpt(terms)}")
        checked = from_keywords(TermsSettings, _plain_numbers(terms), where)
        try:
            items[name] = in_periods(checked, calendar, settings.workdays)
        except LotstreamError as error:
            raise LotstreamError(f"{where}{error}") from None
    return items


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


def _as_received(message: Message) -> Message:
    """Return a message as a subscriber reads it."""
    received: Message = json.loads(encode.dumps(message), parse_float=Decimal)
    return received
