"""From publishing an event to hearing the order that it closes."""

import asyncio
import json
import math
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
from benchmarks.throughput import ITEMS, rate, warm_daemon

SECONDS = 8
AUDITED = 100_000


def _probe(port: int, messages: list[Message], per_second: float) -> list[tuple[float, float]]:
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
        while (now := time.perf_counter()) < started + len(load) / per_second + 0.5:
            wait = started + len(sent) / per_second - now if len(sent) < len(load) else 0.1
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


def _percentiles(probed: list[tuple[float, float]], until: float = math.inf) -> list[float]:
    cuts = quantiles([delay for at, delay in probed if at < until], n=100)
    return [cuts[49], cuts[98]]


def latency(folder: Path) -> Iterator[str]:
    demand, many = Demand(ITEMS), Demand(AUDITED)
    with (
        rig.broker(folder) as plain,
        rig.echo(plain, folder / "echo.db"),
        warm_daemon(folder, demand) as (ours, _),
        rig.broker(folder) as auditing,
        rig.daemon(auditing) as auditor,
    ):
        load = rig.in_turns(lambda: rate(ours, demand, 1))[0] / 5
        count = int(load * SECONDS)

        def during_an_audit() -> list[float]:
            rig.drain(auditing, many.every_item())
            messages = many.messages(count)
            auditor.kill()
            asyncio.run(auditor.start())  # which begins the audit
            probed = _probe(auditing.port, messages, load)
            summary = asyncio.run(auditor.logged("summary", seconds=300))
            assert summary["audited"] >= AUDITED
            return _percentiles(probed, datetime.fromisoformat(summary["timestamp"]).timestamp())

        # The echo gets as many events as there are orders. The whole load would swamp it.
        bare, quiet, audited = rig.in_turns(
            lambda: _percentiles(
                _probe(plain.port, Demand(ITEMS).messages(count // 20), load / 20)
            ),
            lambda: _percentiles(_probe(ours.port, demand.messages(count), load)),
            during_an_audit,
            rounds=3,
        )
    yield alone("A fifth of full load", load, "/s")
    for name, delays in (("Event to `closed`", quiet), ("During the audit", audited)):
        for label, *pair in zip(("median", "99th percentile"), delays, bare, strict=True):
            yield compared(f"{name}, {label}", *pair, "ms")
