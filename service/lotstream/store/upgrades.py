"""Brings a store's contents up to the current format, in any database.

Each database first adds the tables and columns of all later formats. The steps here then run in
order, in the same transaction.
"""

from collections.abc import Callable, Iterable

from lotstream.planning.item import Item
from lotstream.store import codec, format2
from lotstream.store.backend import Backend, Changes, items_in_groups
from lotstream.store.baseline import (
    PAST_SALES_SINCE,
    Baseline,
    Upgrade,
    extend_checksum,
    order_checksums,
    upgrade_key,
)
from lotstream.store.reader import Reader


def _items_with_positions(store: Backend) -> list[str]:
    """Return the items that have ever had a position. Format 4 matches their orders otherwise."""
    query = f"SELECT DISTINCT item FROM journal WHERE kind = {codec.POSITION}"
    return [name for (name,) in store.query(query)]


STEPS: dict[int, Callable[[Backend], Iterable[str]]] = {
    3: format2.migrate,
    4: _items_with_positions,
}
"""The step to each format. It returns the items that the new rules would have planned otherwise."""


def upgrade(store: Backend, old_format: int) -> None:
    """Write the changes into the open transaction."""
    for format, step in STEPS.items():
        if format > old_format and (names := sorted(step(store))):
            _save_baselines(store, names, format)
    if old_format < PAST_SALES_SINCE:
        ((entries,),) = store.query("SELECT count(*) FROM journal")
        _note_upgrade(store, PAST_SALES_SINCE, entries)


def _note_upgrade(store: Backend, format: int, entries: int) -> None:
    shared = Reader(store).shared()
    positions = shared.newest_position, shared.newest_change, shared.newest_copy
    point = Upgrade(entries, shared.newest, *positions)
    store.write(Changes({"meta": [(upgrade_key(format), codec.pack(point))]}))


def _save_baselines(store: Backend, names: list[str], format: int) -> None:
    reader = Reader(store)
    checksums, entries = dict.fromkeys(names, 0), 0
    for row in reader.journal_rows():
        entries += 1
        if (name := row[1]) in checksums:
            checksums[name] = extend_checksum(checksums[name], row)
    _note_upgrade(store, format, entries)
    for rows in items_in_groups(store, names):
        changes = Changes()
        for name, _, state in rows:
            item, orders = codec.unpack(state, Item), reader.order_rows(name)
            sums = order_checksums(orders)
            baseline = Baseline(item, checksums[name], len(orders), *sums, format)
            changes.rows["baselines"].append((name, codec.pack(baseline)))
            changes.rows["alarms"].append((name, *codec.review_columns(item)))
            changes.rows["positions"].append((name, *item.position_stamp()))
            changes.rows["changed"].append((name,))  # the new rules may give other figures
        store.write(changes)
