"""The one writer of a store."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from hashlib import sha256
from pathlib import Path
from typing import Any

from lotstream.errors import LotstreamError
from lotstream.planning.calendar import FOREVER, Calendar
from lotstream.planning.decisions import Order
from lotstream.planning.history import closed_record
from lotstream.planning.policy import Policy
from lotstream.store import codec
from lotstream.store.audits import Audits
from lotstream.store.errors import explained
from lotstream.store.memory import StoredMemory
from lotstream.store.reader import Reader
from lotstream.store.schema import open_for_writing


class Store:
    """Changes gather in memory. `write` puts them in the transaction, and `commit` ends it."""

    def __init__(self, db: sqlite3.Connection, cached_items: int) -> None:
        self._db = db
        self._durable = True
        self.reader = Reader(db)
        """Sees what is written but not yet committed."""
        self.audits = Audits(db)
        self.memory = StoredMemory(db, cached_items, self.audits.queue)
        self.last_posted: int = db.execute("SELECT coalesce(max(n), 0) FROM outbox").fetchone()[0]
        self._outbox: list[tuple[int, str, str, int]] = []
        self._orders: list[tuple[str, bytearray, int, bytearray]] = []

    def begin(self, durable: bool = True) -> None:
        """Only work that would simply be done again, such as an audit, need not be durable.

        A power cut can then undo the transaction, whole, but never a durable one before or after.
        """
        if durable != self._durable:
            self._db.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
            self._durable = durable
        self._db.execute("BEGIN IMMEDIATE")

    def post(self, topic: str, payload: str, retain: bool) -> None:
        self.last_posted += 1
        self._outbox.append((self.last_posted, topic, payload, int(retain)))

    def remove_posts(self, rows: Iterable[int]) -> None:
        self._db.executemany("DELETE FROM outbox WHERE n = ?", zip(rows))

    def add_order(self, order: Order, message: str) -> None:
        record, release = codec.pack(closed_record(order)), min(order.release, FOREVER)
        self._orders.append((order.item, record, release, codec.pack(message)))

    def set_meta(self, key: str, value: Any) -> None:
        self._db.execute("REPLACE INTO meta VALUES (?, ?)", (key, codec.pack(value)))

    def adopt(self, policy: Policy) -> bool:
        """Note the policy as the one in force, and return whether it is a new one."""
        digest = sha256(codec.pack_policy(policy)).hexdigest()
        if self.reader.meta("policy") == digest:
            return False
        self.set_meta("policy", digest)
        return True

    def write(self) -> None:
        self.memory.write()
        if self._orders:
            self._db.executemany(
                "INSERT INTO orders (item, record, release, message) VALUES (?, ?, ?, ?)",
                self._orders,
            )
        if self._outbox:
            self._db.executemany("REPLACE INTO outbox VALUES (?, ?, ?, ?)", self._outbox)
        self._orders, self._outbox = [], []

    def commit(self) -> None:
        """Wait for the disk. Another thread may do this, while nothing else uses the store."""
        self._db.execute("COMMIT")


@contextmanager
def open_store(path: Path, calendar: Calendar, cached_items: int) -> Iterator[Store]:
    with explained(path), _lock(path), closing(open_for_writing(path)) as db:
        store = Store(db, cached_items)
        if store.reader.meta("calendar") is None:
            store.set_meta("calendar", [calendar.name, calendar.timezone])
        elif (stored := store.reader.calendar()) != calendar:
            raise LotstreamError(
                f"the store {path} counts periods by the calendar {stored}, not {calendar}. "
                "Start with its --calendar and --timezone, or with another --state"
            )
        yield store


@contextmanager
def _lock(path: Path) -> Iterator[None]:
    """Hold a lock on a file beside the store. The system lets go of it if the process dies."""
    with closing(
        sqlite3.connect(f"{path.resolve()}-lock", timeout=0, isolation_level=None)
    ) as lock:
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
