"""Replans the journal from nothing, and compares the store with the result."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from lotstream.planning.decisions import Order
from lotstream.planning.events import Demand, Refusal
from lotstream.planning.history import (
    Record,
    closed_record,
    optimal_costs,
    stretches,
    with_open_order,
)
from lotstream.planning.item import Item
from lotstream.planning.memory import PlainMemory
from lotstream.planning.planner import Planner
from lotstream.planning.policy import Entry, Policy
from lotstream.planning.ratio import Totals
from lotstream.store import codec
from lotstream.store.memory import alarm_columns
from lotstream.store.reader import Reader


@dataclass
class Verification:
    reader: Reader
    events: int = 0
    memory: PlainMemory = field(default_factory=PlainMemory)
    orders: dict[str, list[Record]] = field(default_factory=lambda: defaultdict(list))

    def differences(self) -> Iterator[str]:
        db = self.reader.db
        damage = [text for (text,) in db.execute("PRAGMA integrity_check") if text != "ok"]
        if damage:
            yield from (f"the file is damaged: {text}" for text in damage)
            return
        yield from self._replan()
        if codec.read_stream(self.reader.meta("stream")) != self.memory.stream:
            yield "the stored frontier or clock differs"
        named = (
            "SELECT name FROM items UNION SELECT item FROM orders UNION SELECT item FROM figures"
        )
        for (name,) in db.execute(named):
            if name not in self.memory.items:
                yield f"item {name!r} is stored, but is not in the journal"
        waiting = {name for (name,) in db.execute("SELECT item FROM changed")}
        totals = Totals()
        for name, item in self.memory.items.items():
            audited = self.reader.figures(name)
            if audited:
                totals.add(audited)
            if name not in waiting and audited != item.figures():
                yield f"item {name!r}: the audited figures differ"
            yield from (f"item {name!r}: {text}" for text in self._compare(item))
        if totals != self.reader.summary().totals:
            yield "the stored totals are not the sum of the items' figures"

    def _replan(self) -> Iterator[str]:
        planner = Planner(self.memory, Policy(self.reader.calendar(), Entry()))
        for event, booked in self.reader.journal():
            self.events += 1
            steps = planner.apply(event)
            if isinstance(steps, Refusal):
                yield f"journal entry {self.events} is refused: {steps.message}"
                continue
            if steps is None:
                yield f"journal entry {self.events} repeats an earlier one"
            for step in steps or ():
                for decision in step:
                    if isinstance(decision, Order) and decision.closing:
                        self.orders[decision.item].append(closed_record(decision))
            if isinstance(event, Demand) and event.id is not None:
                known = self.memory.recall(event.item, event.id)
                if known and known.booked != booked:
                    yield f"journal entry {self.events} is booked to another period"

    def _compare(self, item: Item) -> Iterator[str]:
        db, name = self.reader.db, (item.name,)
        stored = db.execute("SELECT open, state FROM items WHERE name = ?", name).fetchone()
        if stored is None:
            yield "it is in the journal, but is not stored"
        elif stored != (item.open_period is not None, codec.pack_item(item)):
            yield "the stored state differs"
        alarms = db.execute("SELECT wake, due FROM alarms WHERE item = ?", name).fetchone()
        if (alarms or (None, None)) != alarm_columns(item):
            yield "the stored alarms differ"
        closed = self.orders.get(item.name, [])
        if list(map(_facts, self.reader.closed_orders(item.name))) != list(map(_facts, closed)):
            yield "the closed orders differ"

        records = with_open_order(closed, item)
        online = sum(record.terms.setup_cost + record.holding_cost for record in records)
        optimal = Fraction(0)
        for terms, series in stretches(records):
            orders, held = optimal_costs(terms, series)
            optimal += orders * terms.setup_cost + held
        figures = item.figures()
        if (online, optimal) != (figures.online, figures.optimal):
            yield "its costs differ from those computed from scratch"
        if figures.guaranteed and online > 2 * optimal:
            yield "it is guaranteed, but its ratio is above 2"


def _facts(record: Record) -> tuple[object, ...]:
    return *record[:-1], record.terms.key
