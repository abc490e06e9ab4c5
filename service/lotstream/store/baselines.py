"""Where `verify` starts for an item that was planned under the rules of store format 2.

Mode release then treated counts and changes otherwise, so its old journal no longer replans to its
orders. A baseline holds the item as the migration found it, and checksums of what led there.
"""

from collections.abc import Iterable
from zlib import crc32

from msgspec import Struct

from lotstream.planning.events import Event
from lotstream.planning.item import Item
from lotstream.store import codec


class Upgrade(Struct):
    """The point in the journal at which the baselines were taken."""

    entries: int
    newest_period: int


class Baseline(Struct):
    item: Item
    journal_checksum: int
    orders: int
    """How many orders had closed."""
    records_checksum: int
    messages_checksum: int


def checksum(values: Iterable[object], earlier: int = 0) -> int:
    """Return the CRC-32 of values as the store spells them, carried on from an `earlier` one."""
    return crc32(codec.pack(list(values))[4:], earlier)


def extend_checksum(journal_checksum: int, event: Event, booked_to: int | None) -> int:
    """Extend the checksum of an item's journal by one entry."""
    return checksum(codec.journal_row(event, booked_to), journal_checksum)
