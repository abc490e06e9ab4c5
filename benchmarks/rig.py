"""Mosquitto, the daemon and the commands, each as a process of its own."""

import asyncio
import importlib
import json
import os
import re
import select
import subprocess
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from benchmarks.load import TERMS, Message, Socket, packets
from tests.support import daemon as support
from tests.support.brokers import Mosquitto

ROUNDS = 5


class Daemon(support.Daemon):
    """Started as a user would, so that its start-up and its memory are its own."""

    module = "lotstream"

    def spawn(self, arguments: list[str], env: dict[str, str], rig: None) -> subprocess.Popen:
        with self.log_file.open("a") as log:
            return subprocess.Popen(
                [sys.executable, "-m", self.module, *arguments], stderr=log, env=env
            )


def command(*arguments: object) -> tuple[float, float]:
    """Run lotstream, and return its seconds and its peak megabytes, with those of its forks."""
    started, peak = time.perf_counter(), 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(
        [sys.executable, "-m", "lotstream", *map(str, arguments)], **quiet
    ) as run:
        ended = os.pidfd_open(run.pid)
        while not select.select([ended], [], [], 0.25)[0]:
            with suppress(OSError, TypeError):  # it or a fork has just ended
                peak = max(peak, _peak_kilobytes(run.pid), _shared_kilobytes(run.pid))
        os.close(ended)
    assert run.returncode == 0
    return time.perf_counter() - started, peak * 1024 / 1e6


def load_script(path: Path) -> ModuleType:
    """Import a script from outside the project. It may import those beside it."""
    sys.path.append(str(path.parent))
    return importlib.import_module(path.stem)


def _peak_kilobytes(pid: int) -> int:
    """Return a process's own peak. `ru_maxrss` would start from that of the benchmark itself."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1])


def _shared_kilobytes(pid: int) -> int:
    """Return the memory of a process and its forks, each page counted once; 0 without forks."""
    forks = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    sizes = (Path(f"/proc/{one}/smaps_rollup").read_text() for one in (pid, *forks) if forks)
    return sum(int(re.search(r"Pss:\s*(\d+)", text)[1]) for text in sizes)


def in_turns(*measures: Callable[[], Any], rounds: int = ROUNDS) -> list[Any]:
    """Return each measure's median. They take turns, so that a slow spell hits them all alike."""
    results = [[measure() for measure in measures] for _ in range(rounds)]
    return np.median(results, axis=0).tolist()


@contextmanager
def broker(folder: Path) -> Iterator[Mosquitto]:
    mosquitto = Mosquitto(folder / uuid.uuid4().hex, "persistence false")
    try:
        yield mosquitto.start()
    finally:
        mosquitto.stop()


@contextmanager
def daemon(
    mosquitto: Mosquitto, kind: type[Daemon] = Daemon, **settings: object
) -> Iterator[Daemon]:
    """Start the daemon with its defaults, except that it audits only when it starts and stops."""
    folder = mosquitto.folder / uuid.uuid4().hex
    process = kind(folder, mosquitto, **{"ratio_interval": 3600} | TERMS | settings)
    try:
        yield asyncio.run(process.start())
    finally:
        process.kill()


@contextmanager
def echo(mosquitto: Mosquitto, store: Path) -> Iterator[None]:
    command = [sys.executable, "-m", "benchmarks.echo", str(mosquitto.port), store]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as run:
        try:
            run.stdout.readline()
            yield
        finally:
            run.kill()


def last_message() -> Message:
    """Its order leaves the outbox last, so hearing it means that all before it is done."""
    event = {"id": uuid.uuid4().hex, "item": f"last/{uuid.uuid4().hex}", "period": "2015-01-01"}
    despite_a_grace = {"type": "advance", "item": event["item"], "period": event["period"]}
    return "lotstream/demand", json.dumps([event | {"quantity": 1}, despite_a_grace])


def drain(mosquitto: Mosquitto, messages: list[Message]) -> float:
    """Return the seconds from publishing the first message to hearing the last order."""
    load = packets([*messages, last_message()])
    with Socket(mosquitto.port, "lotstream/orders/last/#") as ear, Socket(mosquitto.port) as mouth:
        started = time.perf_counter()
        mouth.send(load)
        ear.receive()
        return time.perf_counter() - started


def peak_megabytes(process: Daemon) -> float:
    return _peak_kilobytes(process.process.pid) * 1024 / 1e6
