"""Lines in positions, against demand events in arrays, both in mode `release`."""

import time
from collections.abc import Iterator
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


class _Firm:
    """Each night every item has shipped one sales line and booked another, and has one purchase."""

    def __init__(self, lines: int) -> None:
        self._rng, self._lines = Random(0), lines
        self._sales = [[self._line() for _ in range(lines - 1)] for _ in range(ITEMS)]
        self._purchases = [self._line() for _ in range(ITEMS)]

    def _line(self) -> dict[str, object]:
        due = date.today() + timedelta(10 + self._rng.randrange(release.BOOKED))
        return {
            "id": f"SO-{time.time_ns()}",
            "period": str(due),
            "quantity": self._rng.randint(1, 9),
        }

    def night(self, broker: Mosquitto) -> float:
        """Return the lines a second."""
        as_of, positions = datetime.now(UTC).isoformat(), []
        for item, sales in enumerate(self._sales):
            sales[:] = [*sales[1:], self._line()]
            shipped = sales[0] | {"open": 0}
            lines = {"demand": [shipped, *sales[1:]], "supply": [self._purchases[item]]}
            fields = {"item": f"part-{item}", "as_of": as_of, "on_hand": self._rng.randint(0, 9)}
            positions.append({"type": "position"} | fields | lines)
        return ITEMS * self._lines / rig.drain(broker, pack(positions, 100))


def lines(folder: Path) -> Iterator[str]:
    sizes = 10, 40
    with ExitStack() as stack:
        brokers = [stack.enter_context(rig.broker(folder)) for _ in range(len(sizes) + 1)]
        for broker in brokers:
            stack.enter_context(rig.daemon(broker, mode="release", lead_time=3))
        rng = Random(0)
        measures = [lambda: 1e6 / release.lines(brokers[0], rng)]
        measures += [partial(_Firm(n).night, b) for n, b in zip(sizes, brokers[1:], strict=True)]
        rig.in_turns(*measures, rounds=3)
        events, *rates = rig.in_turns(*measures)
    for size, rate in zip(sizes, rates, strict=True):
        measure = f"Lines a second in positions of {size}, against demand events in arrays"
        yield compared(measure, rate, events, "/s", at_least=1)
