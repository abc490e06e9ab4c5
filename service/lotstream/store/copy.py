"""Moving a stopped store to another database."""

import os
from contextlib import ExitStack
from itertools import zip_longest
from pathlib import Path

from lotstream.errors import LotstreamError
from lotstream.store.backend import COLUMNS, copy_table, table_rows
from lotstream.store.location import Location
from lotstream.store.reader import Reader
from lotstream.store.sqlite.lock import locked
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
