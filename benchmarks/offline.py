"""The library and `replay`, which need no broker."""

import random
import subprocess
import sys
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

import lotstream
from benchmarks.rows import compared, skipped

RETAIL = Path(__file__).parents[2] / "shared" / "data" / "online_retail_2011Q1.csv.gz"


def _best(work: Callable[[], object], repeats: int = 5) -> float:
    return min(timeit.repeat(work, "import gc; gc.enable()", number=1, repeat=repeats))


def _demand(periods: int) -> list[int]:
    return random.Random(0).choices(range(1, 101), k=periods)


def optimum(folder: Path) -> Iterator[str]:
    from stockpyl.wagner_whitin import wagner_whitin

    demand, costs = _demand(365), []
    theirs = _best(lambda: costs.append(wagner_whitin(365, 0.4, 540, demand)[1]), 2)
    ours = _best(partial(lotstream.optimum, demand, 540, 0.4), 50)
    assert abs(lotstream.optimum(demand, 540, 0.4).cost - costs[0]) < 1e-6
    yield compared(
        "Optima of 365 periods, against stockpyl", 1 / ours, 1 / theirs, "/s", at_least=1000
    )


def costs(folder: Path) -> Iterator[str]:
    rng, shape = np.random.default_rng(0), (30_000, 365)
    table = rng.integers(1, 101, shape) * (rng.random(shape) < rng.random((shape[0], 1)))
    found = []

    def loop() -> None:
        solvers = lotstream.hstar, lotstream.optimum
        found.append(tuple([solve(row, 540, 0.4).cost for row in table] for solve in solvers))

    looped = _best(loop, 1)
    ours = _best(lambda: found.append(lotstream.costs(table, 540, 0.4)), 3)
    assert found[0] == found[1]
    measure = "`costs` of 30,000 items by 365 periods, against a loop"
    yield compared(measure, shape[0] / ours, shape[0] / looped, "/s", at_least=5)


def periods(folder: Path) -> Iterator[str]:
    for name, solve in (("H\\*", lotstream.hstar), ("The optimum", lotstream.optimum)):
        for case, setup_cost in (("", 540), (", one order that never closes", 10**15)):
            short, long = (
                1e6 * _best(partial(solve, _demand(length), setup_cost, 0.4), 3) / length
                for length in (10**5, 10**6)
            )
            yield compared(
                f"{name} per period, 10⁶ against 10⁵{case}", long, short, "µs", at_most=1.3
            )


def replay(folder: Path) -> Iterator[str]:
    if not RETAIL.exists():
        yield skipped("`replay`", RETAIL)
        return
    reading = "import csv, gzip, sys\nfor row in csv.DictReader(gzip.open(sys.argv[1], 'rt')): pass"
    ours, bare = (
        _best(
            partial(subprocess.run, [sys.executable, *arguments], capture_output=True, check=True)
        )
        for arguments in (
            ["-m", "lotstream", "replay", RETAIL, "--setup-cost=20", "--holding-cost=0.02"],
            ["-c", reading, RETAIL],
        )
    )
    yield compared("`replay` of the retail quarter, against reading it", ours, bare, "s", at_most=8)
