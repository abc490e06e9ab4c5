"""A session that gives up on a silent server, and the escaping of text for PostgreSQL."""

import math
import os
import re
import socket
import time
from typing import Any, TypeVar

import psycopg
from psycopg.abc import Buffer, PQGen
from psycopg.adapt import Loader
from psycopg.conninfo import conninfo_to_dict

from lotstream.errors import LotstreamError
from lotstream.settings.addresses import DatabaseUrl
from lotstream.store.postgres.schema import schema_of

T = TypeVar("T")

_LEAST_PATIENCE_SECONDS = 5
# What a session sets for itself outranks the server's configuration, also after a reload.
_NO_TIMEOUTS = """
SET statement_timeout = 0;
SELECT set_config(name, '0', false) FROM pg_settings WHERE name IN (
    'lock_timeout', 'transaction_timeout', 'idle_session_timeout',
    'idle_in_transaction_session_timeout'
)
"""

SEPARATOR = "\1\3"
"""This joins many texts into one, since no escaped text holds it."""


def escaped(text: str) -> str:
    """PostgreSQL's text cannot hold U+0000. This spelling keeps the order of names."""
    return text.replace("\1", "\1\2").replace("\0", "\1\1")


class _Unescaping(Loader):
    def load(self, data: Buffer) -> str:
        text = str(data, "utf-8")
        return re.sub("\1(.)", lambda pair: chr(ord(pair[1]) - 1), text) if "\1" in text else text


class Session(psycopg.Connection[tuple[Any, ...]]):
    """A connection whose calls fail when the server has been silent for too long.

    The kernel of a frozen server still acknowledges, so no timeout of TCP or libpq notices.
    """

    patience = math.inf
    """The seconds for which a call may wait since the server was `last_heard`."""
    last_heard = 0.0
    busy_since: float | None = None
    """When the call under way began, on the monotonic clock."""
    failure: str | None = None
    """Once any thread has set this, the call under way and all later ones raise it."""

    def wait(self, gen: PQGen[T], *arguments: Any, **options: Any) -> T:
        self._raise_if_failed()
        self.busy_since = self.last_heard = time.monotonic()
        try:
            result = super().wait(self._until_silent(gen), *arguments, **options)
        finally:
            self.busy_since = None
        self._raise_if_failed()
        return result

    def _until_silent(self, steps: PQGen[T]) -> PQGen[T]:
        """Pass on the steps of a call. psycopg resumes them ten times a second, ready or not."""
        try:
            wanted = next(steps)
            while True:
                if ready := (yield wanted):
                    self.last_heard = time.monotonic()
                elif time.monotonic() - self.last_heard > self.patience:
                    self.failure = f"no answer for {self.patience:g} s"
                self._raise_if_failed()
                wanted = steps.send(ready)
        except StopIteration as end:
            result: T = end.value
            return result

    def _raise_if_failed(self) -> None:
        if self.failure:
            raise psycopg.OperationalError(self.failure)


def connect(url: DatabaseUrl, name: str, patience: float = math.inf) -> Session:
    """Open a session. The URL and the PG variables override the timeouts for the network."""
    try:
        given = conninfo_to_dict(url.secret)
    except psycopg.Error:  # its text may quote the password
        raise LotstreamError(f"state {url} is not a URL that libpq can read") from None
    seconds = 10 if patience == math.inf else max(round(patience), 2)
    defaults: dict[str, Any] = {
        "application_name": f"lotstream on {socket.gethostname()[:36]}, pid {os.getpid()}",
        "target_session_attrs": os.environ.get("PGTARGETSESSIONATTRS", "read-write"),
        "connect_timeout": os.environ.get("PGCONNECT_TIMEOUT", seconds),
        "tcp_user_timeout": 1000 * seconds,
        "keepalives_idle": seconds,
        "keepalives_interval": 1,
    }
    options: dict[str, Any] = defaults | given | url.writers_server | {"client_encoding": "utf8"}
    session = Session.connect(autocommit=True, **options)
    session.patience = max(patience, _LEAST_PATIENCE_SECONDS)
    session.adapters.register_loader("text", _Unescaping)
    try:
        session.execute(f'{_NO_TIMEOUTS}; SET search_path = "{schema_of(name)}"'.encode())
    except psycopg.Error:
        session.close()
        raise
    return session
