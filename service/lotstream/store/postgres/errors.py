"""PostgreSQL's errors, in words that say what to do."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import psycopg

from lotstream.errors import LotstreamError
from lotstream.settings.addresses import DatabaseUrl
from lotstream.store.errors import Damaged

_REFUSALS = "authentication failed|no password|pg_hba|does not exist|certificate|permission denied"
_SAFE = "Nothing uncommitted was acknowledged"


def cause(error: BaseException) -> str:
    return " ".join(str(error).split()).partition(" Multiple connection attempts")[0]


def is_login_refused(error: psycopg.Error) -> bool:
    """Tell a refused login from a server that is down, starting or full.

    libpq gives no code for a failed connection, and the server speaks the language of its
    `lc_messages`. But in each, a refusal quotes the user or the database, and the others do not.
    """
    text = str(error)
    if re.search(_REFUSALS, text):
        return True
    if error.pgconn is None or "too many connections" in text:
        return False
    names = (name.decode(errors="replace") for name in (error.pgconn.user, error.pgconn.db))
    quoted = rf"[^\w\s]\s?({'|'.join(map(re.escape, names))})\s?[^\w\s]"
    # libpq puts two spaces between the server's word for FATAL and its message.
    return re.search(f":  .*{quoted}", text) is not None


@contextmanager
def plain_errors(url: DatabaseUrl) -> Iterator[None]:
    try:
        yield
    except* (psycopg.Error, Damaged) as group:
        error = group.exceptions[0]
        if isinstance(error, Damaged | psycopg.errors.DataCorrupted):
            advice = "is damaged ({}). Restore a backup"
        elif isinstance(error, psycopg.errors.DiskFull):
            advice = f"cannot be written ({{}}): the disk is full. {_SAFE}"
        elif isinstance(error, psycopg.errors.InsufficientPrivilege):
            advice = "may not be used ({}). Its user needs CREATE on the database, or the schema"
        elif re.match("connection failed|connection timeout|failed to resolve", str(error)):
            advice = "cannot be reached ({})"
            if isinstance(error, psycopg.Error) and is_login_refused(error):
                advice = "refuses the login ({}). Check its user, password, database and TLS"
        else:
            advice = f"has lost its session or failed ({{}}). {_SAFE}"
        raise LotstreamError(f"the store {url} {advice.format(cause(error))}") from None
