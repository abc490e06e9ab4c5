"""What a database must do. Every call is for many rows, since each may be a round trip."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple, Protocol

VERSION = 4
"""The store format that this release writes."""

Row = tuple[Any, ...]
Key = tuple[str | None, str]
"""The item and the id that identify an event."""

# The tables and their columns. In those that are `ORDERED` the database numbers the rows.
COLUMNS = {
    "meta": "key, value",
    "journal": "kind, item, id, period, quantity, revision, booked, terms",
    "too_far": "event",
    "items": "n, name, open, state",
    "alarms": "item, wake, due",
    "positions": "item, as_of, is_in_use",
    "orders": "item, record, release, message",
    "changed": "item",
    "figures": "item, ratio, loss, figures, short_until, actions",
    "baselines": "item, baseline",
    "outbox": "n, topic, payload, retain",
}
ORDERED = ("journal", "orders", "changed")
REPLACED = ("meta", "alarms", "positions", "figures", "baselines")
_ITEMS_AT_ONCE = 1000


class NotWriter(NamedTuple):
    """Says why this process is not the store's writer yet."""

    is_standby: bool
    """True if another process is the writer, and False if the database cannot be reached."""
    message: str
    prefix: str | None = None
    """The root of the topics of the other process."""


OnMigration = Callable[[int], object]
"""It is called with a store's format before that is migrated."""


@dataclass
class Changes:
    """The rows to write and to delete in one call."""

    rows: dict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))
    """By table. In those that are `REPLACED`, a row replaces the one with its first column. A
    retained message replaces the one for its topic."""
    states: list[Row] = field(default_factory=list)
    """The columns open, state and n of each stored item that has changed."""
    published: list[int] = field(default_factory=list)
    """The rows of the outbox that the broker has accepted, and that are to be deleted."""
    audited: int = 0
    """The rows of `changed` up to this one have been audited, and are to be deleted."""


class Database(Protocol):
    """Takes SQL that both databases understand, with ? for a parameter."""

    def query(self, sql: str, *parameters: object) -> list[Row]: ...

    def stream(self, sql: str, *parameters: object) -> Iterator[Row]:
        """Give a result of any size, row by row. It needs a transaction."""

    def damage(self) -> list[str]:
        """Return what the database's own check finds."""
        return []


class Backend(Database, Protocol):
    """The one writer of a store. A file needs none of the methods that have a body."""

    remote: bool
    """Whether a write waits on the network, and so belongs in a thread."""
    migrated_from: int | None = None
    """The format that the store had, if opening it migrated it."""

    def take_over(self, stands_by: bool = False) -> NotWriter | None:
        """Try to become the writer. Return None on success, or why to try again later.

        Only one that `stands_by` makes the writer's `has_standby` true meanwhile.
        """
        return None

    def create(self) -> None:
        """Make the tables in the open transaction, or migrate those that are there."""
        return

    def check(self) -> None:
        """Raise unless this is still the writer. Any thread may ask."""
        return

    def step_down(self) -> None:
        """Stop being the writer. Nothing that was read until now may be relied on later."""
        return

    def has_standby(self) -> bool:
        return False

    def is_busy(self) -> bool:
        """Tell whether a call is waiting for the database."""
        return False

    def heartbeat(self) -> str | None:
        """Show the database that the writer lives. Return why a call takes long, if one does."""
        return None

    def give_up(self, reason: str) -> None:
        """Make the call under way fail, and all later ones. Any thread may."""
        return

    def seen(self, keys: Sequence[Key]) -> list[Row]:
        """Return the journal's latest row for each key that has one."""

    def items(self, names: Sequence[str]) -> list[Row]:
        """Return the columns name, n and state of those items that exist."""

    def figures(self, names: Sequence[str]) -> list[Row]:
        """Return the columns item and figures of those items that have been audited."""

    def begin(self, durable: bool) -> None: ...

    def write(self, changes: Changes) -> None: ...

    def commit(self) -> None: ...


def table_rows(database: Database, table: str, columns: str | None = None) -> Iterator[Row]:
    """Give all rows of a table, in an order that every database agrees on."""
    key = "n" if table in ORDERED else COLUMNS[table].partition(",")[0]
    return database.stream(f"SELECT {columns or COLUMNS[table]} FROM {table} ORDER BY {key}")


def copy_table(source: Database, target: Backend, table: str, columns: str | None = None) -> None:
    rows = table_rows(source, table, columns)
    while some := list(islice(rows, 5000)):
        target.write(Changes({table: some}))


def items_in_groups(store: Backend, names: list[str]) -> Iterator[list[Row]]:
    """Give what `Backend.items` returns for these names, some at a time."""
    for first in range(0, len(names), _ITEMS_AT_ONCE):
        yield store.items(names[first : first + _ITEMS_AT_ONCE])
