"""The planner's memory, in the store: items are read on demand, and written a batch at a time."""

from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from operator import itemgetter
from typing import Any

from lotstream.planning.decisions import Passage
from lotstream.planning.events import Demand, Event, Known, WireEvent
from lotstream.planning.item import Item
from lotstream.store import codec
from lotstream.store.backend import Key, Row
from lotstream.store.pending import Pending

_NO_ALARMS = (None, None)
_AT_ONCE = 1000
_KEY, _ITEM = itemgetter(0, 1), itemgetter(0)

# An item, its row number, and the alarms that the store holds for it.
_Cached = tuple[Item, int, tuple[int | None, int | None]]


class StoredMemory:
    def __init__(
        self, pending: Pending, cached_items: int, on_change: Callable[[Iterable[str]], None]
    ) -> None:
        self._pending, self._backend, self._reader = pending, pending.backend, pending.reader
        self._on_change = on_change
        self.stream = self._reader.stream()
        self._written_stream = codec.pack(self.stream)
        self.too_far: set[str] = {
            key for (key,) in self._backend.query("SELECT event FROM too_far")
        }
        self._capacity = cached_items
        self._cache: OrderedDict[str, _Cached] = OrderedDict()
        self._last_row = self._reader.last_row("items")
        self._changed: dict[str, Item] = {}
        self._journal: list[Row] = []
        # These two last until the next prefetch.
        self._known: dict[Key, Row] = {}
        self._absent: set[str] = set()

    def prefetch(self, events: list[WireEvent]) -> None:
        """Read at once what planning these events will ask for. `recall` knows no other ids.

        Only the events since the last prefetch may still be unwritten.
        """
        keys: list[Any] = [key for key in map(_KEY, events) if key[1] is not None]
        recent = {key: self._known[key] for key in self._known.keys() & keys}
        self._known = {
            row[1:3]: row for row in (self._backend.known(keys) if keys else ())
        } | recent
        self._absent = set()
        self.evict()
        self.fetch_items(filter(None, {*map(_ITEM, events)}))

    def fetch_items(self, names: Iterable[str]) -> None:
        cache, changed, absent = self._cache, self._changed, self._absent
        if wanted := [n for n in names if n not in cache and n not in changed and n not in absent]:
            absent.update(wanted)
            for name, row, state in self._backend.items(wanted):
                item = codec.unpack(state, Item)
                cache[name] = item, row, item.alarms()
                absent.remove(name)

    def note_too_far(self, key: str) -> None:
        self.too_far.add(key)
        self._pending.changes.rows["too_far"].append((key,))

    def item(self, name: str) -> Item | None:
        if cached := self._cache.get(name):
            return cached[0]
        self.fetch_items([name])
        return self._cache[name][0] if name in self._cache else self._changed.get(name)

    def each(self, names: list[str]) -> Iterator[Item]:
        for first in range(0, len(names), _AT_ONCE):
            self.fetch_items(some := names[first : first + _AT_ONCE])
            yield from filter(None, map(self.item, some))

    @property
    def unwritten(self) -> int:
        """How many items have changes that only memory holds."""
        return len(self._changed)

    def keep(self, item: Item) -> None:
        self._changed[item.name] = item

    def recall(self, item: str | None, id: str) -> Known | None:
        row = self._known.get((item, id))
        if row is None:
            return None
        event, booked = codec.journal_event(row)
        assert isinstance(event, WireEvent)
        return Known(event, booked)

    def record(self, event: Event, booked: int | None = None) -> None:
        if isinstance(event, Demand):
            item, id, period, quantity, revision, _ = event
            row: Row = codec.DEMAND, item, id, period, quantity, revision, booked
        else:
            row = codec.command_row(event)
        self._journal.append(row)
        if row[2] is not None:
            self._known[row[1], row[2]] = row

    def passed(self, item: str, passages: list[Passage]) -> None:
        """The journal can give them again."""

    def names(self) -> list[str]:
        self.write()
        return sorted(self._reader.names())

    def waking(self, frontier: int, present: int) -> list[str]:
        self.write()
        return self._reader.waking(frontier, present)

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
        if (stream := codec.pack(self.stream)) != self._written_stream:
            rows["meta"].append(("stream", stream))
            self._written_stream = stream

    def evict(self) -> None:
        """Only while all that was gathered is written, lest an old state be read back."""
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
                _, row, written_alarms = cached
                changes.states.append((is_open, state, row))
            else:
                row = self._last_row = self._last_row + 1
                written_alarms = _NO_ALARMS
                changes.rows["items"].append((row, name, is_open, state))
                self._absent.discard(name)
            alarms = item.alarms()
            if alarms != written_alarms:
                changes.rows["alarms"].append((name, *codec.alarm_columns(item)))
            cache[name] = item, row, alarms
        self._on_change(self._changed)
        self._changed = {}
