"""Turns what arrived into changes to the store: events planned, and messages put in the outbox."""

import time
from collections.abc import Callable, Iterator, Mapping
from hashlib import sha256
from typing import NamedTuple

from lotstream.daemon.pipeline.batch_log import BatchLog
from lotstream.daemon.pipeline.decoding import UNCONFIRMED, Decoded, DeliveryDecoder
from lotstream.daemon.pipeline.inbox import Arrival, MetaUpdate, OwnEvent, Replayed
from lotstream.daemon.pipeline.input_warnings import InputWarnings
from lotstream.daemon.pipeline.outbox import enqueue, enqueue_decision
from lotstream.daemon.pipeline.policy_changes import PolicyChanges
from lotstream.daemon.pipeline.receipts import Receipts
from lotstream.messages.acknowledgements import tag_in
from lotstream.messages.encode import Message, rejected_message
from lotstream.mqtt.connection import Delivery
from lotstream.mqtt.topics import Topics
from lotstream.planning.admission import DateLimit
from lotstream.planning.decisions import Decision, LateUnits, OrderUpdate
from lotstream.planning.events import (
    Demand,
    Export,
    Forecast,
    Position,
    Reading,
    Snapshot,
    Tick,
    WireEvent,
)
from lotstream.planning.planner import NetChangePlanner
from lotstream.planning.rejection import Rejection
from lotstream.planning.terms import Policy
from lotstream.planning.time import SECOND
from lotstream.settings.model import Settings
from lotstream.store.store import Store

_PAUSE_EVERY_SECONDS = 0.02
_NO_DECISIONS: list[list[Decision]] = [[]]  # the result of most events


class Batch(NamedTuple):
    arrivals: list[Arrival]
    decoded: list[Decoded]
    """The events of each arrival that is a delivery."""
    size: int
    """The number of its events, and of the lines in them."""
    needs_no_reads: bool
    """Whether it is all live events that ask no more of the store than their items and ids."""
    taken: int
    """What `Redeliveries.taken` was when the batch had been decoded."""
    log: BatchLog


class Ingest:
    def __init__(
        self,
        settings: Settings,
        topics: Topics,
        policy: Policy,
        store: Store,
        now: Callable[[], float] | None,
        warnings: Mapping[str, str],
    ) -> None:
        """`now` gives the time at which an event without a period is taken to have come.

        It is None under the manual clock, where the last tick stands for today.
        """
        self._now, self._max_ahead = now, settings.max_ahead
        self._store, self._topics, self._calendar = store, topics, policy.calendar
        self._decoder = DeliveryDecoder(settings, topics, store.reader)
        self.redeliveries = self._decoder.redeliveries
        self._date_limit = DateLimit(policy, settings.max_ahead)
        self._planner = NetChangePlanner(store.memory, policy, self._date_limit)
        self._receipts = Receipts(settings, topics, store, self._planner, warnings)
        id_field = settings.fields.names.get("id")
        self._warnings = InputWarnings(store.memory, policy.calendar, id_field)
        self.rejections = 0
        self._replayed: Replayed | None = None
        """The replay that is being planned."""
        self._policy: Policy | None = None
        """The policy in force, once one has arrived."""

    def prepare(self, arrivals: list[Arrival]) -> Batch:
        """Decode, and fetch what the events need."""
        now = self._now() if self._now else None
        if now is None:
            self._move_manual_clock(self._store.memory.shared.now)
        else:
            self._date_limit.unix_time = max(now, time.time())  # either may be right
            self._date_limit.today = self._calendar.today(now)
        today = self._date_limit.today
        decoded = self._decoder.decode([a for a in arrivals if isinstance(a, Delivery)], now, today)
        events = _events_in(decoded)
        self._store.memory.prefetch(events)
        live = all(isinstance(one, Delivery) and not one.retained for one in arrivals)
        kinds, size = {*map(type, events)}, len(events)
        if Position in kinds:
            size += sum(len(e.demand) + len(e.supply) for e in events if isinstance(e, Position))
        if Forecast in kinds:
            size += sum(len(e.buckets) for e in events if isinstance(e, Forecast))
        needs_no_reads = live and kinds <= {Demand, Position, Forecast, Reading}
        batch = Batch(arrivals, decoded, size, needs_no_reads, self.redeliveries.taken, BatchLog())
        self._warnings.check_ids(events, batch.log)
        return batch

    def plan(self, batch: Batch) -> Iterator[None]:
        """Plan a batch. It yields now and then, since a flush or tick can touch a million items."""
        next_pause = time.monotonic() + _PAUSE_EVERY_SECONDS
        for decisions in self._decisions(batch):
            if decisions:
                self._enqueue(decisions, batch.log)
            if time.monotonic() > next_pause:
                yield
                next_pause = time.monotonic() + _PAUSE_EVERY_SECONDS
        self._warnings.note_run_out(self._planner.run_out, batch.log)
        self._receipts.note_item_faults(self._date_limit.today, batch.log)
        self._receipts.end_batch()
        if self.redeliveries.has_changed:
            self.redeliveries.has_changed = False
            self._store.note_meta(UNCONFIRMED, self.redeliveries.unconfirmed())

    def _decisions(self, batch: Batch) -> Iterator[list[Decision]]:
        """Give each item's decisions, and in between empty lists at which to pause."""
        apply, batch_log, decoded = self._planner.apply, batch.log, iter(batch.decoded)
        receipts = self._receipts
        for arrival in batch.arrivals:
            if isinstance(arrival, Replayed):
                yield from self._replay(arrival, batch_log)
                self._store.write()
                self._store.memory.prefetch(_events_in(batch.decoded))
                continue
            if not isinstance(arrival, Delivery):
                yield from self._own_event(arrival, batch_log)
                continue
            if (message := next(decoded)) is None:
                batch_log.duplicate += 1
                continue
            events, is_array = message
            self._planner.budget.start_message()
            is_demand = events and type(events[-1]) is Demand  # which has no tag to look for
            receipts.start_message(None if is_demand else tag_in(arrival.payload))
            for index, event in enumerate(events):
                result = event if isinstance(event, Rejection) else apply(event)
                if result is None:
                    batch_log.duplicate += 1
                    self._check_repeat(event, batch_log)
                elif isinstance(result, Rejection):
                    self._reject(result, arrival, index if is_array else None, batch_log)
                elif type(event) is Export:
                    receipts.answer_export(event, self._date_limit.today, batch_log)
                else:
                    batch_log.accepted += 1
                    if receipts.answer and isinstance(event, Snapshot):
                        receipts.note_accepted(event)
                    if result != _NO_DECISIONS or batch_log.accepted % 64 == 0:
                        yield from result
                        yield []  # finding the items took time, even if there were none

    def _check_repeat(self, repeat: WireEvent | Rejection, batch_log: BatchLog) -> None:
        if isinstance(repeat, Reading):
            self._warnings.check_reading(repeat)
        elif isinstance(repeat, Snapshot) and self._receipts.answer:
            self._receipts.note_repeat(repeat)
        elif isinstance(repeat, Snapshot):
            self._warnings.check_repeat(repeat, batch_log)

    def _replay(self, replayed: Replayed, batch_log: BatchLog) -> Iterator[list[Decision]]:
        """Plan events one by one, with the limit on dates that `lotstream replay` has."""
        store, planner = self._store, self._planner
        self._move_manual_clock(replayed.today)
        limit = DateLimit(planner.policy, self._max_ahead) if replayed.checks_dates else None
        planner.date_limit, self._replayed = limit, replayed
        for event, topic, payload, index in replayed.events(store.memory):
            if isinstance(event, Policy):
                store.record_policy(event)
            elif isinstance(event, WireEvent) and event.id is not None:
                store.write()
                store.memory.prefetch([event])
            if not index:
                planner.budget.start_message()
            result = event if isinstance(event, Rejection) else planner.apply(event)
            if isinstance(result, Rejection):
                replayed.first_rejection = replayed.first_rejection or result
                self._publish_rejection(rejected_message(result, topic, payload, index), batch_log)
                continue
            if not isinstance(event, Tick | Export):
                replayed.accepted += 1
                batch_log.accepted += result is not None
                batch_log.duplicate += result is None
            yield from result or ()
            yield []
        if replayed.today is not None and planner.policy.clock:
            self._receipts.check_tick(replayed.today, batch_log)
        planner.date_limit, self._replayed = self._date_limit, None

    def _move_manual_clock(self, period: int | None) -> None:
        today = self._date_limit.today
        if period is not None and (today is None or period > today):
            self._date_limit.today = period

    def _own_event(self, arrival: OwnEvent, batch_log: BatchLog) -> Iterator[list[Decision]]:
        if isinstance(arrival, MetaUpdate):
            self._store.set_meta(*arrival)
            return
        if isinstance(arrival, Policy):
            old, self._policy = self._policy, arrival
            if self._now:
                self._receipts.note_start(int(self._now() * SECOND))
            if not self._store.record_policy(arrival):
                return
            if old := old or self._store.reader.policy():
                yield from self._log_changes(old, arrival, batch_log)
        result = self._planner.apply(arrival)
        assert not isinstance(result, Rejection)
        if isinstance(arrival, Tick) and result is not None:
            batch_log.add({"type": "tick", "period": self._calendar.label(arrival.period)})
            self._receipts.check_tick(arrival.period, batch_log)
        yield from result or ()

    def _log_changes(
        self, old: Policy, new: Policy, batch_log: BatchLog
    ) -> Iterator[list[Decision]]:
        changes = PolicyChanges(old, new)
        listed = (name for name in old.items | new.items if "*" not in name)
        for name in dict.fromkeys([*self._store.memory.names(), *listed]):
            changes.add(name)
            yield []
        for line in changes.lines():
            changes_mode = line["setting"] in ("mode", "clock")
            batch_log.add({"type": "a setting has changed", **line}, warns=changes_mode)
        self._receipts.note_lead_times(changes, self._date_limit.today, batch_log)

    def _enqueue(self, decisions: list[Decision], batch_log: BatchLog) -> None:
        for decision in decisions:
            message = enqueue_decision(self._store, self._topics, decision, self._calendar)
            if self._replayed:
                self._replayed.messages.append(dict(message))
            if isinstance(decision, LateUnits):
                batch_log.add(message, "late")
            elif isinstance(decision, OrderUpdate) and (closing := decision.order.closing):
                batch_log.add(message, closing.reason)
                batch_log.for_vanished_supply += closing.vanished_supply > 0
                today = None if self._replayed else self._date_limit.today
                self._warnings.check_order(decision, message["order_id"], today)
            carried = isinstance(decision, LateUnits) and decision.quantity > 0
            if carried or message.get("past_release"):
                self._warnings.suggest_mode_release(decision.item)

    def _reject(
        self, rejection: Rejection, delivery: Delivery, index: int | None, batch_log: BatchLog
    ) -> None:
        self.rejections += 1
        self._planner.tally.note_rejection(rejection)
        self._receipts.note_rejection(rejection, delivery.topic)
        if not delivery.retained or self._is_unreported(rejection, delivery, index):
            message = rejected_message(rejection, delivery.topic, delivery.payload, index)
            self._publish_rejection(message, batch_log)

    def _publish_rejection(self, message: Message, batch_log: BatchLog) -> None:
        if self._replayed:
            self._replayed.messages.append(dict(message))
        enqueue(self._store, self._topics, message)
        batch_log.add(message, "rejected", warns=True)

    def _is_unreported(self, rejection: Rejection, retained: Delivery, index: int | None) -> bool:
        """Tell whether a retained message, which comes at every subscribe, is rejected anew."""
        key = f"retained {sha256(retained.topic.encode()).hexdigest()[:32]} {index}"
        reported = [sha256(retained.payload).hexdigest(), rejection.reason]
        if self._store.reader.meta(key) == reported:
            return False
        self._store.set_meta(key, reported)
        return True


def _events_in(decoded: list[Decoded]) -> list[WireEvent]:
    messages = (events for events, _ in filter(None, decoded))
    return [event for events in messages for event in events if not isinstance(event, Rejection)]
