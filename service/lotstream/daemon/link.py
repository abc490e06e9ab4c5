"""Keeps the daemon connected and subscribed, and says so on the status topic."""

import asyncio
import random
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from lotstream.daemon.clock import Clock
from lotstream.daemon.monitoring import systemd
from lotstream.daemon.monitoring.logs import log
from lotstream.daemon.monitoring.monitor import Monitor
from lotstream.daemon.pipeline.auditor import Auditor
from lotstream.daemon.pipeline.decoding import UNCONFIRMED
from lotstream.daemon.pipeline.inbox import Inbox, MetaUpdate
from lotstream.daemon.pipeline.publisher import Publisher
from lotstream.daemon.store_check import StoreCheck
from lotstream.errors import LotstreamError
from lotstream.mqtt.connection import Connection, Delivery
from lotstream.mqtt.endpoint import Endpoint
from lotstream.mqtt.errors import Disconnected, Refused, TakenOver, Unanswered
from lotstream.mqtt.fallback import fall_back
from lotstream.mqtt.redeliveries import Redeliveries
from lotstream.mqtt.responses import NEVER_EXPIRES
from lotstream.mqtt.topics import OFFLINE, ONLINE

_FIRST_DELAY, _LONGEST_DELAY = 0.1, 10
# Few brokers say why they hung up. One that is up and keeps doing so hints at a client with our id,
# once there have been more drops than it takes to find a topic that it does not take.
_CLASH_DROPS, _CLASH_SECONDS = 6, 60


@dataclass
class BrokerSession:
    """What the daemon asks of the broker, and what the store remembers of earlier runs."""

    endpoint: Endpoint
    client_id: str
    status_topic: str
    filters: list[str]
    old_filters: list[str]
    """The filters that the broker may hold from earlier runs, and would otherwise keep."""
    overlapping_filters: list[str]
    """The filters of the last run that overlap new ones, until the broker has dropped them."""
    expected: bool
    """Whether the store shows that the broker should have a session."""
    spoke_v5: bool
    """Whether this broker has ever spoken MQTT 5. Its silence is then no reason to fall back."""


@dataclass
class Link:
    session: BrokerSession
    inbox: Inbox
    publisher: Publisher
    auditor: Auditor
    clock: Clock | None
    monitor: Monitor
    store_check: StoreCheck
    check_lock: Callable[[], None]
    redeliveries: Redeliveries | None
    """It is None if there are no sources."""
    _connection: Connection | None = None
    _has_connected: bool = False
    _offline_since: float | None = None
    _reported: str | None = None
    _warned: set[str] = field(default_factory=set)
    _drops: deque[float] = field(default_factory=lambda: deque(maxlen=_CLASH_DROPS))

    @property
    def seconds_offline(self) -> float:
        return time.monotonic() - self._offline_since if self._offline_since else 0

    @property
    def is_caught_up(self) -> bool:
        """Whether a press that comes now is known to be a fresh one. Only sources need that."""
        return not (self.redeliveries and self._connection and self._connection.in_backlog)

    async def run(self) -> None:
        session, delay = self.session, _FIRST_DELAY
        deliver = self._deliver if self.clock else self.inbox.put
        while True:
            started, will = time.monotonic(), (session.status_topic, OFFLINE)
            # Without this, a process that has woken up would take the queue back.
            await asyncio.to_thread(self.check_lock)
            try:
                async with Connection(
                    session.endpoint, session.client_id, deliver, persistent=True, will=will
                ) as self._connection:
                    self._reported = self._offline_since = None
                    if await self.store_check.passes(session.endpoint, self._connection):
                        await self._serve_and_watch(self._connection)
                self._connection = None
                del self.monitor.problems["broker"]
                return  # the broker keeps the queue for the right store
            except Disconnected as error:
                lost, self._connection = self._connection, None
                self.inbox.connection_lost()
                if lost is None and await self._fall_back(error, will):
                    continue
                self._report(error, was_connected=lost is not None)
                found = self._quarantine_topics(lost, error)
                if found or (lost and time.monotonic() - started > _LONGEST_DELAY):
                    delay = _FIRST_DELAY
            await asyncio.sleep(delay * random.uniform(0.5, 1))
            delay = min(2 * delay, _LONGEST_DELAY)

    async def until_reachable(self) -> None:
        """Return when the broker lets a client in. This leaves the daemon's session alone."""
        endpoint, client_id = self.session.endpoint, f"{self.session.client_id}-standby"
        while True:
            with suppress(LotstreamError):
                async with Connection(endpoint, client_id, persistent=True):
                    return
            await asyncio.sleep(1)

    async def say_goodbye(self) -> None:
        """Publish `offline`. The answer shows that the broker has read every acknowledgement."""
        if self._connection:
            self._connection.pause(False)
            await self._connection.confirmed(self.session.status_topic, OFFLINE, retain=True)

    def _deliver(self, delivery: Delivery) -> None:
        assert self.clock
        self.clock.observe(delivery)
        self.inbox.put(delivery)

    async def _serve_and_watch(self, connection: Connection) -> None:
        """Serve, and for sources keep track of the backlog and of what may be redelivered."""
        if not (redeliveries := self.redeliveries):
            return await self._serve(connection)

        def save() -> None:
            if not self.inbox:  # else the next batch does
                self.inbox.put(MetaUpdate(UNCONFIRMED, redeliveries.unconfirmed()))

        watches = connection.watch_backlog(), redeliveries.confirm(connection, save)
        return await connection.while_open(self._serve(connection), *watches)

    async def _serve(self, connection: Connection) -> None:
        session = self.session
        self.inbox.let_through()
        self.publisher.publishes_progress = self.store_check.broker_retains_progress
        self.monitor.problems["broker"] = "connected, and waiting for the subscription"
        log.info("connected", broker=str(session.endpoint.url), client_id=session.client_id)
        self._check_connack(connection)
        self._check_client_id_clash()
        self.publisher.quarantine.apply_to(connection)
        if connection.one_at_a_time:  # a topic is to blame only if all else has worked
            await self._go_online(connection)
            await connection.while_open(self.publisher.run(connection), self._tick(connection))
        else:  # the answer to the subscription queues behind the backlog, and orders must not
            starting = self._go_online_and_tick(connection)
            await connection.while_open(self.publisher.run(connection), starting)

    async def _go_online_and_tick(self, connection: Connection) -> None:
        await self._go_online(connection)
        await self._tick(connection)

    async def _tick(self, connection: Connection) -> None:
        if self.clock:
            await self.clock.run(connection)

    async def _go_online(self, connection: Connection) -> None:
        session, problem = self.session, None
        overlapping = session.overlapping_filters if connection.connack.session_present else []
        refused = await connection.subscribe(session.filters, session.old_filters, overlapping)
        session.overlapping_filters = []
        self.inbox.put(MetaUpdate("subscribed", session.filters))
        if refused:
            problem = f"the broker did not grant {', '.join(refused)} at QoS 1"
        elif denial := await connection.confirmed(session.status_topic, ONLINE, retain=True):
            problem = f"publish denied on {session.status_topic} ({denial.reason})"
        if problem:
            self.monitor.hold("broker", f"{problem}; check its ACL, then restart lotstream")
        else:
            del self.monitor.problems["broker"]
            log.info("online", topics=session.filters)
        systemd.notify(f"STATUS={problem or 'online'}")

    async def _fall_back(self, error: Disconnected, will: tuple[str, str]) -> bool:
        session = self.session
        if isinstance(error, Unanswered) and (session.spoke_v5 or self._has_connected):
            return False
        lesser = await fall_back(session.endpoint, error, will)
        if lesser and lesser.v5 != session.endpoint.v5:
            log.warning(
                "the broker speaks only MQTT 3.1.1, so it cannot report a denied publish or its "
                "size limit, and an order that it drops for either is lost in silence"
            )
        session.endpoint = lesser or session.endpoint
        return lesser is not None

    def _check_connack(self, connection: Connection) -> None:
        session, connack = self.session, connection.connack
        lost = not connack.session_present and (session.expected or self._has_connected)
        if lost:
            self.monitor.lost_sessions.inc()
            log.warning(
                "the broker lost our session, so events may be missing; "
                "producers can safely send again those that have ids"
            )
        if not connection.retains:
            self._warn(
                "the broker retains nothing, so a new subscriber sees no status, ratio or advice"
            )
        if not session.endpoint.will:
            self._warn("the broker takes no last will, so a crash leaves the status online")
        if connack.SessionExpiryInterval < NEVER_EXPIRES:
            self._warn(
                f"the broker lets our session expire after {connack.SessionExpiryInterval:,} "
                "seconds; events of a longer outage are lost"
            )
        if session.endpoint.v5 and not session.spoke_v5:
            session.spoke_v5 = True
            self.inbox.put(MetaUpdate("spoke_v5", str(session.endpoint.url)))
        self.auditor.request(summary=True, items=lost)
        self._has_connected = True

    def _warn(self, once: str) -> None:
        if once not in self._warned:
            self._warned.add(once)
            log.warning(once)

    def _quarantine_topics(self, lost: Connection | None, error: Disconnected) -> bool:
        """Return whether this loss showed a topic that the broker hangs up on."""
        if lost is None or isinstance(error, TakenOver):
            self.publisher.quarantine.end_search()
            return False
        blamed = self.publisher.quarantine.connection_lost(lost)
        for topic in blamed:
            self._drops.clear()
            log.error(
                "the broker hangs up on a topic, which is set aside; check its ACL and its limit "
                "on size, or name the characters that it does not take in --escape",
                topic=topic,
                cause=str(error),
            )
        return bool(blamed)

    def _check_client_id_clash(self) -> None:
        if len(self._drops) == _CLASH_DROPS and time.monotonic() - self._drops[0] < _CLASH_SECONDS:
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
        self.monitor.problems["broker"] = (
            f"not connected: {error}; check the broker and the network"
        )
        self._offline_since = self._offline_since or time.monotonic()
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
