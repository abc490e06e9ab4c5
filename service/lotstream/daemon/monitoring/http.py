"""Health checks, metrics and the live page. They run on threads, and only read."""

import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

from prometheus_client import CONTENT_TYPE_LATEST

from lotstream.daemon.monitoring.monitor import Monitor
from lotstream.errors import LotstreamError
from lotstream.messages.encode import Message
from lotstream.planning.terms import Policy
from lotstream.settings.values import Address
from lotstream.store.location import Location
from lotstream.store.reader import Reader


class Request(NamedTuple):
    path: str
    query: dict[str, str]
    reader: Reader
    policy: Policy
    """The terms that this daemon has loaded."""
    rejections: list[Message]
    """The latest ones."""


Response = tuple[str, str]
"""A media type, and the text."""

Page = Callable[[Request], Response | None]

_TEXT = "text/plain; charset=utf-8"


@contextmanager
def serve_http(
    address: Address, store: Location, monitor: Monitor, page: Page, policy: Callable[[], Policy]
) -> Iterator[None]:
    one_page = threading.Lock()  # a page takes CPU from the engine

    def respond(path: str, query: str) -> tuple[int, str, bytes]:
        if path == "/healthz":
            return (200, _TEXT, b"ok\n") if monitor.alive else (503, _TEXT, b"engine: stalled\n")
        if path == "/readyz":
            problems = monitor.unready()
            return 503 if problems else 200, _TEXT, "\n".join([*(problems or ["ok"]), ""]).encode()
        if path == "/metrics":
            # The store may be down.
            with suppress(LotstreamError), store.reader(unmigrated=True) as reader:
                monitor.read_store(reader)
            return 200, CONTENT_TYPE_LATEST, monitor.metrics()
        with one_page, store.reader() as reader:
            rejections = list(monitor.rejections.copy())
            if found := page(Request(path, dict(parse_qsl(query)), reader, policy(), rejections)):
                return 200, f"{found[0]}; charset=utf-8", found[1].encode()
        return 404, _TEXT, b"not found; try /, /healthz, /readyz or /metrics\n"

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            url = urlsplit(self.path)
            try:
                status, content_type, body = respond(url.path, url.query)
            except LotstreamError as error:
                status, content_type, body = 500, _TEXT, f"{error}\n".encode()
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

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in address.host else socket.AF_INET

    try:
        server = Server(tuple(address), Handler)  # type: ignore[arg-type]
    except OSError as error:
        raise LotstreamError(f"--http cannot listen on {address}: {error.strerror}") from None
    with server:
        threading.Thread(target=server.serve_forever, args=(0.2,), daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()
