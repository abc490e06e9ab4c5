"""Turns what arrived into changes to the store: events planned, and messages posted."""

import time
from collections.abc import Iterator
from hashlib import sha256
from typing import NamedTuple

from lotstream.daemon.decoding import Decoded, Decoding
from lotstream.daemon.inbox import Arrival, Memo
from lotstream.daemon.logs import log
from lotstream.daemon.publisher import post
from lotstream.daemon.report import Report
from lotstream.messages.encode import decision_message, rejected_message
from lotstream.mqtt.connection import Delivery
from lotstream.mqtt.topics import Topics
from lotstream.planning.decisions import Decision, Late
from lotstream.planning.events import Demand, Refusal, Tick
from lotstream.planning.modes.ordering import USE_RELEASE
from lotstream.planning.planner import Planner
from lotstream.planning.policy import Policy
from lotstream.planning.reach import Reach
from lotstream.settings.model import Settings
from lotstream.store.store import Store

_BREATH_SECONDS = 0.02
_NO_NEWS: tuple[list[Decision]] = ([],)


class Batch(NamedTuple):
    arrivals: list[Arrival]
    decoded: list[Decoded]
    """For each delivery."""
    size: int
    in_memory: bool
    """Whether it is all live demand, whose planning asks nothing more of the store."""
    report: Report


class Ingest:
    def __init__(self, settings: Settings, topics: Topics, policy: Policy, store: Store) -> None:
        self._store, self._topics, self._calendar = store, topics, policy.calendar
        filters, padded = store.reader.meta("filters"), store.reader.meta("padded") or ()
        self._decode = Decoding(settings, topics, policy.calendar, filters, padded).decode
        self._reach = Reach(policy, settings.max_ahead)
        self._planner = Planner(store.memory, policy, self._reach)
        self._advised = False

    def prepare(self, arrivals: list[Arrival]) -> Batch:
        """Decode, and fetch what the events need."""
        self._reach.today = today = (
            None if self._calendar.numbered else self._calendar.at(time.time())
        )
        decoded = [self._decode(one, today) for one in arrivals if isinstance(one, Delivery)]
        events = [e for some, _ in decoded for e in some if not isinstance(e, Refusal)]
        self._store.memory.prefetch(events)
        live = all(isinstance(one, Delivery) and not one.retained for one in arrivals)
        in_memory = live and {*map(type, events)} <= {Demand}
        return Batch(arrivals, decoded, len(events), in_memory, Report())

    def plan(self, batch: Batch) -> Iterator[None]:
        """Pause now and then, since one flush or tick can touch a million items."""
        breath = time.monotonic() + _BREATH_SECONDS
        for decisions in self._steps(batch):
            if decisions:
                self._post(decisions, batch.report)
            if time.monotonic() > breath:
                yield
                breath = time.monotonic() + _BREATH_SECONDS

    def _steps(self, batch: Batch) -> Iterator[list[Decision]]:
        """Give each item's decisions, and in between empty lists at which to pause."""
        apply, report, decoded = self._planner.apply, batch.report, iter(batch.decoded)
        for arrival in batch.arrivals:
            if not isinstance(arrival, Delivery):
                yield from self._own_event(arrival, report)
                continue
            events, is_array = next(decoded)
            self._planner.effort.next_message()
            for index, event in enumerate(events):
                steps = event if isinstance(event, Refusal) else apply(event)
                if steps is None:
                    report.duplicate += 1
                elif isinstance(steps, Refusal):
                    self._reject(steps, arrival, index if is_array else None, report)
                else:
                    report.accepted += 1
                    if steps != _NO_NEWS or not report.accepted % 64:
                        yield from steps
                        yield []  # finding the items took time, even if there were none

    def _own_event(self, arrival: Tick | Policy | Memo, report: Report) -> Iterator[list[Decision]]:
        if isinstance(arrival, Memo):
            self._store.set_meta(*arrival)
        elif isinstance(arrival, Tick) or self._store.adopt(arrival):
            steps = self._planner.apply(arrival)
            assert not isinstance(steps, Refusal)
            if isinstance(arrival, Tick) and steps is not None:
                report.note({"type": "tick", "period": self._calendar.label(arrival.period)})
            yield from steps or ()

    def _post(self, decisions: list[Decision], report: Report) -> None:
        for decision in decisions:
            message = decision_message(decision, self._calendar)
            payload = post(self._store, self._topics, message)
            if isinstance(decision, Late):
                report.note(message, "late")
                self._advise(decision.item, decision.quantity > 0)
            elif decision.closing:
                self._store.add_order(decision, payload)
                report.note(message, decision.closing.reason)
                self._advise(decision.item, decision.past_release)

    def _advise(self, name: str, late: bool) -> None:
        if late and not self._advised:
            item = self._store.memory.item(name)
            if item and item.terms.mode == "order":
                self._advised = True
                log.warning(USE_RELEASE, item=name)

    def _reject(
        self, refusal: Refusal, delivery: Delivery, index: int | None, report: Report
    ) -> None:
        if delivery.retained and not self._is_news(refusal, delivery, index):
            return
        message = rejected_message(refusal, delivery.topic, delivery.payload, index)
        post(self._store, self._topics, message)
        report.note(message, "rejected")

    def _is_news(self, refusal: Refusal, retained: Delivery, index: int | None) -> bool:
        """A retained message comes again at every subscribe."""
        key = f"retained {sha256(retained.topic.encode()).hexdigest()[:32]} {index}"
        reported = [sha256(retained.payload).hexdigest(), refusal.reason]
        if self._store.reader.meta(key) == reported:
            return False
        self._store.set_meta(key, reported)
        return True
