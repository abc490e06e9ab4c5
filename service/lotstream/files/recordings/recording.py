"""A recording of messages. Its order is kept, and it is read from the file each time."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from lotstream.files.calendar_choice import choose_calendar, coarse
from lotstream.files.dates import Moment, read_moment
from lotstream.files.errors import FileError, Note
from lotstream.files.recordings.formats import ARRIVAL, message_reader
from lotstream.files.recordings.lines import Line, LineDecoder, LocatedEvent, parse_line
from lotstream.files.source import Text
from lotstream.messages.fields import Fields
from lotstream.messages.journal import read_policy
from lotstream.mqtt.topics import Topics
from lotstream.planning.rejection import Rejection
from lotstream.planning.terms import Policy
from lotstream.settings.model import OWN_BRANCHES, Settings
from lotstream.settings.topic_filters import overlap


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
            except Rejection as rejection:
                raise FileError(f"line {first.number}: {rejection.message}") from None

        self._count = self._skipped = 0
        self.has_ticks = self.has_readings = has_positions = False
        self.is_feed = self.policy is None
        """Whether it holds only positions, forecasts and exports, which may all be sent twice."""
        moments: set[Moment] = set()
        for line in self.lines():
            events = line.entries
            self._count += len(events)
            self.has_ticks |= line.kind == "tick"
            self.is_feed = self.is_feed and not line.source and all(map(self._is_of_feed, events))
            if line.source and line.source.kind != "demand":
                self.has_readings = True
                continue  # how often a meter is read says nothing of the calendar
            has_positions = has_positions or any(map(_is_position, events))
            if not (settings.calendar or self.policy):
                moments.update(
                    _moments(events, line.source.fields if line.source else self._fields)
                )
        if self._skipped:
            note(f"left out {self._skipped:,} messages on lotstream's own topics")
        is_capture = bool(first and first.arrival)
        if self.policy:
            self.calendar = self.policy.calendar
        elif is_capture and settings.mode == "release":  # as the daemon, whatever the due dates
            self.calendar = settings.own_calendar()
        else:
            self.calendar = choose_calendar(moments, settings, note)
        self.has_times = has_positions or self.has_readings
        """Whether it says when its messages came, as positions, readings and a capture can."""
        self.has_times |= is_capture and not self.calendar.numbered

    def __len__(self) -> int:
        return self._count

    def lines(self) -> Iterator[Line]:
        names, journal = (self._topics, self._fields), self.policy is not None
        for number, topic, text, arrival, retained, in_backlog in self._messages():
            if topic and f"{topic}/".startswith(self._own):
                self._skipped += 1
                continue
            payload = text.encode(errors="surrogateescape")
            line = parse_line(number, topic or self._topics.demand, payload, *names, journal)
            if arrival:
                line = line._replace(arrival=arrival, retained=retained, in_backlog=in_backlog)
            yield line

    def _is_of_feed(self, event: Any) -> bool:
        kinds = "position", "forecast", "export"
        return type(event) is dict and self._fields.get(event, "type") in kinds

    def events(self, today: int | None = None) -> Iterator[LocatedEvent]:
        decoder = LineDecoder(self.calendar, self._fields, self.policy is not None, today)
        return chain.from_iterable(map(decoder.events, self.lines()))


def _moments(events: list[Any], fields: Fields) -> Iterator[Moment]:
    for event in events:
        if type(event) is not dict:
            continue
        for period in _periods(event, fields):
            if (moment := read_moment(str(period)[:64], "ymd")) is not None:
                yield coarse(moment)


def _periods(event: dict[str, Any], fields: Fields) -> Iterator[object]:
    """Give an event's period, and those of a position's lines and a forecast's buckets."""
    yield fields.get(event, "period")
    for lines in (event.get("demand"), event.get("supply")):
        if type(lines) is list and "as_of" in event:
            yield from (line.get("period") for line in lines if type(line) is dict)
    if type(buckets := event.get("buckets")) is list:
        yield from (one.get(end) for one in buckets if type(one) is dict for end in ("from", "to"))


def _is_position(event: Any) -> bool:
    return type(event) is dict and "as_of" in event and "on_hand" in event


def is_recording(text: str, settings: Settings) -> bool:
    for whole in text[:100_000].lstrip().split("\n", 5)[:5]:
        line = whole[time.end() :] if (time := ARRIVAL.match(whole)) else whole
        if re.match(r'\s*(\{\s*("|$)|\[\s*([{\]]|$))|[^,;\t"]*/[^,;\t"]* \[?\s*\{', line):
            return True
        if line.startswith((f"{settings.prefix}/", f"{settings.demand_root}/")):
            return True
        topic = line.rpartition(" ")[0]
        if any(overlap(table.filter, topic) for table in settings.source if "/" in topic):
            return True
    return False
