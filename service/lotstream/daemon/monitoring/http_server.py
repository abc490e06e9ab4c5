"""An HTTP server that only reads, with caps on its connections and on their time."""

import math
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from lotstream.errors import LotstreamError
from lotstream.settings.addresses import Address

Answer = tuple[int, str, bytes]
"""A status, a media type and a body."""

Respond = Callable[[str, str], Answer]
"""It gets the header Host, and the path with its query."""

_MOST_CONNECTIONS = 64
_SECONDS = 10.0
"""The time that a client has to send its request, and again to take the answer."""


class _Server(ThreadingHTTPServer):
    """A server that drops its oldest connection when full, so that a health check gets in."""

    request_queue_size = 128

    def __init__(self, address: Address, respond: Respond) -> None:
        self.address_family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        self.respond, self._lock = respond, threading.Lock()
        self._expires_at: dict[socket.socket, float] = {}
        super().__init__(address, _Handler)

    def process_request(self, request: Any, client_address: Any) -> None:
        with self._lock:
            if len(self._expires_at) >= _MOST_CONNECTIONS:
                self._drop(next(iter(self._expires_at)))
            self._expires_at[request] = time.monotonic() + _SECONDS
        super().process_request(request, client_address)

    def service_actions(self) -> None:
        with self._lock:
            now = time.monotonic()
            for connection in [one for one, end in self._expires_at.items() if end < now]:
                self._drop(connection)

    def accept_request(self, connection: socket.socket) -> bool:
        """End the wait for a request. Return False if it is only what was left of a dropped one."""
        with self._lock:
            if is_open := connection in self._expires_at:
                self._expires_at[connection] = math.inf
            return is_open

    def shutdown_request(self, request: Any) -> None:
        with self._lock:
            self._expires_at.pop(request, None)
        super().shutdown_request(request)

    def server_close(self) -> None:
        """Hang up on every client too, so that no thread outlives the server."""
        with self._lock:
            for connection in list(self._expires_at):
                self._drop(connection)
        super().server_close()

    def _drop(self, connection: socket.socket) -> None:
        del self._expires_at[connection]
        with suppress(OSError):
            connection.shutdown(socket.SHUT_RDWR)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = _SECONDS

    def do_GET(self) -> None:
        if not self.server.accept_request(self.connection):
            return
        status, content_type, body = self.server.respond(self.headers.get("Host", ""), self.path)
        self.send_response(status)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body)

    do_HEAD = do_GET

    def handle(self) -> None:
        with suppress(ConnectionError):
            super().handle()

    def log_message(self, format: str, *args: object) -> None:
        """Probes would drown the log."""


@contextmanager
def serve_http(address: Address, respond: Respond) -> Iterator[None]:
    try:
        server = _Server(address, respond)
    except OSError as error:
        raise LotstreamError(f"--http cannot listen on {address}: {error.strerror}") from None
    with server:
        thread = threading.Thread(target=server.serve_forever, args=(0.2,), daemon=True)
        thread.start()
        try:
            yield
        finally:
            server.shutdown()
            thread.join()
