"""Events a second, from the first publish to the last order."""

import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks import rig
from benchmarks.load import Demand, Message, Socket, packets
from benchmarks.rows import alone, compared
from tests.support.brokers import Mosquitto

ITEMS = 3000
SINGLES, IN_ARRAYS = 50_000, 200_000


def daemon_rate(
    folder: Path, protocol: str, array: int, random_ids: bool = False
) -> tuple[float, float]:
    """Return events a second, and events per order."""
    demand, events = Demand(ITEMS, random_ids), SINGLES if array == 1 else IN_ARRAYS
    with rig.broker(folder, protocol) as broker, rig.daemon(broker) as daemon:
        rig.drain(broker, demand.messages(20 * ITEMS, 100))  # to open orders of the usual length
        times = [rig.drain(broker, demand.messages(events, array)) for _ in range(rig.REPEATS)]
        accepted = daemon.metric("lotstream_events_total", outcome="accepted")
        assert accepted == 20 * ITEMS + 1 + rig.REPEATS * (events + 1)
        return events / median(times), accepted / daemon.metric(
            "lotstream_orders_total", reason="bound"
        )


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
    messages = Demand(ITEMS).messages(SINGLES)
    for protocol in ("5", "3.1.1"):
        with rig.broker(folder, protocol) as broker:
            with rig.baseline(broker, SINGLES + 1):
                bare = SINGLES / median(rig.drain(broker, messages) for _ in range(rig.REPEATS))
            in_c = SINGLES / _mosquitto_sub_seconds(broker, messages)
        singles, per_order = daemon_rate(folder, protocol, 1)
        arrays, _ = daemon_rate(folder, protocol, 100)
        on = f"MQTT {protocol}"
        yield compared(f"One event a message, {on}", singles, bare, "/s", at_least=1)
        yield compared(f"Arrays of 100, {on}", arrays, bare, "/s", at_least=4)
        yield compared(f"Arrays of 100 against `mosquitto_sub`, {on}", arrays, in_c, "/s")
        if protocol == "5":
            scattered, _ = daemon_rate(folder, protocol, 100, random_ids=True)
            yield compared(f"Arrays of 100 with random ids, {on}", scattered, bare, "/s")
    yield alone("Events per order in that load", per_order, "")
