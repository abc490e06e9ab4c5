"""`tune` on real demand: how long it takes, and what its cover gives on later demand."""

import csv
import gzip
import json
import random
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.offline import RETAIL
from benchmarks.rig import command, in_turns
from benchmarks.rows import compared, skipped, spread
from tests.support import service as scorer

YEAR = RETAIL.with_name("online_retail_year.csv.gz")
K, SAMPLES = 20, 5

Line = tuple[str, int, int, Fraction | int]


class Sample(NamedTuple):
    """Real demand with synthetic lead times and notice. Periods are days, or else months."""

    lines: list[Line]
    lead_times: dict[str, int]
    later: range
    """The periods that are scored. `tune` sees only what is due before them."""
    h: Fraction = Fraction("0.02")
    in_months: bool = False

    def label(self, period: int) -> date:
        return (
            date(period // 12, period % 12 + 1, 1) if self.in_months else date.fromordinal(period)
        )

    def number(self, label: str) -> int:
        day = date.fromisoformat(label)
        return 12 * day.year + day.month - 1 if self.in_months else day.toordinal()

    def run(self, folder: Path, verb: str, before: int, *flags: str) -> str:
        """Run a command on the lines that are due before a period."""
        sales, items = folder / "sales.csv", folder / "items.csv"
        rows = (
            f"{item},{self.label(booked)},{self.label(due)},{float(units)}\n"
            for item, booked, due, units in self.lines
            if due < before
        )
        sales.write_text("item,booked,due,quantity\n" + "".join(rows))
        rows = (f"{item},{K},{float(self.h)},{lead}\n" for item, lead in self.lead_times.items())
        items.write_text("item,setup_cost,holding_cost,lead_time\n" + "".join(rows))
        calendar = "month" if self.in_months else "day"
        terms = [
            "--items",
            items,
            "--mode=release",
            "--booked-column=booked",
            "--calendar",
            calendar,
        ]
        arguments = [sys.executable, "-m", "lotstream", verb, sales, *terms, *flags]
        return subprocess.run(arguments, capture_output=True, text=True, check=True).stdout

    def tuned_cover(self, folder: Path) -> float:
        result = self.run(folder, "tune", self.later.start, "--fill-rate=0.95", "--format=json")
        return json.loads(result)["safety_cover"]

    def score(
        self, folder: Path, cover: float, periods: range, forecast: str = "none"
    ) -> scorer.Score:
        flags = f"--safety-cover={cover}", f"--forecast={forecast}", "--format=jsonl"
        output = self.run(folder, "replay", self.later.stop, *flags)
        return scorer.score(
            self.lines, scorer.closed_orders(output, self.number), periods, K, self.h
        )


def _day(text: str) -> int:
    return date.fromisoformat(text).toordinal()


def retail(rng: random.Random, most_notice: int) -> Sample:
    """Take 1,000 items with at least 5 lines, without the two giant lines that were cancelled."""
    sales = defaultdict(list)
    with gzip.open(YEAR, "rt") as file:
        for row in csv.DictReader(file):
            if (units := int(row["Quantity"])) < 70_000:
                sales[row["StockCode"]].append((_day(row["InvoiceDate"]), units))
    items = rng.sample(sorted(item for item in sales if len(sales[item]) >= 5), 1000)
    lead_times = {item: rng.randint(3, 14) for item in items}
    lines = [(i, due - rng.randint(0, most_notice), due, n) for i in items for due, n in sales[i]]
    return Sample(lines, lead_times, range(_day("2011-08-01"), _day("2011-12-10")))


def car_parts(rng: random.Random) -> Sample:
    _, *rows = csv.reader(RETAIL.with_name("carparts.csv").read_text().splitlines())
    cells = ((part, t, n) for part, *months in rows for t, n in enumerate(months, 12 * 1998))
    lines = [(part, t, t, int(n)) for part, t, n in cells if n not in ("", "0")]
    lead_times = {part: rng.randint(1, 3) for part, *_ in rows}
    return Sample(lines, lead_times, range(12 * 2001 + 3, 12 * 2002 + 3), Fraction(1), True)


def nursery(rng: random.Random) -> Sample:
    text = RETAIL.with_name("horticulture_CashierData.csv").read_text().replace(",", ".")
    header, *rows = csv.reader(text.splitlines(), delimiter=";")
    cells = ((header[c], _day(row[0]), Fraction(row[c] or 0)) for row in rows for c in range(1, 7))
    lines = [(item, t, t, round(units, 2)) for item, t, units in cells if units > 0]
    lead_times = {item: rng.randint(3, 14) for item in header[1:7]}
    return Sample(lines, lead_times, range(_day("2019-01-01"), _day(rows[-1][0]) + 1))


SETS = {
    "Retail, with notice": (lambda rng: retail(rng, 30), 2.99),
    "Retail, without": (lambda rng: retail(rng, 0), 11.61),
    "Car parts": (car_parts, 4.37),
    "Nursery": (nursery, 16.1),
}
"""How to draw a sample of each, and the most that it may cost over the optimum."""


def service(folder: Path) -> Iterator[str]:
    if not YEAR.exists():
        yield skipped("`tune`", YEAR)
        return
    for name, (draw, most) in SETS.items():
        covers, rates, ratios = [], [], []
        for seed in range(SAMPLES):
            sample = draw(random.Random(seed))
            covers.append(cover := sample.tuned_cover(folder))
            score = sample.score(folder, cover, sample.later)
            rates.append(float(score.fill_rate))
            ratios.append(score.cost / scorer.optimum(sample.lines, sample.later, K, sample.h))
        yield spread(f"{name}: the cover for 0.95", covers)
        yield spread(f"{name}: its later fill rate", rates, at_least=0.92)
        yield spread(f"{name}: its later cost over the optimum", ratios, at_most=most)


def freak(folder: Path) -> Iterator[str]:
    """Add a line of 80,000 units on 1 June, to the busiest item and to one of median size."""
    if not YEAR.exists():
        yield skipped("`tune`", YEAR)
        return
    day = _day("2011-06-01")
    for name in list(SETS)[:2]:
        sample = SETS[name][0](random.Random(0))
        cover, year = sample.tuned_cover(folder), range(_day("2010-11-01"), sample.later.stop)
        sizes = defaultdict(int)
        for item, _, due, units in sample.lines:
            sizes[item] += units * (day - 56 <= due < day)
        usual, middle = sample.score(folder, cover, year).cost, median(filter(None, sizes.values()))
        for kind, size in (("busiest", max(sizes.values())), ("median", middle)):
            item = min(sizes, key=lambda item, size=size: abs(sizes[item] - size))
            with_line = sample._replace(lines=[*sample.lines, (item, day, day, 80_000)])
            cost = with_line.score(folder, cover, year).cost
            measure = f"{name}: a year's cost with 80,000 units more of the {kind} item"
            yield compared(measure, float(cost), float(usual), "", at_most=1.6)


def speed(folder: Path) -> Iterator[str]:
    if not YEAR.exists():
        yield skipped("`tune`", YEAR)
        return
    terms = (
        "--mode=release",
        "--setup-cost=20",
        "--holding-cost=0.02",
        "--lead-time=7",
        "--notice=0",
    )
    tune, replay = in_turns(
        lambda: command("tune", YEAR, *terms)[0],
        lambda: command("replay", YEAR, *terms, "--safety-cover=3")[0],
        rounds=3,
    )
    yield compared("`tune` of the retail year, against one `replay`", tune, replay, "s", at_most=5)
