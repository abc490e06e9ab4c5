"""What grows with history, with items and with a backlog. Each row is its own baseline."""

import asyncio
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks import rig
from benchmarks.load import Demand, Socket, packets
from benchmarks.rows import alone, compared
from benchmarks.throughput import ITEMS
from tests.support.brokers import Mosquitto

HISTORY = 300_000


def _microseconds_per_event(broker: Mosquitto, demand: Demand, events: int, array: int) -> float:
    times = [rig.drain(broker, demand.messages(events, array)) for _ in range(rig.REPEATS)]
    return 1e6 * median(times) / events


def history(folder: Path) -> Iterator[str]:
    demand, results, stored = Demand(ITEMS), [], 0
    with rig.broker(folder) as broker, rig.daemon(broker) as daemon:
        for size in (HISTORY, 10 * HISTORY):
            while stored < size:
                rig.drain(broker, demand.messages(100_000, 100))
                stored += 100_000
            events, audits, starts = [], [], []
            for _ in range(rig.REPEATS):
                events.append(1e6 * rig.drain(broker, demand.messages(30_000, 100)) / 30_000)
                stored += 30_000
                asyncio.run(daemon.stop())
                summary = daemon.entries("summary")[-1]
                audits.append(1e6 * float(summary["seconds"]) / summary["audited"])
                started = time.perf_counter()
                asyncio.run(daemon.start())
                starts.append(1000 * (time.perf_counter() - started))
                rig.drain(broker, demand.messages(10_000, 100))  # to warm the cache again
                stored += 10_000
            results.append([median(times) for times in (events, audits, starts)])
        asyncio.run(daemon.stop())
        size = daemon.state.stat().st_size
    names = [("An event", "µs"), ("An audit, per item", "µs"), ("Start-up", "ms")]
    for (name, unit), short, long in zip(names, *results, strict=True):
        yield compared(f"{name}, with ten times the history", long, short, unit, at_most=1.3)
    yield alone("The store, per event", size / stored, "bytes")


def items(folder: Path) -> Iterator[str]:
    singles, arrays = [], []
    for count in (100_000, 1_000_000):
        demand = Demand(count)
        with rig.broker(folder) as broker, rig.daemon(broker, keepalive=5) as daemon:
            rig.drain(broker, demand.every_item())
            singles.append(_microseconds_per_event(broker, demand, 50_000, 1))
            arrays.append(_microseconds_per_event(broker, demand, 100_000, 100))
            if count < 1_000_000:
                continue
            flush = rig.drain(broker, [("lotstream/demand", '{"type": "flush"}')])
            peak, lost = rig.peak_megabytes(daemon), len(daemon.entries("connection lost"))
            daemon.kill()
            asyncio.run(daemon.start())  # which begins the audit
            summary = asyncio.run(daemon.logged("summary", seconds=900))
            assert summary["audited"] >= count
            peak = max(peak, rig.peak_megabytes(daemon))
            lost += len(daemon.entries("connection lost"))
            size = daemon.state.stat().st_size
    for name, (fewer, million) in (("one to a message", singles), ("in arrays", arrays)):
        yield compared(f"An event at a million items, {name}", million, fewer, "µs", at_most=1.5)
    yield alone("Peak memory, through a flush and an audit of them all", peak, "MB", under=1000)
    yield alone("Connections lost meanwhile, at a keepalive of 5 s", lost, "", under=1)
    yield alone("That flush, until its last order is out", flush, "s")
    yield alone("That audit", float(summary["seconds"]), "s")
    yield alone("The store after both, per item", size / count, "bytes")


def backlog(folder: Path) -> Iterator[str]:
    peaks = []
    for count in (100_000, 1_000_000):
        with rig.broker(folder) as broker, rig.daemon(broker) as daemon:
            asyncio.run(daemon.stop())
            with (
                Socket(broker.port, "lotstream/orders/last/#") as ear,
                Socket(broker.port) as mouth,
            ):
                mouth.send(packets([*Demand(ITEMS).messages(count), rig.last_message()]))
                started = time.perf_counter()
                daemon.launch()
                ear.receive()
            seconds = time.perf_counter() - started
            assert daemon.metric("lotstream_events_total", outcome="accepted") == count + 1
            peaks.append(rig.peak_megabytes(daemon))
    yield compared("Peak memory for a backlog of a million, against 100,000", *peaks[::-1], "MB")
    yield alone("Draining that backlog", seconds, "s")
