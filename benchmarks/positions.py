"""Lines in positions, against demand events in arrays, both in mode `release`."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from datetime import UTC, date, datetime, timedelta
from functools import partial
from pathlib import Path
from random import Random

from benchmarks import release, rig
from benchmarks.load import pack
from benchmarks.rows import compared
from benchmarks.throughput import ITEMS
from tests.support.brokers import Mosquitto

SIZES = 5, 10, release.BOOKED
Line = dict[str, object]


def _line(rng: Random) -> Line:
    due = date.today() + timedelta(10 + rng.randrange(release.BOOKED))
    return {"id": f"SO-{time.time_ns()}", "period": str(due), "quantity": rng.randint(1, 9)}


def _books(rng: Random, size: int) -> dict[str, list[Line]]:
    """Return new items, each with `size` lines. The first is a purchase."""
    return {f"part-{time.time_ns()}": [_line(rng) for _ in range(size)] for _ in range(ITEMS)}


def _as_positions(broker: Mosquitto, books: dict[str, list[Line]]) -> float:
    """Return the lines a second."""
    fields = {"type": "position", "as_of": datetime.now(UTC).isoformat(), "on_hand": 0}
    positions = (
        fields | {"item": item, "demand": sales, "supply": [purchase]}
        for item, (purchase, *sales) in books.items()
    )
    return sum(map(len, books.values())) / rig.drain(broker, pack(positions, 100))


def _as_events(broker: Mosquitto, books: dict[str, list[Line]]) -> float:
    events = (
        line | {"item": item}
        for item, (purchase, *sales) in books.items()
        for line in (purchase | {"quantity": -purchase["quantity"]}, *sales)
    )
    return sum(map(len, books.values())) / rig.drain(broker, pack(events, 100))


def _next_night(broker: Mosquitto, books: dict[str, list[Line]], rng: Random) -> float:
    """Every item has shipped one sales line, and booked another."""
    for item, (purchase, _, shipped, *rest) in books.items():
        books[item] = [purchase, shipped | {"open": 0}, *rest, _line(rng)]
    return _as_positions(broker, books)


def _in_turns(
    folder: Path, *measures: Callable[[Mosquitto], float], warm_up: int = 1
) -> list[float]:
    """Give each measure a daemon of its own."""
    with ExitStack() as stack:
        brokers = [stack.enter_context(rig.broker(folder)) for _ in measures]
        for broker in brokers:
            stack.enter_context(rig.daemon(broker, mode="release", lead_time=3))
        bound = list(map(partial, measures, brokers))
        rig.in_turns(*bound, rounds=warm_up)
        return rig.in_turns(*bound)


def lines(folder: Path) -> Iterator[str]:
    rng = Random(0)
    for size in SIZES:
        rates = _in_turns(
            folder,
            lambda broker, size=size: _as_positions(broker, _books(rng, size)),
            lambda broker, size=size: _as_events(broker, _books(rng, size)),
        )
        measure = f"Lines in first positions of {size}, against the same lines as events in arrays"
        yield compared(measure, *rates, "/s", at_least=1)
    nights = (partial(_next_night, books=_books(rng, size), rng=rng) for size in SIZES)
    *rates, micros = _in_turns(folder, *nights, partial(release.lines, rng=rng), warm_up=3)
    for size, rate in zip(SIZES, rates, strict=True):
        measure = f"Lines in a later night's positions of {size}, against events on a full book"
        yield compared(measure, rate, 1e6 / micros, "/s", at_least=1)
