"""Admits each event once, and plans the items that it touches."""

from collections.abc import Iterable, Iterator

from lotstream.planning.decisions import Decision, Late
from lotstream.planning.events import Advance, Demand, Event, Flush, Refusal, Tick
from lotstream.planning.item import Item
from lotstream.planning.memory import Known, Memory
from lotstream.planning.policy import Policy
from lotstream.planning.reach import Reach
from lotstream.planning.terms import Terms
from lotstream.planning.units import decimal_text, from_quantity

# One list of decisions for each item that an event touches.
Steps = Iterable[list[Decision]]


class Planner:
    def __init__(self, memory: Memory, policy: Policy, reach: Reach | None = None) -> None:
        """Without a `reach`, events may lie any way ahead: a journal's were checked before."""
        self.memory = memory
        self.policy = policy
        self.reach = reach
        self._stream = memory.stream

    def apply(self, event: Event) -> Steps | Refusal | None:
        """Plan an event. A repeat gives None; like a refusal, it changes nothing.

        An event for all items is planned as the result is read, so that the caller can breathe
        between items. Read it to the end before the next event.
        """
        try:
            if isinstance(event, Demand):
                return self._demand(event)
            if isinstance(event, Advance | Flush):
                return self._command(event)
            if isinstance(event, Tick):
                return self._tick(event)
        except Refusal as refusal:
            refusal.item, refusal.id = getattr(event, "item", None), getattr(event, "id", None)
            return refusal
        self.policy = event
        self.memory.record(event)
        return ()

    def _demand(self, event: Demand) -> Steps | None:
        name, id, period, quantity, revision, _ = event
        memory, stream, policy = self.memory, self._stream, self.policy
        known = None if id is None else memory.recall(name, id)
        if known and self._is_repeat(event, known):
            return None
        item, terms = self._item(name)
        # A cancellation says nothing about how far demand is known.
        reaches = quantity or not revision
        if reaches and self.reach:
            self.reach.check(event, item, memory, policy)

        late = None
        booked = period
        if known:
            booked, late = self._revise(item, event, known)
        elif period < item.floor and quantity:
            booked = item.floor
            late = self._late(item, id, period, quantity)
            item.book.add(booked, quantity)
        elif quantity:
            item.book.add(period, quantity)
        memory.record(event, booked)

        if reaches:
            if booked > stream.newest:
                stream.newest = booked
            if not policy.clock and booked - policy.grace > item.frontier:
                item.frontier = booked - policy.grace
        news = self._replan(item, terms, id)
        return ([late, *news] if late else news,)

    def _revise(self, item: Item, event: Demand, known: Known) -> tuple[int, Late | None]:
        """Take the old quantity out of the book and put the new one in, both before replanning."""
        old, old_booked = known
        assert isinstance(old, Demand)
        assert old_booked is not None
        if (old.period, old.quantity) == (event.period, event.quantity):
            return old_booked, None
        changes = [
            (period, quantity)
            for period, quantity in ((old_booked, -old.quantity), (event.period, event.quantity))
            if quantity
        ]
        late = None
        if closed := [(period, quantity) for period, quantity in changes if period < item.floor]:
            late = self._late(item, event.id, closed[-1][0], sum(units for _, units in closed))
        for period, quantity in changes:
            item.book.add(max(period, item.floor), quantity)
        return max(event.period, item.floor), late

    def _late(self, item: Item, id: str | None, period: int, quantity: int) -> Late:
        if self.policy.late == "reject":
            label = self.policy.calendar.label
            raise Refusal(
                "late",
                f"period {label(period)} lies before {label(item.floor)}, "
                "the first period that no closed order covers",
            )
        return Late(item.name, id, period, item.floor, quantity)

    def _command(self, event: Advance | Flush) -> Steps | None:
        known = None if event.id is None else self.memory.recall(event.item, event.id)
        if known and self._is_repeat(event, known):
            return None
        stream = self._stream
        if isinstance(event, Flush):
            self.memory.record(event)
            names = self.memory.unfinished() if event.item is None else [event.item]
            return self._sweep(names, event.id, flush=True)
        item, terms = (None, None) if event.item is None else self._item(event.item)
        if self.reach:
            self.reach.check(event, item, self.memory, self.policy)
        self.memory.record(event)
        stream.newest = max(stream.newest, event.period)
        if item is None or terms is None:
            return self._move(event.period, event.id)
        item.frontier = max(item.frontier, event.period)
        return (self._replan(item, terms, event.id),)

    def _tick(self, event: Tick) -> Steps | None:
        if not self.policy.clock:
            raise Refusal("invalid_event", "a tick needs the setting clock")
        if self._stream.now is not None and event.period <= self._stream.now:
            return None
        self.memory.record(event)
        self._stream.now = event.period
        return self._move(event.period + self.policy.horizon, None)

    def _move(self, frontier: int, id: str | None) -> Steps:
        frontier = self._stream.frontier = max(self._stream.frontier, frontier)
        now = self._stream.now if self.policy.clock else None
        return self._sweep(self.memory.waking(frontier, frontier if now is None else now), id)

    def _sweep(
        self, names: list[str], id: str | None, flush: bool = False
    ) -> Iterator[list[Decision]]:
        for name in names:
            if item := self.memory.item(name):
                if flush and item.book.periods:
                    item.frontier = max(item.frontier, item.book.periods[-1])
                # What is booked still gets planned when a reload has taken the item's terms away.
                yield self._replan(item, self.policy.terms_for(name) or item.terms, id, flush)

    def _replan(
        self, item: Item, terms: Terms, id: str | None, flush: bool = False
    ) -> list[Decision]:
        stream = self._stream
        if stream.frontier > item.frontier:
            item.frontier = stream.frontier
        news = item.replan(terms, stream.now if self.policy.clock else None, id, flush)
        self.memory.keep(item)
        return news

    def _item(self, name: str) -> tuple[Item, Terms]:
        terms = self.policy.terms_for(name)
        if terms is None:
            raise Refusal(
                "no_terms",
                "the item has no setup_cost and holding_cost; add it to the items file, "
                "or set defaults",
            )
        return self.memory.item(name) or Item(name, terms), terms

    def _is_repeat(self, event: Demand | Advance | Flush, known: Known) -> bool:
        """Return False for a newer revision, and refuse other content under the same id."""
        old = known.event
        if isinstance(event, Demand) and isinstance(old, Demand):
            if event.revision != old.revision:
                return event.revision < old.revision
            # A quantity of 0 is the same in any period.
            same_period = event.period == old.period or not event.dated or not event.quantity
            if same_period and event.quantity == old.quantity:
                return True
            earlier = (
                f"quantity {decimal_text(from_quantity(old.quantity))} in period "
                f"{self.policy.calendar.label(old.period)}; send a revision above {old.revision} "
                "to change it"
            )
        elif event == old:
            return True
        else:
            earlier = f"another event, of type {type(old).__name__.lower()}"
        raise Refusal("id_conflict", f"id already stands for {earlier}")
