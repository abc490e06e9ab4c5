"""The tasks of the daemon that writes the store, put together."""

import asyncio
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

from lotstream.daemon.clock import Clock
from lotstream.daemon.link import Link, Session
from lotstream.daemon.monitoring import systemd
from lotstream.daemon.monitoring.logs import log
from lotstream.daemon.monitoring.monitor import Monitor
from lotstream.daemon.pipeline.auditor import Auditor
from lotstream.daemon.pipeline.engine import Engine
from lotstream.daemon.pipeline.inbox import Inbox
from lotstream.daemon.pipeline.ingest import Ingest
from lotstream.daemon.pipeline.publisher import Publisher
from lotstream.mqtt.embedded import embedded_broker
from lotstream.mqtt.endpoint import Endpoint
from lotstream.mqtt.errors import Disconnected
from lotstream.mqtt.topics import Topics
from lotstream.planning.terms import Policy
from lotstream.settings.addresses import EMBEDDED
from lotstream.settings.model import Settings, overlap
from lotstream.store.backend import VERSION, Backend
from lotstream.store.location import Location
from lotstream.store.store import Store

_GOODBYE_SECONDS = 5


@dataclass
class Active:
    """The running tasks of the one daemon that may write the store."""

    engine: Engine
    link: Link
    ratio_interval: float

    def change_terms(self, policy: Policy) -> None:
        """Put new terms in force, after the events that have already arrived."""
        self.engine.inbox.put(policy)
        if self.link.clock:
            self.link.clock.policy = policy

    async def run(self, stop: asyncio.Event, lost: asyncio.Future[None]) -> None:
        """Work until told to `stop`. If the store is `lost`, raise its error."""
        try:
            async with asyncio.TaskGroup() as tasks:
                engine = tasks.create_task(self.engine.run())
                jobs = self.link.run(), self._request_audits(), asyncio.wait_for(lost, None)
                others = [tasks.create_task(job) for job in jobs]
                systemd.notify("READY=1")
                await stop.wait()
                systemd.notify("STOPPING=1")
                await self._wind_down(engine)
                for task in others:
                    task.cancel()
        except ExceptionGroup as group:
            raise group.exceptions[0] from None

    async def _wind_down(self, engine_task: asyncio.Task[None]) -> None:
        """Finish what has arrived, audit, and publish. What time cuts short waits in the store."""
        engine = self.engine
        engine.inbox.closed = True
        engine.auditor.request()
        engine.wake.set()
        with suppress(TimeoutError):
            async with asyncio.timeout(_GOODBYE_SECONDS):
                while engine.has_work or engine.publisher.busy:
                    await asyncio.sleep(0.01)
        engine.stopping = True
        engine.wake.set()
        await engine_task
        with suppress(TimeoutError, Disconnected):
            await asyncio.wait_for(self.link.say_goodbye(), _GOODBYE_SECONDS)

    async def _request_audits(self) -> None:
        while True:
            await asyncio.sleep(self.ratio_interval)
            self.engine.auditor.request()
            self.engine.wake.set()


@contextmanager
def activate(
    settings: Settings, policy: Policy, endpoint: Endpoint, backend: Backend, monitor: Monitor
) -> Iterator[Active]:
    topics, wake = Topics(settings), asyncio.Event()
    store = Store(backend, policy.calendar, settings.cached_items)
    session = _session(settings, endpoint, topics, store, policy.clock)
    # This waits for every replica, and so for any commit of the last writer that they lack.
    store.commit()
    if backend.migrated_from:
        log.info("migrated the store", from_format=backend.migrated_from, to_format=VERSION)
    if backend.remote:
        log.info("active")
    monitor.active.set(1)
    auditor = Auditor(settings, topics, store, monitor)
    monitor.show(auditor.summary())
    with ExitStack() as stack:
        outbox = stack.enter_context(Location(settings.state, settings.name).reader(snapshot=False))
        committer = stack.enter_context(ThreadPoolExecutor(1, "commit"))
        if settings.broker == EMBEDDED:
            stack.enter_context(embedded_broker(settings.embedded_listen))
        inbox = Inbox(wake)
        inbox.put(policy)
        publisher = Publisher(outbox, topics, monitor, wake)
        ingest = Ingest(settings, topics, policy, store)
        clock = Clock(policy, topics.clock, inbox, monitor) if policy.clock else None
        yield Active(
            Engine(store, inbox, ingest, auditor, publisher, monitor, wake, committer),
            Link(session, inbox, publisher, auditor, clock, monitor, backend.check),
            settings.ratio_interval,
        )


def _session(
    settings: Settings, endpoint: Endpoint, topics: Topics, store: Store, clock: bool
) -> Session:
    filters = [*settings.filters, topics.clock] if clock else settings.filters
    old_filters = [topic for topic in store.reader.meta("filters") or () if topic not in filters]
    last = store.reader.meta("subscribed") or old_filters
    dropped = (old for old in last if old not in filters)
    overlapping = [old for old in dropped if any(overlap(old, new) for new in filters)]
    store.set_meta("filters", filters + old_filters)
    # A session that is older than the store most likely holds the default filter.
    if (default := f"{topics.demand}/#") not in filters + old_filters:
        old_filters.append(default)
    return Session(
        endpoint,
        settings.client_id or f"{settings.prefix}-{settings.name}".replace("/", "-"),
        topics.status,
        filters,
        old_filters,
        overlapping,
        expected=store.reader.meta("stream") is not None,
        spoke_v5=store.reader.meta("spoke_v5") == str(endpoint.url),
    )
