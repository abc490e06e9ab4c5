"""What the planner must remember between events. The store implements the same protocol."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from typing import Protocol

from msgspec import Struct, field

from lotstream.planning.events import Amend, Demand, Event, Forecast, Position, SeenEvent, WireEvent
from lotstream.planning.figures.history import History
from lotstream.planning.figures.records import OrderRecord, Record
from lotstream.planning.item import Item
from lotstream.planning.time import EVERY_DAY, FOREVER, NEVER, Workdays


class SharedState(Struct):
    """The state that all items share. An item catches up with it when it is next replanned."""

    frontier: int = NEVER
    now: int | None = None
    """The period of the last tick."""
    newest: int = NEVER
    """The latest period that any demand or `Advance` has named."""
    workdays: Workdays = EVERY_DAY
    uses_mode_release: bool = field(default=False, name="releasing")
    """Whether the policy in force puts any item in mode release."""
    newest_position: int = NEVER
    """The latest `as_of` of any item's position."""
    numbers_after: int = 0
    """Since the last `Recovery`, every `seq` and order number is above this."""
    newest_change: int = NEVER
    """The latest `as_of` of a position that differed from its item's last."""
    newest_copy: int = NEVER
    """The latest `as_of` of a position that should have differed, and did not."""


class Memory(Protocol):
    shared: SharedState
    too_far: set[str]
    """The keys of the events that were rejected for lying too far ahead."""

    def add_too_far(self, key: str) -> None: ...

    def item(self, name: str) -> Item | None: ...

    def load(self, names: list[str]) -> Iterator[Item]:
        """Give those of the named items that exist."""

    def save(self, item: Item) -> None:
        """Keep an item that is new or has changed."""

    def seen(self, item: str | None, id: str) -> SeenEvent | None:
        """Return the latest accepted event with this item and id."""

    def journal(self, event: Event, booked_to: int | None = None) -> None:
        """Keep an accepted event, and for demand the period that it was booked to."""

    def journal_position(self, position: Position, last: Position | None) -> None:
        """Keep an accepted position. `last` is the one that it replaces."""

    def journal_forecast(self, forecast: Forecast, last: Forecast | None) -> None:
        """Keep an accepted forecast. `last` is the one that it replaces."""

    def archive(self, item: str, records: Sequence[Record]) -> None:
        """Take an item's records once they are final."""

    def note_consumption(self, used: Demand) -> None:
        """Take the demand that a meter has shown. The journal has only the readings."""

    def closed_order(self, item: str, number: int) -> OrderRecord | None:
        """Return an order of mode release as its amendments have left it.

        Call it before fetching the item, since a store may drop items from its cache to answer.
        """

    def names(self) -> list[str]:
        """Return the names of all items, sorted."""

    def due_for_review(self, frontier: int, period: int) -> list[str]:
        """Return the items, sorted, whose `NextReview` this frontier or period has reached."""

    def positions_since(self, as_of: int) -> int:
        """Return the number of items whose position is as of this time or later."""

    def unfinished(self) -> list[str]:
        """Return the items, sorted, that have an open order or demand beyond their frontier."""


class PlainMemory:
    """A `Memory` in dicts."""

    def __init__(self, keeps_histories: bool = True) -> None:
        self.shared, self._keeps_histories = SharedState(), keeps_histories
        self.orders: dict[tuple[str, int], OrderRecord] = {}
        """The closed orders of mode release, by item and number, as amended."""
        self.too_far: set[str] = set()
        self.items: dict[str, Item] = {}
        self.archived: dict[str, list[Record]] = defaultdict(list)
        self.events: dict[tuple[str | None, str], SeenEvent] = {}
        self._unscheduled: set[str] = set()
        self._reviews: tuple[list[tuple[int, str]], ...] = ([], [])
        """A heap of (when, item) for each field of `NextReview`. Outdated entries stay in it."""

    def add_too_far(self, key: str) -> None:
        self.too_far.add(key)

    def item(self, name: str) -> Item | None:
        return self.items.get(name)

    def load(self, names: list[str]) -> Iterator[Item]:
        return filter(None, map(self.items.get, names))

    def save(self, item: Item) -> None:
        self.items[item.name] = item
        self._unscheduled.add(item.name)

    def seen(self, item: str | None, id: str) -> SeenEvent | None:
        return self.events.get((item, id))

    def journal(self, event: Event, booked_to: int | None = None) -> None:
        if isinstance(event, WireEvent) and event.id is not None:
            self.events[event.item, event.id] = SeenEvent(event, booked_to)
        if type(event) is Amend and (order := self.closed_order(event.item, event.number)):
            self.orders[event.item, event.number] = order.amended(event)

    def journal_position(self, position: Position, last: Position | None) -> None:
        """Keep nothing, since the item holds its last position."""

    def journal_forecast(self, forecast: Forecast, last: Forecast | None) -> None:
        """Keep nothing, since the item holds its last forecast."""

    def archive(self, item: str, records: Sequence[Record]) -> None:
        if self._keeps_histories:
            self.archived[item] += records
        for record in records:
            if isinstance(record, OrderRecord) and record.terms.mode == "release":
                self.orders[item, record.number] = record

    def note_consumption(self, used: Demand) -> None:
        """Keep nothing, since the item has booked it."""

    def closed_order(self, item: str, number: int) -> OrderRecord | None:
        return self.orders.get((item, number))

    def names(self) -> list[str]:
        return sorted(self.items)

    def due_for_review(self, frontier: int, period: int) -> list[str]:
        self._schedule_reviews()
        for which, limit in enumerate((frontier, period)):
            heap = self._reviews[which]
            while heap and heap[0][0] <= limit:
                when, name = heappop(heap)
                if self.items[name].next_review()[which] == when:
                    self._unscheduled.add(name)
        return sorted(self._unscheduled)

    def positions_since(self, as_of: int) -> int:
        times = (item.position_stamp().as_of for item in self.items.values())
        return sum(time is not None and time >= as_of for time in times)

    def unfinished(self) -> list[str]:
        return sorted(
            name
            for name, item in self.items.items()
            if item.open_period is not None or item.next_review().frontier is not None
        )

    def next_review_tick(self, horizon: int) -> int:
        """Return the first tick at which an item may be due for review, or FOREVER."""
        self._schedule_reviews()
        by_frontier, by_period = self._reviews
        ticks = [when - horizon for when, _ in by_frontier[:1]] + [t for t, _ in by_period[:1]]
        return max(min(ticks, default=FOREVER), (self.shared.now or 0) + 1)

    def history(self, name: str) -> History:
        return History(self.archived[name], self.items[name].project(self.shared.workdays))

    def _schedule_reviews(self) -> None:
        for name in self._unscheduled:
            for heap, when in zip(self._reviews, self.items[name].next_review(), strict=True):
                if when is not None:
                    heappush(heap, (when, name))
        self._unscheduled = set()
