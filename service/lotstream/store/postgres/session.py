"""Connecting, text that PostgreSQL cannot hold as it is, and errors that say what to do."""

import os
import re
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import psycopg
from psycopg.abc import Buffer
from psycopg.adapt import Loader
from psycopg.conninfo import conninfo_to_dict

from lotstream.errors import LotstreamError
from lotstream.settings.values import DatabaseUrl
from lotstream.store.errors import Damaged
from lotstream.store.postgres.schema import schema_of

Session = psycopg.Connection[tuple[Any, ...]]

SEPARATOR = "\1\3"
"""This joins many texts into one, since no escaped text holds it."""


def escaped(text: str) -> str:
    """PostgreSQL's text cannot hold U+0000. This spelling keeps the order of names."""
    return text.replace("\1", "\1\2").replace("\0", "\1\1")


class _Unescaping(Loader):
    def load(self, data: Buffer) -> str:
        text = str(data, "utf-8")
        return re.sub("\1(.)", lambda pair: chr(ord(pair[1]) - 1), text) if "\1" in text else text


def connect(url: DatabaseUrl, name: str, timeout: float = 10) -> Session:
    """Open a session. `timeout` is for a silent server; the URL and PG variables override it."""
    try:
        given = conninfo_to_dict(url.secret)
    except psycopg.Error:  # its text may quote the password
        raise LotstreamError(f"state {url} is not a URL that libpq can read") from None
    seconds = max(round(timeout), 2)
    defaults: dict[str, Any] = {
        "application_name": f"lotstream on {socket.gethostname()[:36]}, pid {os.getpid()}",
        "target_session_attrs": os.environ.get("PGTARGETSESSIONATTRS", "read-write"),
        "connect_timeout": os.environ.get("PGCONNECT_TIMEOUT", seconds),
        "tcp_user_timeout": 1000 * seconds,
        "keepalives_idle": seconds,
        "keepalives_interval": 1,
    }
    options: dict[str, Any] = defaults | given | {"client_encoding": "utf8"}
    session = psycopg.connect(autocommit=True, **options)
    session.adapters.register_loader("text", _Unescaping)
    session.execute(f'SET search_path = "{schema_of(name)}"')
    return session


def cause(error: BaseException) -> str:
    return " ".join(str(error).split()).partition(" Multiple connection attempts")[0]


def is_login_refused(error: psycopg.Error) -> bool:
    """Tell a refused login by its words, since libpq gives no code for a failed connection."""
    refusals = (
        "authentication failed|no password|pg_hba|does not exist|certificate|permission denied"
    )
    return re.search(refusals, str(error)) is not None


@contextmanager
def plain_errors(url: DatabaseUrl) -> Iterator[None]:
    try:
        yield
    except* (psycopg.Error, Damaged) as group:
        error = group.exceptions[0]
        if isinstance(error, Damaged | psycopg.errors.DataCorrupted):
            advice = "is damaged ({}). Restore a backup"
        elif isinstance(error, psycopg.errors.DiskFull):
            advice = (
                "cannot be written ({}): the disk is full. Nothing uncommitted was acknowledged"
            )
        elif isinstance(error, psycopg.errors.InsufficientPrivilege):
            advice = "may not be used ({}). Its user needs CREATE on the database, or the schema"
        elif str(error).startswith(
            ("connection failed", "connection timeout", "failed to resolve")
        ):
            advice = "cannot be reached ({})"
        else:
            advice = "has lost its session or failed ({}). Nothing uncommitted was acknowledged"
        raise LotstreamError(f"the store {url} {advice.format(cause(error))}") from None
