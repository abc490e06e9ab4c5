"""What the planner must remember, and the simplest way to do so. The store is the other way."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from heapq import heappop, heappush
from typing import Protocol

from lotstream.planning.calendar import FOREVER, NEVER
from lotstream.planning.decisions import Passage
from lotstream.planning.events import Event, Known, WireEvent
from lotstream.planning.history import Record
from lotstream.planning.item import Item
from lotstream.planning.workdays import EVERY_DAY, Workdays


@dataclass
class Stream:
    """What all items share. An item catches up with it when something next touches the item."""

    frontier: int = NEVER
    now: int | None = None
    newest: int = NEVER
    """The latest period that any event named."""
    workdays: Workdays = EVERY_DAY
    releasing: bool = False
    """Whether the terms in force put any item in mode release."""


class Memory(Protocol):
    stream: Stream
    too_far: set[str]
    """Events that were refused for lying too far ahead."""

    def note_too_far(self, key: str) -> None: ...

    def item(self, name: str) -> Item | None: ...

    def each(self, names: list[str]) -> Iterator[Item]:
        """Give those of these items that exist."""

    def keep(self, item: Item) -> None:
        """Note that an item is new or has changed."""

    def recall(self, item: str | None, id: str) -> Known | None: ...

    def record(self, event: Event, booked: int | None = None) -> None:
        """Note an accepted event."""

    def passed(self, item: str, passages: list[Passage]) -> None:
        """Hear of periods that an item's state no longer holds. Planning never asks for them."""

    def names(self) -> list[str]:
        """Return all items, sorted."""

    def waking(self, frontier: int, present: int) -> list[str]:
        """Return the items, sorted, that have an alarm at or before one of these."""

    def unfinished(self) -> list[str]:
        """Return the items, sorted, that have an open order or demand beyond their frontier."""


class PlainMemory:
    def __init__(self) -> None:
        self.stream = Stream()
        self.too_far: set[str] = set()
        self.items: dict[str, Item] = {}
        self.past: dict[str, list[Record | Passage]] = defaultdict(list)
        """Whoever reads the decisions adds the closed orders."""
        self.known: dict[tuple[str | None, str], Known] = {}
        self._changed: set[str] = set()
        self._alarms: tuple[list[tuple[int, str]], ...] = ([], [])

    def note_too_far(self, key: str) -> None:
        self.too_far.add(key)

    def item(self, name: str) -> Item | None:
        return self.items.get(name)

    def each(self, names: list[str]) -> Iterator[Item]:
        return filter(None, map(self.items.get, names))

    def keep(self, item: Item) -> None:
        self.items[item.name] = item
        self._changed.add(item.name)

    def recall(self, item: str | None, id: str) -> Known | None:
        return self.known.get((item, id))

    def record(self, event: Event, booked: int | None = None) -> None:
        if isinstance(event, WireEvent) and event.id is not None:
            self.known[event.item, event.id] = Known(event, booked)

    def passed(self, item: str, passages: list[Passage]) -> None:
        self.past[item] += passages

    def names(self) -> list[str]:
        return sorted(self.items)

    def waking(self, frontier: int, present: int) -> list[str]:
        self._set_alarms()
        for which, limit in enumerate((frontier, present)):
            heap = self._alarms[which]
            while heap and heap[0][0] <= limit:
                alarm, name = heappop(heap)
                if self.items[name].alarms()[which] == alarm:  # else it was set anew since
                    self._changed.add(name)
        return sorted(self._changed)

    def next_alarm(self, horizon: int) -> int:
        """Return the first tick that may wake an item."""
        self._set_alarms()
        wake, due = (heap[0][0] if heap else FOREVER for heap in self._alarms)
        return max(
            min(wake if wake == FOREVER else wake - horizon, due), (self.stream.now or 0) + 1
        )

    def _set_alarms(self) -> None:
        for name in self._changed:
            for heap, alarm in zip(self._alarms, self.items[name].alarms(), strict=True):
                if alarm is not None:
                    heappush(heap, (alarm, name))
        self._changed = set()

    def unfinished(self) -> list[str]:
        return sorted(
            name
            for name, item in self.items.items()
            if item.open_period is not None or item.alarms()[0] is not None
        )
