"""Replans the journal from nothing, and compares the store with the result."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cached_property
from itertools import chain, islice

from lotstream.messages.encode import decision_message, dumps
from lotstream.messages.recovery import order_fields
from lotstream.planning.decisions import OrderUpdate, closed_orders
from lotstream.planning.events import Demand, Event, RecoveredOrder, Recovery
from lotstream.planning.figures import Totals
from lotstream.planning.figures.history import History, solve_optimum
from lotstream.planning.figures.records import OrderRecord
from lotstream.planning.item import Item
from lotstream.planning.planner import NetChangePlanner
from lotstream.planning.rejection import Rejection
from lotstream.planning.terms import Policy
from lotstream.planning.time import Calendar
from lotstream.store import codec
from lotstream.store.baselines import Baseline, Upgrade, checksum, extend_checksum
from lotstream.store.errors import Damaged
from lotstream.store.reader import Reader
from lotstream.store.scratch import ScratchMemory


class Verification:
    def __init__(self, reader: Reader) -> None:
        self.reader, self.events, self.memory = reader, 0, ScratchMemory(keeps_histories=True)
        self._orders: dict[str, list[tuple[OrderRecord, OrderUpdate | RecoveredOrder]]] = (
            defaultdict(list)
        )

    @cached_property
    def calendar(self) -> Calendar:
        return self.reader.calendar()

    @cached_property
    def _baselines(self) -> dict[str, Baseline]:
        return self.reader.baselines()

    def differences(self) -> Iterator[str]:
        db = self.reader.db
        if damage := db.damage():
            yield from (f"the file is damaged: {text}" for text in damage)
            return
        yield from self._replan()
        if self.reader.shared() != self.memory.shared:
            yield "the stored frontier or clock differs"
        named = (
            "SELECT name FROM items UNION SELECT item FROM orders UNION SELECT item FROM figures"
        )
        for (name,) in db.stream(named):
            if name not in self.memory.items:
                yield f"item {name!r} is stored, but is not in the journal"
        waiting = {name for (name,) in db.stream("SELECT item FROM changed")}
        totals = Totals()
        for name, item in self.memory.items.items():
            audited, history = self.reader.figures(name), self.memory.history(name)
            if audited:
                totals.add(audited)
            if name not in waiting and audited != history.figures:
                yield f"item {name!r}: the audited figures differ"
            yield from (f"item {name!r}: {text}" for text in self._compare(item, history))
        if totals != self.reader.summary().totals:
            yield "the stored totals are not the sum of the items' figures"

    def _replan(self) -> Iterator[str]:
        """Replan the journal. An item with a baseline starts from that, at the upgrade."""
        planner = NetChangePlanner(self.memory, Policy(self.calendar))
        journal = self.reader.journal()
        if upgrade := self.reader.meta("upgrade", Upgrade):
            for name, baseline in self._baselines.items():
                self.memory.archive(name, self.reader.closed_orders(name)[: baseline.orders])
            checksums = dict.fromkeys(self._baselines, 0)
            yield from self._plan(planner, islice(journal, upgrade.entries), checksums)
            self.memory.shared.newest = upgrade.newest_period
            for name, baseline in self._baselines.items():
                self.memory.save(baseline.item)
                if checksums[name] != baseline.journal_checksum:
                    yield f"item {name!r}: its journal from before the upgrade has changed"
        yield from self._plan(planner, journal, {})

    def _plan(
        self,
        planner: NetChangePlanner,
        entries: Iterable[tuple[Event, int | None]],
        checksums: dict[str, int],
    ) -> Iterator[str]:
        """Plan journal entries. Those of the items in `checksums` only go into their checksum."""
        for event, booked in entries:
            self.events += 1
            if (name := getattr(event, "item", None)) in checksums:
                checksums[name] = extend_checksum(checksums[name], event, booked)
                self.memory.journal(event, booked)
                continue
            result = planner.apply(event)
            if isinstance(result, Rejection):
                yield f"journal entry {self.events} is refused: {result.message}"
                continue
            if result is None:
                yield f"journal entry {self.events} repeats an earlier one"
            for order in event.orders if isinstance(event, Recovery) else ():
                terms = planner.terms_of(order.item)
                assert terms
                self._orders[order.item].append((OrderRecord.of_recovered(order, terms), order))
            for update in closed_orders(chain.from_iterable(result or ())):
                self._orders[update.item].append((OrderRecord.of_closed(update), update))
            if isinstance(event, Demand) and event.id is not None:
                seen = self.memory.seen(event.item, event.id)
                if seen and seen.booked_to != booked:
                    yield f"journal entry {self.events} is booked to another period"

    def _compare(self, item: Item, history: History) -> Iterator[str]:
        stored = self.reader.db.query("SELECT open, state FROM items WHERE name = ?", item.name)
        if not stored:
            yield "it is in the journal, but is not stored"
        elif not _same_state(item, *stored[0]):
            yield "the stored state differs"
        alarms = self.reader.db.query("SELECT wake, due FROM alarms WHERE item = ?", item.name)
        if (alarms or [(None, None)]) != [codec.review_columns(item)]:
            yield "the stored alarms differ"
        yield from self._compare_orders(item.name)
        if item.name not in self._baselines and not _costs_add_up(history):
            yield "its costs differ from those computed from scratch"
        if history.figures.breaks_guarantee:
            yield "it is guaranteed, but its ratio is above 2"

    def _compare_orders(self, name: str) -> Iterator[str]:
        """The orders from before a baseline must be as they were, and later ones as replanned."""
        records, messages = self.reader.closed_orders(name), self.reader.closed_messages(name)
        replanned, baseline = self._orders.get(name, []), self._baselines.get(name)
        orders = [order for _, order in replanned]
        old = baseline.orders if baseline else 0
        old_records_differ = baseline and checksum(records[:old]) != baseline.records_checksum
        old_messages_differ = baseline and checksum(messages[:old]) != baseline.messages_checksum
        if old_records_differ or records[old:] != [record for record, _ in replanned]:
            yield "the closed orders differ"
        elif old_messages_differ or not all(map(self._same_message, messages[old:], orders)):
            yield "the messages of its closed orders differ"

    def _same_message(self, stored: str, order: OrderUpdate | RecoveredOrder) -> bool:
        """Compare a stored message with a replanned one, which may have gained fields since."""
        if isinstance(order, RecoveredOrder):  # the journal has only some of its fields
            known = json.loads(dumps(order_fields(order, self.calendar)))
            return bool(known.items() <= json.loads(stored).items())
        old, new = json.loads(stored), json.loads(dumps(decision_message(order, self.calendar)))
        return bool(old) and old.items() <= new.items()


def _same_state(item: Item, is_open: int, blob: object) -> bool:
    """Compare values and not bytes, since a default may be written out or left out."""
    try:
        return (is_open, codec.unpack(blob, Item)) == (item.open_period is not None, item)
    except Damaged:
        return False


def _costs_add_up(history: History) -> bool:
    """Work an item's costs out from scratch, and compare them with its running figures."""
    figures, optimal = history.figures, Fraction(0)
    for terms, series in history.cost_regimes():
        orders, held = solve_optimum(terms, series)
        optimal += orders * terms.setup_cost + held
    online = sum(record.terms.setup_cost + record.holding_cost for record in history.orders)
    # Only the ledger of mode release knows what its stock cost.
    return optimal == figures.optimal and ("release" in history.modes or online == figures.online)
