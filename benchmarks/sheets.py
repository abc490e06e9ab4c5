"""`plan` on a large synthetic firm, against reading its sheets with `csv.DictReader`."""

import csv
import time
from collections.abc import Iterator
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from random import Random

from benchmarks import rig
from benchmarks.rows import alone, compared

TODAY = date(2026, 3, 9)
SHEETS = "items", "stock", "sales", "purchases"


def write_sheets(folder: Path, count: int) -> None:
    """Write `count` items, each with its own price, and ten times as many rows in no order."""
    rng = Random(0)
    items = [f"P-{n:07}" for n in range(count)]
    days = {n: str(TODAY + timedelta(n)) for n in range(-60, 60)}

    def write(name: str, header: str, rows: Iterator[tuple[object, ...]]) -> None:
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows([header.split(","), *rows])

    def terms(item: str) -> tuple[object, ...]:
        price, supplier = (
            f"{rng.lognormvariate(2, 1.2) + 0.01:.2f}",
            f"Supplier {rng.randrange(400)}",
        )
        sizes = rng.choice([1, 1, 6, 12, 50]), rng.choice([0, 0, 5, 10, 20])
        return item, f"Part {item[2:]}, zinc", supplier, price, rng.randint(2, 30), *sizes

    def sale(n: int) -> tuple[object, ...]:
        due, units = rng.randint(-10, 45), rng.randint(1, 40)
        shipped = units if due < 0 and rng.random() < 0.9 else 0
        booked = days[min(due - rng.randrange(30), 0)]
        return f"SO-{n // 3}", rng.choice(items), booked, days[due], units, shipped

    def purchase(n: int) -> tuple[object, ...]:
        return f"PO-{n // 2}", rng.choice(items), days[rng.randint(-3, 25)], rng.randint(10, 80)

    header = "Item No.,Description,Supplier,Unit Price,Lead Time (days),Order Multiple,Safety Stock"
    write("items", header, map(terms, items))
    bins = range(count * 3 // 2)
    stock = ((rng.choice(items), f"A-{n % 900}", rng.randint(1, 90)) for n in bins)
    write("stock", "Item No.,Bin,Qty on Hand", stock)
    header = "Order No.,Item No.,Order Date,Due Date,Qty Ordered,Qty Shipped"
    write("sales", header, map(sale, range(count * 15 // 2)))
    header = "PO No.,Item No.,Expected Receipt Date,Outstanding Qty"
    write("purchases", header, map(purchase, range(count)))


def read_sheets(folder: Path) -> float:
    started = time.perf_counter()
    for name in SHEETS:
        with (folder / f"{name}.csv").open(newline="") as file:
            for _ in csv.DictReader(file):
                pass
    return time.perf_counter() - started


def plan(folder: Path) -> Iterator[str]:
    flags = [f"--{name}={folder / name}.csv" for name in SHEETS]
    flags += [f"--today={TODAY}", "--setup-cost=20", "--carrying-rate=25%"]
    write_sheets(folder, 100_000)
    formats = "csv", "table"
    *results, (reading, _) = rig.in_turns(
        *(partial(rig.command, "plan", *flags, f"--format={name}") for name in formats),
        lambda: (read_sheets(folder), 0),
    )
    for name, (seconds, peak) in zip(formats, results, strict=True):
        measure = f"`plan` of 100,000 items and a million rows as {name}, against `csv.DictReader`"
        yield compared(measure, seconds, reading, "s", at_most=6)
        yield alone("Its peak memory", peak, "MB", under=600)
