"""What waits for the engine, in order of arrival and in bounded memory."""

import asyncio
from bisect import bisect_left
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

from lotstream.messages.encode import Message
from lotstream.mqtt.connection import Connection, Delivery
from lotstream.planning.events import Event, Tick
from lotstream.planning.rejection import Rejection
from lotstream.planning.terms import Policy
from lotstream.store.memory import StoredMemory


class MetaUpdate(NamedTuple):
    """A fact about the broker, which the engine writes to the store's table `meta`."""

    key: str
    value: object


class ReplayedEvent(NamedTuple):
    """An event, with the message of a recording that it came in, if any."""

    event: Event | Rejection
    topic: str = ""
    payload: bytes = b""
    array_index: int | None = None


@dataclass(eq=False)
class Replayed:
    """Events that the embedding program hands in, and what has become of them."""

    events: Callable[[StoredMemory], Iterable[ReplayedEvent]]
    """It may look at the memory between two events, to see which ticks would matter."""
    checks_dates: bool = False
    today: int | None = None
    """A period to which the manual clock moves."""
    accepted: int = 0
    first_rejection: Rejection | None = None
    messages: list[Message] = field(default_factory=list)


OwnEvent = Tick | Policy | MetaUpdate
Arrival = Delivery | OwnEvent | Replayed

# A message weighs its payload plus about what it costs to carry one.
_OVERHEAD = 100
_BATCH_WEIGHT = 2 * 2**20


class Inbox:
    def __init__(self, wake: asyncio.Event) -> None:
        self._wake = wake
        self._queue: list[Arrival] = []
        self._weight = 0
        self._paused: Connection | None = None
        self._is_held = True
        self.closed = False

    def __bool__(self) -> bool:
        return not self._is_held and bool(self._queue)

    def let_through(self) -> None:
        """Let the engine take what has arrived. Until then, the store may be the wrong one."""
        self._is_held = False
        self._wake.set()

    def put(self, arrival: Arrival) -> None:
        if self.closed:
            return  # unacknowledged, so the broker keeps it for the next start
        if not self._queue:
            self._wake.set()
        self._queue.append(arrival)
        self._weight += _weigh(arrival)
        if self._weight > _BATCH_WEIGHT and isinstance(arrival, Delivery):
            self._paused = arrival.connection
            self._paused.pause(True)

    def put_first(self, policy: Policy) -> None:
        """Put terms ahead of all that waits, and in place of any older ones."""
        self._queue = [policy, *(one for one in self._queue if not isinstance(one, Policy))]
        self._weight = sum(map(_weigh, self._queue))

    def has_feed_or_tick(self) -> bool:
        """Tell whether a tick waits, or a message that looks like a position or a forecast."""
        return any(
            b'"as_of"' in one.payload if type(one) is Delivery else isinstance(one, Tick | Replayed)
            for one in self._queue
        )

    def take(self) -> list[Arrival]:
        """Return what is there, up to one batch. Never wait for a batch to fill."""
        size = len(self._queue)
        if self._weight > _BATCH_WEIGHT:
            size = 1 + bisect_left(list(accumulate(map(_weigh, self._queue))), _BATCH_WEIGHT)
        batch, self._queue = self._queue[:size], self._queue[size:]
        self._weight = sum(map(_weigh, self._queue))
        if self._paused and self._weight <= _BATCH_WEIGHT:
            self._paused.pause(False)
            self._paused = None
        return batch

    def connection_lost(self) -> None:
        """Drop what the broker will send again, or an event without an id would count twice.

        Ticks go too, since each stands for having taken in all that came before it.
        """
        kept = (one for one in self._queue if not isinstance(one, Tick))
        self._queue = [one for one in kept if not (isinstance(one, Delivery) and one.packet_id)]
        self._weight = sum(map(_weigh, self._queue))


def _weigh(arrival: Arrival) -> int:
    return _OVERHEAD + len(arrival.payload) if type(arrival) is Delivery else _OVERHEAD
