"""Keeps the daemon connected and subscribed, and says so on the status topic."""

import asyncio
import random
import time
from collections import deque
from dataclasses import dataclass, field

from lotstream.daemon import systemd
from lotstream.daemon.auditor import Auditor
from lotstream.daemon.clock import Clock
from lotstream.daemon.inbox import Inbox
from lotstream.daemon.logs import log
from lotstream.daemon.monitor import Monitor
from lotstream.daemon.publisher import Publisher
from lotstream.errors import LotstreamError
from lotstream.mqtt.connection import (
    Connection,
    Delivery,
    Disconnected,
    Refused,
    TakenOver,
    connect,
)
from lotstream.mqtt.endpoint import Endpoint

_ONLINE, _OFFLINE = '{"state":"online"}', '{"state":"offline"}'
_FIRST_DELAY, _LONGEST_DELAY = 0.1, 10
# Few brokers say why they hung up. A broker that is up and keeps doing so hints at a twin.
_FIGHT_DROPS, _FIGHT_SECONDS = 3, 60


@dataclass(frozen=True)
class Session:
    endpoint: Endpoint
    client_id: str
    status_topic: str
    filters: list[str]
    old_filters: list[str]
    """Those of earlier runs, which the broker would otherwise keep."""
    expected: bool
    """Whether the store shows that the broker should have a session."""


@dataclass
class Link:
    session: Session
    inbox: Inbox
    publisher: Publisher
    auditor: Auditor
    clock: Clock | None
    monitor: Monitor
    _connection: Connection | None = None
    _has_connected: bool = False
    _reported: str | None = None
    _drops: deque[float] = field(default_factory=lambda: deque(maxlen=_FIGHT_DROPS))

    async def run(self) -> None:
        session, delay = self.session, _FIRST_DELAY
        while True:
            connected_at = None
            try:
                async with connect(
                    session.endpoint,
                    session.client_id,
                    self._deliver if self.clock else self.inbox.put,
                    persistent=True,
                    will=(session.status_topic, _OFFLINE),
                ) as connection:
                    connected_at = time.monotonic()
                    self._connection = connection
                    await self._serve(connection)
            except Disconnected as error:
                self._connection = None
                self.inbox.connection_lost()
                self._report(error, was_connected=connected_at is not None)
            if connected_at and time.monotonic() - connected_at > _LONGEST_DELAY:
                delay = _FIRST_DELAY
            await asyncio.sleep(delay * random.uniform(0.5, 1))
            delay = min(2 * delay, _LONGEST_DELAY)

    async def say_goodbye(self) -> None:
        """The answer to this also shows that the broker has read every acknowledgement."""
        if self._connection:
            self._connection.pause(False)
            await self._connection.confirmed(self.session.status_topic, _OFFLINE, retain=True)

    def _deliver(self, delivery: Delivery) -> None:
        assert self.clock
        self.clock.hear(delivery)
        self.inbox.put(delivery)

    async def _serve(self, connection: Connection) -> None:
        session = self.session
        self._reported = None
        self.monitor.problems["broker"] = "connected, and waiting for the subscription"
        log.info("connected", broker=str(session.endpoint.url), client_id=session.client_id)
        self._check_session(connection.session_present)
        self._check_fight()
        # Publishing must not wait for the subscription, whose answer queues behind the backlog.
        await connection.while_open(self.publisher.run(connection), self._go_online(connection))

    async def _go_online(self, connection: Connection) -> None:
        session = self.session
        refused = await connection.subscribe(session.filters)
        if session.old_filters:
            connection.unsubscribe(session.old_filters)
        if refused:
            problem = f"the broker did not grant {', '.join(refused)} at QoS 1"
        elif denial := await connection.confirmed(session.status_topic, _ONLINE, retain=True):
            problem = f"publish denied on {session.status_topic} ({denial})"
        else:
            problem = None
        if problem:
            self.monitor.problems["broker"] = problem
            log.error(f"{problem}; check its ACL, then restart lotstream")
        else:
            del self.monitor.problems["broker"]
            log.info("online", topics=session.filters)
        systemd.notify(f"STATUS={problem or 'online'}")
        if self.clock:
            await self.clock.run(connection)

    def _check_session(self, present: bool) -> None:
        lost = not present and (self.session.expected or self._has_connected)
        if lost:
            self.monitor.lost_sessions.inc()
            log.warning(
                "the broker lost our session, so events may be missing; "
                "producers can safely send again those that have ids"
            )
        self.auditor.request(summary=True, ratios=lost)
        self._has_connected = True

    def _check_fight(self) -> None:
        if len(self._drops) == _FIGHT_DROPS and time.monotonic() - self._drops[0] < _FIGHT_SECONDS:
            self._drops.clear()
            log.error(
                "the broker keeps dropping us although it is up: another instance probably has "
                "this client id, and gets part of the demand; give each its own --name",
                client_id=self.session.client_id,
            )

    def _report(self, error: Disconnected, was_connected: bool) -> None:
        broker = str(self.session.endpoint.url)
        if isinstance(error, Refused) and not self._has_connected:
            raise LotstreamError(f"{broker}: {error}")
        self.monitor.problems["broker"] = f"not connected: {error}"
        systemd.notify(f"STATUS=not connected to {broker}")
        if was_connected:
            self._drops.append(time.monotonic())
        else:
            self._drops.clear()
        if isinstance(error, TakenOver):
            log.error(
                "another instance connected with this client id; give each its own --name",
                client_id=self.session.client_id,
            )
        elif was_connected:
            log.warning("connection lost; reconnecting", broker=broker, cause=str(error))
        elif str(error) != self._reported:
            self._reported = str(error)
            log.error("cannot connect to the broker; retrying", broker=broker, cause=str(error))
