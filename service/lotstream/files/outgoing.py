"""A file as the messages that `send` publishes. Each event gets an id if it has none."""

from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from decimal import Decimal
from itertools import groupby
from typing import Any, NamedTuple

from lotstream.errors import LotstreamError
from lotstream.files.digest import Digest
from lotstream.files.recordings.lines import Line
from lotstream.files.recordings.recording import Recording
from lotstream.files.tables import Table
from lotstream.messages import limits
from lotstream.messages.acknowledgements import LONGEST_TAG
from lotstream.messages.encode import dumps
from lotstream.messages.journal import event_message
from lotstream.messages.names import item_problem
from lotstream.messages.payload import parse_json
from lotstream.mqtt.sender import Outgoing
from lotstream.mqtt.topics import Topics
from lotstream.planning.events import Export, Snapshot
from lotstream.planning.rejection import Rejection
from lotstream.planning.time import Calendar
from lotstream.settings.model import Settings

_ROOM = limits.USUAL_BROKER_BYTES - LONGEST_TAG


class _Single(NamedTuple):
    """One event as a message of its own."""

    topic: str
    payload: str
    self_contained: bool
    """Whether it means the same in an array on the bare demand topic."""
    item: str | None = None

    def __repr__(self) -> str:
        """Spell it for the id of a flush, which must stay what earlier releases have made it."""
        fields = f"topic={self.topic!r}, payload={self.payload!r}"
        return f"_Single({fields}, self_contained={self.self_contained})"


class OutgoingMessages:
    def __init__(self, settings: Settings, source: str | None) -> None:
        self._topics, self._fields, self._source = Topics(settings), settings.fields, source
        self._split = bool(settings.topics)
        """Whether items are split between instances, which may not read the bare demand topic."""
        if "id" in self._fields.shadowed and self._fields.name("id") == "id":
            raise LotstreamError(
                "the field id has another meaning here, so events cannot get ids; "
                "give both send and the daemon an --id-field of another name"
            )

    def messages(self, demand: Table | Recording, batch: int, flush: bool) -> Iterator[Outgoing]:
        """Give each message: one event on its item's topic, or arrays of up to `batch`."""
        return self._batched(self._flushed(demand) if flush else self._singles(demand), batch)

    def snapshots(
        self, snapshots: Iterable[Snapshot], calendar: Calendar, batch: int
    ) -> Iterator[Outgoing]:
        """Do as `messages` does, for positions and forecasts."""
        events = (event_message(snapshot, calendar) for snapshot in snapshots)
        return self._batched((self._single(self._renamed(event)) for event in events), batch)

    def export(self, export: Export, calendar: Calendar, topic: str) -> Outgoing:
        """Return the message that ends an export, for a topic as it is on the wire."""
        return Outgoing(topic, dumps(self._renamed(event_message(export, calendar))))

    def recorded_snapshots(
        self, recording: Recording, items: Container[str] | None, batch: int
    ) -> Iterator[Outgoing]:
        """Give the messages of some items or of all, from a recording that `is_feed`."""

        def singles() -> Iterator[_Single]:
            for line in recording.lines():
                for event in line.entries:
                    item = str(self._fields.get(event, "item") or line.item)
                    is_export = self._fields.get(event, "type") == "export"
                    if not is_export and (items is None or item in items):
                        yield self._single(event, line.topic)._replace(item=item)

        return self._batched(singles(), batch)

    def _batched(self, singles: Iterator[_Single], batch: int) -> Iterator[Outgoing]:
        for joinable, run in groupby(singles, lambda single: single.self_contained and batch > 1):
            if joinable:
                for some in _arrays(run, batch):
                    payload = f"[{','.join(one.payload for one in some)}]"
                    items = tuple(one.item for one in some if one.item)
                    yield Outgoing(self._topics.demand, payload, items)
            else:
                for topic, payload, _, item in run:
                    yield Outgoing(self._topics.on_wire(topic), payload, (item,) if item else ())

    def _singles(self, demand: Table | Recording) -> Iterator[_Single]:
        if isinstance(demand, Recording):
            return self._recorded(demand)
        events = (event_message(event, demand.calendar) for event in demand.events(self._source))
        return (self._single(self._renamed(event)) for event in events)

    def _flushed(self, demand: Table | Recording) -> Iterator[_Single]:
        """MQTT keeps order only within a topic, so a flush must share one with what it closes."""
        digest = Digest()
        topics: dict[str, None] = {}
        for single in self._singles(demand):
            digest.add(single)
            single = single if self._split else self._on_the_bare_topic(single)
            topics[single.topic] = None
            yield single
        # Its id follows the demand's, so that a second send closes nothing that came since.
        flush = dumps(self._renamed({"type": "flush", "id": f"flush/{digest}"}))
        if self._split:
            yield from (_Single(topic, flush, False) for topic in topics)
        else:
            yield _Single(self._topics.demand, flush, True)

    def _on_the_bare_topic(self, single: _Single) -> _Single:
        with suppress(Rejection):  # the daemon will say what is wrong
            item = self._topics.item_in(single.topic)
            if item is not None and not single.self_contained:
                event = parse_json(single.payload.encode())
                if type(event) is not dict or self._fields.get(event, "item") not in (None, item):
                    return single
                single = single._replace(payload=dumps(event | {self._fields.name("item"): item}))
            return single if item is None else single._replace(topic=self._topics.demand)
        return single

    def _recorded(self, recording: Recording) -> Iterator[_Single]:
        def lines() -> Iterator[Line]:
            return (line for line in recording.lines() if not line.from_journal)

        fields, count = self._fields, 0
        source = self._source or Digest(line[1:3] for line in lines())
        for line in lines():
            # The daemon will say what is wrong with the one, and has its own names for the other.
            if isinstance(line.value, Rejection) or line.source:
                yield _Single(line.topic, line.payload.decode(errors="surrogateescape"), False)
                continue
            value = line.value
            if type(value) in (int, Decimal):
                now = {fields.name("period"): "now"} if "period" in fields.names else {}
                value = {fields.name("quantity"): value, **now}
            events = value if type(value) is list else [value]
            for event in events:
                count += 1
                if type(event) is not dict:
                    yield _Single(line.topic, dumps([event]), False)
                    continue
                event = self._renamed(event) if recording.policy else dict(event)
                if fields.get(event, "id") is None and not fields.get(event, "revision"):
                    event[fields.name("id")] = f"{source}/{count}"
                yield self._single(event, line.topic)

    def _single(self, event: dict[str, Any], topic: str | None = None) -> _Single:
        if topic not in (None, self._topics.demand):
            return _Single(str(topic), dumps(event), False)
        item = self._fields.get(event, "item")
        name = str(item) if type(item) in (str, int) and not item_problem(str(item)) else None
        return _Single(self._topics.demand_for(name), dumps(event), True, name)

    def _renamed(self, event: dict[str, Any]) -> dict[str, Any]:
        """Rename the fields whose usual name the producer uses for something else."""
        fields = self._fields
        return {fields.name(n) if n in fields.shadowed else n: value for n, value in event.items()}


def _arrays(singles: Iterator[_Single], length: int) -> Iterator[list[_Single]]:
    some: list[_Single] = []
    size = 1
    for single in singles:
        if some and (len(some) == length or size + len(single.payload) >= _ROOM):
            yield some
            some, size = [], 1
        some.append(single)
        size += len(single.payload) + 1
    yield some
