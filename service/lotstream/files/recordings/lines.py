"""One line of a recording: its message, and the events in it."""

import json
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from functools import cache, partial
from typing import Any, NamedTuple

from lotstream.messages import limits
from lotstream.messages.decode import Decoder
from lotstream.messages.fields import Fields
from lotstream.messages.journal import read_policy, read_reading
from lotstream.messages.payload import parse_json
from lotstream.messages.recovery import read_recovery
from lotstream.messages.sources import Received, Source, SourceDecoder
from lotstream.mqtt.topics import Topics
from lotstream.planning.events import Event, Tick, WireEvent
from lotstream.planning.rejection import Rejection
from lotstream.planning.time import Calendar


class Line(NamedTuple):
    number: int
    topic: str
    payload: bytes
    item: str | None
    """The item that the topic names."""
    value: Any
    """The parsed payload, or the `Rejection` of it."""
    arrival: float | None = None
    """The Unix time at which it was captured."""
    source: Source | None = None
    retained: bool = False
    in_backlog: bool = False

    @property
    def kind(self) -> object:
        return self.value.get("type") if type(self.value) is dict and not self.source else None

    @property
    def entries(self) -> list[Any]:
        """The elements of its payload if that is an array, or else the payload alone."""
        return self.value if type(self.value) is list else [self.value]

    @property
    def from_journal(self) -> bool:
        """Whether it holds what only a daemon's journal can, and no producer may send."""
        return self.kind in ("terms", "tick", "recovery", "meter_reading")


LocatedEvent = tuple[Event | Rejection, Line | None, int | None]
"""An event, its line if it comes from a recording, and its index if that line is an array."""


def parse_line(
    number: int, topic: str, payload: bytes, topics: Topics, fields: Fields, journal: bool = False
) -> Line:
    """Parse a message. Terms, and the positions of a `journal`, may exceed the limit on size."""
    source = None
    try:
        source, item = topics.source_and_item(topic)
        if source:
            return Line(number, topic, payload, item, source.parse(payload), source=source)
        is_long_position = journal and len(payload) > limits.PAYLOAD_BYTES
        if is_long_position or payload.startswith(b'{"type":"terms"'):
            with suppress(ValueError):
                return Line(number, topic, payload, None, json.loads(payload, parse_float=Decimal))
        return Line(number, topic, payload, item, fields.unwrapped(parse_json(payload)))
    except Rejection as rejection:
        return Line(number, topic, payload, None, rejection, source=source)


class LineDecoder:
    """Turns lines into events.

    One without a period is due `today`, or else when it was captured, or else at the last tick.
    """

    def __init__(
        self, calendar: Calendar, fields: Fields, journal: bool = False, today: int | None = None
    ) -> None:
        self._calendar, self._decoder = calendar, Decoder(calendar, fields, journal=journal)
        self._now, self._follows_ticks = today, today is None
        self._decoder_for = cache(partial(SourceDecoder, calendar=calendar))

    def follow(self, tick: int | None) -> None:
        """Take note of a tick."""
        if tick is not None and self._follows_ticks:
            self._now = tick if self._now is None else max(self._now, tick)

    def events(self, line: Line) -> Iterator[LocatedEvent]:
        if isinstance(line.value, Rejection):
            yield line.value, line, None
        elif line.from_journal:
            event = self._own_event(line)
            if isinstance(event, Tick):
                self.follow(event.period)
            yield event, line, None
        else:
            now = self._now
            if line.arrival and self._follows_ticks and not self._calendar.numbered:
                now = self._calendar.at(line.arrival)
            for index, sent in enumerate(self._sent(line, now)):
                yield sent, line, index if type(line.value) is list else None

    def _sent(self, line: Line, now: int | None) -> list[WireEvent | Rejection]:
        if line.source is None:
            return self._decoder.events(line.value, line.item, now, line.retained)
        came = line.arrival, line.retained, line.in_backlog
        message = Received(line.topic, line.payload, line.item, *came)
        return self._decoder_for(line.source).events(line.value, message, now)

    def _own_event(self, line: Line) -> Event | Rejection:
        try:
            if line.kind == "tick":
                return Tick(self._calendar.parse(line.value.get("period")))
            if line.kind == "recovery":
                return read_recovery(line.value, self._calendar)
            if line.kind == "meter_reading":
                return read_reading(line.value, self._calendar)
            policy = read_policy(line.value)
        except ValueError as error:
            return Rejection("invalid_period", f"period {error}")
        except Rejection as rejection:
            return rejection
        if policy.calendar != self._calendar:
            return Rejection("invalid_event", "terms cannot change the calendar")
        return policy
