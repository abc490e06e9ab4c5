"""A session, and the escaping of text that PostgreSQL cannot hold as it is."""

import os
import re
import socket
from typing import Any

import psycopg
from psycopg.abc import Buffer
from psycopg.adapt import Loader
from psycopg.conninfo import conninfo_to_dict

from lotstream.errors import LotstreamError
from lotstream.settings.addresses import DatabaseUrl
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
