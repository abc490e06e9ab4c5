"""The library and `replay`, which need no broker."""

import random
import subprocess
import sys
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import lotstream
from benchmarks.rows import compared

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
        yield f"| `replay`: skipped, since {RETAIL.name} is not beside this checkout | | | | | |"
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
