"""Mode `release`: an event on a full book, and a tick among many items."""

import time
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import date, timedelta
from fractions import Fraction
from functools import partial
from pathlib import Path
from random import Random

from benchmarks import rig
from benchmarks.load import pack
from benchmarks.rows import compared
from benchmarks.throughput import IN_ARRAYS, ITEMS
from lotstream.messages.encode import decision_message, dumps
from lotstream.planning.events import Bucket, Demand, Event, Forecast, Tick
from lotstream.planning.planner import NetChangePlanner
from lotstream.planning.terms import PartialTerms, Policy
from lotstream.planning.time import Calendar
from lotstream.planning.units import MICRO
from lotstream.store.location import Location
from lotstream.store.store import Store
from tests.support.brokers import Mosquitto

BOOKED = 30
RELEASED = 1000


def _lines(broker: Mosquitto, rng: Random) -> float:
    """Return the microseconds for a line that is due on any of the booked days."""
    first = date.today() + timedelta(10)
    events = (
        {
            "id": f"SO-{time.time_ns()}",
            "item": f"part-{rng.randrange(ITEMS)}",
            "period": str(first + timedelta(rng.randrange(BOOKED))),
            "quantity": rng.randint(1, 9),
        }
        for _ in range(IN_ARRAYS)
    )
    return 1e6 * rig.drain(broker, pack(events, 100)) / IN_ARRAYS


def event(folder: Path) -> Iterator[str]:
    with ExitStack() as stack:
        measures = []
        # With a grace that spans the book, mode order only books, which is its quickest.
        for terms in ({"mode": "release", "lead_time": 3}, {"grace": BOOKED}):
            broker = stack.enter_context(rig.broker(folder))
            stack.enter_context(rig.daemon(broker, **terms))
            measures.append(partial(_lines, broker, Random(0)))
            for _ in range(3):
                measures[-1]()
        times = rig.in_turns(*measures)
    measure = f"An event in mode `release`, with {BOOKED} periods booked, against mode `order`"
    yield compared(measure, *times, "µs", at_most=1.5)


def _forecast_after(sale: Demand) -> Forecast:
    """Return twelve buckets. The sale consumes the first, and the others come much later."""
    later = (Bucket(first, first + 29, 30 * MICRO) for first in range(300, 630, 30))
    return Forecast(sale.item, None, 0, 0, (Bucket(0, 299, sale.quantity), *later))


class Stored:
    """The planner on a store, as the daemon has it, but with the clock in our hand."""

    def __init__(
        self, stack: ExitStack, path: Path, items: int, has_forecasts: bool = False
    ) -> None:
        self._calendar, self._now = Calendar("numbered"), 0
        backend = stack.enter_context(Location(path).writer())
        self._store = Store(backend, self._calendar, cached_items=0)
        policy = Policy(
            self._calendar, PartialTerms(Fraction(54), Fraction(1), mode="release"), clock=True
        )
        self._planner = NetChangePlanner(self._store.memory, policy)
        self._store.commit()
        self._apply([policy, Tick(0)])
        # Each of the next periods has its share of the items, spread over the whole store.
        spread = items // RELEASED
        for first in range(0, items, 10_000):
            due = (
                Demand(f"part-{n}", None, 1 + n % spread, 1) for n in range(first, first + 10_000)
            )
            sales = list(due)
            self._apply([*sales, *map(_forecast_after, sales if has_forecasts else ())])

    def _apply(self, events: list[Event]) -> int:
        store, closed = self._store, 0
        store.begin()
        store.memory.prefetch([event for event in events if isinstance(event, Demand)])
        for order in (o for event in events for step in self._planner.apply(event) for o in step):
            if order.order.closing:
                closed, text = closed + 1, dumps(decision_message(order, self._calendar))
                store.enqueue(f"lotstream/orders/{order.item}", text, retain=False)
                store.add_order(order, text)
        store.write()
        store.commit()
        return closed

    def tick(self) -> float:
        self._now, started = self._now + 1, time.perf_counter()
        assert self._apply([Tick(self._now)]) == RELEASED
        return 1000 * (time.perf_counter() - started)


def tick(folder: Path) -> Iterator[str]:
    with ExitStack() as stack:
        stores = [Stored(stack, folder / f"{n}.db", n) for n in (1_000_000, 10_000)]
        times = rig.in_turns(*(store.tick for store in stores), rounds=9)
    measure = "A tick that releases 1,000 orders among a million items, against among 10,000"
    yield compared(measure, *times, "ms", at_most=1.5)
