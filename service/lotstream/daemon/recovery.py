"""Makes a restored store safe to go on with, while its daemon is stopped."""

import time
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import chain, islice

from lotstream.daemon.pipeline.outbox import enqueue_decision
from lotstream.errors import LotstreamError, excerpt
from lotstream.mqtt.topics import Topics
from lotstream.planning.admission import DateLimit
from lotstream.planning.events import Event, RecoveredOrder, Recovery, WireEvent
from lotstream.planning.figures.records import OrderRecord
from lotstream.planning.planner import NetChangePlanner
from lotstream.planning.rejection import Rejection
from lotstream.planning.terms import Policy
from lotstream.planning.time import FOREVER, NEVER, SECOND
from lotstream.settings.model import Settings
from lotstream.store.progress import Progress
from lotstream.store.store import Store

_NUMBER_STEP = 100_000
_AT_ONCE = 10_000


class RestoredStore:
    """Enters what a restored store has missed, as part of the store's open transaction."""

    def __init__(
        self,
        store: Store,
        settings: Settings,
        policy: Policy,
        erp_orders: Mapping[RecoveredOrder, str],
    ) -> None:
        """`erp_orders` are the closed orders that the ERP has, each with its message."""
        self._store, self._policy, self._erp_orders = store, policy, erp_orders
        self._topics, self._now = Topics(settings), time.time()
        limit = DateLimit(policy, settings.max_ahead)
        limit.unix_time, limit.today = self._now, policy.calendar.today(self._now)
        self._today = limit.today or FOREVER
        stored_policy = store.reader.policy() or Policy(policy.calendar)
        self._planner = NetChangePlanner(store.memory, stored_policy, limit)
        numbers = lru_cache(1)(lambda item: {o.number for o in store.reader.closed_orders(item)})
        self.missed = [
            order for order in sorted(erp_orders) if order.number not in numbers(order.item)
        ]
        """Those of the orders that the store does not have."""

    def safe_number(self, retained: Progress | None, highest_in_erp: int) -> int:
        """Return a round number that is well above every `seq` that is known to have been used."""
        store = self._store
        known = [highest_in_erp, store.progress.seq_limit, retained.seq_limit if retained else 0]
        highest = max(chain(known, (item.last_seq for item in store.reader.items())))
        return (highest + _NUMBER_STEP * 3 // 2) // _NUMBER_STEP * _NUMBER_STEP

    def enter_orders(self, numbers_after: int) -> None:
        """Skip the numbers, and enter the missed orders.

        New terms can move orders, so they come after the skip. The items that are new since the
        backup need those terms, and come last.
        """
        store = self._store
        stored = {order.item for order in self.missed if store.memory.item(order.item)}
        if store.memory.has_items:
            self._enter([order for order in self.missed if order.item in stored], numbers_after)
        if store.record_policy(self._policy):
            self._plan(self._policy)
        self._enter([order for order in self.missed if order.item not in stored], numbers_after)
        store.note_seq(numbers_after)

    def plan_events(self, events: Iterable[WireEvent]) -> Iterator[Rejection]:
        """Plan the events since the backup, ahead of any that the broker holds."""
        remaining = iter(events)
        while some := list(islice(remaining, _AT_ONCE)):
            self._store.write()
            self._store.memory.prefetch(some)
            for event in some:
                self._planner.budget.start_message()
                if rejection := self._plan(event):
                    yield rejection

    def _enter(self, orders: list[RecoveredOrder], numbers_after: int) -> None:
        planner, entered = self._planner, []
        for order in orders:
            if (terms := planner.terms_of(order.item)) is None:
                cause = "has no terms; give it costs, in the items file or as defaults"
                raise LotstreamError(f"item {excerpt(order.item)} {cause}")
            release = min(terms.release(order.period, planner.policy.workdays), self._today)
            record = OrderRecord.of_recovered(order, terms)
            self._store.add_record(order.item, record, release, self._erp_orders[order])
            entered.append(order._replace(closed_in=release))
        awaited_from = (self._store.memory.shared.now or NEVER) - 1
        placed = tuple(
            sorted(order[:2] for order in self._erp_orders if order.period >= awaited_from)
        )
        as_of = 0 if self._policy.calendar.numbered else int(self._now) * SECOND
        self._plan(Recovery(numbers_after, tuple(entered), placed, as_of))

    def _plan(self, event: Event) -> Rejection | None:
        store, result = self._store, self._planner.apply(event)
        if isinstance(result, Rejection):
            return result
        for decisions in result or ():
            for decision in decisions:
                enqueue_decision(store, self._topics, decision, self._policy.calendar)
            if store.memory.unwritten > _AT_ONCE:
                store.write()
        return None
