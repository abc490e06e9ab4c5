"""Large and awkward inputs, each at one and at ten times its size."""

import csv
import gzip
import json
import random
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from functools import partial
from itertools import count
from pathlib import Path

from benchmarks import rig
from benchmarks.offline import RETAIL
from benchmarks.rows import alone, compared, skipped
from tests.support.brokers import Mosquitto

_NAMES = count()


def _replay(*arguments: object) -> tuple[float, float]:
    return rig.command("replay", "--setup-cost=20", "--holding-cost=0.02", *arguments)


def _long_book(broker: Mosquitto, periods: int, order: str) -> float:
    """Return how long another item waits behind one item's periods, in arrays of 10,000."""
    days = list(range(periods))[:: -1 if order == "newest first" else 1]
    if order == "shuffled":
        random.Random(0).shuffle(days)
    item, start = f"long-{next(_NAMES)}", date.today() + timedelta(30)
    events = [{"item": item, "period": str(start + timedelta(d)), "quantity": 1} for d in days]
    arrays = (json.dumps(events[at : at + 10_000]) for at in range(0, periods, 10_000))
    return rig.drain(broker, [("lotstream/demand", array) for array in arrays])


def disorder(folder: Path) -> Iterator[str]:
    orders = "sorted", "newest first", "shuffled"
    for mode in ("order", "dispatch", "release"):
        terms = {"mode": mode, "setup_cost": 10**10, "max_ahead": 10**6}
        with rig.broker(folder) as broker, rig.daemon(broker, **terms) as daemon:
            for periods in (10_000, 100_000):
                ahead, *others = rig.in_turns(
                    *(partial(_long_book, broker, periods, order) for order in orders), rounds=3
                )
                for order, seconds in zip(orders[1:], others, strict=True):
                    measure = f"Mode `{mode}`, {periods:,} periods {order}, against sorted"
                    yield compared(measure, seconds, ahead, "s", at_most=4)
            assert not daemon.metric("lotstream_events_total", outcome="rejected")


def patterns(folder: Path) -> Iterator[str]:
    if not RETAIL.exists():
        yield skipped("Patterns", RETAIL)
        return
    for size in (5000, 50_000):
        items = folder / "items.csv"
        forms = "{}*", "*{}", "2*{}*A"
        rows = (f"{forms[n % 3].format(20_000 + n)},{20 + n % 7}\n" for n in range(size))
        items.write_text("item,setup_cost\n" + "".join(rows))
        plain, ours = rig.in_turns(
            lambda: _replay(RETAIL)[0], lambda items=items: _replay(RETAIL, f"--items={items}")[0]
        )
        measure = f"The retail quarter with {size:,} patterns, against none"
        yield compared(measure, ours, plain, "s", at_most=1.5 if size == 5000 else None)


def _lines(megabytes: int, form: str) -> Iterator[str]:
    """Give synthetic sales of 300 items over a year, each with a time and a quantity of its own."""
    rng, size, start = random.Random(0), 0, datetime(2025, 1, 1)
    for number in count():
        at = start + timedelta(seconds=int(365 * 86400 * size / (megabytes * 1e6)))
        line = form.format(number, f"part-{rng.randrange(300)}", at, rng.randint(1, 99_999) / 100)
        if (size := size + len(line)) > megabytes * 1e6:
            return
        yield line


def memory(folder: Path) -> Iterator[str]:
    path = folder / "demand.gz"
    for kind, header, form in (
        ("table", "line,item,date,qty\n", "SO-{},{},{},{}\n"),
        ("recording", "", '{{"id":"SO-{}","item":"{}","period":"{}","quantity":{}}}\n'),
    ):
        for megabytes in (20, 200):
            with gzip.open(path, "wt", compresslevel=1) as file:
                file.write(header)
                file.writelines(_lines(megabytes, form))
            seconds, peak = _replay(path)
            yield alone(f"Peak memory for a gzipped {kind} of {megabytes} MB", peak, "MB", 500)
            yield alone("Replaying it", seconds, "s")
    if not RETAIL.exists():
        yield skipped("Retail quarters", RETAIL)
        return
    for copies in (1, 10):
        with gzip.open(path, "wt", compresslevel=1) as file:
            writer = csv.writer(file)
            for copy in range(copies):
                with gzip.open(RETAIL, "rt") as retail:
                    writer.writerow(next(rows := csv.reader(retail)))
                    writer.writerows([row[0], f"{row[1]}/{copy}", *row[2:]] for row in rows)
        measure = f"Peak memory for {copies} times the retail quarter's items"
        yield alone(measure, _replay(path)[1], "MB", under=500)
