"""What grows with history, with items and with a backlog. Each row is its own baseline."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from benchmarks import rig
from benchmarks.load import Demand, Socket, packets
from benchmarks.rig import Daemon
from benchmarks.rows import alone, compared
from benchmarks.throughput import ITEMS
from tests.support.brokers import Mosquitto

HISTORY = 100_000


def _microseconds_per_event(broker: Mosquitto, demand: Demand, events: int, array: int) -> float:
    return 1e6 * rig.drain(broker, demand.messages(events, array)) / events


def _costs(broker: Mosquitto, daemon: Daemon, demand: Demand) -> list[float]:
    """Time an event, an audit per item, and a start."""
    rig.drain(broker, demand.messages(10_000, 100))  # to fill the cache
    event = _microseconds_per_event(broker, demand, 30_000, 100)
    asyncio.run(daemon.stop())
    summary = daemon.entries("summary")[-1]
    started = time.perf_counter()
    asyncio.run(daemon.start())
    start = 1000 * (time.perf_counter() - started)
    return [event, 1e6 * float(summary["seconds"]) / summary["audited"], start]


def history(folder: Path) -> Iterator[str]:
    with ExitStack() as stack:
        measures = []
        for size in (HISTORY, 10 * HISTORY):
            broker, demand = stack.enter_context(rig.broker(folder)), Demand(ITEMS)
            daemon = stack.enter_context(rig.daemon(broker))
            for _ in range(size // 100_000):
                rig.drain(broker, demand.messages(100_000, 100))
            measures.append(partial(_costs, broker, daemon, demand))
        results = rig.in_turns(*measures)
        asyncio.run(daemon.stop())
    names = [("An event", "µs"), ("An audit, per item", "µs"), ("Start-up", "ms")]
    for (name, unit), short, long in zip(names, *results, strict=True):
        yield compared(f"{name}, with ten times the history", long, short, unit, at_most=1.3)
    yield alone("The store, per event", daemon.state.stat().st_size / demand.count, "bytes")


def items(folder: Path) -> Iterator[str]:
    with ExitStack() as stack:
        measures = []
        for count in (100_000, 1_000_000):
            broker, demand = stack.enter_context(rig.broker(folder)), Demand(count)
            daemon = stack.enter_context(rig.daemon(broker, keepalive=5))
            rig.drain(broker, demand.every_item())
            measures += [
                partial(_microseconds_per_event, broker, demand, events, array)
                for events, array in ((30_000, 1), (60_000, 100))
            ]
        times = rig.in_turns(*measures)
        flush = rig.drain(broker, [("lotstream/demand", '{"type": "flush"}')])
        peak, lost = rig.peak_megabytes(daemon), len(daemon.entries("connection lost"))
        daemon.kill()
        asyncio.run(daemon.start())  # which begins the audit
        summary = asyncio.run(daemon.logged("summary", seconds=900))
        assert summary["audited"] >= count
        peak = max(peak, rig.peak_megabytes(daemon))
        lost += len(daemon.entries("connection lost"))
    for name, fewer, million in zip(
        ("one to a message", "in arrays"), times[:2], times[2:], strict=True
    ):
        yield compared(f"An event at a million items, {name}", million, fewer, "µs", at_most=1.5)
    yield alone("Peak memory, through a flush and an audit of them all", peak, "MB", under=1000)
    yield alone("Connections lost meanwhile, at a keepalive of 5 s", lost, "", under=1)
    yield alone("That flush, until its last order is out", flush, "s")
    yield alone("That audit", float(summary["seconds"]), "s")
    yield alone("The store after both, per item", daemon.state.stat().st_size / count, "bytes")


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
            assert daemon.metric("lotstream_events_total", outcome="accepted") == count + 2
            peaks.append(rig.peak_megabytes(daemon))
    yield compared("Peak memory for a backlog of a million, against 100,000", *peaks[::-1], "MB")
    yield alone("Draining that backlog", seconds, "s")
