"""The one writer of a store."""

from collections.abc import Iterable
from hashlib import sha256
from typing import Any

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
        self.last_posted = self.reader.last_row("outbox")
        self.posts: list[Post] = []
        """The first ones of this transaction."""

    def begin(self, durable: bool = True) -> None:
        """Only work that would simply be done again, such as an audit, need not be durable.

        A power cut can then undo the transaction, whole, but never a durable one before or after.
        """
        self.posts = []
        self.memory.forget()
        self.backend.begin(durable)

    def post(self, topic: str, payload: str, retain: bool) -> None:
        self.last_posted += 1
        row = self.last_posted, topic, payload, int(retain)
        self._pending.changes.rows["outbox"].append(row)
        if len(self.posts) < _POSTS_KEPT:
            self.posts.append(row)

    def remove_posts(self, rows: Iterable[int]) -> None:
        self._pending.changes.published += rows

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
        self.memory.gather()
        self._pending.write()

    def commit(self) -> None:
        """Wait for the disk. Another thread may do this, while nothing else uses the store."""
        self.backend.commit()
