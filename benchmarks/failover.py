"""A store on PostgreSQL: its speed, and how soon a standby orders."""

import asyncio
import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from benchmarks import rig
from benchmarks.load import TERMS, Demand
from benchmarks.rig import Daemon
from benchmarks.rows import alone, compared
from benchmarks.throughput import ITEMS, rate, warm_daemon
from tests.support.postgres import Postgres

FAILOVER_SECONDS = 10


@contextmanager
def _server() -> Iterator[Postgres]:
    server = Postgres()
    try:
        yield server.start()
    finally:
        server.remove()


def postgres(folder: Path) -> Iterator[str]:
    here, there = Demand(ITEMS), Demand(ITEMS)
    with (
        _server() as server,
        warm_daemon(folder, here) as (local, _),
        warm_daemon(folder, there, state=server.database()) as (remote, _),
    ):
        for name, array in (("one event a message", 1), ("arrays of 100", 100)):
            rates = rig.in_turns(
                partial(rate, remote, there, array), partial(rate, local, here, array)
            )
            yield compared(f"PostgreSQL, {name}, against SQLite", *rates, "/s", at_least=0.7)


def failover(folder: Path) -> Iterator[str]:
    demand = Demand(ITEMS)
    with _server() as server, ExitStack() as stack:
        url = server.database()
        broker, active = stack.enter_context(warm_daemon(folder, demand, state=url))
        standby = Daemon(folder / "standby", broker, state=url, **TERMS)
        stack.callback(standby.kill)
        pair = [active, standby]

        def next_order(how: signal.Signals) -> float:
            asyncio.run(pair[1].launch().logged("standby"))
            rig.drain(broker, demand.messages(1000))
            started = time.perf_counter()
            pair[0].process.send_signal(how)
            rig.drain(broker, [])
            seconds = time.perf_counter() - started
            pair[0].kill()
            pair.reverse()
            return seconds

        for name, how, limit in (
            ("kill -9", signal.SIGKILL, 1),
            ("freeze", signal.SIGSTOP, FAILOVER_SECONDS + 2),
        ):
            worst = max(next_order(how) for _ in range(rig.ROUNDS))
            yield alone(f"From a {name} to the standby's next order, at worst", worst, "s", limit)
