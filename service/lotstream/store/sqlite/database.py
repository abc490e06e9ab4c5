"""Reading and writing an SQLite store."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import cache
from itertools import chain, groupby
from pathlib import Path

from lotstream.errors import LotstreamError
from lotstream.store.backend import COLUMNS, Changes, Key, Row
from lotstream.store.sqlite.errors import explained
from lotstream.store.sqlite.schema import open_for_reading, open_for_writing

_SIZES = (400, 20, 1)
"""Keys are looked up so many at a time, so that a few statements serve every batch."""

_KNOWN = f"""
WITH wanted (item, id) AS (VALUES {{}})
SELECT {", ".join(f"journal.{name}" for name in COLUMNS["journal"].split(", "))}
FROM wanted CROSS JOIN journal
ON n = (SELECT max(n) FROM journal WHERE id = wanted.id AND item IS wanted.item)
"""


class Sqlite:
    def __init__(self, db: sqlite3.Connection) -> None:
        self.db = db

    def query(self, sql: str, *parameters: object) -> list[Row]:
        return self.db.execute(sql, parameters).fetchall()

    def stream(self, sql: str, *parameters: object) -> Iterator[Row]:
        return self.db.execute(sql, parameters)

    def damage(self) -> list[str]:
        return [text for (text,) in self.query("PRAGMA integrity_check") if text != "ok"]


class SqliteWriter(Sqlite):
    remote = False
    _durable = True

    def take_over(self) -> None:
        """Opening it took the lock."""

    def create(self) -> None:
        """It also made the tables."""

    def check(self) -> None:
        """That lock lasts as long as the process."""

    def known(self, keys: Sequence[Key]) -> list[Row]:
        return self._look_up(_KNOWN, "(?, ?)", list(chain.from_iterable(keys)))

    def items(self, names: Sequence[str]) -> list[Row]:
        return self._look_up("SELECT name, n, state FROM items WHERE name IN ({})", "?", names)

    def figures(self, names: Sequence[str]) -> list[Row]:
        return self._look_up("SELECT item, figures FROM figures WHERE item IN ({})", "?", names)

    def _look_up(self, sql: str, marks: str, values: Sequence[str | None]) -> list[Row]:
        rows, at = [], 0
        for size in _SIZES:
            while (end := at + size * marks.count("?")) <= len(values):
                rows += self.db.execute(_for_many(sql, marks, size), values[at:end]).fetchall()
                at = end
        return rows

    def begin(self, durable: bool) -> None:
        if durable != self._durable:
            self.db.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
            self._durable = durable
        self.db.execute("BEGIN IMMEDIATE")

    def write(self, changes: Changes) -> None:
        db = self.db
        if changes.published:
            db.executemany("DELETE FROM outbox WHERE n = ?", zip(changes.published))
        if changes.audited:
            db.execute("DELETE FROM changed WHERE n <= ?", (changes.audited,))
        for table, rows in changes.rows.items():
            for width, run in groupby(rows, len):
                db.executemany(_replace(table, width), run)
        if changes.states:
            db.executemany("UPDATE items SET open = ?, state = ? WHERE n = ?", changes.states)

    def commit(self) -> None:
        self.db.execute("COMMIT")


@cache
def _for_many(sql: str, marks: str, count: int) -> str:
    return sql.format(", ".join([marks] * count))


@cache
def _replace(table: str, width: int) -> str:
    columns = COLUMNS[table].split(", ")[:width]
    return f"REPLACE INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * width)})"


@contextmanager
def reader(path: Path, as_it_is: bool = False) -> Iterator[Sqlite]:
    with explained(path), closing(open_for_reading(path, as_it_is)) as db:
        yield Sqlite(db)


@contextmanager
def snapshot(path: Path, as_it_is: bool = False) -> Iterator[Sqlite]:
    with reader(path, as_it_is) as store:
        store.db.execute("BEGIN")
        yield store


@contextmanager
def writer(path: Path) -> Iterator[SqliteWriter]:
    with locked(path), closing(open_for_writing(path)) as db:
        yield SqliteWriter(db)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold a lock on a file beside the store. The system lets go of it if the process dies."""
    file = f"{path.resolve()}-lock"
    with explained(path), closing(sqlite3.connect(file, timeout=0, isolation_level=None)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorname != "SQLITE_BUSY":
                raise
            raise LotstreamError(
                f"the store {path} is in use by another lotstream daemon"
            ) from None
        yield
