"""Admits each event once, and plans the items that it touches."""

from collections.abc import Iterable, Iterator

from lotstream.planning.calendar import NEVER
from lotstream.planning.decisions import Decision
from lotstream.planning.effort import MANY_PERIODS, Effort
from lotstream.planning.events import (
    Advance,
    Amend,
    Demand,
    Event,
    Flush,
    Known,
    Refusal,
    Stock,
    Tick,
    WireEvent,
)
from lotstream.planning.item import Item
from lotstream.planning.memory import Memory
from lotstream.planning.modes.releasing import Releasing
from lotstream.planning.occasion import Occasion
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
        self.effort = Effort()
        """Like `reach`, it does not apply to a journal."""
        self._stream = memory.stream

    def apply(self, event: Event) -> Steps | Refusal | None:
        """Plan an event. A repeat gives None; like a refusal, it changes nothing.

        An event for all items is planned as the result is read, so that the caller can breathe
        between items. Read it to the end before the next event.
        """
        try:
            if isinstance(event, Demand):
                return self._demand(event)
            if isinstance(event, Tick):
                return self._tick(event)
            if isinstance(event, Policy):
                return self._adopt(event)
            known = None if event.id is None else self.memory.recall(event.item, event.id)
            if known and self._is_repeat(event, known):
                return None
            if isinstance(event, Stock | Amend):
                return self._correct(event)
            return self._flush(event) if isinstance(event, Flush) else self._advance(event)
        except Refusal as refusal:
            refusal.item, refusal.id = getattr(event, "item", None), getattr(event, "id", None)
            return refusal

    def _demand(self, event: Demand) -> Steps | None:
        name, id, _, quantity, revision, _ = event
        memory, stream, policy = self.memory, self._stream, self.policy
        known = None if id is None else memory.recall(name, id)
        if known and self._is_repeat(event, known):
            return None
        if not event.dated:
            event = _with_period(event, known)
        item, terms = self._item(name)
        mode, occasion = item.mode, self._occasion(id)
        # A cancellation says nothing about how far demand is known.
        reaches = quantity or not revision
        if self.reach:
            if len((book := mode.booked()).periods) > MANY_PERIODS:
                self.effort.check(name, book)
            if reaches:
                self.reach.check(event, item, memory, policy)
        booked, late = mode.book(item, event, known, occasion)
        memory.record(event, booked)
        if reaches:
            if booked > stream.newest:
                stream.newest = booked
            if not policy.clock:
                mode.advance(booked - policy.grace)
        news = item.replan(terms, occasion)
        memory.keep(item)
        return ([late, *news] if late else news,)

    def _correct(self, event: Stock | Amend) -> Steps:
        item, terms = self._item(event.item)
        if not isinstance(item.mode, Releasing):
            raise Refusal(
                "wrong_mode",
                f"{type(event).__name__.lower()} needs mode release, "
                f"but the item is in mode {item.terms.mode}",
            )
        occasion = self._occasion(event.id)
        if isinstance(event, Amend):
            late = item.mode.amend(item, event, occasion)
        else:
            if self.reach:
                self.reach.check(event, item, self.memory, self.policy)
            late = item.mode.count(item, event, occasion)
        self.memory.record(event)
        news = self._replan(item, terms, occasion)
        return ([late, *news] if late else news,)

    def _flush(self, event: Flush) -> Steps:
        self.memory.record(event)
        names = self.memory.unfinished() if event.item is None else [event.item]
        return self._sweep(names, self._occasion(event.id, flush=True))

    def _advance(self, event: Advance) -> Steps:
        item, terms = (None, None) if event.item is None else self._item(event.item)
        if self.reach:
            self.reach.check(event, item, self.memory, self.policy)
        self.memory.record(event)
        self._stream.newest = max(self._stream.newest, event.period)
        if item is None or terms is None:
            return self._move(event.period, event.id)
        item.mode.advance(event.period)
        return (self._replan(item, terms, self._occasion(event.id)),)

    def _tick(self, event: Tick) -> Steps | None:
        if not self.policy.clock:
            raise Refusal("invalid_event", "a tick needs the setting clock")
        if self._stream.now is not None and event.period <= self._stream.now:
            return None
        self.memory.record(event)
        self._stream.now = event.period
        return self._move(event.period + self.policy.horizon, None, tick=True)

    def _move(self, frontier: int, id: str | None, tick: bool = False) -> Steps:
        frontier = self._stream.frontier = max(self._stream.frontier, frontier)
        occasion = self._occasion(id, tick=tick)
        present = frontier if occasion.now is None else occasion.now
        return self._sweep(self.memory.waking(frontier, present), occasion)

    def _adopt(self, policy: Policy) -> Steps:
        """New terms can bring a release day forward, so items in that mode take them at once."""
        stream = self._stream
        self.policy = policy
        self.memory.record(policy)
        released, stream.releasing = stream.releasing, "release" in policy.modes
        stream.workdays = policy.workdays
        return self._review(self.memory.names()) if released or stream.releasing else ()

    def _review(self, names: list[str]) -> Iterator[list[Decision]]:
        occasion = self._occasion(None)
        for item in self.memory.each(names):
            terms = self._terms_left(item)
            if isinstance(item.mode, Releasing):
                item.mode.settled = False
            yield (
                self._replan(item, terms, occasion)
                if "release" in (terms.mode, item.terms.mode)
                else []
            )

    def _sweep(self, names: list[str], occasion: Occasion) -> Iterator[list[Decision]]:
        for item in self.memory.each(names):
            yield self._replan(item, self._terms_left(item), occasion)

    def _terms_left(self, item: Item) -> Terms:
        """What is booked still gets planned when a reload has taken the item's terms away."""
        return self.policy.terms_for(item.name) or item.terms

    def _occasion(self, id: str | None, tick: bool = False, flush: bool = False) -> Occasion:
        policy, stream = self.policy, self._stream
        now = stream.now if policy.clock else None
        return Occasion(policy, now, stream.frontier, id, self.memory.passed, tick, flush)

    def _replan(self, item: Item, terms: Terms, occasion: Occasion) -> list[Decision]:
        news = item.replan(terms, occasion)
        self.memory.keep(item)
        return news

    def _item(self, name: str) -> tuple[Item, Terms]:
        terms = self.policy.terms_for(name)
        if terms is None:
            raise Refusal(
                "no_terms",
                self.policy.entry_for(name).conflict()
                or "the item has no setup_cost and holding_cost; add it to the items file, "
                "or set defaults",
            )
        return self.memory.item(name) or Item.new(name, terms), terms

    def _is_repeat(self, event: WireEvent, known: Known) -> bool:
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
        elif isinstance(event, Stock) and isinstance(old, Stock):
            if event.quantity == old.quantity and (event.period == old.period or not event.dated):
                return True
            earlier = "another count; give each count its own id"
        elif type(event) is type(old) and event == old:
            return True
        else:
            earlier = f"another event, of type {type(old).__name__.lower()}"
        raise Refusal("id_conflict", f"id already stands for {earlier}")


def _with_period(event: Demand, known: Known | None) -> Demand:
    """A revision without a period keeps that of its line."""
    if known:
        return event._replace(period=known.line()[0].period)
    if event.period == NEVER:
        raise Refusal("invalid_period", "period is missing, and no earlier revision has given one")
    return event
