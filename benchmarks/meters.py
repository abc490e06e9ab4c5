"""Counters' readings a second, beside the same demand as plain events, and a meter's state."""

import json
import sqlite3
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime
from functools import partial
from pathlib import Path

from benchmarks import rig
from benchmarks.load import Demand, Message
from benchmarks.rows import compared
from benchmarks.throughput import ITEMS, SINGLES, rate, warm_daemon

ROUNDS = 11
SOURCE = """
[[source]]
topic = "plant/+/{item}/consumed"
kind = "counter"
quantity_field = "fields.total"
period_field = "timestamp"
"""
WITH_ID = 'id_field = ["tags.host", "timestamp"]\n'


class Readings(Demand):
    """The same demand, as Telegraf would publish the running total of each item."""

    def __init__(self, items: int) -> None:
        super().__init__(items)
        self._totals: Counter[str] = Counter()

    def messages(self, events: int, array: int = 1) -> list[Message]:
        return [self._reading(json.loads(event)) for _, event in super().messages(events)]

    def _reading(self, event: dict) -> Message:
        item, time = event["item"], datetime.fromisoformat(f"{event['period']}T08:00Z")
        self._totals[item] += event["quantity"]
        total = 10**6 + self._totals[item]
        reading = {"fields": {"total": total}, "tags": {"host": "plc-1"}}
        reading["timestamp"] = int(time.timestamp())
        return f"plant/1/{item}/consumed", json.dumps(reading)


def counters(folder: Path) -> Iterator[str]:
    config = folder / "firm.toml"
    for name, text in (("a time", SOURCE), ("a time and an id", SOURCE + WITH_ID)):
        config.write_text(text)
        readings, events = Readings(ITEMS), Demand(ITEMS)
        with (
            warm_daemon(folder, readings, config=config) as (metered, daemon),
            warm_daemon(folder, events) as (plain, _),
        ):
            both = partial(rate, metered, readings, 1), partial(rate, plain, events, 1)
            rates = rig.in_turns(*both, rounds=ROUNDS)
            yield compared(f"Counters' readings with {name}", *rates, "/s", at_least=0.7)
            accepted = daemon.metric("lotstream_events_total", outcome="accepted")
            assert accepted == 20 * ITEMS + 2 + ROUNDS * (SINGLES + 2)
            assert 19 < accepted / daemon.metric("lotstream_orders_total", reason="bound") < 22
    yield _state(folder, config)


def _state(folder: Path, config: Path) -> str:
    """Compare the stored size of an item after many readings of one day, and after few."""
    sizes = []
    with rig.broker(folder) as broker, rig.daemon(broker, config=config) as daemon:
        for numbers in (range(1000), range(1000, 100_000)):
            readings = (
                {"fields": {"total": 10**6 + n}, "tags": {"host": "a"}, "timestamp": 1.42e12 + n}
                for n in numbers
            )
            rig.drain(broker, [("plant/1/bolt/consumed", json.dumps(one)) for one in readings])
            with closing(sqlite3.connect(f"file:{daemon.state}?mode=ro", uri=True)) as store:
                sizes += store.execute(
                    "SELECT length(state) FROM items WHERE name = 'bolt'"
                ).fetchone()
    measure = "An item with a counter after 100,000 readings, against 1,000"
    return compared(measure, sizes[1], sizes[0], "bytes", at_most=1.05)
