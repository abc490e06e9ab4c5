"""The one task that changes the store: plan, commit, and only then acknowledge and publish.

Under load it keeps the disk and the processor busy together. A thread writes and commits one
batch while the next is planned.
"""

import asyncio
import time
from collections.abc import Callable, Coroutine
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from lotstream.daemon.monitoring.monitor import Monitor
from lotstream.daemon.pipeline import gc_tuning
from lotstream.daemon.pipeline.auditor import Auditor
from lotstream.daemon.pipeline.inbox import Inbox
from lotstream.daemon.pipeline.ingest import Batch, Ingest
from lotstream.daemon.pipeline.publisher import Publisher
from lotstream.daemon.pipeline.tap import Tap
from lotstream.mqtt.connection import Delivery
from lotstream.store.store import Store

# Items to a step of the audit: so few that an event hardly notices, unless none is coming.
_AUDIT_STEP, _QUIET_AUDIT_STEP, _QUIET_SECONDS = 4, 100, 0.1
_AUDITED_PER_BUSY_SECOND = 2000  # so that audits keep up under full load
_DELETE_AFTER_SECONDS = 0.2
_LONG_SECONDS = 1
_UNWRITTEN_ITEMS = 10_000
_LARGE = 300
"""From this many events on, a batch is committed in a thread."""


class ItemsFile(NamedTuple):
    """How the engine keeps up with an items file that is exported each night."""

    was_saved: Callable[[], bool]
    reload: Callable[[], Coroutine[None, None, None]]
    """It puts any new terms at the head of the inbox."""


@dataclass
class Engine:
    store: Store
    inbox: Inbox
    ingest: Ingest
    auditor: Auditor
    publisher: Publisher
    monitor: Monitor
    tap: Tap
    items_file: ItemsFile
    wake: asyncio.Event
    committer: Executor
    """One thread, which waits for the store while the event loop goes on."""
    stopping: bool = False
    _working: bool = True
    _last_commit: float = 0
    _last_idle: float = 0

    @property
    def has_work(self) -> bool:
        return bool(self.inbox) or self.auditor.has_work or self._working

    @property
    def is_behind(self) -> bool:
        """Whether it has not had time to wait for work in the last second."""
        return self._working and time.monotonic() - self._last_idle > _LONG_SECONDS

    async def run(self) -> None:
        """Work until `stopping` is set, which never cuts a batch short."""
        last_batch = 0.0
        while not self.stopping:
            self.wake.clear()
            self.monitor.beat()
            started = time.monotonic()
            step = _QUIET_AUDIT_STEP if started - last_batch > _QUIET_SECONDS else _AUDIT_STEP
            if self.inbox and self._needs_new_terms():
                await self._reload_items()
            if self.inbox:
                with gc_tuning.deferred():
                    await self._plan_inbox()
                last_batch = time.monotonic()
                busy = max(0, last_batch - started - _QUIET_SECONDS)
                step = _AUDIT_STEP + int(busy * _AUDITED_PER_BUSY_SECOND)
                await asyncio.sleep(0)
            if self.auditor.has_work and not self.publisher.behind:
                await self._in_own_transaction(partial(self.auditor.step, step))
                await asyncio.sleep(0)
            elif not self.inbox:
                await self._wait_for_work()
        await self._delete_published()

    def _needs_new_terms(self) -> bool:
        """Tell whether the items file may have changed, and something waits that should see it."""
        return self.inbox.has_feed_or_tick() and self.items_file.was_saved()

    async def _reload_items(self) -> None:
        reloading = asyncio.create_task(self.items_file.reload())
        while not reloading.done():  # a large workbook takes longer than a stall may
            self.monitor.beat()
            await asyncio.wait([reloading], timeout=1)
        reloading.result()

    async def _wait_for_work(self) -> None:
        """Wait for work. If none comes, delete what was published, which busier times do anyway."""
        if self.wake.is_set():
            return
        self._working = False
        timer = asyncio.get_running_loop().call_later(_DELETE_AFTER_SECONDS, self.wake.set)
        await self.wake.wait()
        self._working, self._last_idle = True, time.monotonic()
        timer.cancel()
        if not self.inbox and time.monotonic() - self._last_commit >= _DELETE_AFTER_SECONDS:
            await self._delete_published()

    async def _delete_published(self) -> None:
        if self.publisher.accepted:
            await self._in_own_transaction(lambda: None)

    async def _in_own_transaction(self, work: Callable[[], None]) -> None:
        """Do work that need not be durable, in a transaction of its own."""
        self.store.begin(durable=False)
        work()
        await self._commit(None, large=False)

    async def _plan_inbox(self) -> None:
        started, rejections = time.monotonic(), self.ingest.rejections

        def skip_garbage_collection() -> None:
            """Skip it after long work, unless a rejection's traceback has left a cycle behind."""
            if time.monotonic() - started > _LONG_SECONDS and self.ingest.rejections == rejections:
                gc_tuning.skip_collection()

        batch = self.ingest.prepare(self.inbox.take())
        self.store.begin()
        large = await self._plan(batch)
        while large and self.inbox:
            if self.auditor.has_work or self.stopping or self._needs_new_terms():
                break
            skip_garbage_collection()
            following = self.ingest.prepare(self.inbox.take())
            committed = asyncio.create_task(self._commit(batch, large))
            batch = following
            if batch.needs_no_reads:
                large = await self._plan(batch)
            await committed
            self.store.begin()
            if not batch.needs_no_reads:
                large = await self._plan(batch)
        await self._commit(batch, large)
        skip_garbage_collection()

    async def _plan(self, batch: Batch) -> bool:
        """Plan a batch, and return whether it was a large one."""
        large = batch.size >= _LARGE
        for _ in self.ingest.plan(batch):
            large = True
            if not batch.needs_no_reads and self.store.memory.unwritten > _UNWRITTEN_ITEMS:
                self.store.write()
            await asyncio.sleep(0)
            self.monitor.beat()
        return large

    def _commit(self, batch: Batch | None, large: bool) -> Coroutine[None, None, None]:
        """Begin the commit at once. Await the result to finish it, publish and acknowledge."""
        self.monitor.beat()
        last_row, published = self.store.last_outbox_row, set(self.publisher.accepted)
        self.store.dequeue(published)
        commit, committing = self.store.prepare_commit(), None
        # A store without items has done nothing that another could repeat.
        progress = self.store.progress if self.store.memory.has_items else None
        if large or self.store.backend.remote:
            committing = asyncio.get_running_loop().run_in_executor(self.committer, commit)
        else:
            commit()

        async def finish() -> None:
            if committing:
                await committing
            self._last_commit = time.monotonic()
            self.publisher.committed(last_row, published, progress)
            if batch:
                self._acknowledge([a for a in batch.arrivals if isinstance(a, Delivery)])
                self.ingest.redeliveries.acknowledged = batch.taken
                batch.log.emit(self.monitor)
                self.tap.committed(batch.arrivals, last_row)

        return finish()

    def _acknowledge(self, deliveries: list[Delivery]) -> None:
        for connection, group in groupby(deliveries, attrgetter("connection")):
            connection.acknowledge([delivery.packet_id for delivery in group])
        if deliveries:
            self.monitor.latency.observe(time.monotonic() - deliveries[0].received)
