"""The audit's part of the store: which items wait for it, and what it found."""

import sqlite3
from collections.abc import Iterable

from lotstream.planning.ratio import Figures
from lotstream.store import codec
from lotstream.store.reader import Reader


class Audits:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._reader = Reader(db)
        self._totals = self._reader.summary().totals
        # Only spares writes: an item that is queued twice is audited twice.
        self._queued: set[str] = set()

    def queue(self, items: Iterable[str]) -> None:
        fresh = [item for item in items if item not in self._queued]
        self._queued.update(fresh)
        self._db.executemany("INSERT INTO changed (item) VALUES (?)", zip(fresh))

    def queue_all(self) -> None:
        self._db.execute("DELETE FROM changed")
        self._db.execute("INSERT INTO changed (item) SELECT name FROM items")

    def waiting(self) -> int:
        """Count the queue. Its rows are numbered without gaps."""
        query = "SELECT (SELECT max(n) FROM changed) - (SELECT min(n) FROM changed) + 1"
        return self._db.execute(query).fetchone()[0] or 0

    def take(self, count: int) -> list[str]:
        query = "SELECT n, item FROM changed ORDER BY n LIMIT ?"
        rows = self._db.execute(query, (count,)).fetchall()
        if rows:
            self._db.execute("DELETE FROM changed WHERE n <= ?", (rows[-1][0],))
        items = [item for _, item in rows]
        self._queued.difference_update(items)
        return items

    def save(self, found: dict[str, Figures]) -> None:
        for item, figures in found.items():
            self._totals.add(figures, replacing=self._reader.figures(item))
        self._db.executemany(
            "REPLACE INTO figures VALUES (?, ?, ?, ?, ?)",
            [
                (
                    item,
                    min(f.ratio, 2**62),
                    float(f.online) - float(f.optimal),
                    codec.pack(f),
                    f.short_until,
                )
                for item, f in found.items()
            ],
        )
        totals = codec.pack(self._totals)
        self._db.execute("REPLACE INTO meta VALUES ('totals', ?)", (totals,))
