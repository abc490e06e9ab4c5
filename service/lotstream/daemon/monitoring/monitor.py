"""What the daemon knows about itself: health, readiness and metrics."""

import time
from collections import deque
from collections.abc import Iterator, Mapping
from typing import Literal, get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.exposition import generate_latest
from prometheus_client.registry import Collector

from lotstream.daemon.monitoring.feed import FAULTS, OLD_TERMS, FeedState, data_as_of
from lotstream.daemon.monitoring.logs import log
from lotstream.messages.encode import Message
from lotstream.planning.time import NEVER, SECOND
from lotstream.store.reader import Reader

Part = Literal["broker", "outbox", "clock", "date", "store", "database", "engine"]
"""What can hold orders back."""

_STALLED_SECONDS = 30
_LATENCY_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)
_SUMMARY_GAUGES = {
    "items": "Items, as of the last audit.",
    "ratio": "The competitive ratio: cost over optimal cost, of all items together.",
    "worst_ratio": "The highest ratio of any item.",
    "units": "Units of demand, as of the last audit.",
    "late_units": "Those of them that were late, or will be.",
    "fill_rate": "The share of units in time.",
    "recent_ratio": "The ratio of the last 90 days.",
    "recent_fill_rate": "The fill rate of the last 90 days.",
}
_STORE_GAUGES = {
    "outbox_depth": "Messages that the broker has not accepted yet.",
    "position_age_seconds": "Since the oldest sheet of the newest positions; 0 without any.",
    "items_without_fresh_position": "Those that had none at the last workday's tick, nor since.",
}
_ACTIVE_GAUGES = {"active_since_timestamp_seconds": "When this process became the active one."}


class _Gauges(Collector):
    """Gauges that are left out while their values are not known, since 0 would be a value."""

    def __init__(self, descriptions: Mapping[str, str], registry: CollectorRegistry) -> None:
        self._descriptions = descriptions
        self.values: Mapping[str, float] = {}
        registry.register(self)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        for name, value in self.values.items():
            yield GaugeMetricFamily(f"lotstream_{name}", self._descriptions[name], value)


class Monitor:
    def __init__(self) -> None:
        self.problems: dict[Part, str] = {}
        """What holds orders back, and what to do about it. Readiness and the page show it."""
        self.standby: str | None = "starting"
        """Why this process is not the active one, until it is."""
        self.warnings: dict[str, str] = {}
        """What the page must show, although orders go on."""
        self.stopping = False
        self.rejections: deque[Message] = deque(maxlen=50)
        self._last_beat = time.monotonic()

        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(name, text, labels, "lotstream", registry=registry)

        def gauge(name: str, text: str) -> Gauge:
            return Gauge(name, text, namespace="lotstream", registry=registry)

        events = counter("events", "Events, by outcome.", "outcome")
        orders = counter("orders", "Closed orders, by reason.", "reason")
        self._counters = {
            **{name: events.labels(name) for name in ("accepted", "duplicate", "rejected")},
            **{name: orders.labels(name) for name in ("bound", "flush", "deadline")},
            "late": counter("late_events", "Messages that announced late units."),
            "without_id": counter("events_without_id", "Demand that lacks what id_field names."),
            "vanished_supply": counter(
                "orders_for_vanished_supply", "Orders that replace supply which never came in."
            ),
        }
        self.denied = counter("denied_publishes", "Publishes that the broker denied.")
        self.lost_sessions = counter("lost_sessions", "Times that the broker lost our session.")
        self.broken_guarantees = counter("broken_guarantees", "Guaranteed ratios found above 2.")
        name = "lotstream_decision_latency_seconds"
        text = "From reading a batch's first message to its commit."
        self.latency = Histogram(name, text, buckets=_LATENCY_BUCKETS, registry=registry)
        self._last_event = gauge("last_event_timestamp_seconds", "The latest event; 0 if none yet.")
        self._from_store = _Gauges(_STORE_GAUGES, registry)
        self._summary = _Gauges(_SUMMARY_GAUGES, registry)
        self._while_active = _Gauges(_ACTIVE_GAUGES, registry)
        text = "1 for the process that writes the store, 0 for a standby."
        gauge("active", text).set_function(lambda: self.standby is None)
        text = "1 while this part holds orders back."
        self._problem = Gauge("lotstream_problem", text, ["part"], registry=registry)
        text = "1 while the nightly feed has this fault. Orders go on."
        self._feed_fault = Gauge("lotstream_feed_fault", text, ["fault"], registry=registry)
        gauge("ready", "1 while /readyz passes.").set_function(lambda: not self.unready())

    def activate(self, summary: Message) -> None:
        """Note that this process writes the store from now on."""
        self.beat()
        self.show(summary)
        self._while_active.values = {"active_since_timestamp_seconds": time.time()}
        self.problems["broker"], self.standby = "not connected yet", None

    def step_down(self) -> None:
        self.standby, self.problems = "standby; stepped down", {}
        self._summary.values = self._while_active.values = {}

    def beat(self) -> None:
        self._last_beat = time.monotonic()

    @property
    def alive(self) -> bool:
        return bool(self.standby) or time.monotonic() - self._last_beat < _STALLED_SECONDS

    def hold(self, part: Part, problem: str) -> None:
        """Note what holds orders back, and log it unless it is known."""
        if self.problems.get(part) != problem:
            log.error(f"orders are held back: {problem}", part=part)
            self.problems[part] = problem

    def clear(self, part: Part) -> None:
        """Note that a part no longer holds orders back."""
        if self.problems.pop(part, None):
            log.info("orders are no longer held back", part=part)

    def holding_back(self) -> dict[Part, str]:
        stalled: dict[Part, str] = {"engine": "stalled; restart lotstream if that lasts"}
        return self.problems.copy() if self.alive else stalled | self.problems

    def unready(self) -> list[str]:
        problems = [f"{part}: {problem}" for part, problem in self.holding_back().items()]
        return problems or ([self.standby] if self.standby else [])

    def count(self, counts: Mapping[str, int]) -> None:
        for name, count in counts.items():
            self._counters[name].inc(count)
        if counts.keys() & {"accepted", "duplicate", "rejected"}:
            self._last_event.set_to_current_time()

    def show(self, summary: Message) -> None:
        """Set the gauges from a summary. A ratio that it lacks is left out, but 1 without items."""
        known = summary if summary["items"] else summary | {"worst_ratio": 1}
        self._summary.values = {
            name: float(known[name]) for name in _SUMMARY_GAUGES if known[name] is not None
        }

    def read_store(self, store: Reader | None, feed: FeedState | None = None) -> None:
        """Set the gauges that come from the store, or drop them if it cannot be read."""
        values: dict[str, float] = {}
        if store:
            as_of = data_as_of(store)
            values["outbox_depth"] = store.count("outbox")
            values["position_age_seconds"] = 0 if as_of == NEVER else time.time() - as_of / SECOND
        if feed:
            values["items_without_fresh_position"] = feed.stale_items
            for fault in FAULTS:
                self._feed_fault.labels(fault).set(fault in feed.faults)
            self._feed_fault.labels(OLD_TERMS).set(OLD_TERMS in self.warnings)
        else:
            self._feed_fault.clear()
        self._from_store.values = values

    def metrics(self) -> bytes:
        problems = self.holding_back()
        for part in get_args(Part):
            self._problem.labels(part).set(part in problems)
        return generate_latest(self._registry)
