"""A file as the messages that `send` publishes. Each event gets an id if it has none."""

from collections.abc import Iterator
from decimal import Decimal
from hashlib import sha256
from itertools import groupby
from typing import Any, NamedTuple

from lotstream.files.recording import Line, Recording
from lotstream.files.table import Table
from lotstream.messages import limits
from lotstream.messages.decode import item_problem
from lotstream.messages.encode import dumps
from lotstream.messages.journal import event_message
from lotstream.mqtt.topics import Topics
from lotstream.planning.events import Refusal
from lotstream.settings.model import Settings


class _Outgoing(NamedTuple):
    topic: str
    payload: str
    self_contained: bool
    """Whether it means the same in an array on the bare demand topic."""


def outgoing(
    demand: Table | Recording, settings: Settings, source: str | None, batch: int, flush: bool
) -> list[tuple[str, str]]:
    """Return each (topic, payload): one event on its item's topic, or arrays of up to `batch`."""
    topics = Topics(settings)
    if isinstance(demand, Table):
        events = (event_message(event, demand.calendar) for event in demand.events(source))
        singles = [_single(_renamed(event, settings), None, settings, topics) for event in events]
    else:
        singles = list(_recorded(demand, source, settings, topics))
    if flush:
        # Its id follows the demand's, so that a second send closes nothing that came since.
        id = f"flush/{sha256(ascii(singles).encode()).hexdigest()[:12]}"
        singles.append(
            _single(_renamed({"type": "flush", "id": id}, settings), None, settings, topics)
        )
    if batch == 1:
        return [(single.topic, single.payload) for single in singles]
    messages = []
    for joinable, run in groupby(singles, lambda single: single.self_contained):
        if joinable:
            messages += [(topics.demand, array) for array in _arrays(run, batch)]
        else:
            messages += [(single.topic, single.payload) for single in run]
    return messages


def _recorded(
    recording: Recording, source: str | None, settings: Settings, topics: Topics
) -> Iterator[_Outgoing]:
    lines = [line for line in recording.lines if not line.from_journal]
    source = source or sha256(ascii([line[1:3] for line in lines]).encode()).hexdigest()[:12]
    count = 0
    for line in lines:
        if isinstance(line.value, Refusal):  # the daemon will say so on `rejected`
            yield _Outgoing(line.topic, line.payload.decode(), False)
            continue
        bare = type(line.value) in (int, Decimal)
        value = {settings.quantity_field: line.value} if bare else line.value
        for event in value if type(value) is list else [value]:
            count += 1
            if type(event) is not dict:
                yield _Outgoing(line.topic, dumps([event]), False)
                continue
            event = _renamed(event, settings) if recording.policy else dict(event)
            if _field(event, "id", settings) is None and not _field(event, "revision", settings):
                event[settings.id_field] = f"{source}/{count}"
            yield _single(event, line, settings, topics)


def _single(
    event: dict[str, Any], line: Line | None, settings: Settings, topics: Topics
) -> _Outgoing:
    if line and line.topic != topics.demand:
        return _Outgoing(line.topic, dumps(event), False)
    item = _field(event, "item", settings)
    nameable = type(item) in (str, int) and not item_problem(str(item))
    return _Outgoing(topics.demand_for(str(item) if nameable else None), dumps(event), True)


def _field(event: dict[str, Any], name: str, settings: Settings) -> Any:
    return event.get(getattr(settings, f"{name}_field"), event.get(name))


def _renamed(event: dict[str, Any], settings: Settings) -> dict[str, Any]:
    """The daemon understands our own field names beside the producer's, all but `type`."""
    return {settings.type_field if name == "type" else name: value for name, value in event.items()}


def _arrays(singles: Iterator[_Outgoing], length: int) -> Iterator[str]:
    payloads: list[str] = []
    size = 1
    for single in singles:
        if payloads and (
            len(payloads) == length or size + len(single.payload) >= limits.PAYLOAD_BYTES
        ):
            yield f"[{','.join(payloads)}]"
            payloads, size = [], 1
        payloads.append(single.payload)
        size += len(single.payload) + 1
    yield f"[{','.join(payloads)}]"
