"""SQLite's errors, in words that say what to do."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lotstream.errors import LotstreamError
from lotstream.store.errors import Damaged
from lotstream.store.sqlite.ownership import foreign_file


@contextmanager
def plain_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except* (sqlite3.DatabaseError, Damaged) as group:
        error = group.exceptions[0]
        name = getattr(error, "sqlite_errorname", "")
        if isinstance(error, Damaged) or name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            advice = "is damaged, or is no store ({}). Restore a backup"
        elif name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            advice = (
                "cannot be written ({}): the disk is full or failing. "
                "Nothing uncommitted was acknowledged; make room and start again"
            )
        elif name.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY")):
            advice = "cannot be opened ({}). Check that its folder exists and may be written"
            if foreign := foreign_file(path):
                raise LotstreamError(
                    f"the store {path} cannot be opened: {foreign}. Change its owner or mode"
                ) from error
        else:
            advice = "failed ({})"
        raise LotstreamError(f"the store {path} {advice.format(error)}") from error
