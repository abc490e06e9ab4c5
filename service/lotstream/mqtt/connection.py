"""One connection to a broker. All use of aiomqtt and paho is here, their private parts included.

aiomqtt connects, subscribes and keeps the connection alive. Messages and their acknowledgements
take the short way through `packets`, because aiomqtt acknowledges before a message is safe, and
hides a denied publish.
"""

import asyncio
import logging
import math
import socket
import ssl
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any, NamedTuple, TypeVar

import aiomqtt
import paho.mqtt.client as paho
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from lotstream.errors import LotstreamError
from lotstream.mqtt import packets
from lotstream.mqtt.endpoint import Endpoint

T = TypeVar("T")

WINDOW = 1000
"""The most messages that wait for an acknowledgement, in either direction."""

TOO_LARGE = "larger than the broker's limit"

_NEVER_EXPIRES = 0xFFFFFFFF
_READ_BYTES = 256 * 1024
_DENIALS = {0x87: "not authorized", 0x90: "topic name invalid", 0x97: "quota exceeded"}
_BAD_LOGIN = (0x86, 0x87)
_TAKEN_OVER = 0x8E
_SILENT = logging.Logger(__name__, logging.CRITICAL + 1)


class Disconnected(LotstreamError):
    """The connection could not be made, or was lost. Another try may work."""


class Refused(Disconnected):
    """The broker and lotstream do not accept each other's credentials."""


class Unanswered(Disconnected):
    """The broker hung up on our first packet, as one does that speaks another protocol."""


class TakenOver(Disconnected):
    """The broker gave the session to another client with the same id."""


class Delivery(NamedTuple):
    topic: str
    payload: bytes
    retained: bool
    packet_id: int
    """0 at QoS 0. It means nothing on any other connection."""
    connection: "Connection"
    received: float
    """On the monotonic clock."""


class Connection:
    def __init__(
        self,
        endpoint: Endpoint,
        client_id: str,
        on_delivery: Callable[[Delivery], None],
        persistent: bool,
        will: tuple[str, str] | None,
    ) -> None:
        self.session_present = False
        self.window = WINDOW
        self._endpoint = endpoint
        self._on_delivery = on_delivery
        self._loop = asyncio.get_running_loop()
        self._max_packet = math.inf
        self._waiting: dict[int, Callable[[str | None], None]] = {}
        self._failure: Disconnected | None = None
        self._socket_error: OSError | None = None
        self._buffer, self._position, self._may_refill = b"", 0, False
        self._unsent: list[bytes] = []
        self._paused = False

        url = endpoint.url
        session: dict[str, Any] = {"clean_session": not persistent}
        if endpoint.v5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.ReceiveMaximum = WINDOW
            properties.SessionExpiryInterval = _NEVER_EXPIRES if persistent else 0
            session = {"clean_start": not persistent, "properties": properties}
        self._client = aiomqtt.Client(
            *url.address,
            identifier=client_id,
            protocol=aiomqtt.ProtocolVersion.V5 if endpoint.v5 else aiomqtt.ProtocolVersion.V311,
            username=endpoint.username,
            password=endpoint.password.get_secret_value() if endpoint.password else None,
            tls_context=endpoint.tls,
            transport="websockets" if url.scheme.startswith("ws") else "tcp",
            websocket_path=url.path or None,
            will=aiomqtt.Will(*will, qos=1, retain=True) if will else None,
            keepalive=endpoint.keepalive,
            logger=_SILENT,
            **session,
        )
        # All before connecting: a backlog follows the broker's answer at once.
        self._paho = inner = self._client._client
        inner.disable_logger()
        inner.on_connect = self._on_connect
        inner.on_disconnect = self._on_disconnect
        inner.on_unsubscribe = None
        inner._handle_pubackcomp = self._handle_puback  # type: ignore[method-assign]
        inner._handle_publish = self._handle_publish  # type: ignore[method-assign]
        self._read_packets, self._recv = inner.loop_read, inner._sock_recv
        self._send = inner._sock_send
        inner._sock_send = self._send_or_wait  # type: ignore[method-assign]
        inner.loop_read = self._read  # type: ignore[method-assign, assignment]
        inner._sock_recv = self._buffered_recv  # type: ignore[method-assign]

    async def subscribe(self, filters: Sequence[str]) -> list[str]:
        """Subscribe at QoS 1, and return the filters that the broker did not grant it for."""
        # The answer queues behind the backlog, however long that is.
        request = self._client.subscribe([(topic, 1) for topic in filters], timeout=math.inf)
        codes = await self.while_open(request)
        return [topic for topic, code in zip(filters, codes, strict=True) if code != 1]

    def unsubscribe(self, filters: Sequence[str]) -> None:
        """Do not wait: the embedded broker never answers for a filter that it does not hold."""
        self._paho.unsubscribe(list(filters))

    def publish(
        self, topic: str, payload: str, retain: bool, done: Callable[[str | None], None]
    ) -> None:
        """Publish at QoS 1. `done` gets None when the broker accepts, or the reason that it won't.

        It is never called if the connection is lost first. The caller keeps to `window`.
        """
        packet_id = self._paho._mid_generate()
        packet = packets.publish(topic, payload, retain, packet_id, self._endpoint.v5)
        if len(packet) > self._max_packet:
            done(f"{TOO_LARGE} of {self._max_packet} bytes")
            return
        self._waiting[packet_id] = done
        if not self._unsent:
            self._flush_soon()
        self._unsent.append(packet)

    async def confirmed(self, topic: str, payload: str, retain: bool = False) -> str | None:
        """Publish, and wait for the broker's answer."""
        answer: asyncio.Future[str | None] = self._loop.create_future()
        self.publish(topic, payload, retain, answer.set_result)
        return await self.while_open(asyncio.shield(answer))

    def acknowledge(self, packet_ids: Sequence[int]) -> None:
        """Acknowledge in one write. On a lost connection this does nothing."""
        self._unsent += [packets.puback(id) for id in packet_ids if id]
        self.flush()

    def flush(self) -> None:
        """Write what is queued, in one piece, now instead of on a later turn of the event loop."""
        unsent, self._unsent = self._unsent, []
        if unsent and self._paho.socket():
            self._paho._packet_queue(paho.PUBLISH, b"".join(unsent), 0, 1)
        if self._paho.want_write():
            self._paho.loop_write()
            if (sock := self._paho.socket()) and self._paho.want_write():
                self._loop.add_writer(sock.fileno(), self.flush)

    def pause(self, paused: bool) -> None:
        """Stop or resume reading, which is the only brake that every broker obeys."""
        sock = self._paho.socket()
        if sock and paused != self._paused:
            self._paused = paused
            if paused:
                self._loop.remove_reader(sock.fileno())
            else:
                self._loop.add_reader(sock.fileno(), self._read)

    async def while_open(self, work: Awaitable[T], *beside: Awaitable[object]) -> T:
        """Return the work's result, unless it, a job beside it, or the connection fails first."""
        task = asyncio.ensure_future(work)
        tasks: list[asyncio.Future[Any]] = [task, *map(asyncio.ensure_future, beside)]
        pending = {*tasks, self._client._disconnected}
        try:
            while not task.done() and not self._client._disconnected.done():
                done, pending = await asyncio.wait(pending, return_when=asyncio.FIRST_COMPLETED)
                for finished in done.intersection(tasks):
                    finished.result()
            if task.done():
                return task.result()
        except aiomqtt.MqttError:
            pass
        finally:
            for started in tasks:
                started.cancel()
                started.add_done_callback(_look_at)
        raise self._failure or Disconnected("the connection was lost")

    async def _open(self) -> None:
        try:
            await self._client.__aenter__()
        except aiomqtt.MqttError as error:
            raise self._failure or self._explain(error.__context__ or error) from None
        except UnicodeError as error:  # from a host name that cannot be looked up
            raise Disconnected(str(error)) from None
        self._paho.on_socket_register_write = self._flush_soon
        # Small packets must not wait for each other. aiomqtt's own option skips websockets.
        if sock := self._paho.socket():
            raw: Any = getattr(sock, "_socket", sock)
            raw.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    async def _close(self) -> None:
        self.flush()
        client = self._client
        if client._connected.done() and not client._connected.cancelled():
            client.timeout = 2
            with suppress(aiomqtt.MqttError):
                await client.__aexit__(None, None, None)
        client._disconnected.add_done_callback(_look_at)
        self._paho._sock_close()

    def _explain(self, error: BaseException) -> Disconnected:
        if isinstance(error, ssl.SSLCertVerificationError):
            return Refused(
                f"the broker's certificate is not trusted ({error.verify_message}); "
                "check ca_file and the host name"
            )
        if isinstance(error, ssl.SSLError) and "ALERT" in str(error.reason):
            return Refused(
                f"the broker refused the TLS handshake ({error.reason}); "
                "check the client certificate in cert_file and key_file"
            )
        return Disconnected(str(error) or "no answer in time")

    def _flush_soon(self, *_: object) -> None:
        self._loop.call_soon(self.flush)

    def _read(self) -> int:
        """Read the socket once and handle every packet in it. paho reads thrice for each."""
        self._may_refill = True
        while True:
            result = self._read_packets()
            sock = self._paho.socket()
            if result or sock is None:
                return result
            if self._position == len(self._buffer):
                # TLS may hold decrypted bytes that the event loop cannot see.
                if not (hasattr(sock, "pending") and sock.pending()):
                    return result
                self._may_refill = True

    def _buffered_recv(self, bufsize: int) -> bytes:
        if self._position == len(self._buffer):
            if not self._may_refill:
                raise BlockingIOError
            self._may_refill = False
            try:
                self._buffer, self._position = self._recv(_READ_BYTES), 0
            except BlockingIOError:
                raise
            except OSError as error:
                self._socket_error = error  # paho keeps it to itself
                raise
        data = self._buffer[self._position : self._position + bufsize]
        self._position += len(data)
        return data

    def _send_or_wait(self, buf: bytes | bytearray) -> int:
        """A websocket answers 0 for half a frame, and paho would then forget the packet."""
        if sent := self._send(buf):
            return sent
        raise BlockingIOError

    def _on_connect(self, client: Any, data: Any, flags: Any, code: Any, properties: Any) -> None:
        self.session_present = flags.session_present
        self.window = min(WINDOW, getattr(properties, "ReceiveMaximum", WINDOW))
        self._max_packet = getattr(properties, "MaximumPacketSize", math.inf)
        if code.value in _BAD_LOGIN:
            self._failure = Refused(f"the login was refused ({code}); check username and password")
        elif code == "Unsupported protocol version":
            self._failure = Unanswered(f"{code}; try the other --protocol")
        elif code.is_failure:
            self._failure = Disconnected(f"the broker refused the connection ({code})")
        self._client._on_connect(client, data, flags, code, properties)

    def _on_disconnect(
        self, client: Any, data: Any, flags: Any, code: Any, properties: Any
    ) -> None:
        connecting = self._client._connected
        if not connecting.done() and self._failure is None:
            # aiomqtt would wait out its timeout.
            if isinstance(self._socket_error, ssl.SSLError):
                self._failure = self._explain(self._socket_error)
            else:
                self._failure = Unanswered(
                    "the broker hung up without an answer; check the URL's scheme and port, "
                    "--protocol, and whether it wants a client certificate"
                )
            connecting.set_exception(aiomqtt.MqttError("closed"))
        elif flags.is_disconnect_packet_from_server:
            kind = TakenOver if code.value == _TAKEN_OVER else Disconnected
            self._failure = kind(f"the broker closed the connection ({code})")
        self._client._on_disconnect(client, data, flags, code, properties)

    def _handle_publish(self) -> MQTTErrorCode:
        packet = self._paho._in_packet
        message = packets.read_publish(packet["command"], packet["packet"], self._endpoint.v5)
        self._on_delivery(Delivery(*message, self, time.monotonic()))
        return MQTTErrorCode.MQTT_ERR_SUCCESS

    def _handle_puback(self, cmd: str) -> MQTTErrorCode:
        packet_id, code = packets.read_puback(self._paho._in_packet["packet"])
        if done := self._waiting.pop(packet_id, None):
            done(None if code is None else _DENIALS.get(code, f"reason code {code:#x}"))
        return MQTTErrorCode.MQTT_ERR_SUCCESS


def _look_at(future: asyncio.Future[Any]) -> None:
    """One lost connection fails several futures, and asyncio reports each that nobody looked at."""
    if not future.cancelled():
        future.exception()


@asynccontextmanager
async def connect(
    endpoint: Endpoint,
    client_id: str,
    on_delivery: Callable[[Delivery], None] = lambda delivery: None,
    *,
    persistent: bool = False,
    will: tuple[str, str] | None = None,
) -> AsyncIterator[Connection]:
    """Connect once. A client is never reused: a used one can report success after a refusal."""
    connection = Connection(endpoint, client_id, on_delivery, persistent, will)
    try:
        await connection._open()
        yield connection
    finally:
        await connection._close()
