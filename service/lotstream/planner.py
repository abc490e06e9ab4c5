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

from lotstream.errors import LotstreamError
from lotstream.files.policy import load_policy
from lotstream.files.recordings.lines import Line, LineDecoder, parse_line
from lotstream.messages import encode
from lotstream.messages.encode import Message
from lotstream.messages.names import canonical
from lotstream.mqtt.topics import Topics
from lotstream.planning.admission.date_limit import DateLimit
from lotstream.planning.decisions import Decision
from lotstream.planning.events import Event, Rejection
from lotstream.planning.figures import Figures, summarise
from lotstream.planning.planner import NetChangePlanner
from lotstream.planning.terms import Policy
from lotstream.planning.time import Calendar
from lotstream.planning.units import decimal_text
from lotstream.settings.model import Settings, TermsSettings
from lotstream.settings.sources import from_keywords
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
        rows = settings.pop("items") if isinstance(settings.get("items"), Mapping) else {}
        try:
            checked, items = from_keywords(Settings, settings), {}
            for given, terms in rows.items():
                if (name := canonical(str(given))) in items:
                    raise LotstreamError(f"item {given!r}: is given twice")
                items[name] = from_keywords(TermsSettings, terms, f"item {given!r}: ")
            policy = load_policy(checked, logging.getLogger("lotstream").warning, items=items)
        except LotstreamError as error:
            raise ValueError(str(error)) from None
        self._start(checked, policy, ScratchMemory(), DateLimit(policy, checked.max_ahead))

    def send(self, event: object, topic: str | None = None) -> list[Message]:
        """Plan one event, array of events or tick, given as a dict, a list or JSON text.

        `topic` is the one that it would be published on. A bad event gives a `rejected` message.
        """
        if not isinstance(event, str | bytes):
            event = json.dumps(event, separators=(",", ":"), default=_json_value)
        payload = event.encode(errors="surrogatepass") if isinstance(event, str) else event
        line = parse_line(1, topic or self._topics.demand, payload, self._topics, self._fields)
        outcomes: list[Decision | RejectedEvent] = []
        for located in self._decoder.events(line):
            result = self._plan(*located)
            outcomes += [result] if isinstance(result, RejectedEvent) else result or ()
        return [_as_received(to_message(one, self._core.policy.calendar)) for one in outcomes]

    def ratio(self, item: str) -> Message:
        """Return an item's `ratio` message. Raise KeyError if it has had no accepted event."""
        found = self._memory.items[canonical(item)]
        figures = found.project(self._memory.shared.workdays).figures
        return _as_received(encode.ratio_message(found.name, figures))

    def summary(self) -> Message:
        """Return the `summary` message, which covers all items."""
        return _as_received(encode.summary_message(self._name, summarise(self._figures())))

    def _start(
        self, settings: Settings, policy: Policy, memory: ScratchMemory, limit: DateLimit | None
    ) -> None:
        self._name, self._topics, self._fields = settings.name, Topics(settings), settings.fields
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


def _json_value(value: object) -> object:
    """Spell a date, or a number such as a Decimal or one of numpy's, as an event may hold it."""
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Decimal | Real):  # text keeps the digits, but NaN must not become a name
        text = decimal_text(value) if isinstance(value, Fraction) else str(value)
        return text if math.isfinite(value) else float(value)
    raise TypeError(f"an event cannot hold a {type(value).__name__}")


def _as_received(message: Message) -> Message:
    """Return a message as a subscriber reads it."""
    received: Message = json.loads(encode.dumps(message), parse_float=Decimal)
    return received
