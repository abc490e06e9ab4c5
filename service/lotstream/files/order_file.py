"""The orders that an ERP has had from lotstream, as JSON with one to a line."""

import json
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from lotstream.files.errors import FileError, Note, reading
from lotstream.files.recordings.formats import message_reader
from lotstream.files.source import Source, Text
from lotstream.messages.encode import Message, dumps
from lotstream.messages.recovery import order_fields, read_order
from lotstream.planning.events import RecoveredOrder
from lotstream.planning.time import Calendar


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
        for line, _, payload, _ in message_reader(Text(Source(path), None, named))():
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
