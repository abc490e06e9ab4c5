"""What a database must do. Every call is for many rows, since each may be a round trip."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

VERSION = 2
"""Of the store's format."""

Row = tuple[Any, ...]
Key = tuple[str | None, str]
"""An item, and an id."""

# The tables and their columns. In those that are `ORDERED` the database numbers the rows.
COLUMNS = {
    "meta": "key, value",
    "journal": "kind, item, id, period, quantity, revision, booked, terms",
    "too_far": "event",
    "items": "n, name, open, state",
    "alarms": "item, wake, due",
    "orders": "item, record, release, message",
    "changed": "item",
    "figures": "item, ratio, loss, figures, short_until",
    "outbox": "n, topic, payload, retain",
}
ORDERED = ("journal", "orders", "changed")


@dataclass
class Changes:
    rows: dict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))
    """By table. In meta, alarms and figures a row replaces the one with its first column, and a
    retained message replaces the one for its topic. Demand leaves the journal's last column out."""
    states: list[Row] = field(default_factory=list)
    """For items that exist: open, state and n."""
    published: list[int] = field(default_factory=list)
    """Rows of the outbox, to be deleted."""
    audited: int = 0
    """The last row of `changed` to be deleted."""


class Database(Protocol):
    """Takes SQL that both databases understand, with ? for a parameter."""

    def query(self, sql: str, *parameters: object) -> list[Row]: ...

    def stream(self, sql: str, *parameters: object) -> Iterator[Row]:
        """For a result of any size. It needs a transaction."""

    def damage(self) -> list[str]:
        """Return what the database's own check finds."""


class Backend(Database, Protocol):
    """The one writer of a store."""

    remote: bool
    """Whether a write waits on the network, and so belongs in a thread."""

    def take_over(self) -> str | None:
        """Try to become the writer. Return why not, if that may change."""

    def create(self) -> None:
        """Make the tables in the open transaction, unless they are there."""

    def check(self) -> None:
        """Raise unless this is still the writer. Any thread may ask."""

    def known(self, keys: Sequence[Key]) -> list[Row]:
        """Return the journal's latest row for each key that has one."""

    def items(self, names: Sequence[str]) -> list[Row]:
        """Return name, n and state."""

    def figures(self, names: Sequence[str]) -> list[Row]:
        """Return item and figures."""

    def begin(self, durable: bool) -> None: ...

    def write(self, changes: Changes) -> None: ...

    def commit(self) -> None: ...
