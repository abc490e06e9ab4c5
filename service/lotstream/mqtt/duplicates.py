"""A broker may deliver one message once for each subscription that matches it (3.3.4).

The copies follow each other, and carry the identifiers of their subscriptions. Ours never overlap,
but the session can hold others.

- One that an earlier owner of the client id left: then two equal messages with different
  identifiers are copies.
- Our own old filter, while `topics` changes. That rule could then take the last message of the old
  filter and an equal first one of the new for copies. So one packet subscribes to both under
  `BOTH`, the next gives the new filter its own identifier, and the third drops the old. A message
  under `BOTH` has exactly one duplicate, and any other has none.
"""

from collections.abc import Sequence
from zlib import crc32

from lotstream.mqtt.packets import subscriptions
from lotstream.settings.topic_filters import overlap

BOTH = 16_383
_APART_SECONDS = 0.5


class DuplicateFilter:
    def __init__(self) -> None:
        self._filters: tuple[Sequence[str], ...] = ()
        self.forget()

    @property
    def changing(self) -> bool:
        """Whether the subscription is being moved from old filters to new ones that overlap."""
        return bool(self._filters)

    def change(self, old: Sequence[str], new: Sequence[str]) -> None:
        self._filters = old, new

    def forget(self) -> None:
        self._message: tuple[str, bytes] | None = None
        self._copies: list[bytes] = []
        self._heard = 0.0

    def is_duplicate(self, topic: str, payload: bytes, properties: bytes, now: float) -> bool:
        same = (topic, payload) == self._message and now - self._heard < _APART_SECONDS
        if same and self._came_by_another_subscription(topic, subscriptions(properties)):
            self._copies.append(properties)
            return True
        self._message, self._copies, self._heard = (topic, payload), [properties], now
        return False

    def _came_by_another_subscription(self, topic: str, own: tuple[int, ...]) -> bool:
        earlier = list(map(subscriptions, self._copies))
        if not self.changing:
            return own not in earlier
        doubled = all(any(overlap(f, topic) for f in filters) for filters in self._filters)
        pair = {(BOTH,), (identifier(self._filters[1]),)}
        return doubled and len(earlier) == 1 and {(BOTH,)} <= {own, *earlier} <= pair


def identifier(filters: Sequence[str]) -> int:
    return 1 + crc32(ascii(filters).encode()) % (BOTH - 1)
