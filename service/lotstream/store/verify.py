"""Replans the journal from nothing, and compares the store with the result."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import chain, islice, tee
from typing import Any

from msgspec import Struct, structs

from lotstream.messages.encode import Message, decision_message, dumps
from lotstream.messages.recovery import order_fields
from lotstream.planning.decisions import OrderUpdate, closed_orders
from lotstream.planning.events import Demand, Event, RecoveredOrder, Recovery
from lotstream.planning.figures import Totals
from lotstream.planning.figures.history import History, solve_optimum
from lotstream.planning.figures.records import OrderRecord
from lotstream.planning.item import NO_POSITION, Item
from lotstream.planning.mrp.levels import LevelMode
from lotstream.planning.mrp.positions.mode import PositionMode
from lotstream.planning.mrp.release import ReleaseMode
from lotstream.planning.planner import NetChangePlanner
from lotstream.planning.rejection import Rejection
from lotstream.planning.terms import Policy
from lotstream.planning.time import Calendar
from lotstream.store import codec
from lotstream.store.backend import Row
from lotstream.store.baseline import (
    PAST_SALES_SINCE,
    Baseline,
    Upgrade,
    extend_checksum,
    order_checksums,
    upgrade_key,
)
from lotstream.store.errors import Damaged
from lotstream.store.reader import Reader
from lotstream.store.scratch import ScratchMemory

_ALWAYS_IN_AN_ORDER = {"item", "order_id", "period", "quantity", "trigger"}

_Entry = tuple[Row, tuple[Event, int | None]]
"""A row of the journal, with its event and the period that this was booked to."""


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
        """Replan the journal. An item with a baseline joins in at the upgrade that saved that."""
        planner = NetChangePlanner(self.memory, Policy(self.calendar))
        rows, again = tee(self.reader.journal_rows())
        entries = zip(rows, codec.journal_events(again), strict=True)
        checksums = dict.fromkeys(self._baselines, 0)
        for name, baseline in self._baselines.items():
            self.memory.archive(name, self.reader.closed_orders(name)[: baseline.orders])
        formats = {baseline.format for baseline in self._baselines.values()}
        if self.reader.meta(upgrade_key(PAST_SALES_SINCE)):
            formats.add(PAST_SALES_SINCE)
        for format in sorted(formats):
            if not (upgrade := self.reader.meta(upgrade_key(format), Upgrade)):
                yield f"the upgrade to format {format} is not recorded"
                continue
            yield from self._plan(
                planner, islice(entries, upgrade.entries - self.events), checksums
            )
            if format == PAST_SALES_SINCE:
                self._forget_what_format_3_lacks()
            yield from self._start_from_baselines(format, upgrade, checksums)
        yield from self._plan(planner, entries, checksums)

    def _forget_what_format_3_lacks(self) -> None:
        """Drop the state that older releases did not keep."""
        for item in self.memory.items.values():
            if isinstance(item.mode, ReleaseMode):
                item.mode.past_sales, item.mode.is_discontinued = {}, False

    def _start_from_baselines(
        self, format: int, upgrade: Upgrade, checksums: dict[str, int]
    ) -> Iterator[str]:
        shared = self.memory.shared
        shared.newest, shared.newest_position = upgrade.newest_period, upgrade.newest_position
        shared.newest_change, shared.newest_copy = upgrade.newest_change, upgrade.newest_copy
        for name, baseline in self._baselines.items():
            if baseline.format == format:
                self.memory.save(baseline.item)
                if checksums.pop(name) != baseline.journal_checksum:
                    yield f"item {name!r}: its journal from before the upgrade has changed"

    def _plan(
        self, planner: NetChangePlanner, entries: Iterable[_Entry], checksums: dict[str, int]
    ) -> Iterator[str]:
        """Plan journal entries. Those of the items in `checksums` only go into their checksum."""
        for row, (event, booked) in entries:
            self.events += 1
            if (name := row[1]) in checksums:
                checksums[name] = extend_checksum(checksums[name], row)
                self.memory.journal(event, booked)
                continue
            if isinstance(event, Recovery):
                orders = tuple(order for order in event.orders if order.item not in checksums)
                event = event._replace(orders=orders)
            result = planner.apply(event)
            if isinstance(result, Rejection):
                yield f"journal entry {self.events} is refused: {result.message}"
                continue
            if result is None:
                yield f"journal entry {self.events} repeats an earlier one"
            if isinstance(event, Recovery):
                self._note_recovered(event.orders, planner)
            for update in closed_orders(chain.from_iterable(result or ())):
                self._orders[update.item].append((OrderRecord.of_closed(update), update))
            if isinstance(event, Demand) and event.id is not None:
                seen = self.memory.seen(event.item, event.id)
                if seen and seen.booked_to != booked:
                    yield f"journal entry {self.events} is booked to another period"

    def _note_recovered(self, orders: Iterable[RecoveredOrder], planner: NetChangePlanner) -> None:
        for order in orders:
            terms = planner.terms_of(order.item)
            assert terms
            self._orders[order.item].append((OrderRecord.of_recovered(order, terms), order))

    def _compare(self, item: Item, history: History) -> Iterator[str]:
        stored = self.reader.db.query("SELECT open, state FROM items WHERE name = ?", item.name)
        if not stored:
            yield "it is in the journal, but is not stored"
        elif not _same_state(item, *stored[0]):
            yield "the stored state differs"
        alarms = self.reader.db.query("SELECT wake, due FROM alarms WHERE item = ?", item.name)
        if (alarms or [(None, None)]) != [codec.review_columns(item)]:
            yield "the stored alarms differ"
        query = "SELECT as_of, is_in_use FROM positions WHERE item = ?"
        if (self.reader.db.query(query, item.name) or [NO_POSITION]) != [item.position_stamp()]:
            yield "the stored time of its position differs"
        yield from self._compare_orders(item.name)
        if item.name not in self._baselines and not _costs_add_up(history):
            yield "its costs differ from those computed from scratch"
        if history.figures.breaks_guarantee:
            yield "it is guaranteed, but its ratio is above 2"

    def _compare_orders(self, name: str) -> Iterator[str]:
        """The orders from before a baseline must be as they were, and later ones as replanned."""
        rows, replanned = self.reader.order_rows(name), self._orders.get(name, [])
        records_differ = messages_differ = False
        if baseline := self._baselines.get(name):
            old_records, old_messages = order_checksums(rows[: baseline.orders])
            records_differ = old_records != baseline.records_checksum
            messages_differ = old_messages != baseline.messages_checksum
            rows = rows[baseline.orders :]
        records = [codec.unpack(record, OrderRecord) for record, _ in rows]
        messages = [codec.unpack(message, str) for _, message in rows]
        orders = [order for _, order in replanned]
        if records_differ or records != [record for record, _ in replanned]:
            yield "the closed orders differ"
        elif messages_differ or not all(map(self._same_message, messages, orders)):
            yield "the messages of its closed orders differ"

    def _same_message(self, stored: str, order: OrderUpdate | RecoveredOrder) -> bool:
        old = json.loads(stored, parse_float=Decimal)
        if isinstance(order, RecoveredOrder):  # the journal has only some of its fields
            return _is_part_of(_as_read(order_fields(order, self.calendar)), old)
        new = _as_read(decision_message(order, self.calendar))
        return old.keys() >= _ALWAYS_IN_AN_ORDER and _is_part_of(old, new)


def _as_read(message: Message) -> Any:
    return json.loads(dumps(message), parse_float=Decimal)


def _is_part_of(old: Any, new: Any) -> bool:
    """Compare a stored value with a replanned one, which may have gained fields at any depth."""
    if isinstance(old, dict) and isinstance(new, dict):
        return all(name in new and _is_part_of(value, new[name]) for name, value in old.items())
    if isinstance(old, list) and isinstance(new, Struct):  # its fields are stored by position
        fields = structs.astuple(new)
        return len(old) <= len(fields) and all(map(_is_part_of, old, fields))
    if isinstance(old, list) and isinstance(new, list | tuple):
        return len(old) == len(new) and all(map(_is_part_of, old, new))
    return bool(old == new)


def _same_state(item: Item, is_open: int, blob: object) -> bool:
    """Compare values and not bytes, since a default may be written out or left out."""
    try:
        stored: Item = codec.unpack(blob, Item)
    except Damaged:
        return False
    if stored != item and isinstance(stored.mode, PositionMode | LevelMode):
        # The advice is a copy of what was published, and so may lack fields as a message may.
        advice = item.mode.published_advice()
        if _is_part_of(codec.unpack(blob)["mode"].get("advice"), advice):
            stored.mode.advice = advice
    return (is_open, stored) == (item.open_period is not None, item)


def _costs_add_up(history: History) -> bool:
    """Work an item's costs out from scratch, and compare them with its running figures."""
    figures, optimal = history.figures, Fraction(0)
    for terms, series in history.cost_regimes():
        orders, held = solve_optimum(terms, series)
        optimal += orders * terms.setup_cost + held
    online = sum(record.terms.setup_cost + record.holding_cost for record in history.orders)
    # Only the ledger of mode release knows what its stock cost.
    return optimal == figures.optimal and ("release" in history.modes or online == figures.online)
