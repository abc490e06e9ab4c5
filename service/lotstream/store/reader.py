"""Questions that can be put to a store, also while a daemon writes to it."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from lotstream.planning.calendar import FOREVER, NEVER, Calendar
from lotstream.planning.events import Amend, Event
from lotstream.planning.history import Record
from lotstream.planning.item import Item
from lotstream.planning.memory import Stream
from lotstream.planning.ratio import Figures, Summary, Totals
from lotstream.store import codec
from lotstream.store.errors import explained
from lotstream.store.schema import open_for_reading


class Reader:
    def __init__(self, db: sqlite3.Connection) -> None:
        self.db = db

    def meta(self, key: str, kind: type = object) -> Any:
        row = self.db.execute("SELECT value FROM meta WHERE key = ?", (key,)).fetchone()
        return row and codec.unpack(row[0], kind)

    def stream(self) -> Stream:
        return self.meta("stream", Stream) or Stream()

    def calendar(self) -> Calendar:
        return Calendar(*(self.meta("calendar") or ()))

    def journal(self) -> Iterator[tuple[Event, int | None]]:
        rows = self.db.execute(f"SELECT {codec.JOURNAL_COLUMNS} FROM journal ORDER BY n")
        return map(codec.journal_event, rows)

    def item(self, name: str) -> Item | None:
        row = self.db.execute("SELECT state FROM items WHERE name = ?", (name,)).fetchone()
        return codec.unpack(row[0], Item) if row else None

    def items(self, only_open: bool = False) -> Iterator[Item]:
        query = "SELECT state FROM items WHERE open >= ? ORDER BY name"
        return (codec.unpack(blob, Item) for (blob,) in self.db.execute(query, (only_open,)))

    def closed_orders(self, item: str) -> list[Record]:
        rows = self.db.execute("SELECT record FROM orders WHERE item = ? ORDER BY n", (item,))
        return [codec.unpack(blob, Record) for (blob,) in rows]

    def closed_messages(self, item: str) -> list[str]:
        rows = self.db.execute("SELECT message FROM orders WHERE item = ? ORDER BY n", (item,))
        return [codec.unpack(blob) for (blob,) in rows]

    def figures(self, item: str) -> Figures | None:
        """Return what the last audit of an item found."""
        row = self.db.execute("SELECT figures FROM figures WHERE item = ?", (item,)).fetchone()
        return codec.unpack(row[0], Figures) if row else None

    def summary(self) -> Summary:
        query = "SELECT item, ratio FROM figures ORDER BY ratio DESC, item LIMIT 1"
        return Summary(self.meta("totals", Totals) or Totals(), self.db.execute(query).fetchone())

    def biggest_losers(self, limit: int) -> list[str]:
        return self._names("SELECT item FROM figures ORDER BY loss DESC, item LIMIT ?", limit)

    def names(self) -> Iterator[str]:
        return (name for (name,) in self.db.execute("SELECT name FROM items ORDER BY name"))

    def unfinished(self) -> list[str]:
        """Return the items that have an open order, or demand beyond their frontier."""
        return self._names(
            "SELECT name FROM items WHERE open UNION SELECT item FROM alarms WHERE wake IS NOT NULL"
        )

    def soonest_due(self, limit: int) -> list[str]:
        query = "SELECT item FROM alarms WHERE due IS NOT NULL ORDER BY due, item LIMIT ?"
        return self._names(query, limit)

    def maybe_short(self, today: int) -> list[str]:
        """Return the items that the last audit found short after today, and those changed since."""
        audited = "SELECT item FROM figures WHERE short_until > ? ORDER BY short_until, item"
        changed = self._names("SELECT item FROM changed ORDER BY n DESC")
        return list(dict.fromkeys(self._names(audited, today) + changed))

    def _names(self, query: str, *parameters: int) -> list[str]:
        return [name for (name,) in self.db.execute(query, parameters)]

    def released(self, first: int = NEVER, last: int = FOREVER) -> Iterator[str]:
        """Give the messages of the closed orders with a release in these periods, in its order."""
        query = "SELECT message FROM orders WHERE release BETWEEN ? AND ? ORDER BY release, item, n"
        return (codec.unpack(blob) for (blob,) in self.db.execute(query, (first, last)))

    def latest_closed(self, limit: int) -> list[str]:
        rows = self.db.execute("SELECT message FROM orders ORDER BY n DESC LIMIT ?", (limit,))
        return [codec.unpack(blob) for (blob,) in rows]

    def amendments(self) -> list[Amend]:
        query = "SELECT n, item, id, period, quantity, revision FROM journal WHERE kind = 6"
        return [Amend(*row[1:]) for row in sorted(self.db.execute(query))]

    def outbox(self, after: int, limit: int) -> list[tuple[int, str, str, int]]:
        query = "SELECT n, topic, payload, retain FROM outbox WHERE n > ? ORDER BY n LIMIT ?"
        return self.db.execute(query, (after, limit)).fetchall()

    def outbox_depth(self) -> int:
        return int(self.db.execute("SELECT count(*) FROM outbox").fetchone()[0])


@contextmanager
def snapshot(path: Path, as_it_is: bool = False) -> Iterator[Reader]:
    """Read a store as it was at one moment. Its journal reads `as_it_is` in every format."""
    with explained(path), closing(open_for_reading(path, as_it_is)) as db:
        db.execute("BEGIN")
        yield Reader(db)
