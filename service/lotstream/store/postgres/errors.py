"""PostgreSQL's errors, in words that say what to do."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import psycopg

from lotstream.errors import LotstreamError
from lotstream.settings.addresses import DatabaseUrl
from lotstream.store.errors import Damaged

_SAFE = "Nothing uncommitted was acknowledged"


def cause(error: BaseException) -> str:
    return " ".join(str(error).split()).partition(" Multiple connection attempts")[0]


def is_login_refused(error: psycopg.Error) -> bool:
    """Tell a refused login by its words, since libpq gives no code for a failed connection."""
    words = "authentication failed|no password|pg_hba|does not exist|certificate|permission denied"
    return re.search(words, str(error)) is not None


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
        else:
            advice = f"has lost its session or failed ({{}}). {_SAFE}"
        raise LotstreamError(f"the store {url} {advice.format(cause(error))}") from None
