"""What `recover` reads: the orders that an ERP has, and the events since a backup."""

import json
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from lotstream.files.errors import FileError, Note, reading
from lotstream.files.recordings.formats import message_reader
from lotstream.files.recordings.recording import Recording
from lotstream.files.source import Source, Text
from lotstream.messages.encode import Message, dumps
from lotstream.messages.recovery import order_fields, read_order
from lotstream.planning.events import Demand, Export, Reading, RecoveredOrder, Snapshot, WireEvent
from lotstream.planning.rejection import Rejection
from lotstream.planning.time import Calendar
from lotstream.settings.model import Settings


class OrderFile(NamedTuple):
    messages: dict[RecoveredOrder, str]
    """Each closed order once, with its message as it was published if the file has that."""
    highest_number: int
    """The highest `seq` or order number in it."""


def read_orders(path: Path, calendar: Calendar, note: Note) -> OrderFile:
    """Read the lines that have the type `closed`, or no type. Of others only `seq` matters."""
    messages: dict[RecoveredOrder, str] = {}
    first: dict[tuple[str, int], tuple[RecoveredOrder, int]] = {}
    highest = 0
    with reading(path, note) as named:
        for line, _, payload, *_ in message_reader(Text(Source(path), None, named))():
            try:
                fields = _object(payload)
                highest = max(highest, seq if type(seq := fields.get("seq")) is int else 0)
                if fields.get("type", "closed") != "closed":
                    continue
                order = read_order(fields, calendar)
            except ValueError as error:
                raise FileError(f"line {line}: {error}") from None
            earlier, its_line = first.setdefault(order[:2], (order, line))
            if earlier != order:
                raise FileError(
                    f"lines {its_line} and {line} give {fields['order_id']} two meanings; keep the "
                    "one that was placed"
                )
            known = order_fields(order, calendar)
            is_whole = type(fields.get("trigger")) is dict
            whole = fields | known if is_whole else {"type": "closed", **known, "trigger": {}}
            if is_whole or order not in messages:
                messages[order] = dumps(whole)
            highest = max(highest, order.number)
    return OrderFile(messages, highest)


def _object(payload: str) -> Message:
    try:
        fields = json.loads(payload, parse_float=Decimal)
    except (ValueError, RecursionError):
        fields = None
    if type(fields) is not dict:
        raise ValueError("must be a JSON object with order_id, period and quantity")
    return fields


def read_events(path: Path, settings: Settings, note: Note) -> Iterator[WireEvent]:
    """Give a recording's events, without ticks and terms. One without an id stops it.

    So does one without a period, since the time at which it first came is not known.
    """
    with reading(path, note) as named:
        calendar = {"calendar": settings.own_calendar().name}
        text = Text(Source(path), settings.encoding, named)
        for event, line, _ in Recording(text, settings.model_copy(update=calendar), named).events():
            assert line
            if isinstance(event, Rejection):
                raise FileError(f"line {line.number}: {event.message}")
            if isinstance(event, Export) or not isinstance(event, WireEvent):
                continue
            if isinstance(event, Reading):
                yield _known_by_its_time(event, line.number)
                continue
            if event.id is None and not isinstance(event, Snapshot):
                raise FileError(f"line {line.number}: an event needs its id, or may count twice")
            is_revision = isinstance(event, Demand) and event.revision
            if not (getattr(event, "dated", True) or is_revision):
                raise FileError(f"line {line.number}: give it the period in which it first came")
            yield event


def _known_by_its_time(reading: Reading, line: int) -> Reading:
    """Let a reading's time of arrival tell whether the backup has it, if nothing else can."""
    if reading.id is not None or reading.timing == "own":
        return reading
    if reading.time is None:
        raise FileError(f"line {line}: a reading needs its time or an id, or may count twice")
    return reading._replace(timing="own")
