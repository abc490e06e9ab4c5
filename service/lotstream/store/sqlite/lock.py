"""Lets only one process at a time write an SQLite store."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from lotstream.errors import LotstreamError
from lotstream.store.sqlite.errors import plain_errors
from lotstream.store.sqlite.ownership import give_to_owner_of


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold a lock on a file beside the store. The system lets go of it if the process dies."""
    file = f"{path.resolve()}-lock"
    with (
        plain_errors(path),
        closing(sqlite3.connect(file, timeout=0, isolation_level=None)) as lock,
    ):
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorname != "SQLITE_BUSY":
                raise
            raise LotstreamError(
                f"the store {path} is in use by another lotstream daemon; stop that first"
            ) from None
        if path.exists() and os.access(path, os.W_OK):
            give_to_owner_of(path, Path(file))
        yield
