"""The planner's memory, in the store: items are read on demand, and written a batch at a time."""

from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from operator import itemgetter
from typing import Any

from lotstream.planning.events import Demand, Event, Forecast, Position, SeenEvent, WireEvent
from lotstream.planning.figures.records import OrderRecord, Record
from lotstream.planning.item import Item
from lotstream.planning.time import FOREVER
from lotstream.store import codec
from lotstream.store.backend import Key, Row
from lotstream.store.pending import PendingChanges

_NO_REVIEW = (None, None)
_AT_ONCE = 1000
_KEY, _ITEM = itemgetter(0, 1), itemgetter(0)

# An item, its row number, the next review that the store holds for it, and if it has a position.
_Cached = tuple[Item, int, tuple[int | None, int | None], bool]


class StoredMemory:
    def __init__(
        self, pending: PendingChanges, cached_items: int, on_change: Callable[[Iterable[str]], None]
    ) -> None:
        self._pending, self._backend, self._reader = pending, pending.backend, pending.reader
        self._on_change = on_change
        self.shared = self._reader.shared()
        self._written_shared = codec.pack(self.shared)
        self.too_far = {str(key) for (key,) in self._backend.query("SELECT event FROM too_far")}
        self._capacity = cached_items
        self._cache: OrderedDict[str, _Cached] = OrderedDict()
        self._last_row = self._reader.last_row("items")
        self._changed: dict[str, Item] = {}
        self._journal: list[Row] = []
        # These two last until the next prefetch.
        self._seen: dict[Key, Row] = {}
        self._absent: set[str] = set()

    def prefetch(self, events: list[WireEvent]) -> None:
        """Read at once what planning these events will ask for. `seen` knows no other ids.

        Only the events since the last prefetch may still be unwritten.
        """
        keys: list[Any] = [key for key in map(_KEY, events) if key[1] is not None]
        recent = {key: self._seen[key] for key in self._seen.keys() & keys}
        stored = self._backend.seen(keys) if keys else []
        self._seen = {row[1:3]: row for row in stored} | recent
        self._absent = set()
        self.evict()
        self.fetch_items(filter(None, {*map(_ITEM, events)}))

    def fetch_items(self, names: Iterable[str]) -> None:
        cache, changed, absent = self._cache, self._changed, self._absent
        if wanted := [n for n in names if n not in cache and n not in changed and n not in absent]:
            absent.update(wanted)
            for name, row, state in self._backend.items(wanted):
                item = codec.unpack(state, Item)
                cache[name] = item, row, item.next_review(), item.mode.last_position() is not None
                absent.remove(name)

    def add_too_far(self, key: str) -> None:
        self.too_far.add(key)
        self._pending.changes.rows["too_far"].append((key,))

    def item(self, name: str) -> Item | None:
        if cached := self._cache.get(name):
            return cached[0]
        self.fetch_items([name])
        return self._cache[name][0] if name in self._cache else self._changed.get(name)

    def load(self, names: list[str]) -> Iterator[Item]:
        for first in range(0, len(names), _AT_ONCE):
            self.fetch_items(some := names[first : first + _AT_ONCE])
            yield from filter(None, map(self.item, some))

    @property
    def unwritten(self) -> int:
        """The number of items whose changes only memory holds."""
        return len(self._changed)

    @property
    def has_items(self) -> bool:
        return self._last_row > 0

    def save(self, item: Item) -> None:
        self._changed[item.name] = item

    def seen(self, item: str | None, id: str) -> SeenEvent | None:
        row = self._seen.get((item, id))
        if row is None:
            return None
        event, booked = codec.journal_event(row)
        assert isinstance(event, WireEvent)
        return SeenEvent(event, booked)

    def journal(self, event: Event, booked_to: int | None = None) -> None:
        self._journal.append(row := codec.journal_row(event, booked_to))
        if row[2] is not None:
            self._seen[row[1], row[2]] = row

    def journal_position(self, position: Position, last: Position | None) -> None:
        self._journal.append(codec.position_row(position, last))

    def journal_forecast(self, forecast: Forecast, last: Forecast | None) -> None:
        self._journal.append(codec.forecast_row(forecast, last))

    def closed_order(self, item: str, number: int) -> OrderRecord | None:
        self.write()
        order = next((o for o in self._reader.closed_orders(item) if o.number == number), None)
        if order is None or order.terms.mode != "release":
            return None
        changes = (change for change in self._reader.amendments(item) if change.number == number)
        return reduce(OrderRecord.amended, changes, order)

    def archive(self, item: str, records: Sequence[Record]) -> None:
        """Keep nothing: an order is stored with its message, and balances can be replanned."""

    def note_consumption(self, used: Demand) -> None:
        """Keep nothing, since the journal has the readings."""

    def names(self) -> list[str]:
        self.write()
        return sorted(self._reader.names())

    def due_for_review(self, frontier: int, period: int) -> list[str]:
        self.write()
        return self._reader.due_for_review(frontier, period)

    def next_review_tick(self, horizon: int) -> int:
        """Return the first tick at which an item may be due for review, or FOREVER."""
        self.write()
        frontier, period = self._reader.next_review()
        ticks = [FOREVER if frontier is None else frontier - horizon]
        ticks.append(FOREVER if period is None else period)
        return max(min(ticks), (self.shared.now or 0) + 1)

    def positions_since(self, as_of: int) -> int:
        self.write()
        return self._reader.positions_since(as_of)

    def unfinished(self) -> list[str]:
        self.write()
        return self._reader.unfinished()

    def write(self) -> None:
        self.gather()
        self._pending.write()
        self.evict()

    def gather(self) -> None:
        """Add what changed to the pending changes."""
        rows = self._pending.changes.rows
        if self._journal:
            rows["journal"], self._journal = self._journal, []
        if self._changed:
            self._gather_items()
        if (shared := codec.pack(self.shared)) != self._written_shared:
            rows["meta"].append(("stream", shared))
            self._written_shared = shared

    def evict(self) -> None:
        """Shrink the cache. All that was gathered must be written, or old state could come back."""
        cache = self._cache
        while len(cache) > self._capacity + len(self._changed):
            name, cached = cache.popitem(last=False)
            if name in self._changed:
                cache[name] = cached

    def _gather_items(self) -> None:
        cache, changes = self._cache, self._pending.changes
        for name, item in self._changed.items():
            is_open, state = int(item.open_period is not None), codec.pack(item)
            if cached := cache.pop(name, None):
                _, row, written_review, had_position = cached
                changes.states.append((is_open, state, row))
            else:
                row = self._last_row = self._last_row + 1
                written_review, had_position = _NO_REVIEW, False
                changes.rows["items"].append((row, name, is_open, state))
                self._absent.discard(name)
            review = item.next_review()
            if review != written_review:
                changes.rows["alarms"].append((name, *codec.review_columns(item)))
            has_position = item.mode.last_position() is not None
            if has_position or had_position:
                changes.rows["positions"].append((name, *item.position_stamp()))
            cache[name] = item, row, review, has_position
        self._on_change(self._changed)
        self._changed = {}
