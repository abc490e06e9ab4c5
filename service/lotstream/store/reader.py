"""The queries on a store. They work also while a daemon writes to it."""

from collections.abc import Iterator
from typing import Any, TypeVar

from lotstream.messages.journal import read_policy
from lotstream.planning.events import Amend, Event
from lotstream.planning.figures import Figures, Summary, Totals
from lotstream.planning.figures.recent import OpeningTotals
from lotstream.planning.figures.records import OrderRecord
from lotstream.planning.item import Item
from lotstream.planning.memory import SharedState
from lotstream.planning.terms import Policy
from lotstream.planning.time import FOREVER, NEVER, Calendar
from lotstream.store import codec
from lotstream.store.backend import Database, Row, table_rows
from lotstream.store.baseline import Baseline

T = TypeVar("T")


class Reader:
    def __init__(self, db: Database) -> None:
        self.db = db

    def meta(self, key: str, kind: Any = Any) -> Any:
        return self._one(kind, "SELECT value FROM meta WHERE key = ?", key)

    def shared(self) -> SharedState:
        return self.meta("stream", SharedState) or SharedState()

    def calendar(self) -> Calendar:
        return Calendar(*(self.meta("calendar") or ()))

    def journal(self) -> Iterator[tuple[Event, int | None]]:
        return codec.journal_events(self.journal_rows())

    def journal_rows(self) -> Iterator[Row]:
        return table_rows(self.db, "journal")

    def policy(self) -> Policy | None:
        """Return the policy in force. This reads the journal back to its last change."""
        query = f"SELECT terms FROM journal WHERE kind = {codec.TERMS} ORDER BY n DESC LIMIT 1"
        return next(map(read_policy, self._all(dict, query)), None)

    def amendments(self, item: str | None = None) -> list[Amend]:
        """Return the amendments of one item, or of all, in the order in which they came."""
        columns = "n, item, id, period, quantity, revision"
        query = f"SELECT {columns} FROM journal WHERE kind = {codec.AMEND}"
        rows = self.db.query(f"{query} AND item = ?", item) if item else self.db.query(query)
        return [Amend(*row[1:]) for row in sorted(rows)]

    def periods_of_demand(self, id: str) -> dict[str, int]:
        """Return each item that has had a demand event with this id, and where that is booked."""
        query = "SELECT n, item, period, booked FROM journal WHERE id = ? AND kind = ?"
        rows = sorted(self.db.query(query, id, codec.DEMAND))
        return {item: period if booked is None else booked for _, item, period, booked in rows}

    def changed_after(self, journal_row: int, order_row: int) -> list[str]:
        """Return the items that have had an event or closed an order after these rows."""
        events = "SELECT item FROM journal WHERE n > ? AND item IS NOT NULL"
        query = f"{events} UNION SELECT item FROM orders WHERE n > ?"
        return self._names(query, journal_row, order_row)

    def item(self, name: str) -> Item | None:
        return self._one(Item, "SELECT state FROM items WHERE name = ?", name)

    def items(self, only_open: bool = False) -> Iterator[Item]:
        query = "SELECT state FROM items WHERE open >= ? ORDER BY name"
        return (codec.unpack(blob, Item) for (blob,) in self.db.stream(query, int(only_open)))

    def names(self) -> Iterator[str]:
        return (name for (name,) in self.db.stream("SELECT name FROM items ORDER BY name"))

    def unfinished(self, limit: int = FOREVER) -> list[str]:
        """Return the items that have an open order, or demand beyond their frontier."""
        opened = self._names("SELECT name FROM items WHERE open = 1 ORDER BY name LIMIT ?", limit)
        waiting = self._names("SELECT item FROM alarms WHERE wake IS NOT NULL LIMIT ?", limit)
        return sorted({*opened, *waiting})

    def due_for_review(self, frontier: int, period: int) -> list[str]:
        seen = self._names("SELECT item FROM alarms WHERE wake <= ?", frontier)
        return sorted({*seen, *self._names("SELECT item FROM alarms WHERE due <= ?", period)})

    def next_review(self) -> Row:
        """Return the lowest frontier and the first period at which any item is due for review."""
        wake = "SELECT min(wake) FROM alarms WHERE wake IS NOT NULL"
        due = "SELECT min(due) FROM alarms WHERE due IS NOT NULL"
        return self.db.query(f"SELECT ({wake}), ({due})")[0]

    def positions_since(self, as_of: int) -> int:
        return int(self.db.query("SELECT count(*) FROM positions WHERE as_of >= ?", as_of)[0][0])

    def positions_before(
        self, as_of: int, retired_before: int, limit: int
    ) -> tuple[int, list[str]]:
        """Return how many items have an older position, and the first names.

        One that is not in use is left out if its position is older than `retired_before` too.
        """
        where = "FROM positions WHERE as_of < ? AND (is_in_use = 1 OR as_of >= ?)"
        ((count,),) = self.db.query(f"SELECT count(*) {where}", as_of, retired_before)
        query = f"SELECT item {where} ORDER BY item LIMIT ?"
        return count, self._names(query, as_of, retired_before, limit) if count else []

    def soonest_due(self, limit: int) -> list[str]:
        """Return the items whose next order has a date, the soonest first."""
        query = "SELECT item FROM alarms WHERE due IS NOT NULL ORDER BY due, item LIMIT ?"
        return self._names(query, limit)

    def maybe_short(self, today: int, limit: int = FOREVER) -> list[str]:
        """Return the items that the last audit found short after today, and those changed since."""
        query = "SELECT item FROM figures WHERE short_until > ? ORDER BY short_until, item LIMIT ?"
        return self._with_changed(self._names(query, today, limit), limit)

    def maybe_advised(self, limit: int = FOREVER) -> list[str]:
        """Return the items that had advice at the last audit, and those changed since."""
        query = "SELECT item FROM figures WHERE actions > 0 ORDER BY item LIMIT ?"
        return self._with_changed(self._names(query, limit), limit)

    def furthest_from_optimum(self, limit: int) -> list[str]:
        return self._names("SELECT item FROM figures ORDER BY loss DESC, item LIMIT ?", limit)

    def closed_orders(self, item: str) -> list[OrderRecord]:
        return self._all(OrderRecord, "SELECT record FROM orders WHERE item = ? ORDER BY n", item)

    def order_rows(self, item: str) -> list[Row]:
        """Return the record and the message of each closed order, as they are stored."""
        return self.db.query("SELECT record, message FROM orders WHERE item = ? ORDER BY n", item)

    def closed_messages(self, item: str, latest: int = FOREVER) -> list[str]:
        """Return the messages of an item's closed orders in their order, or only the `latest`."""
        query = "SELECT message FROM orders WHERE item = ? ORDER BY n DESC LIMIT ?"
        return self._all(str, query, item, latest)[::-1]

    def latest_closed(self, limit: int) -> list[str]:
        return self._all(str, "SELECT message FROM orders ORDER BY n DESC LIMIT ?", limit)

    def released(self, first: int = NEVER, last: int = FOREVER) -> Iterator[str]:
        """Give the messages of the closed orders with a release in these periods, in its order."""
        query = "SELECT message FROM orders WHERE release BETWEEN ? AND ? ORDER BY release, item, n"
        return (codec.unpack(blob, str) for (blob,) in self.db.stream(query, first, last))

    def released_of(self, item: str, period: int) -> list[str]:
        """Return the messages of an item's closed orders with a release in this period."""
        query = "SELECT message FROM orders WHERE item = ? AND release + 0 = ? ORDER BY n"
        return self._all(str, query, item, period)  # the sum keeps it off the index of releases

    def released_items(self, period: int, limit: int) -> list[str]:
        query = "SELECT DISTINCT item FROM orders WHERE release = ? ORDER BY item LIMIT ?"
        return self._names(query, period, limit)

    def figures(self, item: str) -> Figures | None:
        """Return what the last audit of an item found."""
        return self._one(Figures, "SELECT figures FROM figures WHERE item = ?", item)

    def summary(self) -> Summary:
        rows = self.db.query("SELECT item, figures FROM figures ORDER BY ratio DESC, item LIMIT 1")
        worst = next(((item, codec.unpack(blob, Figures).ratio) for item, blob in rows), None)
        return Summary(self.meta("totals", Totals) or Totals(), worst)

    def opening_totals(self) -> OpeningTotals:
        return self.meta("opening_totals", OpeningTotals) or {}

    def baselines(self) -> dict[str, Baseline]:
        rows = self.db.stream("SELECT item, baseline FROM baselines")
        return {item: codec.unpack(blob, Baseline) for item, blob in rows}

    def outbox(self, after: int, limit: int) -> list[tuple[int, str, str, int]]:
        query = "SELECT n, topic, payload, retain FROM outbox WHERE n > ? ORDER BY n LIMIT ?"
        return self.db.query(query, after, limit)

    def count(self, table: str) -> int:
        return int(self.db.query(f"SELECT count(*) FROM {table}")[0][0])

    def last_row(self, table: str) -> int:
        return int(self.db.query(f"SELECT coalesce(max(n), 0) FROM {table}")[0][0])

    def _with_changed(self, names: list[str], limit: int) -> list[str]:
        changed = self._names("SELECT item FROM changed ORDER BY n DESC LIMIT ?", limit)
        return list(dict.fromkeys(names + changed))

    def _names(self, query: str, *parameters: int) -> list[str]:
        return [name for (name,) in self.db.query(query, *parameters)]

    def _all(self, kind: type[T], query: str, *parameters: object) -> list[T]:
        return [codec.unpack(blob, kind) for (blob,) in self.db.query(query, *parameters)]

    def _one(self, kind: type[T], query: str, key: str) -> T | None:
        return next(iter(self._all(kind, query, key)), None)
