"""Puts the daemon together, runs its tasks, and stops them cleanly."""

import asyncio
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress

from lotstream import __version__
from lotstream.daemon import systemd
from lotstream.daemon.auditor import Auditor
from lotstream.daemon.clock import Clock
from lotstream.daemon.engine import Engine
from lotstream.daemon.http import Page, serve_http
from lotstream.daemon.inbox import Inbox
from lotstream.daemon.ingest import Ingest
from lotstream.daemon.link import Link, Session
from lotstream.daemon.logs import log
from lotstream.daemon.monitor import Monitor
from lotstream.daemon.publisher import Publisher
from lotstream.errors import LotstreamError
from lotstream.mqtt.embedded import embedded_broker
from lotstream.mqtt.endpoint import Endpoint, make_endpoint
from lotstream.mqtt.errors import Disconnected
from lotstream.mqtt.topics import Topics
from lotstream.planning.policy import Policy
from lotstream.settings.model import Settings
from lotstream.settings.values import EMBEDDED
from lotstream.store.reader import Reader
from lotstream.store.schema import open_for_reading
from lotstream.store.store import Store, open_store

_GOODBYE_SECONDS = 5


class Daemon:
    def __init__(self, settings: Settings, policy: Policy, engine: Engine, link: Link) -> None:
        self._settings = settings
        self._policy = policy
        self._engine = engine
        self._link = link
        self._stop = asyncio.Event()

    def stop(self) -> None:
        self._stop.set()

    def change_terms(self, policy: Policy) -> None:
        """Put new terms in force, after the events that have already arrived."""
        if (policy.calendar, policy.clock) != (self._policy.calendar, self._policy.clock):
            raise LotstreamError("calendar, timezone and clock cannot change in a reload")
        self._engine.inbox.put(policy)

    async def run(self) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                engine = tasks.create_task(self._engine.run())
                others = [
                    tasks.create_task(job)
                    for job in (self._link.run(), self._request_audits(), self._feed_watchdog())
                ]
                systemd.notify("READY=1")
                await self._stop.wait()
                systemd.notify("STOPPING=1")
                await self._wind_down(engine)
                for task in others:
                    task.cancel()
        except ExceptionGroup as group:
            raise group.exceptions[0] from None
        log.info("stopped")

    async def _wind_down(self, engine_task: asyncio.Task[None]) -> None:
        """Finish what has arrived, audit, and publish. What time cuts short waits in the store."""
        engine = self._engine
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
            await asyncio.wait_for(self._link.say_goodbye(), _GOODBYE_SECONDS)

    async def _request_audits(self) -> None:
        while True:
            await asyncio.sleep(self._settings.ratio_interval)
            self._engine.auditor.request()
            self._engine.wake.set()

    async def _feed_watchdog(self) -> None:
        while interval := systemd.watchdog_interval():
            if self._engine.monitor.alive:
                systemd.notify("WATCHDOG=1")
            await asyncio.sleep(interval)


@contextmanager
def open_daemon(settings: Settings, policy: Policy, page: Page) -> Iterator[Daemon]:
    """Take hold of the store and the ports. Call it inside the event loop that will run it."""
    if policy.clock and policy.calendar.numbered:
        raise LotstreamError("the clock needs a calendar of dates, not numbered")
    endpoint = make_endpoint(settings)
    with ExitStack() as stack:
        store = stack.enter_context(
            open_store(settings.state, policy.calendar, settings.cached_items)
        )
        outbox = Reader(stack.enter_context(closing(open_for_reading(settings.state))))
        disk = stack.enter_context(ThreadPoolExecutor(1, "commit"))
        monitor, wake = Monitor(), asyncio.Event()
        monitor.show(store.reader.summary())
        if settings.broker == EMBEDDED:
            stack.enter_context(embedded_broker(settings.embedded_listen))
        if settings.http:
            stack.enter_context(serve_http(settings.http, settings.state, monitor, page))

        inbox = Inbox(wake)
        inbox.put(policy)
        publisher = Publisher(outbox, Topics(settings), monitor, wake)
        auditor = Auditor(settings, store, monitor)
        clock = (
            Clock(policy.calendar, Topics(settings).clock, inbox, monitor) if policy.clock else None
        )
        session = _session(settings, endpoint, store, clock)
        ingest = Ingest(settings, policy, store, monitor)
        log.info(
            "started",
            version=__version__,
            state=str(settings.state.resolve()),
            calendar=str(policy.calendar),
            http=settings.http and f"http://{settings.http}/",
        )
        yield Daemon(
            settings,
            policy,
            Engine(store, inbox, ingest, auditor, publisher, monitor, wake, disk),
            Link(session, inbox, publisher, auditor, clock, monitor),
        )


def _session(settings: Settings, endpoint: Endpoint, store: Store, clock: Clock | None) -> Session:
    filters = [*settings.filters, clock.topic] if clock else settings.filters
    old_filters = [topic for topic in store.reader.meta("filters") or () if topic not in filters]
    store.set_meta("filters", filters + old_filters)
    # A session that is older than the store most likely holds the default filter.
    if (default := f"{settings.demand_root}/#") not in filters + old_filters:
        old_filters.append(default)
    return Session(
        endpoint,
        settings.client_id or f"{settings.prefix}-{settings.name}".replace("/", "-"),
        Topics(settings).status,
        filters,
        old_filters,
        expected=store.reader.meta("stream") is not None,
        spoke_v5=store.reader.meta("spoke_v5") == str(endpoint.url),
    )
