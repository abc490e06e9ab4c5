"""The one writer of a store."""

import secrets
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from hashlib import sha256
from typing import Any

from lotstream.errors import LotstreamError
from lotstream.planning.decisions import OrderUpdate
from lotstream.planning.figures import Figures, Totals
from lotstream.planning.figures.recent import recent_totals, with_day
from lotstream.planning.figures.records import OrderRecord
from lotstream.planning.figures.totals import ranked
from lotstream.planning.terms import Policy
from lotstream.planning.time import FOREVER, Calendar
from lotstream.store import codec
from lotstream.store.backend import Backend
from lotstream.store.memory import StoredMemory
from lotstream.store.pending import PendingChanges
from lotstream.store.progress import Progress


class Store:
    """Changes gather in memory. `write` puts them in the transaction, and `commit` ends it."""

    def __init__(self, backend: Backend, calendar: Calendar, cached_items: int) -> None:
        """Make the tables if need be, and leave the first transaction open."""
        backend.begin(durable=True)
        backend.create()
        self.backend, self._pending = backend, PendingChanges(backend)
        self.reader = self._pending.reader
        if self.reader.meta("calendar") is None:
            self.set_meta("calendar", [calendar.name, calendar.timezone])
        elif (stored := self.reader.calendar()) != calendar:
            raise LotstreamError(
                f"the store counts periods by the calendar {stored}, not {calendar}. "
                "Start with its --calendar and --timezone, or with another --state"
            )
        self.audits = Audits(self._pending)
        self.memory = StoredMemory(self._pending, cached_items, self.audits.queue)
        self.last_outbox_row = self.reader.last_row("outbox")
        self._seq_limit: int = self.reader.meta("seq_limit") or 0
        self._identity: str = self.reader.meta("identity") or self.take_new_identity()

    @property
    def progress(self) -> Progress:
        """How far the store has come with the last `write` or `prepare_commit`."""
        counts = self._pending.row_counts
        return Progress(self._identity, counts["journal"], counts["orders"], self._seq_limit)

    def take_new_identity(self) -> str:
        self._identity = secrets.token_hex(8)
        self.set_meta("identity", self._identity)
        return self._identity

    def note_seq(self, seq: int) -> None:
        """Keep `Progress.seq_limit` true. It rises in steps, so that it is seldom written."""
        if seq > self._seq_limit:
            self._seq_limit = seq + 1000
            self.note_meta("seq_limit", self._seq_limit)

    def begin(self, durable: bool = True) -> None:
        """Begin a transaction. Work that can be done again, like an audit, need not be durable.

        A power cut can then undo the transaction, whole, but never a durable one before or after.
        """
        self.backend.begin(durable)

    def enqueue(self, topic: str, payload: str, retain: bool) -> None:
        """Add a message to the outbox."""
        self.last_outbox_row += 1
        row = self.last_outbox_row, topic, payload, int(retain)
        self._pending.changes.rows["outbox"].append(row)

    def dequeue(self, rows: Collection[int]) -> None:
        """Delete messages from the outbox."""
        self._pending.changes.published += rows

    def add_order(self, order: OrderUpdate, message: str) -> None:
        self.add_record(order.item, OrderRecord.of_closed(order), order.release, message)

    def add_record(self, item: str, record: OrderRecord, release: int, message: str) -> None:
        row = item, codec.pack(record), min(release, FOREVER), codec.pack(message)
        self._pending.changes.rows["orders"].append(row)

    def set_meta(self, key: str, value: Any) -> None:
        self.note_meta(key, value)
        self._pending.write()

    def note_meta(self, key: str, value: Any) -> None:
        """Do as `set_meta` does, but leave the writing to the next write or commit."""
        self._pending.changes.rows["meta"].append((key, codec.pack(value)))

    def record_policy(self, policy: Policy) -> bool:
        """Note the policy as the one in force, and return whether it is a new one."""
        digest = sha256(codec.pack_policy(policy)).hexdigest()
        if self.reader.meta("policy") == digest:
            return False
        self.set_meta("policy", digest)
        return True

    def write(self) -> None:
        self.memory.write()

    def prepare_commit(self) -> Callable[[], None]:
        """Return a function that writes all changes so far and commits. Any thread may call it."""
        self.memory.gather()
        changes = self._pending.take()

        def end() -> None:
            self.backend.write(changes)
            self.commit()

        return end

    def commit(self) -> None:
        self.backend.commit()


class Audits:
    """The audit's part of the store: which items wait for it, and what it found."""

    def __init__(self, pending: PendingChanges) -> None:
        self._pending, self._reader = pending, pending.reader
        self._totals = self._reader.summary().totals
        self._opening = self._reader.opening_totals()
        self.waiting = self._reader.count("changed")
        # Only spares writes: an item that is queued twice is audited twice.
        self._queued: set[str] = set()

    def queue(self, items: Iterable[str]) -> None:
        if fresh := [item for item in items if item not in self._queued]:
            self._queued.update(fresh)
            self._pending.changes.rows["changed"] += zip(fresh)
            self.waiting += len(fresh)

    def queue_all(self) -> None:
        self.queue(self._reader.names())
        self._pending.write()

    def start_day(self, day: int) -> bool:
        """Keep the totals as they stand, if this is the day's first audit. Return whether it is."""
        if day in self._opening:
            return False
        self._opening = with_day(self._opening, day, replace(self._totals))
        self._pending.changes.rows["meta"].append(("opening_totals", codec.pack(self._opening)))
        return True

    def recent(self, today: int) -> Totals:
        return recent_totals(self._totals, self._opening, today)

    def take(self, count: int) -> list[str]:
        """Return the items that have waited longest. They leave the queue with the next write."""
        rows = self._reader.db.query("SELECT n, item FROM changed ORDER BY n LIMIT ?", count)
        items = [item for _, item in rows]
        if rows:
            self._pending.changes.audited = rows[-1][0]
        self._queued.difference_update(items)
        self.waiting -= len(items)
        return list(dict.fromkeys(items))

    def save(self, found: dict[str, Figures], actions: dict[str, int]) -> None:
        """Keep each item's figures, and the number of actions in its advice."""
        earlier: dict[str, bytes] = dict(self._pending.backend.figures(list(found)))
        rows = self._pending.changes.rows
        for item, f in found.items():
            self._totals.add(f)
            if item in earlier:
                self._totals.add(codec.unpack(earlier[item], Figures), sign=-1)
            loss = float(f.online) - float(f.optimal)
            ratio, blob = min(ranked(f.ratio), 2**62), codec.pack(f)
            rows["figures"].append((item, ratio, loss, blob, f.short_until, actions[item]))
        rows["meta"].append(("totals", codec.pack(self._totals)))
