"""Brings the optimum up to date for the items that changed, a few at a time between events."""

import time
from collections.abc import Callable

from lotstream.daemon.monitoring.logs import log
from lotstream.daemon.monitoring.monitor import Monitor
from lotstream.daemon.pipeline.outbox import enqueue
from lotstream.messages.encode import (
    Message,
    decision_message,
    ratio_for_people,
    ratio_message,
    summary_for_people,
    summary_message,
)
from lotstream.mqtt.embedded import MOST_RETAINED
from lotstream.mqtt.topics import Topics
from lotstream.planning.decisions import Action, Advice
from lotstream.planning.figures.recent import day_of
from lotstream.planning.item import Item
from lotstream.planning.terms import Policy
from lotstream.settings.addresses import EMBEDDED
from lotstream.settings.model import Settings
from lotstream.store.errors import Damaged
from lotstream.store.store import Store


class Auditor:
    def __init__(self, settings: Settings, topics: Topics, store: Store, monitor: Monitor) -> None:
        self._name, self._debug = settings.name, settings.log_level == "debug"
        self._topics, self._store, self._monitor = topics, store, monitor
        self._calendar = store.reader.calendar()
        self._requested = self._resend_summary = self._resend_items = False
        self._is_resending = False
        """Whether the audit under way was asked to send every item's retained messages again."""
        self._left = self._audited = 0
        self._started = 0.0
        self._warns_of_retained = settings.broker == EMBEDDED

    @property
    def has_work(self) -> bool:
        return self._requested or self._left > 0

    def request(self, *, summary: bool = False, items: bool = False) -> None:
        """Ask for an audit, which may also have to send retained messages that did not change."""
        self._requested = True
        self._resend_summary |= summary
        self._resend_items |= items

    def summary(self, spell: Callable[..., Message] = summary_for_people) -> Message:
        """Return the summary, as of the audits that have been written."""
        recent = self._store.audits.recent(day_of(time.time()))
        return spell(self._name, self._store.reader.summary(), recent)

    def step(self, count: int) -> None:
        """Audit up to `count` items in the open transaction. The last step adds the summary."""
        audits = self._store.audits
        if not self._left:
            self._started = time.monotonic()
            self._resend_summary |= audits.start_day(day_of(time.time()))
            if self._resend_items:
                audits.queue_all()
            self._left, self._audited = audits.waiting, 0
            self._is_resending = self._resend_items
            self._requested = self._resend_items = False
        count = min(count, self._left)
        self._audit(audits.take(count))
        self._left -= count
        self._audited += count
        if not self._left and (self._audited or self._resend_summary):
            self._resend_summary = False
            self._store.write()
            enqueue(self._store, self._topics, self.summary(summary_message))
            self._monitor.show(message := self.summary())
            self._warn_of_retained(message["items"])
            seconds = round(time.monotonic() - self._started, 4)
            log.info("summary", **_fields(message), audited=self._audited, seconds=seconds)

    def _warn_of_retained(self, items: int) -> None:
        """Each item can have two retained messages, and the instance has two of its own."""
        if self._warns_of_retained and 2 * items + 2 > MOST_RETAINED:
            self._warns_of_retained = False
            log.warning(
                f"the embedded broker gives a new subscriber only {MOST_RETAINED} retained "
                "messages, so it may miss advice and ratios. Subscribe before the daemon gets its "
                "events, take the list from `lotstream orders --advice`, or use Mosquitto"
            )

    def _audit(self, names: list[str]) -> None:
        found, actions, memory = {}, {}, self._store.memory
        policy = Policy(self._calendar, workdays=memory.shared.workdays)
        memory.evict()
        memory.fetch_items(names)
        for name in names:
            item = memory.item(name)
            if item is None:
                raise Damaged(f"item {name!r} is missing")
            found[name] = figures = item.project(memory.shared.workdays).figures
            actions[name] = len(self._advice(item, policy))
            message = ratio_message(name, figures)
            enqueue(self._store, self._topics, message)
            if figures.breaks_guarantee:
                self._monitor.broken_guarantees.inc()
                log.error("a guaranteed ratio is above 2; this is a bug", **_fields(message))
            elif self._debug:
                log.debug("ratio", **_fields(ratio_for_people(name, figures)))
        if found:
            self._store.audits.save(found, actions)

    def _advice(self, item: Item, policy: Policy) -> list[Action]:
        """Return an item's advice, and publish it again if the broker has lost it."""
        published = item.mode.published_advice()
        if published is None:
            return item.mode.advise(item, policy, self._store.memory.shared.now)
        if self._is_resending:
            message = decision_message(Advice(item.name, published), self._calendar)
            enqueue(self._store, self._topics, message)
        return published


def _fields(message: Message) -> Message:
    return {name: value for name, value in message.items() if name != "type"}
