"""A recording of messages. Its order is kept, and it is read from the file each time."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple

from lotstream.files.calendars import choose_calendar, coarse
from lotstream.files.captures import message_reader
from lotstream.files.dates import Moment, read_moment
from lotstream.files.source import FileError, Note, Text
from lotstream.messages.decode import Decoder
from lotstream.messages.fields import Fields
from lotstream.messages.journal import read_policy
from lotstream.messages.payload import parse_json
from lotstream.mqtt.topics import Topics
from lotstream.planning.events import Event, Refusal, Tick
from lotstream.planning.policy import Policy
from lotstream.settings.model import OWN_BRANCHES, Settings


class Line(NamedTuple):
    number: int
    topic: str
    payload: bytes
    item: str | None
    """The one that the topic names."""
    value: Any
    """The parsed payload, or the `Refusal` of it."""

    @property
    def kind(self) -> object:
        return self.value.get("type") if type(self.value) is dict else None

    @property
    def from_journal(self) -> bool:
        """Whether it holds what only a daemon's journal can, and no producer may send."""
        return self.kind in ("terms", "tick")


class Recording:
    def __init__(self, text: Text, settings: Settings, note: Note) -> None:
        self._messages = message_reader(text)
        self._topics, self._fields = Topics(settings), settings.fields
        self._own = tuple(f"{settings.prefix}/{branch}/" for branch in OWN_BRANCHES)
        self.policy: Policy | None = None
        """An exported journal starts with its terms."""
        self._skipped = 0
        first = next(self.lines(), None)
        if first and first.kind == "terms":
            try:
                self.policy, self._fields = read_policy(first.value), Fields()
            except Refusal as refusal:
                raise FileError(f"line {first.number}: {refusal.message}") from None

        self._count = self._skipped = 0
        self.has_ticks = False
        moments: set[Moment] = set()
        for line in self.lines():
            events = line.value if type(line.value) is list else [line.value]
            self._count += len(events)
            self.has_ticks |= line.kind == "tick"
            if not (settings.calendar or self.policy):
                moments.update(self._moments(events))
        if self._skipped:
            note(f"left out {self._skipped:,} messages on lotstream's own topics")
        self.calendar = (
            self.policy.calendar if self.policy else choose_calendar(moments, settings, note)
        )

    def __len__(self) -> int:
        return self._count

    def _moments(self, events: list[Any]) -> Iterator[Moment]:
        for event in events:
            period = self._fields.get(event, "period") if type(event) is dict else None
            if (moment := read_moment(str(period)[:64], "ymd")) is not None:
                yield coarse(moment)

    def lines(self) -> Iterator[Line]:
        for number, topic, payload in self._messages():
            if topic and f"{topic}/".startswith(self._own):
                self._skipped += 1
            else:
                yield self._parse(number, topic or self._topics.demand, payload.encode())

    def _parse(self, number: int, topic: str, payload: bytes) -> Line:
        if payload.startswith(b'{"type":"terms"'):  # an items table can outgrow any message
            with suppress(ValueError):
                return Line(number, topic, payload, None, json.loads(payload, parse_float=Decimal))
        try:
            value = self._fields.unwrapped(parse_json(payload))
            return Line(number, topic, payload, self._topics.item_in(topic), value)
        except Refusal as refusal:
            return Line(number, topic, payload, None, refusal)

    def events(
        self, arrival: int | None = None
    ) -> Iterator[tuple[Event | Refusal, Line, int | None]]:
        """Give each event with its line, and its place if the line is an array.

        An event without a period takes `arrival`, or else that of the latest tick.
        """
        live = arrival is not None
        decoder = Decoder(self.calendar, self._fields, journal=self.policy is not None)
        for line in self.lines():
            if isinstance(line.value, Refusal):
                yield line.value, line, None
            elif line.from_journal:
                event = self._journal_event(line)
                if isinstance(event, Tick) and not live:
                    arrival = event.period if arrival is None else max(arrival, event.period)
                yield event, line, None
            else:
                for index, sent in enumerate(decoder.events(line.value, line.item, arrival)):
                    yield sent, line, index if type(line.value) is list else None

    def _journal_event(self, line: Line) -> Event | Refusal:
        try:
            if line.kind == "tick":
                return Tick(self.calendar.parse(line.value.get("period")))
            policy = read_policy(line.value)
        except ValueError as error:
            return Refusal("invalid_period", f"period {error}")
        except Refusal as refusal:
            return refusal
        if policy.calendar != self.calendar:
            return Refusal("invalid_event", "terms cannot change the calendar")
        return policy


def is_recording(text: str, settings: Settings) -> bool:
    for line in text[:100_000].lstrip().split("\n", 5)[:5]:
        if re.match(r'\s*(\{\s*("|$)|\[\s*([{\]]|$))|[^,;\t"]*/[^,;\t"]* \[?\s*\{', line):
            return True
        if line.startswith((f"{settings.prefix}/", f"{settings.demand_root}/")):
            return True
    return False
