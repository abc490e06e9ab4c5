"""The daemon's life: wait to be the store's writer, work, and stop cleanly."""

import asyncio
import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from lotstream import __version__
from lotstream.daemon.active import ActiveDaemon, activate, heartbeat
from lotstream.daemon.host_clock import HostClock
from lotstream.daemon.monitoring import systemd
from lotstream.daemon.monitoring.feed import OLD_TERMS
from lotstream.daemon.monitoring.http_server import serve_http
from lotstream.daemon.monitoring.logs import log
from lotstream.daemon.monitoring.monitor import Monitor
from lotstream.daemon.monitoring.routes import Page, Routes, answers_to_any_name
from lotstream.daemon.open_store import check_prefix, open_store
from lotstream.daemon.pipeline.engine import ItemsFile
from lotstream.daemon.pipeline.tap import Tap
from lotstream.daemon.terms import TermsReader
from lotstream.errors import LotstreamError
from lotstream.mqtt.endpoint import make_endpoint
from lotstream.planning.terms import Policy
from lotstream.settings.model import Settings
from lotstream.store.backend import VERSION, Backend
from lotstream.store.location import Location

_STANDBY_POLL_SECONDS = 0.1
_HANDOVER_SECONDS = 1


class Daemon:
    def __init__(
        self, settings: Settings, terms: TermsReader, page: Page, manual_clock: bool
    ) -> None:
        self._settings, self._terms, self._page = settings, terms, page
        self._reading_terms = asyncio.Lock()
        self._manual_clock, follows_host = manual_clock, self.policy.clock and not manual_clock
        if follows_host and self.policy.calendar.numbered:
            raise LotstreamError("the clock needs a calendar of dates, not numbered")
        self.endpoint = make_endpoint(settings)
        self.monitor, self.tap = Monitor(), Tap()
        self._host_clock = None
        if follows_host:
            self._host_clock = HostClock(self.policy.calendar, settings.confirm_date, self.monitor)
        self._has_waited = False
        self._reaching_broker: asyncio.Task[None] | None = None
        """After stepping down, this runs until the broker answers again."""
        self._loop: asyncio.AbstractEventLoop | None = None
        self.active: ActiveDaemon | None = None
        self._stop, self._reload = asyncio.Event(), asyncio.Event()

    @property
    def policy(self) -> Policy:
        return self._terms.policy

    def stop(self) -> None:
        """Ask it to stop. Any thread may, also while the store blocks the event loop."""
        self.monitor.stopping = True
        self._set(self._stop)

    def reload(self) -> None:
        """Ask it to read the terms again. Any thread may."""
        self._set(self._reload)

    def _set(self, event: asyncio.Event) -> None:
        if self._loop:
            with suppress(RuntimeError):  # the loop has ended
                self._loop.call_soon_threadsafe(event.set)

    async def run(self) -> None:
        self._loop = asyncio.get_running_loop()
        settings = self._settings
        location = Location(settings.state, settings.name)
        with ExitStack() as stack:
            backend = stack.enter_context(
                location.writer(settings.failover_seconds, _log_migration)
            )
            if settings.http:
                routes = Routes(settings, location, self.monitor, self._page, lambda: self.policy)
                stack.enter_context(serve_http(settings.http, routes.respond))
            if answers_to_any_name(settings):
                log.warning(
                    "the page answers to any host name, so a web site that a colleague visits "
                    "could read it; list its own names in http_names"
                )
            log.info(
                "started",
                version=__version__,
                pid=os.getpid(),
                state=str(location if backend.remote else Path(str(location)).resolve()),
                calendar=str(self.policy.calendar),
                http=settings.http and f"http://{settings.http}/",
            )
            for job in (self._feed_watchdog(), self._serve_reloads()):
                stack.callback(asyncio.create_task(job).cancel)
            while await self._stand_by(backend):
                await self._work(backend)
                if not self.monitor.stopping:
                    await self._step_down(backend)
        log.info("stopped")

    async def _work(self, backend: Backend) -> None:
        """Be the active daemon, until told to stop or until a standby should take over."""
        settings, monitor = self._settings, self.monitor
        lost = asyncio.get_running_loop().create_future()
        with ExitStack() as stack:
            if backend.remote:
                stack.enter_context(heartbeat(backend, settings.failover_seconds, monitor, lost))
            if self._has_waited:  # its files may have changed meanwhile
                await self._reload_terms()
            store = await asyncio.to_thread(open_store, backend, settings, self.policy.calendar)
            parts = settings, self.policy, self.endpoint, store, monitor, self.tap
            items = ItemsFile(self._terms.items_file_was_saved, self._reload_items)
            self.active = stack.enter_context(
                activate(*parts, items, self._host_clock, self._manual_clock)
            )
            await self.active.run(self._stop, lost)

    async def _step_down(self, backend: Backend) -> None:
        assert self.active
        backend.step_down()
        self._reaching_broker = asyncio.create_task(self.active.link.until_reachable())
        self.active, self._has_waited = None, True
        self.monitor.step_down()
        await self._pause(_HANDOVER_SECONDS)

    async def _stand_by(self, backend: Backend) -> bool:
        """Return whether this process became the writer before it was told to stop."""
        monitor, said = self.monitor, None
        while not monitor.stopping:
            reaches_broker = self._reaching_broker is None or self._reaching_broker.done()
            if not (waiting := await asyncio.to_thread(backend.take_over, reaches_broker)):
                break
            if self._host_clock:
                self._host_clock.trusted_time()
            check_prefix(waiting.prefix, self._settings)
            monitor.standby, self._has_waited = waiting.message, True
            # A new active process is logged, but an outage only once, whatever its cause becomes.
            if (state := waiting.is_standby and waiting.message) != said:
                said = state
                systemd.notify(f"READY=1\nSTATUS={waiting.message}")
                if waiting.is_standby:
                    monitor.clear("database")
                    log.info(waiting.message)
                else:
                    monitor.hold("database", f"{waiting.message}; start it, or promote a replica")
            await self._pause(_STANDBY_POLL_SECONDS)
        monitor.problems.pop("database", None)
        if self._reaching_broker:
            self._reaching_broker.cancel()
        return not monitor.stopping

    async def _pause(self, seconds: float) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self._stop.wait(), seconds)

    async def _serve_reloads(self) -> None:
        while await self._reload.wait():
            self._reload.clear()
            await self._reload_terms()

    async def _reload_terms(self) -> None:
        if await self._read_terms(self._terms.reload) and self.active:
            self.active.change_terms(self.policy)

    async def _reload_items(self) -> None:
        if await self._read_terms(self._terms.reload_items) and self.active:
            self.active.change_terms(self.policy, at_once=True)

    async def _read_terms(self, read: Callable[[], bool]) -> bool:
        """Return whether there are new terms. If they cannot be read, say so and keep the old."""
        try:
            async with self._reading_terms:
                has_read = await asyncio.to_thread(read)
        except LotstreamError as error:
            log.error("reload failed; the old terms stay in force", cause=str(error))
            self.monitor.warnings[OLD_TERMS] = f"the old terms are still in force: {error}"
            return False
        if has_read:
            self.monitor.warnings.pop(OLD_TERMS, None)
            log.info("reloaded", items=len(self.policy.items))
        return has_read

    async def _feed_watchdog(self) -> None:
        while interval := systemd.watchdog_interval():
            if self.monitor.alive:
                systemd.notify("WATCHDOG=1")
            await asyncio.sleep(interval)


def _log_migration(old_format: int) -> None:
    log.info(
        "migrating the store; this can take a while", from_format=old_format, to_format=VERSION
    )
