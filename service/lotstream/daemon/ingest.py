"""Turns what arrived into changes to the store: events planned, and messages posted."""

import time
from collections import Counter
from collections.abc import Iterator
from hashlib import sha256

from lotstream.daemon.decoding import Decoded, Decoding
from lotstream.daemon.inbox import Arrival, Inbox, Memo
from lotstream.daemon.logs import log
from lotstream.daemon.monitor import Monitor
from lotstream.daemon.publisher import post
from lotstream.messages.encode import Message, decision_message, rejected_message
from lotstream.mqtt.connection import Delivery
from lotstream.mqtt.topics import Topics
from lotstream.planning.decisions import Decision, Late
from lotstream.planning.events import Demand, Refusal, Tick, WireEvent
from lotstream.planning.modes.ordering import USE_RELEASE
from lotstream.planning.planner import Planner
from lotstream.planning.policy import Policy
from lotstream.planning.reach import Reach
from lotstream.settings.model import Settings
from lotstream.store.store import Store

_BREATH_SECONDS, _SHORT_BREATH_SECONDS = 0.05, 0.002
_LOGGED_PER_BATCH = 20_000  # lines wait in memory for the commit
_LOGGED_OF_AN_ORDER = ("item", "order_id", "period", "quantity", "reason")


class Ingest:
    def __init__(
        self, settings: Settings, topics: Topics, policy: Policy, store: Store, monitor: Monitor
    ) -> None:
        self._store = store
        self._monitor = monitor
        self._calendar = policy.calendar
        self._topics = topics
        filters, padded = store.reader.meta("filters"), store.reader.meta("padded") or ()
        self._decode = Decoding(settings, topics, policy.calendar, filters, padded).decode
        self._ahead: dict[int, tuple[Delivery, Decoded]] = {}
        """By identity. Keeping the delivery keeps another from getting its id."""
        self._reach = Reach(policy, settings.max_ahead)
        self._planner = Planner(store.memory, policy, self._reach)
        self._news: list[Message] = []
        self._unlogged = 0
        self._advised = False
        self._counts: Counter[str] = Counter()

    def plan(self, batch: list[Arrival]) -> Iterator[None]:
        """Plan a batch. Pause now and then, since one flush or tick can touch a million items."""
        breath = time.monotonic() + _BREATH_SECONDS
        for decisions in self._steps(batch):
            if decisions:
                self._post_decisions(decisions)
            if time.monotonic() > breath:
                yield
                breath = time.monotonic() + _BREATH_SECONDS

    def report(self) -> None:
        """Log and count what was planned. Only what is committed has happened."""
        for message in self._news:
            kind = message.pop("type")
            if kind == "rejected":
                self._monitor.rejections.appendleft({"time": int(time.time()), **message})
                log.warning(kind, **message)
            elif kind == "closed":
                log.info(kind, **{name: message[name] for name in _LOGGED_OF_AN_ORDER})
            else:
                log.info(kind, **message)
        if self._counts["duplicate"]:
            log.info("repeats of known ids count once", events=self._counts["duplicate"])
        if self._unlogged:
            log.info("more was published than is logged", messages=self._unlogged)
        self._monitor.count(self._counts)
        self._news, self._unlogged, self._counts = [], 0, Counter()

    def decode_ahead(self, inbox: Inbox) -> Iterator[None]:
        """Use the wait for a commit on what comes next. Pause often, so the caller can stop."""
        today, breath = self._today(), time.monotonic() + _SHORT_BREATH_SECONDS
        for arrival in inbox.waiting():
            if isinstance(arrival, Delivery) and id(arrival) not in self._ahead:
                self._ahead[id(arrival)] = arrival, self._decode(arrival, today)
            if time.monotonic() > breath:
                yield
                breath = time.monotonic() + _SHORT_BREATH_SECONDS

    def _today(self) -> int | None:
        return None if self._calendar.numbered else self._calendar.at(time.time())

    def _steps(self, batch: list[Arrival]) -> Iterator[list[Decision]]:
        planner, ahead, self._ahead = self._planner, self._ahead, {}
        self._reach.today = today = self._today()
        decoded = [
            ahead[id(arrival)][1] if id(arrival) in ahead else self._decode(arrival, today)
            for arrival in batch
            if isinstance(arrival, Delivery)
        ]
        events = [event for some, _ in decoded for event in some if not isinstance(event, Refusal)]
        self._store.memory.prefetch(events)
        payloads = iter(decoded)
        for arrival in batch:
            if isinstance(arrival, Delivery):
                yield from self._delivery(arrival, *next(payloads))
            elif isinstance(arrival, Memo):
                self._store.set_meta(*arrival)
            elif isinstance(arrival, Tick) or self._store.adopt(arrival):
                steps = planner.apply(arrival)
                assert not isinstance(steps, Refusal)
                if isinstance(arrival, Tick) and steps is not None:
                    self._news.append(
                        {"type": "tick", "period": self._calendar.label(arrival.period)}
                    )
                yield from steps or ()

    def _delivery(
        self, delivery: Delivery, events: list[WireEvent | Refusal], is_array: bool
    ) -> Iterator[list[Decision]]:
        self._planner.effort.next_message()
        apply, counts = self._planner.apply, self._counts
        for index, event in enumerate(events):
            steps = event if isinstance(event, Refusal) else apply(event)
            if isinstance(steps, Refusal):
                self._reject(steps, delivery, index if is_array else None)
            elif steps is None:
                counts["duplicate"] += 1
            else:
                counts["accepted"] += 1
                yield from steps
                if type(event) is not Demand:
                    yield []  # finding the items took time, even if there were none

    def _post_decisions(self, decisions: list[Decision]) -> None:
        for decision in decisions:
            message = decision_message(decision, self._calendar)
            payload = post(self._store, self._topics, message)
            if isinstance(decision, Late):
                self._note("late", message)
                self._advise(decision.item, decision.quantity > 0)
            elif decision.closing:
                self._store.add_order(decision, payload)
                self._note(decision.closing.reason, message)
                self._advise(decision.item, decision.past_release)

    def _advise(self, name: str, late: bool) -> None:
        if late and not self._advised:
            item = self._store.memory.item(name)
            if item and item.terms.mode == "order":
                self._advised = True
                log.warning(USE_RELEASE, item=name)

    def _reject(self, refusal: Refusal, delivery: Delivery, index: int | None) -> None:
        if delivery.retained:  # it comes again at every subscribe
            key = f"retained {sha256(delivery.topic.encode()).hexdigest()[:32]} {index}"
            digest = sha256(delivery.payload).hexdigest()
            if self._store.reader.meta(key) == [digest, refusal.reason]:
                return
            self._store.set_meta(key, [digest, refusal.reason])
        message = rejected_message(refusal, delivery.topic, delivery.payload, index)
        post(self._store, self._topics, message)
        self._note("rejected", message)

    def _note(self, what: str, message: Message) -> None:
        self._counts[what] += 1
        if len(self._news) < _LOGGED_PER_BATCH:
            self._news.append(message)
        else:
            self._unlogged += 1
