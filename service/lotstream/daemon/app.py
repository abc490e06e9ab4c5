"""The daemon's life: wait to be the store's writer, work, and stop cleanly."""

import asyncio
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from lotstream import __version__
from lotstream.daemon.active import Active, activate
from lotstream.daemon.heartbeat import heartbeat
from lotstream.daemon.monitoring import systemd
from lotstream.daemon.monitoring.http_server import serve_http
from lotstream.daemon.monitoring.logs import log
from lotstream.daemon.monitoring.monitor import Monitor
from lotstream.daemon.monitoring.routes import Page, Routes
from lotstream.errors import LotstreamError
from lotstream.mqtt.endpoint import make_endpoint
from lotstream.planning.terms import Policy
from lotstream.settings.model import Settings
from lotstream.store.backend import Backend
from lotstream.store.location import Location

_STANDBY_POLL_SECONDS = 0.1


class Daemon:
    def __init__(self, settings: Settings, read_terms: Callable[[], Policy], page: Page) -> None:
        self._settings, self._read_terms, self._page = settings, read_terms, page
        self._policy = read_terms()
        if self._policy.clock and self._policy.calendar.numbered:
            raise LotstreamError("the clock needs a calendar of dates, not numbered")
        self._endpoint = make_endpoint(settings)
        self._monitor = Monitor()
        self._has_waited = False
        self._lost: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._active: Active | None = None
        self._stop, self._reload = asyncio.Event(), asyncio.Event()

    @property
    def ready(self) -> bool:
        return not self._monitor.unready()

    def stop(self) -> None:
        self._stop.set()

    def reload(self) -> None:
        self._reload.set()

    async def run(self) -> None:
        settings = self._settings
        location = Location(settings.state, settings.name)
        with ExitStack() as stack:
            backend = stack.enter_context(location.writer(settings.failover_seconds))
            if settings.http:
                routes = Routes(settings, location, self._monitor, self._page, lambda: self._policy)
                stack.enter_context(serve_http(settings.http, routes.respond))
            log.info(
                "started",
                version=__version__,
                state=str(location if backend.remote else Path(str(location)).resolve()),
                calendar=str(self._policy.calendar),
                http=settings.http and f"http://{settings.http}/",
            )
            for job in (self._feed_watchdog(), self._serve_reloads()):
                stack.callback(asyncio.create_task(job).cancel)
            if await self._stand_by(backend):
                if backend.remote:
                    beat = heartbeat(backend, settings.failover_seconds, self._monitor, self._lost)
                    stack.enter_context(beat)
                if self._has_waited:  # its files may have changed meanwhile
                    await self._reload_terms()
                parts = settings, self._policy, self._endpoint, backend, self._monitor
                self._active = stack.enter_context(activate(*parts))
                await self._active.run(self._stop, self._lost)
        log.info("stopped")

    async def _stand_by(self, backend: Backend) -> bool:
        """Return whether this process became the writer before it was told to stop."""
        problems, said = self._monitor.problems, None
        while waiting := await asyncio.to_thread(backend.take_over):
            self._monitor.beat()
            problems["store"], self._has_waited = waiting.message, True
            # A new active process is logged, but an outage only once, whatever its cause becomes.
            if (state := waiting.is_standby and waiting.message) != said:
                said = state
                systemd.notify(f"READY=1\nSTATUS={waiting.message}")
                if waiting.is_standby:
                    log.info(waiting.message)
                else:
                    log.error(f"{waiting.message}; retrying")
            with suppress(TimeoutError):
                await asyncio.wait_for(self._stop.wait(), _STANDBY_POLL_SECONDS)
                return False
        problems.pop("store", None)
        return not self._stop.is_set()

    async def _serve_reloads(self) -> None:
        while await self._reload.wait():
            self._reload.clear()
            await self._reload_terms()

    async def _reload_terms(self) -> None:
        try:
            policy = await asyncio.to_thread(self._read_terms)
            if (policy.calendar, policy.clock) != (self._policy.calendar, self._policy.clock):
                raise LotstreamError("calendar, timezone and clock cannot change in a reload")
        except LotstreamError as error:
            log.error("reload failed; the old terms stay in force", cause=str(error))
        else:
            self._policy = policy
            if self._active:
                self._active.change_terms(policy)
            log.info("reloaded", items=len(policy.items))

    async def _feed_watchdog(self) -> None:
        while interval := systemd.watchdog_interval():
            if self._monitor.alive:
                systemd.notify("WATCHDOG=1")
            await asyncio.sleep(interval)
