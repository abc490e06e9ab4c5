"""Turns what arrived into changes to the store: events planned, and messages put in the outbox."""

import re
import time
from collections.abc import Callable, Iterator
from functools import lru_cache
from hashlib import sha256
from typing import NamedTuple

from lotstream.daemon.monitoring.logs import log
from lotstream.daemon.monitoring.monitor import Monitor
from lotstream.daemon.pipeline.inbox import Arrival, MetaUpdate, OwnEvent
from lotstream.daemon.pipeline.outbox import enqueue, enqueue_decision
from lotstream.daemon.pipeline.policy_changes import PolicyChanges
from lotstream.messages.decode import Decoder
from lotstream.messages.encode import Message, rejected_message
from lotstream.messages.payload import parse_json
from lotstream.mqtt.connection import Delivery
from lotstream.mqtt.topics import Topics
from lotstream.planning.admission import DateLimit
from lotstream.planning.decisions import Decision, LateUnits, OrderUpdate
from lotstream.planning.events import Demand, Position, Tick, WireEvent
from lotstream.planning.planner import NetChangePlanner
from lotstream.planning.rejection import Rejection
from lotstream.planning.streaming.order import USE_RELEASE
from lotstream.planning.terms import Policy
from lotstream.settings.model import Settings
from lotstream.store.reader import Reader
from lotstream.store.store import Store

_PAUSE_EVERY_SECONDS = 0.02
_NO_DECISIONS: list[list[Decision]] = [[]]  # the result of most events
_FOREIGN = (
    "no filter in topics has ever matched this one, so an earlier user of this client id must have "
    "subscribed to it; add it to topics, or take another client_id"
)
_OUTDATED = "a position is ignored, since it is not later than the item's last"
_CHANGED = "a setting has changed"
_MOST_LOGGED = 20_000  # lines wait in memory for the commit
_LOGGED_OF_AN_ORDER = ("item", "order_id", "period", "quantity", "reason", "unusual")

Decoded = tuple[list[WireEvent | Rejection], bool]
"""The events, and whether they came as an array."""


class BatchLog:
    """The log lines and counts of one batch, held back until the batch is committed."""

    def __init__(self) -> None:
        self.accepted = self.duplicate = self._unlogged = 0
        self._counts: dict[str, int] = {}
        self._messages: list[Message] = []

    def add(self, message: Message, counted_as: str | None = None) -> None:
        if counted_as:
            self._counts[counted_as] = self._counts.get(counted_as, 0) + 1
        if len(self._messages) < _MOST_LOGGED:
            self._messages.append(message)
        else:
            self._unlogged += 1

    def emit(self, monitor: Monitor) -> None:
        """Write the log lines, and add to the metrics."""
        for message in self._messages:
            kind = message.pop("type")
            if kind == "rejected":
                monitor.rejections.appendleft({"time": int(time.time()), **message})
                log.warning(kind, **message)
                continue
            if kind == "closed":
                message = {name: message[name] for name in _LOGGED_OF_AN_ORDER if name in message}
            changes_mode = kind == _CHANGED and message["setting"] in ("mode", "clock")
            if kind == _OUTDATED or changes_mode or "unusual" in message:
                log.warning(kind, **message)
            else:
                log.info(kind, **message)
        if self.duplicate:
            log.info("repeats count once", events=self.duplicate)
        if self._unlogged:
            log.info("more was published than is logged", messages=self._unlogged)
        counts = self._counts | {"accepted": self.accepted, "duplicate": self.duplicate}
        monitor.count({name: count for name, count in counts.items() if count})


class DeliveryDecoder:
    """Turns an MQTT delivery into events."""

    def __init__(self, settings: Settings, topics: Topics, store: Reader) -> None:
        # Every filter that was ever subscribed to, and the items stored under a padded name.
        filters, padded = store.meta("filters"), frozenset(store.meta("padded") or ())
        self._topics, self._fields = topics, settings.fields
        self._decoder = Decoder(store.calendar(), self._fields, padded.__contains__)
        # RabbitMQ makes a slash of each dot.
        spellings = {*filters, *(topic.replace(".", "/") for topic in filters)}
        self._is_ours = re.compile("|".join(map(_pattern, spellings)), re.DOTALL).fullmatch
        self._item_in = lru_cache(2**14)(self._read_topic)

    def decode(self, delivery: Delivery, today: int | None) -> Decoded:
        topic, payload, retained = delivery[:3]
        if topic in ("", self._topics.clock):
            return [], False
        try:
            item = self._item_in(topic)
            value = self._fields.unwrapped(parse_json(payload))
        except Rejection as rejection:
            return [rejection], False
        return self._decoder.events(value, item, today, retained), type(value) is list

    def _read_topic(self, topic: str) -> str | None:
        if not self._is_ours(topic):
            raise Rejection("foreign_topic", _FOREIGN)
        return self._topics.item_in(topic)


def _pattern(topic_filter: str) -> str:
    text = re.escape(topic_filter).replace(r"\+", "[^/]*")
    return text.replace(r"/\#", "(?:/.*)?").replace(r"\#", ".*")


class Batch(NamedTuple):
    arrivals: list[Arrival]
    decoded: list[Decoded]
    """The events of each arrival that is a delivery."""
    size: int
    """The number of its events, and of the lines in them."""
    needs_no_reads: bool
    """Whether it is all live demand and positions, which ask nothing more of the store."""
    log: BatchLog


class Ingest:
    def __init__(
        self,
        settings: Settings,
        topics: Topics,
        policy: Policy,
        store: Store,
        now: Callable[[], float],
    ) -> None:
        """`now` gives the time at which an event without a period is taken to have come."""
        self._now = now
        self._store, self._topics, self._calendar = store, topics, policy.calendar
        self._decode = DeliveryDecoder(settings, topics, store.reader).decode
        self._date_limit = DateLimit(policy, settings.max_ahead)
        self._planner = NetChangePlanner(store.memory, policy, self._date_limit)
        self._suggested = False
        self.rejections = 0
        self._policy: Policy | None = None
        """The policy in force, once one has arrived."""

    def prepare(self, arrivals: list[Arrival]) -> Batch:
        """Decode, and fetch what the events need."""
        now = self._now()
        self._date_limit.unix_time = max(now, time.time())  # either may be right
        self._date_limit.today = today = self._calendar.today(now)
        decoded = [self._decode(one, today) for one in arrivals if isinstance(one, Delivery)]
        events = [e for some, _ in decoded for e in some if not isinstance(e, Rejection)]
        self._store.memory.prefetch(events)
        live = all(isinstance(one, Delivery) and not one.retained for one in arrivals)
        kinds, size = {*map(type, events)}, len(events)
        if Position in kinds:
            size += sum(len(e.demand) + len(e.supply) for e in events if isinstance(e, Position))
        return Batch(arrivals, decoded, size, live and kinds <= {Demand, Position}, BatchLog())

    def plan(self, batch: Batch) -> Iterator[None]:
        """Plan a batch. It yields now and then, since a flush or tick can touch a million items."""
        next_pause = time.monotonic() + _PAUSE_EVERY_SECONDS
        for decisions in self._decisions(batch):
            if decisions:
                self._enqueue(decisions, batch.log)
            if time.monotonic() > next_pause:
                yield
                next_pause = time.monotonic() + _PAUSE_EVERY_SECONDS

    def _decisions(self, batch: Batch) -> Iterator[list[Decision]]:
        """Give each item's decisions, and in between empty lists at which to pause."""
        apply, batch_log, decoded = self._planner.apply, batch.log, iter(batch.decoded)
        for arrival in batch.arrivals:
            if not isinstance(arrival, Delivery):
                yield from self._own_event(arrival, batch_log)
                continue
            events, is_array = next(decoded)
            self._planner.budget.start_message()
            for index, event in enumerate(events):
                result = event if isinstance(event, Rejection) else apply(event)
                if result is None:
                    batch_log.duplicate += 1
                    if isinstance(event, Position):
                        self._note_if_outdated(event, batch_log)
                elif isinstance(result, Rejection):
                    self._reject(result, arrival, index if is_array else None, batch_log)
                else:
                    batch_log.accepted += 1
                    if result != _NO_DECISIONS or batch_log.accepted % 64 == 0:
                        yield from result
                        yield []  # finding the items took time, even if there were none

    def _own_event(self, arrival: OwnEvent, batch_log: BatchLog) -> Iterator[list[Decision]]:
        if isinstance(arrival, MetaUpdate):
            self._store.set_meta(*arrival)
            return
        if isinstance(arrival, Policy):
            old, self._policy = self._policy, arrival
            if not self._store.record_policy(arrival):
                return
            if old := old or self._store.reader.policy():
                yield from self._log_changes(old, arrival, batch_log)
        result = self._planner.apply(arrival)
        assert not isinstance(result, Rejection)
        if isinstance(arrival, Tick) and result is not None:
            batch_log.add({"type": "tick", "period": self._calendar.label(arrival.period)})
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
            batch_log.add({"type": _CHANGED, **line})

    def _enqueue(self, decisions: list[Decision], batch_log: BatchLog) -> None:
        for decision in decisions:
            message = enqueue_decision(self._store, self._topics, decision, self._calendar)
            if isinstance(decision, LateUnits):
                batch_log.add(message, "late")
            elif isinstance(decision, OrderUpdate) and (closing := decision.order.closing):
                batch_log.add(message, closing.reason)
            carried = isinstance(decision, LateUnits) and decision.quantity > 0
            if carried or message.get("past_release"):
                self._suggest_mode_release(decision.item)

    def _note_if_outdated(self, repeat: Position, batch_log: BatchLog) -> None:
        """A correction under the old time is a repeat too, and its sender should find out."""
        item, label = self._store.memory.item(repeat.item), self._calendar.instant_label
        if item and (last := item.mode.last_position()) and last != repeat:
            times = {"as_of": label(repeat.as_of), "last": label(last.as_of)}
            batch_log.add({"type": _OUTDATED, "item": repeat.item, **times})

    def _suggest_mode_release(self, name: str) -> None:
        item = None if self._suggested else self._store.memory.item(name)
        if item and item.terms.mode == "order":
            self._suggested = True
            log.warning(USE_RELEASE, item=name)

    def _reject(
        self, rejection: Rejection, delivery: Delivery, index: int | None, batch_log: BatchLog
    ) -> None:
        self.rejections += 1
        if delivery.retained and not self._is_unreported(rejection, delivery, index):
            return
        message = rejected_message(rejection, delivery.topic, delivery.payload, index)
        enqueue(self._store, self._topics, message)
        batch_log.add(message, "rejected")

    def _is_unreported(self, rejection: Rejection, retained: Delivery, index: int | None) -> bool:
        """Tell whether a retained message, which comes at every subscribe, is rejected anew."""
        key = f"retained {sha256(retained.topic.encode()).hexdigest()[:32]} {index}"
        reported = [sha256(retained.payload).hexdigest(), rejection.reason]
        if self._store.reader.meta(key) == reported:
            return False
        self._store.set_meta(key, reported)
        return True
