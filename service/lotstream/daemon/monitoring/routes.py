"""Health checks, metrics and the live page. They run on threads, and only read."""

import re
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from ipaddress import ip_address
from typing import NamedTuple
from urllib.parse import parse_qsl

from prometheus_client import CONTENT_TYPE_LATEST

from lotstream.daemon.monitoring.feed import FeedCheck, FeedState
from lotstream.daemon.monitoring.http_server import Answer
from lotstream.daemon.monitoring.monitor import Monitor
from lotstream.errors import LotstreamError
from lotstream.messages.encode import Message
from lotstream.planning.terms import Policy
from lotstream.settings.model import Settings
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
    alarms: list[str]
    """What holds orders back, and other warnings of the daemon."""


Response = tuple[str, str]
"""A media type, and the text."""

Page = Callable[[Request], Response | None]

_MOST_READERS = 16
_QUERY_SECONDS = 60
_LOOPBACK = re.compile(r"localhost|127(\.[0-9]+){3}|::1")


class Routes:
    def __init__(
        self,
        settings: Settings,
        store: Location,
        monitor: Monitor,
        page: Page,
        policy: Callable[[], Policy],
    ) -> None:
        self._settings, self._monitor = settings, monitor
        self._read = partial(store.reader, patience=_QUERY_SECONDS)
        self._page, self._policy = page, policy
        self._one_page = threading.Lock()  # a page takes CPU from the engine
        self._readers = threading.Semaphore(_MOST_READERS)

    def respond(self, host: str, target: str) -> Answer:
        monitor, (path, _, query) = self._monitor, target.partition("?")
        if path == "/healthz":
            return _text(200, "ok") if monitor.alive else _text(503, "engine: stalled")
        if path == "/readyz":
            problems = monitor.unready()
            return _text(503, "\n".join(problems)) if problems else _text(200, "ok")
        if path != "/metrics" and not self._is_own_name(host):
            return _text(421, "the page does not answer to this host name; add it to http_names")
        if not self._readers.acquire(blocking=False):
            return _text(503, "too many requests are waiting; try again")
        try:
            return self._metrics() if path == "/metrics" else self._from_the_page(path, query)
        except LotstreamError as error:
            return _text(500, "\n".join([str(error), *monitor.unready()]))
        finally:
            self._readers.release()

    def _metrics(self) -> Answer:
        if "database" not in self._monitor.problems:  # else the scrape would time out
            with suppress(LotstreamError), self._read(unmigrated=True) as reader:
                # A standby may be a later release, and so cannot rely on the store's tables.
                self._monitor.read_store(
                    reader, None if self._monitor.standby else self._feed(reader)
                )
                return 200, CONTENT_TYPE_LATEST, self._monitor.metrics()
        self._monitor.read_store(None)
        return 200, CONTENT_TYPE_LATEST, self._monitor.metrics()

    def _from_the_page(self, path: str, query: str) -> Answer:
        monitor = self._monitor
        with self._one_page, self._read() as reader:
            rejections, problems = list(monitor.rejections.copy()), monitor.holding_back()
            alarms = [f"orders are held back. {a.title()}: {b}" for a, b in problems.items()]
            alarms += monitor.warnings.copy().values()
            alarms += self._feed(reader).faults.values()
            fields = dict(parse_qsl(query))
            request = Request(path, fields, reader, self._policy(), rejections, alarms)
            if found := self._page(request):
                return 200, f"{found[0]}; charset=utf-8", found[1].encode()
        return _text(404, "not found; try /, /healthz, /readyz or /metrics")

    def _feed(self, reader: Reader) -> FeedState:
        return FeedCheck(reader, self._policy(), self._settings).state()

    def _is_own_name(self, host: str) -> bool:
        """Refuse the name of a web site that has pointed it here to read the page."""
        if not host or answers_to_any_name(self._settings):
            return True
        name = re.sub(r":[0-9]*$", "", host).strip("[].").lower()
        with suppress(ValueError):
            ip_address(name)
            return True  # no web site can take an address for its own
        assert self._settings.http
        own = "localhost", socket.gethostname(), self._settings.http.host
        return name in map(str.lower, (*own, *self._settings.http_names))


def answers_to_any_name(settings: Settings) -> bool:
    """Tell whether the page is open to other machines, under names that nobody has listed."""
    if settings.http is None or settings.http_names:
        return False
    return not _LOOPBACK.fullmatch(settings.http.host)


def _text(status: int, text: str) -> Answer:
    return status, "text/plain; charset=utf-8", f"{text}\n".encode()
