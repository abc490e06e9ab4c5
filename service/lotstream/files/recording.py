"""Recordings: JSON Lines, a JSON array, or what `mosquitto_sub -v` printed. Their order is kept."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from lotstream.files.dates import Moment, read_moment
from lotstream.files.periods import choose_calendar
from lotstream.files.text import FileError, Note
from lotstream.messages.decode import Decoder, parse_json
from lotstream.messages.encode import dumps
from lotstream.messages.journal import read_policy
from lotstream.mqtt.topics import Topics
from lotstream.planning.calendar import Calendar
from lotstream.planning.events import Event, Refusal, Tick
from lotstream.planning.policy import Policy
from lotstream.settings.model import OWN_BRANCHES, Settings

# A topic may hold spaces, so the payload starts at a bracket, or else is the last word.
_CAPTURED = re.compile(r"(.+?) ([\[{].*)|(.+) (\S*)", re.DOTALL)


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


@dataclass(frozen=True)
class Recording:
    calendar: Calendar
    lines: list[Line]
    policy: Policy | None
    """An exported journal starts with its terms."""
    field_names: dict[str, str]

    def __len__(self) -> int:
        return sum(len(line.value) if type(line.value) is list else 1 for line in self.lines)

    @property
    def has_ticks(self) -> bool:
        return any(line.kind == "tick" for line in self.lines)

    def events(
        self, arrival: int | None = None
    ) -> Iterator[tuple[Event | Refusal, Line, int | None]]:
        """Give each event with its line, and its place if the line is an array.

        An event without a period takes `arrival`, or else that of the latest tick.
        """
        live = arrival is not None
        decoder = Decoder(self.calendar, self.field_names)
        for line in self.lines:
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


def read_recording(text: str, settings: Settings, note: Note) -> Recording:
    topics = Topics(settings)
    own = tuple(f"{settings.prefix}/{branch}/" for branch in OWN_BRANCHES)
    lines, skipped = [], 0
    for number, topic, payload in _messages(text, topics.demand):
        if f"{topic}/".startswith(own):
            skipped += 1
        else:
            lines.append(_parse(number, topic, payload.encode(), topics))
    if skipped:
        note(f"{skipped:,} messages on lotstream's own topics are not demand, and are left out")
    if lines and lines[0].kind == "terms":
        try:
            policy = read_policy(lines[0].value)
        except Refusal as refusal:
            raise FileError(f"line {lines[0].number}: {refusal.message}") from None
        return Recording(policy.calendar, lines, policy, {})
    moments = [] if settings.calendar else _moments(lines, settings.period_field)
    return Recording(choose_calendar(moments, settings, note), lines, None, settings.field_names)


def _messages(text: str, demand_topic: str) -> Iterator[tuple[int, str, str]]:
    with suppress(ValueError, RecursionError, ArithmeticError):
        whole = json.loads(text, parse_float=Decimal, parse_constant=Decimal)
        # One document has no lines to speak of, so its events are numbered instead.
        events = [dumps(event) for event in (whole if isinstance(whole, list) else [whole])]
        yield from ((number, demand_topic, event) for number, event in enumerate(events, 1))
        return
    for number, line in _joined_lines(text):
        captured = None if line[0] in "{[" else _CAPTURED.fullmatch(line)
        if captured:
            yield number, captured[1] or captured[3], captured[2] or captured[4]
        else:
            yield number, demand_topic, line


def _joined_lines(text: str) -> Iterator[tuple[int, str]]:
    """Keep a pretty-printed payload, whose first line ends in a bracket, in one piece."""
    start = 0
    parts: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        stripped = line.strip().lstrip("\ufeff")
        if parts and line[:1] in " \t}]" and parts[0][-1] in "{[":
            parts.append(line)
        elif stripped:
            if parts:
                yield start, "\n".join(parts)
            start, parts = number, [stripped]
    if parts:
        yield start, "\n".join(parts)


def _parse(number: int, topic: str, payload: bytes, topics: Topics) -> Line:
    try:
        if payload.startswith(b'{"type":"terms"'):  # an items table can outgrow any message
            with suppress(ValueError):
                return Line(number, topic, payload, None, json.loads(payload, parse_float=Decimal))
        return Line(number, topic, payload, topics.item_in(topic), parse_json(payload))
    except Refusal as refusal:
        return Line(number, topic, payload, None, refusal)


def _moments(lines: list[Line], field: str) -> list[Moment]:
    periods = {
        str(event.get(field, event.get("period")))[:64]
        for line in lines
        for event in (line.value if type(line.value) is list else [line.value])
        if type(event) is dict
    }
    return [moment for period in periods if (moment := read_moment(period, "ymd")) is not None]
