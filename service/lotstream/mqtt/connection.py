"""One connection to a broker.

aiomqtt connects, subscribes and keeps the connection alive. Messages and their acknowledgements
go past it, because it acknowledges before a message is safe, and hides a denied publish.
"""

import asyncio
import logging
import math
import ssl
import time
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from itertools import cycle
from typing import Any, NamedTuple, Self, TypeVar

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from lotstream.mqtt import packets
from lotstream.mqtt.duplicates import BOTH, DuplicateFilter, identifier
from lotstream.mqtt.endpoint import Endpoint
from lotstream.mqtt.errors import Disconnected, NoQos1, Unanswered, explain
from lotstream.mqtt.responses import (
    NEVER_EXPIRES,
    WINDOW,
    Connack,
    Denial,
    connect_failure,
    denial,
    disconnection,
)
from lotstream.mqtt.transport import Transport

T = TypeVar("T")
Filters = Sequence[str]

ANSWER_SECONDS = 10
_STALL_SECONDS = 2
_PACKET_IDS = range(100, 65536)  # paho counts from 1 for its subscriptions
_SILENT = logging.Logger(__name__, logging.CRITICAL + 1)


class Delivery(NamedTuple):
    topic: str
    """It is empty for a duplicate, which only needs an acknowledgement."""
    payload: bytes
    retained: bool
    packet_id: int
    """It is 0 at QoS 0, and means nothing on any other connection."""
    connection: "Connection"
    received: float
    """When it came, on the monotonic clock."""
    redelivered: bool
    """The flag DUP: the broker may have sent it before."""
    in_backlog: bool
    """Whether it may have waited in a queue. That is known only while `watch_backlog` runs."""


class _Publish(NamedTuple):
    topic: str
    payload: str
    retain: bool
    done: Callable[[Denial | None], None]


class Connection:
    def __init__(
        self,
        endpoint: Endpoint,
        client_id: str,
        on_delivery: Callable[[Delivery], None] = lambda delivery: None,
        persistent: bool = False,
        will: tuple[str, str] | None = None,
        expiry: int = NEVER_EXPIRES,
    ) -> None:
        """A `persistent` session lasts for `expiry` seconds without a client, under MQTT 5."""
        self.connack = Connack()
        self.one_at_a_time = 0
        """How many of the next publishes must each wait for the answer to the one before."""
        self.deny_early: Callable[[str], Denial | None] = lambda topic: None
        """Returns a denial for a topic that must not be sent to the broker."""
        self.last_delivery = time.monotonic()
        self._endpoint, self._on_delivery = endpoint, on_delivery
        self._accepted = False
        self._unacknowledged = 0
        self._live_until = 0.0
        """Until this time on the monotonic clock, what comes has just been published."""
        self._lost: asyncio.Future[Exception] = asyncio.get_running_loop().create_future()
        self._queued: deque[_Publish] = deque()
        self._unanswered: dict[int, _Publish] = {}
        self._packet_ids = cycle(_PACKET_IDS)
        self._duplicates = DuplicateFilter()
        self._client = _make_client(endpoint, client_id, persistent, will, expiry)
        self._transport = Transport(self._client, self._handle_packet, self._fail)
        self._aiomqtt_on_connect = self._transport.paho.on_connect
        self._transport.paho.on_connect = self._on_connect

    @property
    def window(self) -> int:
        return 1 if self.one_at_a_time else min(WINDOW, self.connack.ReceiveMaximum)

    @property
    def retains(self) -> bool:
        return self._endpoint.retain and bool(self.connack.RetainAvailable)

    @property
    def is_lost(self) -> bool:
        return self._lost.done()

    @property
    def in_backlog(self) -> bool:
        """Whether a message that came now would be `Delivery.in_backlog`."""
        return time.monotonic() > self._live_until

    @property
    def unanswered(self) -> list[str]:
        """The topics of the publishes that the broker has got, and has not answered."""
        return [publish.topic for publish in self._unanswered.values()]

    @property
    def largest_unanswered(self) -> tuple[int, str]:
        """The bytes and the topic of the largest of those publishes."""
        return max((len(one.payload), one.topic) for one in self._unanswered.values())

    async def subscribe(
        self, filters: Filters, instead_of: Filters = (), overlapping: Filters = ()
    ) -> list[str]:
        """Subscribe at QoS 1, and return the filters that the broker denied.

        `overlapping` are the old filters that the session holds, and that overlap new ones.
        """
        properties = None
        if self._endpoint.v5 and self.connack.SubscriptionIdentifierAvailable:
            properties = _subscription_properties(identifier(filters))
            if overlapping:
                self._duplicates.change(overlapping, filters)
                both = [(topic, 1) for topic in (*overlapping, *filters)]
                self._transport.paho.subscribe(both, properties=_subscription_properties(BOTH))
        # The answer queues behind the backlog, however long that is.
        topics = [(topic, 1) for topic in filters]
        request = self._client.subscribe(topics, properties=properties, timeout=math.inf)
        codes = await self.while_open(request)
        if instead_of:  # not every broker answers for a filter that it does not hold
            self._transport.paho.unsubscribe(list(instead_of))
        if 0 in codes:
            raise NoQos1
        return [topic for topic, code in zip(filters, codes, strict=True) if code != 1]

    async def listen(self, topic: str) -> None:
        """Subscribe at QoS 0, for which a broker queues nothing while the client is away."""
        await self.while_open(self._client.subscribe(topic, qos=0))

    def stop_listening(self, topic: str) -> None:
        self._transport.paho.unsubscribe(topic)

    def publish(
        self, topic: str, payload: str, retain: bool, done: Callable[[Denial | None], None]
    ) -> None:
        """Publish at QoS 1, when the window has room. `done` gets None if the broker accepts.

        It is never called if the connection is lost first.
        """
        self._queued.append(_Publish(topic, payload, retain, done))
        self._fill_window()

    async def confirmed(self, topic: str, payload: str, retain: bool = False) -> Denial | None:
        """Publish, and wait for the broker's answer."""
        answer: asyncio.Future[Denial | None] = asyncio.get_running_loop().create_future()
        self.publish(topic, payload, retain, answer.set_result)
        return await self.while_open(asyncio.shield(answer))

    def acknowledge(self, packet_ids: Sequence[int]) -> None:
        """Acknowledge in one write. On a lost connection this does nothing."""
        if answers := b"".join([packets.acknowledgement(id) for id in packet_ids if id]):
            self._unacknowledged -= len(packet_ids) - packet_ids.count(0)
            self._transport.send(answers)
        self.flush()

    def flush(self) -> None:
        """Write what is queued now, instead of on a later turn of the event loop."""
        self._transport.flush()

    def pause(self, paused: bool) -> None:
        """Stop or resume reading, which is the only brake that every broker obeys."""
        self._transport.pause(paused)

    def raise_if_lost(self) -> None:
        if self._lost.done():
            raise self._lost.result()

    async def round_trip(self) -> None:
        await self.while_open(self._transport.ping().wait())

    async def watch_backlog(self) -> None:
        """Keep `Delivery.in_backlog` true to the facts.

        A backlog builds up while the client is away, stalled or not reading. It is over once the
        broker has every acknowledgement, and answers a ping without sending anything first.
        """
        while True:
            if self._transport.paused or self.in_backlog:
                self._live_until, owed, last = 0, self._unacknowledged, self.last_delivery
                if not owed:
                    await self.round_trip()
                if owed or last != self.last_delivery:
                    await asyncio.sleep(0.01)
                    continue
            self._live_until = time.monotonic() + _STALL_SECONDS
            await asyncio.sleep(0.25)

    async def while_open(self, work: Awaitable[T], *beside: Awaitable[object]) -> T:
        """Return the work's result, unless it, a job beside it, or the connection fails first."""
        task = asyncio.ensure_future(work)
        tasks: list[asyncio.Future[Any]] = [task, *map(asyncio.ensure_future, beside)]
        pending = {*tasks, self._lost}
        try:
            while not task.done() and not self._lost.done():
                done, pending = await asyncio.wait(pending, return_when=asyncio.FIRST_COMPLETED)
                for finished in done.intersection(tasks):
                    finished.result()
            if task.done():
                return task.result()
        except aiomqtt.MqttError as error:
            self._fail(error.__context__ or error)
        except UnicodeError as error:  # from a host name that cannot be looked up
            self._fail(error)
        finally:
            for started in tasks:
                started.cancel()
                # asyncio would report each failure that nobody has looked at.
                started.add_done_callback(lambda ended: ended.cancelled() or ended.exception())
        raise self._lost.result()

    async def __aenter__(self) -> Self:
        """Connect. Do so only once, since a used client can report success after a refusal."""
        self._watches = list(map(asyncio.create_task, (self._watch_answers(), self._keep_alive())))
        try:
            await self.while_open(self._client.__aenter__())
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *error: object) -> None:
        for watch in self._watches:
            watch.cancel()
        self.flush()
        self._transport.close(politely=self._accepted)

    def _fill_window(self) -> None:
        while self._queued and len(self._unanswered) < self.window and not self._lost.done():
            topic, payload, retain, done = publish = self._queued.popleft()
            while (packet_id := next(self._packet_ids)) in self._unanswered:
                pass
            retain, limit = retain and self.retains, self.connack.MaximumPacketSize
            packet = packets.publish(topic, payload, retain, packet_id, self._endpoint.v5)
            if len(packet) > limit:
                reason = f"larger than the broker's limit of {limit} bytes"
                done(Denial(reason, permanent=True, too_large=True))
            elif denied := self.deny_early(topic):
                done(denied)
            else:
                self._unanswered[packet_id] = publish
                self._transport.send(packet)

    def _handle_packet(self, header: int, body: bytes) -> bool:
        """Return False for a packet that is left to paho."""
        kind = header >> 4
        if kind == packets.PUBLISH and self._accepted:
            topic, payload, id, properties = packets.read_publish(header, body, self._endpoint.v5)
            self.last_delivery = now = time.monotonic()
            if self._endpoint.v5 and self._duplicates.is_duplicate(topic, payload, properties, now):
                topic = ""
            self._unacknowledged += id > 0
            retained, again, waited = header & 1 == 1, header & 8 == 8, now > self._live_until
            self._on_delivery(Delivery(topic, payload, retained, id, self, now, again, waited))
        elif kind == packets.PUBACK and self._accepted:
            self._answered(body)
        elif kind == packets.PUBREL:
            self._transport.send(packets.pubcomp(body))
        elif kind == packets.DISCONNECT:
            self._fail(disconnection(body))
        elif not self._accepted and (failure := connect_failure(kind, body, self._endpoint.v5)):
            self._fail(failure)
        else:
            # A message and its duplicate never lie on both sides of this packet.
            if kind == packets.SUBACK and not self._duplicates.changing:
                self._duplicates.forget()
            return False
        return True

    def _answered(self, puback: bytes) -> None:
        if publish := self._unanswered.pop(int.from_bytes(puback[:2]), None):
            self.one_at_a_time = max(self.one_at_a_time - 1, 0)
            publish.done(denial(puback[2:3]))
            self._fill_window()

    def _on_connect(self, client: Any, data: Any, flags: Any, code: Any, properties: Any) -> None:
        said = {n: getattr(properties, n) for n in Connack._fields if hasattr(properties, n)}
        self._accepted, self.connack = True, Connack(flags.session_present, **said)
        if not flags.session_present:
            self._live_until = time.monotonic() + _STALL_SECONDS
        if not self.connack.MaximumQoS:
            self._fail(NoQos1())
        elif self._aiomqtt_on_connect:
            self._aiomqtt_on_connect(client, data, flags, code, properties)  # type: ignore[call-arg]

    async def _watch_answers(self) -> None:
        """Give up on a publish that the broker has passed over, though not behind a backlog."""

        def oldest() -> _Publish | None:
            return next(iter(self._unanswered.values()), None)

        while True:
            waiting = oldest()
            await asyncio.sleep(ANSWER_SECONDS / 5)
            if waiting and waiting is oldest():
                await self._transport.ping().wait()
                await asyncio.sleep(ANSWER_SECONDS)
                await self._transport.ping().wait()
                if waiting is oldest():
                    self._fail(Disconnected(f"no answer came to a publish on {waiting.topic}"))

    async def _keep_alive(self) -> None:
        """Keep the connection alive while reading is paused, and at the broker's own interval."""
        pinged = time.monotonic()
        while await asyncio.sleep(0.25, True):
            if self._transport.paused:
                self._transport.confirm_alive()
            if 0 < self.connack.ServerKeepAlive < 2 * (time.monotonic() - pinged):
                pinged = time.monotonic()
                self._transport.ping()

    def _fail(self, error: BaseException) -> None:
        if self._lost.done():
            return
        if not isinstance(error, Disconnected | NoQos1):
            ignored = self._transport.socket and not self._accepted
            is_tls = isinstance(error, ssl.SSLError)
            error = Unanswered() if ignored and not is_tls else explain(error)
        self._lost.set_result(error)
        self._transport.close()


def _make_client(
    endpoint: Endpoint, client_id: str, persistent: bool, will: tuple[str, str] | None, expiry: int
) -> aiomqtt.Client:
    url = endpoint.url
    session: dict[str, Any] = {"clean_session": not persistent}
    if endpoint.v5:
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.ReceiveMaximum = WINDOW
        properties.SessionExpiryInterval = expiry if persistent else 0
        session = {"clean_start": not persistent, "properties": properties}
    return aiomqtt.Client(
        *url.address,
        identifier=client_id,
        protocol=aiomqtt.ProtocolVersion.V5 if endpoint.v5 else aiomqtt.ProtocolVersion.V311,
        username=endpoint.username,
        password=endpoint.password.get_secret_value() if endpoint.password else None,
        tls_context=endpoint.tls,
        transport="websockets" if url.scheme.startswith("ws") else "tcp",
        websocket_path=(url.path or "/mqtt") + (url.query and f"?{url.query}"),
        websocket_headers=url.headers,
        will=aiomqtt.Will(*will, qos=1, retain=endpoint.retain) if will and endpoint.will else None,
        keepalive=endpoint.keepalive,
        logger=_SILENT,
        **session,
    )


def _subscription_properties(identifier: int) -> Properties:
    """Give a subscription an identifier, so that its messages can be told from another's."""
    properties = Properties(PacketTypes.SUBSCRIBE)  # type: ignore[no-untyped-call]
    properties.SubscriptionIdentifier = identifier
    return properties
