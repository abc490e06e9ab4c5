"""Copies the write-ahead log into the file from a thread.

SQLite would do it within a commit, and every event would wait for all of it. That commit still
comes, since only then can the log start again, but it finds little left to copy.
"""

import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from lotstream.store.background import in_background

LOG_PAGES = 10_000
"""The length at which a commit has the log start again."""


@contextmanager
def checkpoints(path: Path, wanted: Callable[[], bool]) -> Iterator[None]:
    """It copies a page that keeps changing many times, so under load it is not `wanted`."""

    def run(ended: threading.Event) -> None:
        # The writer meets the same errors, and reports them.
        with suppress(sqlite3.Error), closing(sqlite3.connect(path)) as db:
            pages, pause = 0, 0.1
            while not ended.wait(pause):
                before = pages
                if wanted():
                    pages = db.execute("PRAGMA wal_checkpoint").fetchone()[1]
                # Close to that commit, follow the writer closely.
                pause = 0.002 if pages > max(before, 0.7 * LOG_PAGES) else 0.1

    with in_background("checkpoints", run):
        yield
