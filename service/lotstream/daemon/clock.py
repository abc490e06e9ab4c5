"""The clock. It ticks into a period only after the events that the broker held when that began.

With the setting `release_at`, a period is taken to begin at that time of day.

MQTT has no way to ask whether a backlog is drained. So the clock sends itself a marker, which
queues behind the backlog, and ticks when it comes back. Otherwise days of downtime would close
orders on their release days first, and then find the demand for them late.

MQTT keeps order only within a topic, and on some brokers the marker overtakes the backlog. So after
a session is resumed, the first tick also waits until deliveries pause.
"""

import asyncio
import secrets
import time
from contextlib import suppress

from lotstream.daemon.host_clock import HostClock
from lotstream.daemon.monitoring.logs import log
from lotstream.daemon.monitoring.monitor import Monitor
from lotstream.daemon.pipeline.inbox import Inbox
from lotstream.mqtt.connection import Connection, Delivery
from lotstream.planning.events import Tick
from lotstream.planning.terms import Policy

_WAITING = "waiting for the broker's backlog"
_POLL_SECONDS = 0.25
_PATIENCE_SECONDS = 10
_QUIET_SECONDS = 2
_IDLE_SECONDS = 30
"""Live traffic may never pause. What leaves the daemon idle for this long in all is no backlog."""


class Clock:
    def __init__(
        self, policy: Policy, host_clock: HostClock, topic: str, inbox: Inbox, monitor: Monitor
    ) -> None:
        self._host_clock = host_clock
        self.policy, self.topic, self._inbox, self._monitor = policy, topic, inbox, monitor
        self._marker, self._period = b"", 0
        self._returned = asyncio.Event()
        self._quiet = False

    def observe(self, delivery: Delivery) -> None:
        """Look for the marker in a delivery, just before that enters the inbox."""
        self._quiet = False
        if delivery.topic == self.topic and delivery.payload == self._marker:
            self._tick()

    async def run(self, connection: Connection) -> None:
        if connection.connack.session_present:
            await self._until_quiet(connection)
        ticked = None
        while True:
            if (now := self._host_clock.trusted_time()) is not None:
                period = self.policy.calendar.at(now)
                is_new = ticked is None or period > ticked  # a clock set back moves nothing
                if is_new and not self.policy.is_before_release_time(now):
                    await self._tick_behind_backlog(connection, period)
                    ticked = period
            await asyncio.sleep(_POLL_SECONDS)

    async def _until_quiet(self, connection: Connection) -> None:
        started, idle = time.monotonic(), 0.0
        while idle < _IDLE_SECONDS:
            waited = time.monotonic() - started
            if not self._inbox:
                if min(waited, time.monotonic() - connection.last_delivery) > _QUIET_SECONDS:
                    break
                idle += _POLL_SECONDS
            if waited > _IDLE_SECONDS + _PATIENCE_SECONDS:
                self._monitor.hold("clock", f"{_WAITING}; let it drain")
            await asyncio.sleep(_POLL_SECONDS)

    async def _tick_behind_backlog(self, connection: Connection, period: int) -> None:
        marker = f'{{"marker":"{secrets.token_hex(8)}"}}'
        self._marker, self._period = marker.encode(), period
        self._returned.clear()
        while True:
            self._quiet = not self._inbox
            connection.publish(self.topic, marker, False, lambda denial: None)
            with suppress(TimeoutError):
                async with asyncio.timeout(_PATIENCE_SECONDS):
                    await self._returned.wait()
                return
            if self._quiet and not self._inbox:
                log.warning(
                    "the clock's marker did not come back, so silence is taken for an empty "
                    "backlog; let this client read and write the topic",
                    topic=self.topic,
                )
                self._tick()
                return
            self._monitor.hold(
                "clock",
                f"{_WAITING}, or for a marker on {self.topic}; if that lasts, check its ACL",
            )

    def _tick(self) -> None:
        if not self._returned.is_set():
            self._returned.set()
            self._monitor.clear("clock")
            self._inbox.put(Tick(self._period))
