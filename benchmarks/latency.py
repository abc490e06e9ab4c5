"""From publishing an event to hearing the order that it closes."""

import asyncio
import json
import re
import selectors
import time
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from statistics import quantiles

from benchmarks import rig
from benchmarks.load import Demand, Message, Socket, packets
from benchmarks.rows import alone, compared
from benchmarks.throughput import ITEMS, daemon_rate

SECONDS = 20
AUDITED = 100_000


def _probe(port: int, messages: list[Message], rate: float) -> list[tuple[float, float]]:
    """Publish on schedule, whatever comes back. Return (wall time, milliseconds) per order."""
    load, sent, heard = packets(messages), [], []
    with (
        Socket(port) as mouth,
        Socket(port, "lotstream/orders/#") as ear,
        selectors.SelectSelector() as selector,
    ):
        selector.register(mouth.socket, selectors.EVENT_READ)
        selector.register(ear.socket, selectors.EVENT_READ)
        started = time.perf_counter()
        while (now := time.perf_counter()) < started + len(load) / rate + 0.5:
            wait = started + len(sent) / rate - now if len(sent) < len(load) else 0.1
            if wait <= 0:
                mouth.socket.sendall(load[len(sent)])
                sent.append(now)
            for key, _ in selector.select(max(wait, 0)):
                data = key.fileobj.recv(1 << 20)
                if key.fileobj is ear.socket:
                    heard.append((time.perf_counter(), data))
    sent_at = {
        json.loads(payload)["id"].encode(): at
        for (_, payload), at in zip(messages, sent, strict=True)
    }
    offset = time.time() - time.perf_counter()
    return [
        (at + offset, 1000 * (at - sent_at[id]))
        for at, data in heard
        for id in re.findall(rb"SO-\d+/1", data)  # only `closed` and the echo name an event
    ]


def _rows(name: str, ours: list[float], bare: list[float], target: int) -> Iterator[str]:
    for label, index in (("median", 49), ("99th percentile", 98)):
        pair = (quantiles(delays, n=100)[index] for delays in (ours, bare))
        yield compared(f"{name}, {label}", *pair, "ms", at_most=target)


def latency(folder: Path) -> Iterator[str]:
    rate = daemon_rate(folder, "5", 1)[0] / 5
    count = int(rate * SECONDS)
    yield alone("A fifth of full load", rate, "/s")
    with rig.broker(folder) as broker, rig.baseline(broker, folder / "echo.db"):
        bare = [delay for _, delay in _probe(broker.port, Demand(ITEMS).messages(count), rate)]

    demand = Demand(ITEMS)
    with rig.broker(folder) as broker, rig.daemon(broker):
        rig.drain(broker, demand.messages(20 * ITEMS, 100))
        delays = [delay for _, delay in _probe(broker.port, demand.messages(count), rate)]
    yield from _rows("Event to `closed`", delays, bare, 2)

    demand = Demand(AUDITED)
    with rig.broker(folder) as broker, rig.daemon(broker) as daemon:
        rig.drain(broker, demand.every_item() + demand.messages(3 * AUDITED, 100))
        demand.items = ITEMS
        messages = demand.messages(count)
        daemon.kill()
        asyncio.run(daemon.start())  # which begins the audit
        probed = _probe(broker.port, messages, rate)
        summary = asyncio.run(daemon.logged("summary", seconds=300))
    assert summary["audited"] >= AUDITED
    ended = datetime.fromisoformat(summary["timestamp"]).timestamp()
    yield from _rows("The same during the audit", [d for at, d in probed if at < ended], bare, 5)
    yield alone(f"That audit of {AUDITED:,} items", float(summary["seconds"]), "s")
