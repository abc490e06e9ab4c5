"""Reading and writing an SQLite store.

One connection writes and checkpoints it, and all others are read-only. SQLite up to 3.51.2 can
corrupt a file if one connection checkpoints while another commits (sqlite.org/wal.html).
"""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from itertools import chain
from operator import itemgetter
from pathlib import Path

from lotstream.store.backend import (
    COLUMNS,
    VERSION,
    Backend,
    Changes,
    Database,
    Key,
    OnMigration,
    Row,
    copy_table,
)
from lotstream.store.sqlite import format1
from lotstream.store.sqlite.errors import plain_errors
from lotstream.store.sqlite.lock import locked
from lotstream.store.sqlite.schema import (
    NEW_IN_FORMAT,
    TABLES,
    open_for_reading,
    open_for_writing,
)
from lotstream.store.upgrades import upgrade

_SEEN = f"""
WITH wanted (item, id) AS (VALUES {{}})
SELECT {", ".join(f"journal.{name}" for name in COLUMNS["journal"].split(", "))}
FROM wanted CROSS JOIN journal
ON n = (SELECT max(n) FROM journal WHERE id = wanted.id AND item IS wanted.item)
"""
_STATES = "UPDATE items SET open = column1, state = column2 FROM (VALUES {}) WHERE n = column3"


class Sqlite:
    def __init__(self, db: sqlite3.Connection) -> None:
        self.db = db

    def query(self, sql: str, *parameters: object) -> list[Row]:
        return self.db.execute(sql, parameters).fetchall()

    def stream(self, sql: str, *parameters: object) -> Iterator[Row]:
        return self.db.execute(sql, parameters)

    def damage(self) -> list[str]:
        return [text for (text,) in self.query("PRAGMA integrity_check") if text != "ok"]


class SqliteWriter(Sqlite, Backend):
    remote = False
    _durable = True

    def seen(self, keys: Sequence[Key]) -> list[Row]:
        return self._for_all(_SEEN, keys)

    def items(self, names: Sequence[str]) -> list[Row]:
        return self._for_all("SELECT name, n, state FROM items WHERE name IN ({})", [*zip(names)])

    def figures(self, names: Sequence[str]) -> list[Row]:
        return self._for_all("SELECT item, figures FROM figures WHERE item IN ({})", [*zip(names)])

    def _for_all(self, sql: str, rows: Sequence[Row]) -> list[Row]:
        """Run a statement on many rows at a time, during which other threads can run Python.

        Their number is a power of two, so that few statements need compiling.
        """
        found, at, width = [], 0, len(rows[0]) if rows else 1
        most = self.db.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER) // width
        while at < len(rows):
            size = 1 << min(len(rows) - at, most, 2048).bit_length() - 1
            values = list(chain.from_iterable(rows[at : at + size]))
            found += self.db.execute(_for_many(sql, width, size), values).fetchall()
            at += size
        return found

    def begin(self, durable: bool) -> None:
        if durable != self._durable:
            self.db.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
            self._durable = durable
        self.db.execute("BEGIN IMMEDIATE")

    def write(self, changes: Changes) -> None:
        if changes.published:
            self._for_all("DELETE FROM outbox WHERE n IN ({})", [*zip(changes.published)])
        if changes.audited:
            self.db.execute("DELETE FROM changed WHERE n <= ?", (changes.audited,))
        for table, rows in changes.rows.items():
            columns = COLUMNS[table]
            # Demand leaves the last column empty, and sqlite3 is slow to bind None.
            if table == "journal" and not any(map(itemgetter(-1), rows)):
                columns, rows = columns.rpartition(",")[0], [row[:-1] for row in rows]
            self._for_all(f"REPLACE INTO {table} ({columns}) VALUES {{}}", rows)
        if changes.states:
            self._for_all(_STATES, changes.states)

    def commit(self) -> None:
        self.db.execute("COMMIT")


@cache
def _for_many(sql: str, width: int, count: int) -> str:
    return sql.format(", ".join([f"({', '.join('?' * width)})"] * count))


@contextmanager
def reader(path: Path, snapshot: bool, unmigrated: bool) -> Iterator[Sqlite]:
    """An older format is read through a migrated copy, since an older daemon may be using it."""
    with plain_errors(path), ExitStack() as stack:
        db, version = open_for_reading(path)
        stack.callback(db.close)
        if version < VERSION and not unmigrated:
            old, db = db, stack.enter_context(closing(_temporary()))
            old.backup(db)
            _migrate(db, version)
        if snapshot:
            db.execute("BEGIN")
        yield Sqlite(db)


@contextmanager
def migrated_copy(old: Database, format: int, columns: set[tuple[str, str]]) -> Iterator[Sqlite]:
    """Give an older store in another database as a temporary file of the current format.

    `columns` are the tables and columns that it has.
    """
    with closing(_temporary()) as db:
        db.executescript(TABLES)
        copy = SqliteWriter(db)
        copy.begin(durable=False)
        for table, names in COLUMNS.items():
            known = [name if (table, name) in columns else "NULL" for name in names.split(", ")]
            if known[0] != "NULL":
                copy_table(old, copy, table, ", ".join(known))
        upgrade(copy, format)
        yield copy


@contextmanager
def writer(path: Path, on_migration: OnMigration) -> Iterator[SqliteWriter]:
    with locked(path):
        db, version = open_for_writing(path)
        with closing(db):
            backend = SqliteWriter(db)
            if version < VERSION:
                on_migration(version)
                _migrate(db, version)
                backend.migrated_from = version
            yield backend


def _temporary() -> sqlite3.Connection:
    return sqlite3.connect("", isolation_level=None)


def _migrate(db: sqlite3.Connection, version: int) -> None:
    """Take every step in one transaction, so that a kill leaves the old format whole."""
    db.execute("BEGIN IMMEDIATE")
    if version == 1:
        format1.migrate(db)
    for later in range(version + 1, VERSION + 1):
        for statement in NEW_IN_FORMAT.get(later, ()):
            db.execute(statement)
    upgrade(SqliteWriter(db), version)
    db.execute(f"PRAGMA user_version = {VERSION}")
    db.execute("COMMIT")
