"""Where `verify` starts for an item that was planned under rules which have been corrected since.

The journal of such an item no longer replans to its orders. So the upgrade that brings the new
rules saves a baseline: the item as the upgrade left it, and checksums of what led there. A later
upgrade may replace it, or leave it while it saves those of other items.
"""

from collections.abc import Iterable
from zlib import crc32

from msgspec import Struct

from lotstream.planning.item import Item
from lotstream.planning.time import NEVER
from lotstream.store import codec
from lotstream.store.backend import Row

PAST_SALES_SINCE = 4
"""From this format on, items keep their past sales.

`verify` drops those from before the upgrade. They changed no order then, so they call for no
baseline.
"""


class Upgrade(Struct):
    """The point in the journal at which an upgrade saved its baselines."""

    entries: int
    newest_period: int
    newest_position: int = NEVER
    newest_change: int = NEVER
    newest_copy: int = NEVER


class Baseline(Struct):
    item: Item
    journal_checksum: int
    orders: int
    """How many orders had closed."""
    records_checksum: int
    messages_checksum: int
    format: int = 3
    """The store format that the upgrade led to."""


def upgrade_key(format: int) -> str:
    """Return the key in the table `meta` of the `Upgrade` to a store format."""
    return "upgrade" if format == 3 else f"upgrade to {format}"


def order_checksums(rows: Iterable[Row]) -> tuple[int, int]:
    """Return the checksums of the columns `record` and `message` of some closed orders.

    They are of the stored bytes, so a field that a later release adds leaves them as they are.
    """
    records, messages = [], []
    for record, message in rows:
        records.append(record[4:])
        messages.append(message[4:])
    return crc32(b"[%b]" % b",".join(records)), crc32(b"[%b]" % b",".join(messages))


def extend_checksum(journal_checksum: int, row: Row) -> int:
    """Extend the checksum of an item's journal by one entry."""
    return crc32(codec.pack(row)[4:], journal_checksum)
