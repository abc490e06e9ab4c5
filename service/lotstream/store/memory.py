"""The planner's memory, in the store: items are read on demand, and written a batch at a time."""

import sqlite3
from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from lotstream.planning.decisions import Passage
from lotstream.planning.events import Demand, Event, Known, WireEvent
from lotstream.planning.item import Item
from lotstream.store import codec
from lotstream.store.reader import Reader

_NO_ALARMS = (None, None)
# Most ids are new, and sqlite3 pays for every column of a query even when it finds no row.
_FIND = "SELECT n FROM journal WHERE id = ? AND item IS ? ORDER BY n DESC LIMIT 1"
_FETCH = f"SELECT {codec.JOURNAL_COLUMNS} FROM journal WHERE n = ?"
_INSERT_DEMAND = (
    "INSERT INTO journal (kind, item, id, period, quantity, revision, booked) "
    f"VALUES ({codec.DEMAND}, ?, ?, ?, ?, ?, ?)"
)
_INSERT_COMMAND = f"INSERT INTO journal ({codec.JOURNAL_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?)"

# An item, its row number, and the alarms that the store holds for it.
_Cached = tuple[Item, int, tuple[int | None, int | None]]


class StoredMemory:
    def __init__(
        self, db: sqlite3.Connection, cached_items: int, on_change: Callable[[Iterable[str]], None]
    ) -> None:
        self._db = db
        self._on_change = on_change
        self._cursor = db.cursor()
        self.stream = Reader(db).stream()
        self._written_stream = codec.pack(self.stream)
        self.too_far: set[str] = {key for (key,) in db.execute("SELECT event FROM too_far")}
        self._capacity = cached_items
        self._cache: OrderedDict[str, _Cached] = OrderedDict()
        self._last_row: int = db.execute("SELECT coalesce(max(n), 0) FROM items").fetchone()[0]
        self._changed: dict[str, Item] = {}
        self._demand: list[tuple[Any, ...]] = []
        self._known: dict[tuple[str | None, str], tuple[Any, ...]] = {}

    def note_too_far(self, key: str) -> None:
        self.too_far.add(key)
        self._db.execute("INSERT INTO too_far VALUES (?)", (key,))

    def item(self, name: str) -> Item | None:
        if cached := self._cache.get(name):
            return cached[0]
        if name in self._changed:
            return self._changed[name]
        row = self._cursor.execute("SELECT n, state FROM items WHERE name = ?", (name,)).fetchone()
        if row is None:
            return None
        item = codec.unpack(row[1], Item)
        self._cache[name] = item, row[0], item.alarms()
        return item

    def each(self, names: list[str]) -> Iterator[Item]:
        return filter(None, map(self.item, names))

    @property
    def unwritten(self) -> int:
        """How many items have changes that only memory holds."""
        return len(self._changed)

    def keep(self, item: Item) -> None:
        self._changed[item.name] = item

    def recall(self, item: str | None, id: str) -> Known | None:
        if unwritten := self._known.get((item, id)):
            return Known(Demand(*unwritten[:-1]), unwritten[-1])
        row = self._cursor.execute(_FIND, (id, item)).fetchone()
        if row is None:
            return None
        event, booked = codec.journal_event(self._cursor.execute(_FETCH, row).fetchone())
        assert isinstance(event, WireEvent)
        return Known(event, booked)

    def record(self, event: Event, booked: int | None = None) -> None:
        if isinstance(event, Demand):
            item, id, period, quantity, revision, _ = event
            row = item, id, period, quantity, revision, booked
            self._demand.append(row)
            if id is not None:
                self._known[item, id] = row
        else:
            self._write_demand()
            self._db.execute(_INSERT_COMMAND, codec.command_row(event))

    def passed(self, item: str, passages: list[Passage]) -> None:
        """The journal can give them again."""

    def names(self) -> list[str]:
        return self._names("SELECT name FROM items")

    def waking(self, frontier: int, present: int) -> list[str]:
        return self._names(
            "SELECT item FROM alarms WHERE wake <= ? "
            "UNION ALL SELECT item FROM alarms WHERE due <= ?",
            frontier,
            present,
        )

    def unfinished(self) -> list[str]:
        self.write()
        return sorted(Reader(self._db).unfinished())

    def _names(self, query: str, *parameters: int) -> list[str]:
        self.write()
        return sorted({name for (name,) in self._db.execute(query, parameters)})

    def write(self) -> None:
        """Write what changed into the open transaction."""
        db = self._db
        self._write_demand()
        if self._changed:
            self._write_items()
        if (stream := codec.pack(self.stream)) != self._written_stream:
            db.execute("REPLACE INTO meta VALUES ('stream', ?)", (stream,))
            self._written_stream = stream
        while len(self._cache) > self._capacity:
            self._cache.popitem(last=False)

    def _write_demand(self) -> None:
        if self._demand:
            self._db.executemany(_INSERT_DEMAND, self._demand)
            self._demand, self._known = [], {}

    def _write_items(self) -> None:
        cache = self._cache
        new, updated, alarmed = [], [], []
        for name, item in self._changed.items():
            columns = int(item.open_period is not None), codec.pack(item)
            if cached := cache.pop(name, None):
                _, row, written_alarms = cached
                updated.append((*columns, row))
            else:
                row = self._last_row = self._last_row + 1
                written_alarms = _NO_ALARMS
                new.append((*columns, row, name))
            alarms = item.alarms()
            if alarms != written_alarms:
                alarmed.append((name, *codec.alarm_columns(item)))
            cache[name] = item, row, alarms
        db = self._db
        for statement, rows in (
            ("INSERT INTO items (open, state, n, name) VALUES (?, ?, ?, ?)", new),
            ("UPDATE items SET open = ?, state = ? WHERE n = ?", updated),
            ("REPLACE INTO alarms VALUES (?, ?, ?)", alarmed),
        ):
            if rows:
                db.executemany(statement, rows)
        self._on_change(self._changed)
        self._changed = {}
