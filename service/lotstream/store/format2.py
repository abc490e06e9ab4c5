"""From store format 2 to format 3, in any database whose tables have been extended for it.

Each item that was ever in mode release gets a baseline. Its ledger held what each count had
changed, and now holds the count. Its anticipation held a sum for each notice, and now holds lines.
Every item learns its largest order. The journal and the closed orders stay as they are.
"""

from collections import defaultdict
from contextlib import suppress
from typing import Any

from lotstream.planning.figures.records import OrderRecord
from lotstream.planning.item import Item
from lotstream.planning.mrp.anticipation import Anticipation
from lotstream.planning.mrp.ledger import Ledger
from lotstream.planning.mrp.release import ReleaseMode
from lotstream.planning.terms import Policy
from lotstream.planning.time import NEVER
from lotstream.store import codec
from lotstream.store.backend import COLUMNS, Backend, Changes, items_in_groups
from lotstream.store.errors import Damaged
from lotstream.store.reader import Reader


def migrate(store: Backend) -> list[str]:
    """Rewrite the items' state, and return the names of those that were ever in mode release."""
    released, largest = _ever_in_mode_release(Reader(store)), _largest_orders(store)
    counts: dict[str, dict[int, int]] = defaultdict(dict)
    query = f"SELECT item, period, quantity FROM journal WHERE kind = {codec.STOCK} ORDER BY n"
    for name, period, quantity in store.stream(query):
        counts[name][period] = quantity
    for rows in items_in_groups(store, sorted({*released, *largest})):
        changes = Changes()
        for name, row, blob in rows:
            with suppress(Damaged):  # `verify` will name it
                item = _item(blob, counts.get(name, {}))
                item.largest_lot = largest.get(name, 0)
                changes.states.append((int(item.open_period is not None), codec.pack(item), row))
        store.write(changes)
    return released


def _largest_orders(store: Backend) -> dict[str, int]:
    largest: dict[str, int] = {}
    for name, blob in store.stream("SELECT item, record FROM orders"):
        largest[name] = max(largest.get(name, 0), codec.unpack(blob, OrderRecord).quantity)
    return largest


def _ever_in_mode_release(reader: Reader) -> list[str]:
    rows = reader.db.stream(f"SELECT {COLUMNS['journal']} FROM journal WHERE kind = {codec.TERMS}")
    found: set[str] = set()
    for policy, _ in codec.journal_events(rows):
        if isinstance(policy, Policy) and "release" in policy.modes:
            others = (name for name in reader.names() if name not in found)
            found.update([name for name in others if policy.given_for(name).mode == "release"])
    return sorted(found)


def _item(blob: bytes, counts: dict[int, int]) -> Item:
    item: Item = codec.unpack(blob, Item)
    if isinstance(mode := item.mode, ReleaseMode):
        old: dict[str, Any] = codec.unpack(blob)["mode"]
        adjustments = {int(t): units for t, units in old["ledger"].get("corrections", {}).items()}
        if mode.anticipation:
            _fill_anticipation(mode.anticipation, old["anticipation"].get("blocks", {}), mode.now)
        mode.ledger.first_unsettled = max(mode.now - 1, NEVER)
        _fill_ledger(mode.ledger, adjustments, counts)
        mode.discard_plan()  # the next tick nets it by the new rules
    return item


def _fill_anticipation(
    anticipation: Anticipation, sums: dict[str, dict[str, int]], now: int
) -> None:
    """Spread each sum evenly over the periods of its span, so that it is not one large line."""
    for number, by_notice in sums.items():
        first = anticipation.started + int(number) * anticipation.span
        count = min(now + 1 - first, anticipation.span)
        for notice, units in by_notice.items():
            for n in range(count if units > 0 else 0):
                anticipation.learn(first + n, first + n + int(notice), (units + n) // count)


def _fill_ledger(ledger: Ledger, adjustments: dict[int, int], counts: dict[int, int]) -> None:
    """Fill the ledger's new fields. `counts` are the item's stock counts, from the journal."""
    # The old ledger kept only each period's net demand, so only below 0 is it known to be returns.
    demand = ledger.demand
    ledger.not_in_units = {
        t: n for t, n in zip(demand.periods, demand.amounts, strict=True) if n < 0
    }
    for period in sorted(adjustments):
        is_ahead = period > ledger.first_unsettled + 1  # orders that closed since come on top of it
        projected = ledger.opening_stock(period)
        ledger.counts[period] = projected + adjustments[period] if is_ahead else counts[period]
    # A count of 0 that left units owed is no bar to taking back the lines that are owed.
    settled = (t for t in counts if t not in adjustments and (counts[t] or ledger.net_stock >= 0))
    ledger.settled_counts.final_before = max(settled, default=NEVER)
