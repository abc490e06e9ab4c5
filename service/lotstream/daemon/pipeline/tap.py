"""Lets the program that embeds the daemon hear what is published, and wait for what it sent."""

import asyncio
import time
from collections import Counter, deque
from collections.abc import Hashable
from weakref import ref

from lotstream.daemon.pipeline.inbox import Arrival, Replayed
from lotstream.mqtt.connection import Delivery


class Tap:
    def __init__(self) -> None:
        self.awaited: Counter[Hashable] = Counter()
        """The payloads and the replays that have been sent, and are not committed yet."""
        self.last_row = 0
        """The outbox's last row, as of the commit of the latest of those."""
        self.last_progress = 0.0
        """When one of those was last committed, or a row up to that one was published."""
        self._listeners: list[ref[deque[str]]] = []
        self._has_published = asyncio.Event()

    def listen(self) -> deque[str]:
        """Return a queue that gets each payload which the broker accepts. Any thread may ask."""
        heard: deque[str] = deque()
        # It is fed only while someone holds it.
        self._listeners.append(ref(heard, self._listeners.remove))
        return heard

    async def until_heard(self, heard: deque[str]) -> None:
        while not heard:
            self._has_published.clear()
            await self._has_published.wait()

    def published(self, row: int, payload: str) -> None:
        if row <= self.last_row:
            self.last_progress = time.monotonic()
        self._has_published.set()
        for listener in self._listeners.copy():
            if (heard := listener()) is not None:
                heard.append(payload)

    def committed(self, arrivals: list[Arrival], last_row: int) -> None:
        if not self.awaited:
            return
        for arrival in arrivals:
            if isinstance(arrival, Delivery | Replayed):
                key = arrival.payload if isinstance(arrival, Delivery) else arrival
                if key in self.awaited:
                    self.last_row, self.last_progress = last_row, time.monotonic()
                    self.forget(key)

    def forget(self, sent: Hashable) -> None:
        self.awaited[sent] -= 1
        if self.awaited[sent] <= 0:
            del self.awaited[sent]
