"""A line that `lotstream record` writes. It has the fields of `mosquitto_sub -F %j`."""

import re
from datetime import UTC, datetime
from typing import NamedTuple

from lotstream.messages.encode import Message, dumps
from lotstream.messages.payload import EXACT_JSON


class Recorded(NamedTuple):
    topic: str
    payload: bytes
    unix_time: float
    retained: bool
    in_backlog: bool
    packet_id: int

    def line(self) -> str:
        time = datetime.fromtimestamp(self.unix_time, UTC).isoformat(timespec="microseconds")
        fields: Message = {"tst": time, "topic": self.topic}
        try:
            fields["payload"] = self.payload.decode()
        except UnicodeDecodeError:
            fields["hex"] = self.payload.hex()
        flags = {"mid": self.packet_id, "retain": self.retained, "backlog": self.in_backlog}
        return dumps(fields | {name: int(value) for name, value in flags.items() if value}) + "\n"


def read_recorded(text: str) -> Recorded | None:
    """Return the message in a line, or None if the line is not of this kind."""
    if '"tst"' not in text:
        return None
    try:
        fields = EXACT_JSON.decode(text)
        # Mosquitto 2.0 puts a Z before the offset.
        moment = datetime.fromisoformat(re.sub(r"Z(?=[+-])", "", fields["tst"]))
        topic, packet_id = fields["topic"], fields.get("mid")
        payload = bytes.fromhex(fields["hex"]) if "hex" in fields else _bytes(fields["payload"])
        unix_time = moment.timestamp()
        str(topic).encode()  # it fails on half a surrogate pair
    except (ArithmeticError, KeyError, RecursionError, TypeError, ValueError):
        return None
    if type(topic) is not str or not topic or not 0 < unix_time < 10**10:
        return None
    flags = bool(fields.get("retain")), bool(fields.get("backlog"))
    return Recorded(topic, payload, unix_time, *flags, packet_id if type(packet_id) is int else 0)


def _bytes(payload: object) -> bytes:
    """An empty payload is null, and `mosquitto_sub -F %J` gives one as JSON in place of text."""
    if payload is None:
        return b""
    return (payload if isinstance(payload, str) else dumps(payload)).encode()
