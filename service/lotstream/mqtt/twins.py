"""A broker may deliver one message once for each subscription that matches it (3.3.4).

Ours never overlap, but the session can hold others: for a moment while `topics` changes, or left
by an earlier owner of the client id. The copies follow each other, and name other subscriptions.
"""

from lotstream.mqtt.packets import subscriptions

_APART_SECONDS = 0.5


class Twins:
    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._message: tuple[str, bytes] | None = None
        self._copies: list[bytes] = []
        self._heard = 0.0

    def is_copy(self, topic: str, payload: bytes, properties: bytes, now: float) -> bool:
        same = (topic, payload) == self._message and now - self._heard < _APART_SECONDS
        if same and subscriptions(properties) not in map(subscriptions, self._copies):
            self._copies.append(properties)
            return True
        self._message, self._copies, self._heard = (topic, payload), [properties], now
        return False
