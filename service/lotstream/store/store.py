"""The one writer of a store."""

from collections.abc import Callable, Collection
from hashlib import sha256
from typing import Any, NamedTuple

from lotstream.errors import LotstreamError
from lotstream.planning.calendar import FOREVER, Calendar
from lotstream.planning.decisions import Order
from lotstream.planning.history import closed_record
from lotstream.planning.policy import Policy
from lotstream.store import codec
from lotstream.store.audits import Audits
from lotstream.store.backend import Backend
from lotstream.store.memory import StoredMemory
from lotstream.store.pending import Pending

Post = tuple[int, str, str, int]
"""A row of the outbox: its number, topic, payload, and whether it is retained."""

_POSTS_KEPT = 20_000


class OutboxChanges(NamedTuple):
    last_row: int
    first_posts: list[Post]
    removed: set[int]


class Store:
    """Changes gather in memory. `write` puts them in the transaction, and `commit` ends it."""

    def __init__(self, backend: Backend, calendar: Calendar, cached_items: int) -> None:
        """The first transaction is open when this returns."""
        backend.begin(durable=True)
        backend.create()
        self.backend, self._pending = backend, Pending(backend)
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
        self._last_posted = self.reader.last_row("outbox")
        self._posts: list[Post] = []
        self._removed: set[int] = set()

    def begin(self, durable: bool = True) -> None:
        """Only work that would simply be done again, such as an audit, need not be durable.

        A power cut can then undo the transaction, whole, but never a durable one before or after.
        """
        self.backend.begin(durable)

    def post(self, topic: str, payload: str, retain: bool) -> None:
        self._last_posted += 1
        row = self._last_posted, topic, payload, int(retain)
        self._pending.changes.rows["outbox"].append(row)
        if len(self._posts) < _POSTS_KEPT:
            self._posts.append(row)

    def remove_posts(self, rows: Collection[int]) -> None:
        self._pending.changes.published += rows
        self._removed.update(rows)

    def outbox_changes(self) -> OutboxChanges:
        """Return those since the last call."""
        changes = OutboxChanges(self._last_posted, self._posts, self._removed)
        self._posts, self._removed = [], set()
        return changes

    def add_order(self, order: Order, message: str) -> None:
        record, release = codec.pack(closed_record(order)), min(order.release, FOREVER)
        self._pending.changes.rows["orders"].append(
            (order.item, record, release, codec.pack(message))
        )

    def set_meta(self, key: str, value: Any) -> None:
        self._pending.changes.rows["meta"].append((key, codec.pack(value)))
        self._pending.write()

    def adopt(self, policy: Policy) -> bool:
        """Note the policy as the one in force, and return whether it is a new one."""
        digest = sha256(codec.pack_policy(policy)).hexdigest()
        if self.reader.meta("policy") == digest:
            return False
        self.set_meta("policy", digest)
        return True

    def write(self) -> None:
        self.memory.write()

    def ending(self) -> Callable[[], None]:
        """Return what writes all changes so far and commits. Another thread may call it."""
        self.memory.gather()
        changes = self._pending.take()

        def end() -> None:
            self.backend.write(changes)
            self.commit()

        return end

    def commit(self) -> None:
        self.backend.commit()
