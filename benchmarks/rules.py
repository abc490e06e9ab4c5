"""What each lot-sizing rule costs over the optimum, on real and on synthetic demand."""

import gzip
import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.offline import RETAIL
from benchmarks.rows import skipped
from benchmarks.tuning import YEAR

_DAILY = "--holding-cost=0.02"
_GROUPS = "CutFlowers,PotOwn,PotPurchased,Wholesale,FruitsVegs,Commodity"


def _compare(name: str, file: Path, *flags: str) -> Iterator[str]:
    command = [sys.executable, "-m", "lotstream", "compare", file, "--setup-cost=20", *flags]
    printed = subprocess.run([*command, "--format=json"], capture_output=True, check=True).stdout
    for row in json.loads(printed)[1:]:
        ratios = f"{row['ratio']:.3f}, and {row['worst_ratio']:.2f} for the worst item"
        yield f"| {name}: `{row['rule']}` over the optimum | {ratios} | | | | |"


def _synthetic(file: Path, table: np.ndarray) -> Path:
    header = ",".join(["item", *map(str, range(1, table.shape[1] + 1))])
    rows = (f"part-{n},{','.join(map(str, row))}" for n, row in enumerate(table))
    file.write_text("\n".join([header, *rows]))
    return file


def costs(folder: Path) -> Iterator[str]:
    """The weight of `guarded` was tuned on the first four sets, and on none of the others."""
    if RETAIL.exists():
        real, later = RETAIL.with_name, folder / "later.csv"
        header, *rows = gzip.decompress(YEAR.read_bytes()).decode().splitlines()
        day = header.split(",").index("InvoiceDate")
        later.write_text("\n".join([header, *(r for r in rows if r.split(",")[day] > "2011-04")]))
        yield from _compare("Retail", RETAIL, _DAILY)
        yield from _compare("Car parts", real("carparts.csv"), "--holding-cost=1")
        nursery = real("horticulture_CashierData.csv")
        yield from _compare("Nursery", nursery, _DAILY, f"--item-columns={_GROUPS}")
        yield from _compare(
            "Tulips", real("tulips_OwnDoc.csv"), _DAILY, "--item-columns=SoldTulips"
        )
        yield from _compare("Later retail", later, _DAILY)
    else:
        yield skipped("Real demand", RETAIL)
    rng, shape = np.random.default_rng(0), (300, 365)
    steady = rng.poisson(rng.uniform(5, 200, (shape[0], 1)), shape)
    lumpy = (rng.lognormal(4, 1.5, shape) * (rng.random(shape) < 0.2)).astype(int)
    tables = {"steady": steady, "lumpy": lumpy, "uniform": rng.integers(0, 101, shape)}
    for name, table in tables.items():
        yield from _compare(
            f"Synthetic, {name}", _synthetic(folder / "synthetic.csv", table), _DAILY
        )
