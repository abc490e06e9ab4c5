"""python -m benchmarks [ROW ...]"""

import os
import platform
import sys
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import (
    advice,
    failover,
    forecasts,
    inputs,
    latency,
    meters,
    offline,
    page,
    release,
    rules,
    scale,
    sheets,
    suppliers,
    throughput,
    tuning,
)

ROWS = {
    "nightly": sheets.nightly,
    "plan": sheets.plan,
    "search": page.search,
    "bom": sheets.bom,
    "forecast": lambda folder: chain(forecasts.plan(folder), forecasts.tick(folder)),
    "suppliers": suppliers.speed,
    "workbook": sheets.workbook,
    "throughput": throughput.throughput,
    "counters": meters.counters,
    "postgres": failover.postgres,
    "failover": failover.failover,
    "latency": latency.latency,
    "release": release.event,
    "tick": release.tick,
    "optimum": offline.optimum,
    "costs": offline.costs,
    "periods": offline.periods,
    "history": scale.history,
    "items": scale.items,
    "backlog": scale.backlog,
    "replay": offline.replay,
    "tune": tuning.speed,
    "rules": rules.costs,
    "service": lambda folder: chain(tuning.service(folder), forecasts.service(folder)),
    "together": suppliers.costs,
    "expediting": advice.expediting,
    "freak": tuning.freak,
    "disorder": inputs.disorder,
    "patterns": inputs.patterns,
    "memory": inputs.memory,
}


def cpu_ticks() -> list[int]:
    return list(map(int, Path("/proc/stat").read_text().split()[1:9]))


if unknown := set(sys.argv[1:]) - ROWS.keys():
    sys.exit(f"no such row: {', '.join(unknown)}; choose from {', '.join(ROWS)}")
print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores\n")
print("| Measure | lotstream | Baseline | Ratio | Target | Met |\n|---|---|---|---|---|---|")
before = cpu_ticks()
for name in sys.argv[1:] or ROWS:
    # Not the system's temporary folder, which may be in memory and make commits free.
    Path("build").mkdir(exist_ok=True)
    with TemporaryDirectory(dir="build") as folder:
        for row in ROWS[name](Path(folder).resolve()):
            print(row, flush=True)
ticks = [after - earlier for after, earlier in zip(cpu_ticks(), before, strict=True)]
print(f"\nA hypervisor took {ticks[-1] / sum(ticks):.0%} of the CPU time during this run.")
