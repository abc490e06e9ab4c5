"""Events a second, from the first publish to the last order."""

import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from benchmarks import rig
from benchmarks.load import Demand
from benchmarks.rig import Daemon
from benchmarks.rows import compared
from tests.support.brokers import Mosquitto

LAST_RELEASE = "31a5591"
ITEMS = 3000
ROUNDS = 21  # a round takes about a second, and two differ by more than the target allows
SINGLES, IN_ARRAYS = 30_000, 100_000


@contextmanager
def warm_daemon(
    folder: Path, demand: Demand, **settings: object
) -> Iterator[tuple[Mosquitto, Daemon]]:
    """Start a daemon whose items have open orders of the usual length."""
    with rig.broker(folder) as broker, rig.daemon(broker, **settings) as daemon:
        rig.drain(broker, demand.messages(20 * ITEMS, 100))
        yield broker, daemon


def rate(broker: Mosquitto, demand: Demand, array: int) -> float:
    events = SINGLES if array == 1 else IN_ARRAYS
    return events / rig.drain(broker, demand.messages(events, array))


def throughput(folder: Path) -> Iterator[str]:
    """Compare with the last release, which git unpacks beside this one."""
    archive = subprocess.check_output(["git", "archive", LAST_RELEASE, "service"])
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    now, then = Demand(ITEMS), Demand(ITEMS)
    with (
        warm_daemon(folder, now) as (ours, daemon),
        warm_daemon(folder, then, env={"PYTHONPATH": folder / "service"}) as (old, _),
    ):
        for name, array in (("one event a message", 1), ("arrays of 100", 100)):
            both = partial(rate, ours, now, array), partial(rate, old, then, array)
            rates = rig.in_turns(*both, rounds=ROUNDS)
            yield compared(f"Events, {name}, against 0.3.0", *rates, "/s", at_least=0.9)
        accepted = daemon.metric("lotstream_events_total", outcome="accepted")
        assert accepted == 20 * ITEMS + 2 + ROUNDS * (SINGLES + IN_ARRAYS + 4)
        assert 19 < accepted / daemon.metric("lotstream_orders_total", reason="bound") < 21
