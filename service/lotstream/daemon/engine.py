"""The one task that changes the store: plan, commit, and only then acknowledge and publish."""

import asyncio
import time
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter

from lotstream.daemon.auditor import Auditor
from lotstream.daemon.inbox import Arrival, Inbox
from lotstream.daemon.ingest import Ingest
from lotstream.daemon.monitor import Monitor
from lotstream.daemon.publisher import Publisher
from lotstream.mqtt.connection import Delivery
from lotstream.store.store import Store

# Items to a step of the audit: so few that an event hardly notices, unless none is coming.
_AUDIT_STEP, _QUIET_AUDIT_STEP, _QUIET_SECONDS = 4, 100, 0.1
_AUDITED_PER_BUSY_SECOND = 2000  # so that audits keep up under full load
_TIDY_SECONDS = 0.2
_UNWRITTEN_ITEMS = 10_000


@dataclass
class Engine:
    store: Store
    inbox: Inbox
    ingest: Ingest
    auditor: Auditor
    publisher: Publisher
    monitor: Monitor
    wake: asyncio.Event
    disk: Executor
    """One thread, which waits for large commits while the event loop serves the connection."""
    stopping: bool = False
    _working: bool = True
    _last_commit: float = 0

    @property
    def has_work(self) -> bool:
        return bool(self.inbox) or self.auditor.has_work or self._working

    async def run(self) -> None:
        """Work until `stopping` is set, which never cuts a batch short."""
        last_batch = 0.0
        while not self.stopping:
            self.wake.clear()
            self.monitor.beat()
            started = time.monotonic()
            step = _QUIET_AUDIT_STEP if started - last_batch > _QUIET_SECONDS else _AUDIT_STEP
            if self.inbox:
                await self._take_in(self.inbox.take())
                last_batch = time.monotonic()
                swamped = max(0, last_batch - started - _QUIET_SECONDS)
                step = _AUDIT_STEP + int(swamped * _AUDITED_PER_BUSY_SECOND)
                await asyncio.sleep(0)
            if self.auditor.has_work and not self.publisher.behind:
                self.store.begin(durable=False)
                self.auditor.step(step)
                await self._commit()
                await asyncio.sleep(0)
            elif not self.inbox:
                await self._rest()
        await self._tidy()

    async def _rest(self) -> None:
        """Wait for work. If none comes, delete what was published, which busier times do anyway."""
        if self.wake.is_set():
            return
        self._working = False
        timer = asyncio.get_running_loop().call_later(_TIDY_SECONDS, self.wake.set)
        await self.wake.wait()
        self._working = True
        timer.cancel()
        if not self.inbox and time.monotonic() - self._last_commit >= _TIDY_SECONDS:
            await self._tidy()

    async def _tidy(self) -> None:
        if self.publisher.accepted:
            self.store.begin(durable=False)
            await self._commit()

    async def _take_in(self, batch: list[Arrival]) -> None:
        self.store.begin()
        large = False
        for _ in self.ingest.plan(batch):
            large = True
            if self.store.memory.unwritten > _UNWRITTEN_ITEMS:
                self.store.write()
            self.monitor.beat()
            await asyncio.sleep(0)
        await self._commit(large)
        deliveries = [arrival for arrival in batch if isinstance(arrival, Delivery)]
        self._acknowledge(deliveries)
        if deliveries:
            self.monitor.latency.observe(time.monotonic() - deliveries[0].received)
        self.ingest.report()

    def _acknowledge(self, deliveries: Iterable[Delivery]) -> None:
        for connection, group in groupby(deliveries, attrgetter("connection")):
            connection.acknowledge([delivery.packet_id for delivery in group])

    async def _commit(self, large: bool = False) -> None:
        accepted = self.publisher.accepted.copy()
        self.store.remove_posts(accepted)
        loop, store = asyncio.get_running_loop(), self.store
        if store.backend.remote:
            await loop.run_in_executor(self.disk, store.write)
        else:
            store.write()
        if large or store.backend.remote:
            committing = loop.run_in_executor(self.disk, store.commit)
            for _ in self.ingest.decode_ahead(self.inbox):
                await asyncio.sleep(0)
                if committing.done():
                    break
            await committing
        else:
            store.commit()  # handing it to the thread would take longer than the commit
        self._last_commit = time.monotonic()
        self.publisher.committed(store.last_posted, store.posts, accepted)
