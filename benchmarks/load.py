"""Synthetic demand, and a bare MQTT 3.1.1 client that is never the bottleneck."""

import json
import random
import socket
import struct
import threading
import uuid
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from itertools import cycle, islice

from tests.support.framing import packet

TERMS = {"setup_cost": 1000, "holding_cost": "0.01", "calendar": "day"}
_CLOSER = 200_000
"""A quantity that always breaks the bound. One event in 20 has it."""

Message = tuple[str, str]


class Demand:
    """Each event takes a random item one day further."""

    def __init__(self, items: int, random_ids: bool = False) -> None:
        self.items = items
        self._random_ids = random_ids
        self._rng = random.Random(0)
        self._days: Counter[int] = Counter()
        self.count = 0

    def event(self, item: int) -> dict[str, object]:
        rng = self._rng
        self.count += 1
        self._days[item] += 1
        id = uuid.UUID(int=rng.getrandbits(128)) if self._random_ids else f"SO-{self.count:08}/1"
        return {
            "id": str(id),
            "item": f"part-{item}",
            "period": str(date(2015, 1, 1) + timedelta(self._days[item])),
            "quantity": _CLOSER if rng.random() < 0.05 else rng.randint(1, 9),
        }

    def messages(self, events: int, array: int = 1) -> list[Message]:
        return pack((self.event(self._rng.randrange(self.items)) for _ in range(events)), array)

    def every_item(self) -> list[Message]:
        return pack(map(self.event, range(self.items)), 100)


def pack(events: Iterator[dict[str, object]], array: int) -> list[Message]:
    if array == 1:
        return [(f"lotstream/demand/{event['item']}", json.dumps(event)) for event in events]
    arrays = iter(lambda: list(islice(events, array)), [])
    return [("lotstream/demand", json.dumps(some)) for some in arrays]


def _text(text: str) -> bytes:
    return struct.pack("!H", len(text)) + text.encode()


def packets(messages: Iterable[Message]) -> list[bytes]:
    return [
        packet(0x32, _text(topic), struct.pack("!H", id), payload.encode())
        for (topic, payload), id in zip(messages, cycle(range(1, 65536)))
    ]


class Socket:
    """Publishes at QoS 1, and listens at QoS 0."""

    def __init__(self, port: int, *topics: str) -> None:
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=900)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._file = self.socket.makefile("rb")
        self.socket.sendall(packet(0x10, _text("MQTT"), b"\4\2\0\0", _text(uuid.uuid4().hex)))
        self._read()
        for topic in topics:
            self.socket.sendall(packet(0x82, b"\0\1", _text(topic), b"\0"))
            self._read()

    def __enter__(self) -> "Socket":
        return self

    def __exit__(self, *error: object) -> None:
        self._file.close()
        self.socket.close()

    def send(self, packets: list[bytes]) -> None:
        """Return when the broker has accepted them all."""
        answers = threading.Thread(target=self._file.read, args=(4 * len(packets),))
        answers.start()
        self.socket.sendall(b"".join(packets))
        answers.join()

    def receive(self) -> bytes:
        body = self._read()
        return body[2 + int.from_bytes(body[:2]) :]

    def _read(self) -> bytes:
        self._file.read(1)
        length = shift = 0
        while True:
            (byte,) = self._file.read(1)
            length |= (byte & 127) << shift
            shift += 7
            if byte < 128:
                return self._file.read(length)
