"""Knows a message again that the broker redelivers, although it has neither an id nor a time.

After a reconnect the broker first sends all that was not acknowledged, under the same packet ids
and with the flag DUP (4.4). Some of that was saved before the connection ended, and some was not,
so the flag alone says nothing. A fingerprint of each message is therefore saved with it, and kept
until the broker is known to have read its acknowledgement.
"""

import asyncio
from collections import Counter, deque
from collections.abc import Callable, Iterable
from zlib import crc32

from lotstream.mqtt.connection import Connection, Delivery

_PACKET_IDS = 65_535
_CONFIRM_EVERY_SECONDS = 0.2


def fingerprint(packet_id: int, topic: str, payload: bytes) -> int:
    return crc32(payload, crc32(topic.encode())) << 16 | packet_id & _PACKET_IDS


class Redeliveries:
    def __init__(self, saved: Iterable[int]) -> None:
        """`saved` is what `unconfirmed` gave when messages were last saved."""
        self._expected = Counter(saved)
        """The messages of earlier connections that may still come again."""
        self._current: deque[int] = deque(maxlen=_PACKET_IDS)
        self._connection: Connection | None = None
        self.taken = 0
        """The number of messages that `is_repeat` has been shown."""
        self.has_changed = False
        """It turns true when `unconfirmed` changes, and is for the caller to reset."""
        self.acknowledged = 0
        """Set this to what `taken` was, once those messages are acknowledged."""

    def is_repeat(self, delivery: Delivery) -> bool:
        """Take note of a delivery that is about to be saved, and tell whether it has been."""
        if not delivery.packet_id:
            return False
        if delivery.connection is not self._connection:
            self._connection = delivery.connection
            self._expected.update(self._current)
            self._current.clear()
        own = fingerprint(delivery.packet_id, delivery.topic, delivery.payload)
        self._current.append(own)
        self.taken, self.has_changed = self.taken + 1, True
        if self._expected and not delivery.redelivered:
            self._expected.clear()
        if self._expected.get(own):
            self._expected[own] -= 1
            return True
        return False

    def unconfirmed(self) -> list[int]:
        """Return the fingerprints to save together with the messages."""
        return [*self._expected.elements(), *self._current]

    async def confirm(self, connection: Connection, on_change: Callable[[], object]) -> None:
        """Keep dropping those whose acknowledgement the broker has read, since ids are reused."""
        while await asyncio.sleep(_CONFIRM_EVERY_SECONDS, True):
            confirmed = self.acknowledged
            if self._connection is connection and self.taken - confirmed < len(self._current):
                await connection.round_trip()
                while self.taken - confirmed < len(self._current):
                    self._current.popleft()
                self.has_changed = True
                on_change()
