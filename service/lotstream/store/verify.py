"""Replans the journal from nothing, and compares the store with the result."""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from lotstream.messages.encode import decision_message, dumps
from lotstream.planning.calendar import Calendar
from lotstream.planning.decisions import Order
from lotstream.planning.events import Demand, Refusal
from lotstream.planning.history import History, closed_record, history, optimal_costs
from lotstream.planning.item import Item
from lotstream.planning.memory import PlainMemory
from lotstream.planning.planner import Planner
from lotstream.planning.policy import Entry, Policy
from lotstream.planning.ratio import Figures, Totals
from lotstream.store import codec
from lotstream.store.reader import Reader
from lotstream.store.scratch import ScratchMemory


@dataclass
class Verification:
    reader: Reader
    events: int = 0
    memory: PlainMemory = field(default_factory=ScratchMemory)
    orders: dict[str, list[Order]] = field(default_factory=lambda: defaultdict(list))

    @cached_property
    def calendar(self) -> Calendar:
        return self.reader.calendar()

    def differences(self) -> Iterator[str]:
        db = self.reader.db
        if damage := db.damage():
            yield from (f"the file is damaged: {text}" for text in damage)
            return
        yield from self._replan()
        if self.reader.stream() != self.memory.stream:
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
            audited, figures = self.reader.figures(name), item.figures(self.memory.stream.workdays)
            if audited:
                totals.add(audited)
            if name not in waiting and audited != figures:
                yield f"item {name!r}: the audited figures differ"
            yield from (f"item {name!r}: {text}" for text in self._compare(item, figures))
        if totals != self.reader.summary().totals:
            yield "the stored totals are not the sum of the items' figures"

    def _replan(self) -> Iterator[str]:
        planner = Planner(self.memory, Policy(self.calendar, Entry()))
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
                        self.orders[decision.item].append(decision)
                        self.memory.past[decision.item].append(closed_record(decision))
            if isinstance(event, Demand) and event.id is not None:
                known = self.memory.recall(event.item, event.id)
                if known and known.booked != booked:
                    yield f"journal entry {self.events} is booked to another period"

    def _compare(self, item: Item, figures: Figures) -> Iterator[str]:
        stored = self.reader.db.query("SELECT open, state FROM items WHERE name = ?", item.name)
        if not stored:
            yield "it is in the journal, but is not stored"
        elif stored != [(item.open_period is not None, codec.pack(item))]:
            yield "the stored state differs"
        alarms = self.reader.db.query("SELECT wake, due FROM alarms WHERE item = ?", item.name)
        if (alarms or [(None, None)]) != [codec.alarm_columns(item)]:
            yield "the stored alarms differ"
        orders = self.orders.get(item.name, [])
        closed = list(map(closed_record, orders))
        if self.reader.closed_orders(item.name) != closed:
            yield "the closed orders differ"
        elif not all(map(self._says, self.reader.closed_messages(item.name), orders)):
            yield "the messages of its closed orders differ"

        past = history(item, self.memory.past[item.name], self.memory.stream.workdays)
        if not _solved_again(past, figures):
            yield "its costs differ from those computed from scratch"
        if figures.guaranteed and figures.online > 2 * figures.optimal:
            yield "it is guaranteed, but its ratio is above 2"

    def _says(self, stored: str, order: Order) -> bool:
        """A later version may have added fields."""
        fields = json.loads(stored).items()
        return (
            bool(fields)
            and fields <= json.loads(dumps(decision_message(order, self.calendar))).items()
        )


def _solved_again(past: History, figures: Figures) -> bool:
    optimal = Fraction(0)
    for terms, series in past.stretches():
        orders, held = optimal_costs(terms, series)
        optimal += orders * terms.setup_cost + held
    online = sum(record.terms.setup_cost + record.holding_cost for record in past.records)
    # Only the ledger of mode release knows what its stock cost.
    return optimal == figures.optimal and ("release" in past.modes or online == figures.online)
