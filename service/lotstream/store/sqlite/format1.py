"""From store format 1 to format 2, in the open transaction.

Format 1 packed state by position, and knew neither service figures nor the messages of closed
orders. State is carried over as it is, and those two come from replanning the journal.
"""

import sqlite3
from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain
from typing import Any

from msgspec import structs

from lotstream.messages.encode import decision_message, dumps
from lotstream.messages.names import canonical
from lotstream.planning.book import DemandBook
from lotstream.planning.decisions import OrderUpdate, closed_orders
from lotstream.planning.events import Demand, Event
from lotstream.planning.figures import Figures, Totals
from lotstream.planning.figures.account import CostAccount
from lotstream.planning.figures.records import OrderRecord
from lotstream.planning.item import Item
from lotstream.planning.memory import PlainMemory, SharedState
from lotstream.planning.planner import NetChangePlanner
from lotstream.planning.rejection import Rejection
from lotstream.planning.streaming.base import StreamingMode
from lotstream.planning.streaming.dispatch import DispatchMode
from lotstream.planning.streaming.order import OrderMode
from lotstream.planning.terms import Policy
from lotstream.planning.time import EVERY_DAY, FOREVER, Calendar
from lotstream.sizing.optimum import Optimum
from lotstream.store.backend import COLUMNS
from lotstream.store.codec import journal_event, pack, unpack
from lotstream.store.scratch import ScratchMemory
from lotstream.store.terms_text import read_terms

_NEW = (
    "ALTER TABLE orders ADD COLUMN release INTEGER",
    "ALTER TABLE orders ADD COLUMN message BLOB",
    "ALTER TABLE figures ADD COLUMN short_until INTEGER",
    "CREATE INDEX orders_release ON orders (release)",
    "CREATE INDEX journal_amendments ON journal (item) WHERE kind = 6",
)


def migrate(db: sqlite3.Connection) -> None:
    for statement in _NEW:
        db.execute(statement)
    meta = {key: unpack(value) for key, value in db.execute("SELECT key, value FROM meta")}
    memory = _RevisedOnly(db)
    _orders(db, memory, Calendar(*meta.get("calendar", ())))
    _items(db, memory.items)
    padded = [name for name in memory.items if name != canonical(name)]
    db.execute("REPLACE INTO meta VALUES ('padded', ?)", (pack(padded),))
    if "stream" in meta:
        db.execute("REPLACE INTO meta VALUES ('stream', ?)", (pack(SharedState(*meta["stream"])),))


class _RevisedOnly(ScratchMemory):
    """A journal has no repeats, so only the lines that a revision replaces need remembering."""

    def __init__(self, db: sqlite3.Connection) -> None:
        super().__init__()
        self._revised = set(db.execute("SELECT item, id FROM journal WHERE revision"))

    def journal(self, event: Event, booked_to: int | None = None) -> None:
        if isinstance(event, Demand) and (event.item, event.id) in self._revised:
            super().journal(event, booked_to)


def _replanned(
    db: sqlite3.Connection, memory: PlainMemory, calendar: Calendar
) -> Iterator[OrderUpdate]:
    planner = NetChangePlanner(memory, Policy(calendar))
    for row in db.execute(f"SELECT {COLUMNS['journal']} FROM journal ORDER BY n"):
        result = planner.apply(journal_event(row)[0])
        if result is not None and not isinstance(result, Rejection):
            yield from closed_orders(chain.from_iterable(result))


def _rows(db: sqlite3.Connection, table: str, columns: str) -> Iterator[Any]:
    """Read a table that is being rewritten, a row at a time."""
    query = f"SELECT n, {columns} FROM {table} WHERE n > ? ORDER BY n LIMIT 1"
    row = (0,)
    while row := db.execute(query, row[:1]).fetchone():
        yield row


def _orders(db: sqlite3.Connection, memory: PlainMemory, calendar: Calendar) -> None:
    """Stored and replanned orders come in the same order. If they differ, `verify` says so."""
    replanned = _replanned(db, memory, calendar)
    for n, blob in _rows(db, "orders", "record"):
        number, period, reason, series, key = unpack(blob)
        quantity, terms = sum(units for _, units in series), read_terms(key)
        order = next(replanned, None)
        record = pack(OrderRecord(number, period, quantity, reason, series, terms))
        fields = decision_message(order, calendar) if order else {}
        fields.pop("unusual", None)  # it was not published with that
        message = pack(dumps(fields))
        row = record, min(period - terms.lead_time, FOREVER), message, n
        db.execute("UPDATE orders SET record = ?, release = ?, message = ? WHERE n = ?", row)
    for _ in replanned:  # the events after the last order
        pass


def _items(db: sqlite3.Connection, replanned: dict[str, Item]) -> None:
    totals = Totals()
    db.execute("DELETE FROM figures WHERE item NOT IN (SELECT name FROM items)")
    for n, name, blob in _rows(db, "items", "name, state"):
        item = _item(name, unpack(blob), replanned.get(name))
        db.execute("UPDATE items SET state = ? WHERE n = ?", (pack(item), n))
        if row := db.execute("SELECT figures FROM figures WHERE item = ?", (name,)).fetchone():
            costs, orders, deadline_closes, guaranteed = unpack(row[0])
            now = item.project(EVERY_DAY).figures
            figures = Figures(
                *_costs(costs), orders, deadline_closes, now.units, now.late_units, guaranteed
            )
            totals.add(figures)
            db.execute("UPDATE figures SET figures = ? WHERE item = ?", (pack(figures), name))
    db.execute("REPLACE INTO meta VALUES ('totals', ?)", (pack(totals),))
    # The retained ratios lack the new fields, so the first audit sends them all again.
    db.execute("DELETE FROM changed")
    db.execute("INSERT INTO changed (item) SELECT name FROM items")


def _item(name: str, state: list[Any], replanned: Item | None) -> Item:
    key, periods, amounts, floor, frontier, seq, number, open_period, *rest = state
    guaranteed, needs, cut_short, settled = rest
    account, terms = CostAccount(), read_terms(key)
    if settled:
        key, account.orders, account.deadline_closes, account.spent, optimum, earlier = settled
        cost, units, weighted, lines = optimum
        account.optimum = Optimum(cost, units, weighted, deque(lines))
        account.terms, account.earlier_costs = read_terms(key), earlier and _costs(earlier)
    kind = DispatchMode if terms.mode == "dispatch" else OrderMode
    book = DemandBook(periods, amounts)
    mode = kind(book, floor, frontier, min_next_demand=needs, closed_early=cut_short)
    if replanned and isinstance(replanned.mode, StreamingMode):
        mode.backlog, service = replanned.mode.backlog, replanned.account
        account = structs.replace(account, units=service.units, late_units=service.late_units)
    return Item(name, terms, account, seq, number, open_period, guaranteed, mode=mode)


def _costs(pair: list[int]) -> tuple[Fraction, Fraction]:
    return Fraction(*pair[:2]), Fraction(*pair[2:])
