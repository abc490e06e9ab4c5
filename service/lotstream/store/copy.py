"""Moving a stopped store to another database."""

import os
from contextlib import ExitStack
from itertools import zip_longest
from pathlib import Path

from lotstream.errors import LotstreamError
from lotstream.store.backend import COLUMNS, Backend, copy_table, table_rows
from lotstream.store.location import Location
from lotstream.store.reader import Reader
from lotstream.store.sqlite.database import locked
from lotstream.store.verify import Verification


def copy_store(source: Location, target: Location) -> Verification:
    """Copy everything in one transaction, which commits only if the copy verifies."""
    with ExitStack() as stack:
        if isinstance(source.state, Path):
            if source.state.is_file() and os.access(source.state.parent, os.W_OK):
                stack.enter_context(locked(source.state))
        else:
            _as_writer(stack.enter_context(source.writer()), source)
        old = stack.enter_context(source.reader()).db
        new = _as_writer(stack.enter_context(target.writer()), target)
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


def _as_writer(backend: Backend, location: Location) -> Backend:
    if waiting := backend.take_over():
        in_use = f"{location} is in use; stop its daemons first"
        raise LotstreamError(in_use if waiting.is_standby else waiting.message)
    return backend
