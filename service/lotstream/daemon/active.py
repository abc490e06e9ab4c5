"""The tasks of the daemon that writes the store, put together."""

import asyncio
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

from lotstream.daemon.clock import Clock
from lotstream.daemon.host_clock import HostClock
from lotstream.daemon.link import BrokerSession, Link
from lotstream.daemon.monitoring import systemd
from lotstream.daemon.monitoring.logs import log
from lotstream.daemon.monitoring.monitor import Monitor
from lotstream.daemon.pipeline.auditor import Auditor
from lotstream.daemon.pipeline.engine import Engine, ItemsFile
from lotstream.daemon.pipeline.inbox import Inbox
from lotstream.daemon.pipeline.ingest import Ingest
from lotstream.daemon.pipeline.publisher import Publisher
from lotstream.daemon.pipeline.tap import Tap
from lotstream.daemon.store_check import StoreCheck
from lotstream.errors import LotstreamError
from lotstream.mqtt.embedded import embedded_broker
from lotstream.mqtt.endpoint import Endpoint
from lotstream.mqtt.errors import Disconnected
from lotstream.mqtt.topics import Topics
from lotstream.planning.terms import Policy
from lotstream.settings.addresses import EMBEDDED
from lotstream.settings.model import Settings
from lotstream.settings.topic_filters import overlap
from lotstream.store.backend import Backend
from lotstream.store.location import Location
from lotstream.store.store import Store

_GOODBYE_SECONDS = 5


@dataclass
class ActiveDaemon:
    """The running tasks of the one daemon that may write the store."""

    engine: Engine
    link: Link
    settings: Settings
    embedded_broker_runs: Callable[[], bool] | None

    def change_terms(self, policy: Policy, at_once: bool = False) -> None:
        """Put new terms in force, after the events that have already arrived or else `at_once`."""
        if at_once:
            self.engine.inbox.put_first(policy)
        else:
            self.engine.inbox.put(policy)
        if self.link.clock:
            self.link.clock.policy = policy

    async def run(self, stop: asyncio.Event, lost: asyncio.Future[None]) -> None:
        """Work until told to `stop`, or until a standby should. If the store is `lost`, raise."""
        try:
            async with asyncio.TaskGroup() as tasks:
                engine = tasks.create_task(self.engine.run())
                jobs = self.link.run(), self._request_audits(), asyncio.wait_for(lost, None)
                others = [tasks.create_task(job) for job in (*jobs, self._watch_embedded_broker())]
                systemd.notify("READY=1")
                ends = [tasks.create_task(job) for job in (stop.wait(), self._until_cut_off())]
                await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED)
                if stop.is_set():
                    systemd.notify("STOPPING=1")
                await self._wind_down(engine)
                for task in (*others, *ends):
                    task.cancel()
        except ExceptionGroup as group:
            raise group.exceptions[0] from None

    async def _until_cut_off(self) -> None:
        """Return once the broker has long been out of reach, and a standby may do better."""
        limit, has_standby = self.settings.failover_seconds, self.engine.store.backend.has_standby
        while self.link.seconds_offline < limit or not await asyncio.to_thread(has_standby):
            await asyncio.sleep(0.5)
        log.warning("stepping down for a standby, since the broker is out of reach")

    async def _watch_embedded_broker(self) -> None:
        """Raise if the embedded broker has died, since it will not come back."""
        if self.embedded_broker_runs is None:
            return
        while self.embedded_broker_runs():
            await asyncio.sleep(0.5)
        await asyncio.sleep(0.5)  # a signal to the process group ends it just before we stop
        if not self.engine.inbox.closed:
            raise LotstreamError("the embedded broker has died; start lotstream again")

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
            await asyncio.sleep(self.settings.ratio_interval)
            self.engine.auditor.request()
            self.engine.wake.set()


@contextmanager
def activate(
    settings: Settings,
    policy: Policy,
    endpoint: Endpoint,
    store: Store,
    monitor: Monitor,
    tap: Tap,
    items_file: ItemsFile,
    host_clock: HostClock | None,
    manual_clock: bool,
) -> Iterator[ActiveDaemon]:
    topics, wake = Topics(settings), asyncio.Event()
    backend, location = store.backend, Location(settings.state, settings.name)
    store.begin()
    session = _session(settings, endpoint, topics, store, host_clock is not None)
    store.commit()
    if backend.remote:
        log.info("active")
    auditor = Auditor(settings, topics, store, monitor)
    monitor.activate(auditor.summary())
    with ExitStack() as stack:
        outbox = stack.enter_context(
            location.reader(snapshot=False, patience=settings.failover_seconds)
        )
        committer = stack.enter_context(ThreadPoolExecutor(1, "commit"))
        broker_runs = None
        if settings.broker == EMBEDDED:
            broker_runs = stack.enter_context(embedded_broker(settings.embedded_listen))
        inbox = Inbox(wake)
        inbox.put(policy)
        publisher = Publisher(outbox, topics, monitor, tap, wake)
        clock = None
        if host_clock:
            host_clock.activate(store, inbox)
            stack.callback(host_clock.stand_by)
            clock = Clock(policy, host_clock, topics.clock, inbox, monitor)
        now = host_clock.now if host_clock else time.time
        ingest = Ingest(
            settings, topics, policy, store, None if manual_clock else now, monitor.warnings
        )
        check = StoreCheck(settings, store, inbox, monitor)
        redeliveries = ingest.redeliveries if topics.sources else None
        yield ActiveDaemon(
            Engine(
                store, inbox, ingest, auditor, publisher, monitor, tap, items_file, wake, committer
            ),
            Link(
                session,
                inbox,
                publisher,
                auditor,
                clock,
                monitor,
                check,
                backend.check,
                redeliveries,
            ),
            settings,
            broker_runs,
        )


def _session(
    settings: Settings, endpoint: Endpoint, topics: Topics, store: Store, clock: bool
) -> BrokerSession:
    filters = [*settings.filters, topics.clock] if clock else settings.filters
    old_filters = [topic for topic in store.reader.meta("filters") or () if topic not in filters]
    last = store.reader.meta("subscribed") or old_filters
    dropped = (old for old in last if old not in filters)
    overlapping = [old for old in dropped if any(overlap(old, new) for new in filters)]
    store.set_meta("filters", filters + old_filters)
    if meters := [source.filter for source in topics.sources if source.kind != "demand"]:
        earlier = store.reader.meta("meter_filters") or ()
        store.set_meta("meter_filters", sorted({*meters, *earlier}))
    # A session that is older than the store most likely holds the default filter.
    if (default := f"{topics.demand}/#") not in filters + old_filters:
        old_filters.append(default)
    return BrokerSession(
        endpoint,
        settings.session_id,
        topics.status,
        filters,
        old_filters,
        overlapping,
        expected=store.reader.meta("stream") is not None,
        spoke_v5=store.reader.meta("spoke_v5") == str(endpoint.url),
    )


@contextmanager
def heartbeat(
    backend: Backend, failover_seconds: float, monitor: Monitor, lost: asyncio.Future[None]
) -> Iterator[None]:
    """Show the database that this daemon lives, and fail `lost` when its session has ended.

    It beats from a thread, which no long batch delays, and pauses while the engine is stalled.
    """
    ended = threading.Event()

    def beat() -> None:
        try:
            while not ended.wait(min(failover_seconds / 5, 0.5)):
                if backend.is_busy():  # the engine is waiting, and a restart would not help it
                    monitor.beat()
                if monitor.alive and (delay := backend.heartbeat()):
                    monitor.hold("database", delay)
                    if monitor.stopping:
                        backend.give_up(f"told to stop, while {delay}")
                else:
                    monitor.clear("database")
        except Exception as error:
            lost.get_loop().call_soon_threadsafe(_fail, lost, error)

    thread = threading.Thread(target=beat, name="heartbeat", daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def _fail(lost: asyncio.Future[None], error: Exception) -> None:
    if not lost.done():
        lost.set_exception(error)
        lost.exception()  # the engine may have met the same error first
