"""The tables, their version, and opening a file that must hold them."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from lotstream.errors import LotstreamError
from lotstream.store.backend import VERSION
from lotstream.store.errors import check_version
from lotstream.store.sqlite.ownership import foreign_file

_NO_ACCESS = ("SQLITE_CANTOPEN", "SQLITE_READONLY")
_OLDEST_SQLITE = (3, 33)  # for UPDATE FROM
_APPLICATION_ID = int.from_bytes(b"lots")
_LOG_PAGES = 10_000
"""The commit that makes the write-ahead log this long also copies it into the file."""

_BASELINES = "CREATE TABLE baselines (item TEXT PRIMARY KEY, baseline BLOB NOT NULL)"
_POSITIONS = """CREATE TABLE positions (
    item TEXT PRIMARY KEY, as_of INTEGER, is_in_use INTEGER NOT NULL
) WITHOUT ROWID"""
NEW_IN_FORMAT = {
    3: ["ALTER TABLE figures ADD COLUMN actions INTEGER", _BASELINES],
    4: [_POSITIONS],
}
"""The statements that add the tables and columns of each format."""

# Periods are the calendar's numbers, and quantities are millionths. `codec` spells the blobs.
TABLES = f"""
BEGIN;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {VERSION};

CREATE TABLE meta (key TEXT PRIMARY KEY, value BLOB NOT NULL) WITHOUT ROWID;

-- Every accepted event, in order. All else can be rebuilt from it.
-- An amendment has the number of its order in `revision`. A position has its time there, its
-- stock in `quantity`, and the changes to its lines in `terms`. A reading has its time there too,
-- its value in `quantity`, and its meter in `terms`.
CREATE TABLE journal (
    n INTEGER PRIMARY KEY,
    kind INTEGER NOT NULL,
    item TEXT,
    id TEXT,
    period INTEGER,
    quantity INTEGER,
    revision INTEGER,
    booked INTEGER,
    terms BLOB
);
-- The id comes first: ids that count up then share pages, whatever their items.
CREATE INDEX journal_ids ON journal (id, item) WHERE id IS NOT NULL;
CREATE INDEX journal_amendments ON journal (item) WHERE kind = 6;

-- Events that were refused for lying too far ahead, so that a second delivery is refused too.
CREATE TABLE too_far (event TEXT PRIMARY KEY) WITHOUT ROWID;

CREATE TABLE items (
    n INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    open INTEGER NOT NULL,
    state BLOB NOT NULL
);

-- An item's next review: the frontier (wake) and the period (due) at which it must be replanned.
CREATE TABLE alarms (item TEXT PRIMARY KEY, wake INTEGER, due INTEGER) WITHOUT ROWID;
CREATE INDEX alarms_wake ON alarms (wake) WHERE wake IS NOT NULL;
CREATE INDEX alarms_due ON alarms (due) WHERE due IS NOT NULL;

-- The time of each item's position, and whether the item has open lines or a forecast.
{_POSITIONS};

-- Closed orders, each with its message. Without a lead time, `release` is the order's period.
CREATE TABLE orders (
    n INTEGER PRIMARY KEY,
    item TEXT NOT NULL,
    record BLOB NOT NULL,
    release INTEGER,
    message BLOB
);
CREATE INDEX orders_item ON orders (item);
CREATE INDEX orders_release ON orders (release);

-- Items that wait for the audit, and what it found last.
-- `loss`, `short_until` and `actions` only choose the items for the live page.
CREATE TABLE changed (n INTEGER PRIMARY KEY, item TEXT NOT NULL);
CREATE TABLE figures (
    item TEXT PRIMARY KEY,
    ratio INTEGER NOT NULL,
    loss REAL NOT NULL,
    figures BLOB NOT NULL,
    short_until INTEGER,
    actions INTEGER
) WITHOUT ROWID;
CREATE INDEX figures_ratio ON figures (ratio DESC, item);

-- The state from which `verify` replans an item whose rules an upgrade has corrected.
{_BASELINES};

CREATE TABLE outbox (
    n INTEGER PRIMARY KEY,
    topic TEXT NOT NULL,
    payload TEXT NOT NULL,
    retain INTEGER NOT NULL
);
-- A retained message replaces the one that still waits for its topic.
CREATE UNIQUE INDEX outbox_retained ON outbox (topic) WHERE retain;
COMMIT;
"""


def open_for_writing(path: Path) -> tuple[sqlite3.Connection, int]:
    """Open a store, or make one. Return it with its format."""
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise LotstreamError(f"the store needs SQLite 3.33 or later, not {sqlite3.sqlite_version}")
    db = sqlite3.connect(path, isolation_level=None, check_same_thread=False, cached_statements=256)
    try:
        new = not db.execute("SELECT 1 FROM sqlite_master").fetchone()
        version = VERSION if new else _version(db, path)
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA synchronous = FULL")
        db.execute("PRAGMA cache_size = -65536")
        db.execute(f"PRAGMA wal_autocheckpoint = {_LOG_PAGES}")
        db.execute("PRAGMA journal_size_limit = 134217728")
        if new:
            db.executescript(TABLES)
    except BaseException:
        db.close()
        raise
    return db, version


def open_for_reading(path: Path) -> tuple[sqlite3.Connection, int]:
    """Open a store without ever changing it. Return it with its format."""
    if not path.is_file():
        raise LotstreamError(f"there is no store at {path}; name it with --state")
    db = _read_only(path.resolve())
    try:
        return db, _version(db, path)
    except BaseException:
        db.close()
        raise


def _read_only(path: Path) -> sqlite3.Connection:
    """Open a store to read it, also in a read-only folder, where SQLite cannot make its files."""
    db = sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True, isolation_level=None)
    try:
        db.execute("PRAGMA user_version")
        return db
    except sqlite3.DatabaseError as error:
        db.close()
        # A daemon that has run out of descriptors gets the same error. It must not copy its own
        # store, since closing that file would drop the locks of all its connections.
        may_write = os.access(path.parent, os.W_OK) and not foreign_file(path)
        if may_write or not error.sqlite_errorname.startswith(_NO_ACCESS):
            raise
    # So no daemon has it open. One that was killed has left commits in the log.
    if not (log := Path(f"{path}-wal")).exists():
        return sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True, isolation_level=None)
    db = sqlite3.connect("", isolation_level=None)
    with TemporaryDirectory() as folder:
        shutil.copyfile(log, f"{folder}/copy-wal")
        with closing(sqlite3.connect(shutil.copyfile(path, f"{folder}/copy"))) as copy:
            copy.backup(db)
    return db


def _version(db: sqlite3.Connection, path: Path) -> int:
    if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise LotstreamError(f"{path} is not a lotstream store")
    return check_version(db.execute("PRAGMA user_version").fetchone()[0], path)
