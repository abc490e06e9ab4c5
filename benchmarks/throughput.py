"""Events a second, from the first publish to the last order."""

import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from benchmarks import rig
from benchmarks.load import Demand, Message, Socket, packets
from benchmarks.rig import Daemon
from benchmarks.rows import compared
from tests.support.brokers import Mosquitto

FIRST_RELEASE = "fc944ba"
ITEMS = 3000
SINGLES, IN_ARRAYS = 30_000, 100_000


@contextmanager
def warm_daemon(
    folder: Path, protocol: str, demand: Demand, **settings: object
) -> Iterator[tuple[Mosquitto, Daemon]]:
    """Start a daemon whose items have open orders of the usual length."""
    with rig.broker(folder, protocol) as broker, rig.daemon(broker, **settings) as daemon:
        rig.drain(broker, demand.messages(20 * ITEMS, 100))
        yield broker, daemon


def rate(broker: Mosquitto, demand: Demand, array: int) -> float:
    events = SINGLES if array == 1 else IN_ARRAYS
    return events / rig.drain(broker, demand.messages(events, array))


def _mosquitto_sub_seconds(broker: Mosquitto, messages: list[Message]) -> float:
    version = "mqttv5" if broker.protocol == "5" else "mqttv311"
    command = ["mosquitto_sub", "-h", "127.0.0.1", "-p", str(broker.port), "-V", version, "-q", "1"]
    command += ["-t", "lotstream/demand/#", "-C", str(len(messages))]
    load = packets(messages)
    with Socket(broker.port) as mouth, subprocess.Popen(command, stdout=subprocess.DEVNULL) as sub:
        time.sleep(0.5)  # it does not say when it has subscribed
        started = time.perf_counter()
        mouth.send(load)
        sub.wait(60)
        return time.perf_counter() - started


def throughput(folder: Path) -> Iterator[str]:
    for protocol in ("5", "3.1.1"):
        yield from _on(protocol, folder)


def _on(protocol: str, folder: Path) -> Iterator[str]:
    demand, scattered = Demand(ITEMS), Demand(ITEMS, random_ids=True)
    with (
        rig.broker(folder, protocol) as plain,
        rig.baseline(plain, SINGLES + 1),
        rig.broker(folder, protocol) as for_c,
        warm_daemon(folder, protocol, demand) as (ours, daemon),
        warm_daemon(folder, protocol, scattered) as (other, _),
    ):
        bare, singles, arrays, random_ids, in_c = rig.in_turns(
            lambda: rate(plain, Demand(ITEMS), 1),
            lambda: rate(ours, demand, 1),
            lambda: rate(ours, demand, 100),
            lambda: rate(other, scattered, 100),
            lambda: SINGLES / _mosquitto_sub_seconds(for_c, Demand(ITEMS).messages(SINGLES)),
        )
        accepted = daemon.metric("lotstream_events_total", outcome="accepted")
        assert accepted == 20 * ITEMS + 2 + rig.ROUNDS * (SINGLES + IN_ARRAYS + 4)
        assert 19 < accepted / daemon.metric("lotstream_orders_total", reason="bound") < 21
    on = f"MQTT {protocol}"
    yield compared(f"{on}, one event a message", singles, bare, "/s", at_least=1)
    yield compared(f"{on}, arrays of 100", arrays, bare, "/s", at_least=4)
    yield compared(f"{on}, arrays of 100 with random ids", random_ids, bare, "/s")
    yield compared(f"{on}, arrays of 100 against `mosquitto_sub`", arrays, in_c, "/s")


def versions(folder: Path) -> Iterator[str]:
    """Compare with the first release, which git unpacks beside this one."""
    archive = subprocess.check_output(["git", "archive", FIRST_RELEASE, "service"])
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    for protocol in ("5", "3.1.1"):
        now, then = Demand(ITEMS), Demand(ITEMS)
        with (
            warm_daemon(folder, protocol, now) as (ours, _),
            warm_daemon(folder, protocol, then, env={"PYTHONPATH": folder / "service"}) as (old, _),
        ):
            for name, array, target in (("one event a message", 1, 1), ("arrays of 100", 100, 1.3)):
                rates = rig.in_turns(
                    partial(rate, ours, now, array), partial(rate, old, then, array)
                )
                measure = f"MQTT {protocol}, {name}, against 0.1.0"
                yield compared(measure, *rates, "/s", at_least=target)
