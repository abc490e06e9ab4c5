"""The bytes between the socket and paho, read and written many packets at a time."""

import asyncio
import io
import socket
import ssl
import time
from collections import deque
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

import aiomqtt

from lotstream.mqtt import overrides, packets

T = TypeVar("T")

_READ_BYTES = 256 * 1024
_NOT_NOW = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


def run_with_sockets(main: Coroutine[None, None, T]) -> T:
    """Do as `asyncio.run` does, on a loop that can watch a socket. That of Windows cannot."""
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(main)


class Transport:
    """Offers each packet to `handle`, and gives paho those that it does not want."""

    def __init__(
        self,
        client: aiomqtt.Client,
        handle: Callable[[int, bytes], bool],
        fail: Callable[[Exception], None],
    ) -> None:
        self.paho = paho = overrides.inner_client(client)
        self.socket: Any = None
        self.paused = self._closed = False
        self._handle, self._fail, self._loop = handle, fail, asyncio.get_running_loop()
        self._unread: list[bytes] = []
        self._missing = 0
        """The number of bytes that the next packet still lacks."""
        self._unsent: list[bytes] = []
        self._sending = b""
        self._for_paho = io.BytesIO()
        self._pings: deque[asyncio.Event] = deque()
        self._confirmed_alive = time.monotonic()

        overrides.divert(paho, self._paho_reads, self._paho_writes)
        paho.disable_logger()
        paho.on_disconnect = paho.on_unsubscribe = paho.on_socket_unregister_write = None
        # aiomqtt connects in a thread, and keeps the connection alive between these two.
        self._aiomqtt_opened, self._aiomqtt_closed = paho.on_socket_open, paho.on_socket_close
        paho.on_socket_open, paho.on_socket_close = self._on_open, self._on_close
        paho.on_socket_register_write = lambda *_: self._soon(paho.loop_write)

    def send(self, packet: bytes) -> None:
        """Queue a packet for the next `flush`, or else for the next turn of the event loop."""
        if not self._unsent:
            self._loop.call_soon(self.flush)
        self._unsent.append(packet)

    def flush(self) -> None:
        while self.socket and (self._sending or self._unsent):
            # TLS and websockets must be offered the same bytes until they take some.
            if not self._sending:
                self._sending, self._unsent = b"".join(self._unsent), []
            try:
                sent = self.socket.send(self._sending)
            except _NOT_NOW:
                sent = 0
            except OSError as error:
                return self._fail(self._unread_alert() or error)
            self._sending = self._sending[sent:]
            if not sent:
                return self._loop.add_writer(self.socket, self._writable)
        return None

    def ping(self) -> asyncio.Event:
        """Send a ping. The event is set at its answer, which follows all that the broker sent."""
        self._pings.append(answered := asyncio.Event())
        self.send(packets.PINGREQ)
        return answered

    def pause(self, paused: bool) -> None:
        if self.socket and paused != self.paused:
            self.paused = paused
            if paused:
                self._loop.remove_reader(self.socket)
            else:
                self._loop.add_reader(self.socket, self._read)

    def confirm_alive(self) -> None:
        """Tell paho, which sees no messages, that the broker is alive."""
        self._confirmed_alive = time.monotonic()
        self._give_paho(packets.PINGRESP)

    def close(self, politely: bool = False) -> None:
        if politely and self.socket:
            self.paho.disconnect()
            self.paho.loop_write()
        self._closed = True
        if self.socket:
            self._give_paho(b"")

    def _soon(self, callback: Callable[..., object], *arguments: object) -> None:
        self._loop.call_soon_threadsafe(callback, *arguments)

    def _on_open(self, client: Any, data: Any, sock: Any) -> None:
        if not isinstance(sock, socket.socket):
            overrides.mask_every_frame(sock)
        # Small packets must not wait for each other. aiomqtt's own option skips websockets.
        with socket.fromfd(sock.fileno(), socket.AF_INET, socket.SOCK_STREAM) as same:
            same.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        assert self._aiomqtt_opened
        self._aiomqtt_opened(client, data, sock)
        self._soon(self._start_reading, sock)

    def _start_reading(self, sock: Any) -> None:
        self.socket = sock
        self._loop.add_reader(sock, self._read)
        if self._closed:
            self.close()

    def _on_close(self, client: Any, data: Any, sock: Any) -> None:
        if self.socket:
            self._loop.remove_writer(sock)
            assert self._aiomqtt_closed
            self._aiomqtt_closed(client, data, sock)
            self.socket = None
            self._fail(TimeoutError("the broker was silent for longer than keepalive"))

    def _unread_alert(self) -> ssl.SSLError | None:
        """Return the TLS error that waits unread on a socket whose write has failed.

        Under TLS 1.3 a broker refuses a client's certificate after the handshake, and hangs up.
        If it is quick, the write of CONNECT fails before its reason has been read.
        """
        try:
            self.socket.recv(1)
        except OSError as error:
            if isinstance(error, ssl.SSLError) and not isinstance(error, _NOT_NOW):
                return error
        return None

    def _writable(self) -> None:
        self._loop.remove_writer(self.socket)
        self.flush()

    def _read(self) -> None:
        try:
            while data := self.socket.recv(_READ_BYTES):
                self._unread.append(data)
                self._missing -= len(data)
                if self._missing <= 0:
                    self._split(b"".join(self._unread))
                if time.monotonic() - self._confirmed_alive > 0.2:
                    self.confirm_alive()
                # TLS may hold decrypted bytes that the event loop cannot see.
                if not (hasattr(self.socket, "pending") and self.socket.pending()):
                    return
            self._fail(EOFError("the broker hung up"))
        except _NOT_NOW:
            pass
        except Exception as error:  # paho raises all kinds over a packet that it cannot read
            self._fail(error)

    def _split(self, data: bytes) -> None:
        at, end, handle, self._missing = 0, len(data), self._handle, 0
        while at + 1 < end and self.socket:
            length, start = data[at + 1], at + 2
            if length > 127:
                try:
                    length, start = packets.read_length(data, at + 1)
                except IndexError:
                    break
            if start + length > end:
                self._missing = start + length - end
                break
            if not handle(data[at], data[start : start + length]):
                self._pass_on(data[at : start + length])
            at = start + length
        self._unread = [data[at:]] if at < end else []

    def _pass_on(self, packet: bytes) -> None:
        if packet == packets.PINGRESP and self._pings:
            self._pings.popleft().set()
        self._give_paho(packet)

    def _give_paho(self, packet: bytes) -> None:
        self._for_paho = io.BytesIO(packet)
        self.paho.loop_read()

    def _paho_reads(self, size: int) -> bytes:
        data = self._for_paho.read(size)
        if not data and not self._closed:  # at the end of the stream paho closes the socket
            raise BlockingIOError
        return data

    def _paho_writes(self, packet: bytes) -> int:
        if packet == packets.PINGREQ:
            self._pings.append(asyncio.Event())
        self._unsent.append(bytes(packet))
        self.flush()
        return len(packet)
