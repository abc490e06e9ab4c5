"""Copying a store while a daemon writes to it."""

import errno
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
        _sync_folder(target.parent)
    finally:
        partial.unlink(missing_ok=True)


def _sync_folder(folder: Path) -> None:
    """Make a new name in a folder last through a power cut.

    Windows cannot open a folder, and some network drives cannot sync one. The backup is whole there
    all the same.
    """
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:
        return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:
            raise
    finally:
        os.close(descriptor)
