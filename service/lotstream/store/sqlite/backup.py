"""Copying a store while a daemon writes to it."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

from lotstream.errors import LotstreamError
from lotstream.store.sqlite.database import reader
from lotstream.store.sqlite.errors import plain_errors
from lotstream.store.sqlite.ownership import give_to_owner_of


def back_up(source: Path, target: Path) -> None:
    """Copy one consistent moment. The target appears only once it is whole and on disk."""
    if target.exists():
        raise LotstreamError(f"{target} exists, and a backup overwrites nothing")
    partial = target.with_name(f"{target.name}.{os.getpid()}.partial")
    try:
        with (
            reader(source, snapshot=True, unmigrated=True) as store,
            plain_errors(target),
            closing(sqlite3.connect(partial)) as copy,
        ):
            store.db.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")  # one file, readable in any folder
        give_to_owner_of(source, partial)
        partial.rename(target)
    finally:
        partial.unlink(missing_ok=True)
