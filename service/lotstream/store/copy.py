"""Copying a store: a stopped one to another database, or a running one to a backup."""

import errno
import os
import sqlite3
from contextlib import ExitStack, closing
from itertools import zip_longest
from pathlib import Path

from lotstream.errors import LotstreamError
from lotstream.store.backend import COLUMNS, copy_table, table_rows
from lotstream.store.location import Location
from lotstream.store.reader import Reader
from lotstream.store.sqlite.database import reader
from lotstream.store.sqlite.errors import plain_errors
from lotstream.store.sqlite.lock import locked
from lotstream.store.sqlite.ownership import give_to_owner_of
from lotstream.store.verify import Verification


def copy_store(source: Location, target: Location) -> Verification:
    """Copy everything in one transaction, which commits only if the copy verifies."""
    with ExitStack() as stack:
        if isinstance(source.state, Path):
            if source.state.is_file() and os.access(source.state.parent, os.W_OK):
                stack.enter_context(locked(source.state))
        else:
            stack.enter_context(source.sole_writer())
        old = stack.enter_context(source.reader()).db
        new = stack.enter_context(target.sole_writer())
        new.begin(durable=True)
        new.create()
        if any(new.query(f"SELECT 1 FROM {table} LIMIT 1") for table in COLUMNS):
            raise LotstreamError(f"{target} holds data, and a copy overwrites nothing")
        for table in COLUMNS:
            copy_table(old, new, table)
            if any(a != b for a, b in zip_longest(table_rows(old, table), table_rows(new, table))):
                raise LotstreamError(
                    f"nothing was copied, since the table {table} came out changed"
                )
        verification = Verification(Reader(new))
        if difference := next(verification.differences(), None):
            raise LotstreamError(
                f"nothing was copied, since {source} does not verify: {difference}"
            )
        new.commit()
    return verification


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
