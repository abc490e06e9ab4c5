"""Makes a restored store safe to go on with, while its daemon is stopped."""

import time
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import chain

from lotstream.daemon.pipeline.publisher import enqueue
from lotstream.errors import LotstreamError, excerpt
from lotstream.messages.encode import decision_message
from lotstream.mqtt.topics import Topics
from lotstream.planning.decisions import OrderUpdate
from lotstream.planning.events import RecoveredOrder, Recovery, Rejection
from lotstream.planning.figures.records import OrderRecord
from lotstream.planning.planner import NetChangePlanner
from lotstream.planning.terms import Policy
from lotstream.planning.time import FOREVER
from lotstream.store.progress import Progress
from lotstream.store.store import Store

_NUMBER_STEP = 100_000
_UNWRITTEN_ITEMS = 10_000


def unknown_orders(store: Store, orders: Iterable[RecoveredOrder]) -> list[RecoveredOrder]:
    """Return those of the orders that the store does not have, by item and number."""
    numbers = lru_cache(1)(lambda item: {o.number for o in store.reader.closed_orders(item)})
    return [order for order in sorted(orders) if order.number not in numbers(order.item)]


def safe_number(store: Store, retained: Progress | None, highest_heard: int) -> int:
    """Return a round number that is well above every `seq` that is known to have been used."""
    used = chain((item.last_seq for item in store.reader.items()), [highest_heard])
    highest = max(*used, store.memory.shared.numbers_after, retained.seq_limit if retained else 0)
    return (highest + _NUMBER_STEP * 3 // 2) // _NUMBER_STEP * _NUMBER_STEP


def recover(
    store: Store,
    policy: Policy,
    topics: Topics,
    orders: Mapping[RecoveredOrder, str],
    numbers_after: int,
) -> None:
    """Skip the numbers, and enter the orders with their messages, in the open transaction.

    New terms can move orders, so they come after the skip. The items that are new since the backup
    need those terms, and come last.
    """
    planner = NetChangePlanner(store.memory, store.reader.policy() or Policy(policy.calendar))
    today = policy.calendar.today(time.time()) or FOREVER

    def plan(event: Recovery | Policy) -> None:
        result = planner.apply(event)
        assert result is not None
        assert not isinstance(result, Rejection)
        for decisions in result:
            for decision in decisions:
                payload = enqueue(store, topics, decision_message(decision, policy.calendar))
                if isinstance(decision, OrderUpdate) and decision.order.closing:
                    store.add_order(decision, payload)
            if store.memory.unwritten > _UNWRITTEN_ITEMS:
                store.write()

    def enter(some: Iterable[RecoveredOrder]) -> None:
        entered = []
        for order in some:
            if (terms := planner.terms_of(order.item)) is None:
                raise LotstreamError(
                    f"item {excerpt(order.item)} has no terms; add it to the items file"
                )
            release = min(terms.release(order.period, planner.policy.workdays), today)
            record = OrderRecord.of_recovered(order, terms)
            store.add_record(order.item, record, release, orders[order])
            entered.append(order._replace(closed_in=release))
        plan(Recovery(numbers_after, tuple(entered)))

    stored = {order.item for order in orders if store.memory.item(order.item)}
    if store.memory.has_items:
        enter(order for order in orders if order.item in stored)
    if store.record_policy(policy):
        plan(policy)
    enter(order for order in orders if order.item not in stored)
    store.note_seq(numbers_after)
