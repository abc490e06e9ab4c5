"""What it costs to order each supplier's items together: in money, and in time."""

import csv
import gc
import json
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from itertools import islice, product
from pathlib import Path
from random import Random
from statistics import median

from benchmarks import rig, sheets
from benchmarks.firm import Firm
from benchmarks.forecasts import SEASONS, SEEDS
from benchmarks.rows import compared, skipped, spread
from lotstream import Planner
from tests.support.tools import lotstream

REFERENCE = SEASONS.with_name("suppliers.py")
"""A firm in a closed loop on the retail sales, with a plain form of the rule and of the bound."""
SUPPLIERS, SUPPLIER_COST, MINIMUM, ANTICIPATE = 2000, 60, 1500, 56
_DAYS = 60


def costs(folder: Path) -> Iterator[str]:
    if not REFERENCE.exists():
        yield skipped("Ordering together", REFERENCE)
        return
    reference = rig.load_script(REFERENCE)
    books = [_known_book(reference, *run, folder) for run in product(("ample", "mixed"), SEEDS)]
    yield spread("A known book, alone, over the lower bound", [book[0] for book in books])
    yield spread("The same, together", [book[1] for book in books], at_most=1.06)
    for notice, minimum in product(("ample", "mixed"), (0, MINIMUM)):
        runs = [
            _in_loop(reference, notice, minimum, *run) for run in product(SEEDS, (0, ANTICIPATE))
        ]
        alone, ratios, fill_rates = map(list, zip(*runs, strict=True))
        name = f"{notice.title()} notice{', with a minimum' if minimum else ''}"
        yield spread(f"{name}: cost over the reference", ratios, at_most=1.05)
        yield spread("Its fill rate, below the reference's", fill_rates, at_most=0.02)
        if not minimum:
            yield spread("Its cost over that of items planned alone", alone)


def _known_book(reference, notice: str, seed: int, folder: Path) -> tuple[float, float]:
    """Return what `compare` finds alone and together, over the reference's lower bound."""
    firm = reference.Firm(notice, seed)
    book, names = firm.book(), ("supplier", "setup_cost", "holding_cost")
    tables = {
        "book": [("item", "period", "quantity"), *((i, t, n) for own in book for t, i, n in own)],
        "items": [("item", *names), *((i, *map(own.get, names)) for i, own in firm.items.items())],
    }
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    flags = {"items": folder / "items.csv", "supplier_cost": SUPPLIER_COST, "format": "json"}
    done = lotstream("compare", folder / "book.csv", mode="release", calendar="numbered", **flags)
    cost = {row["rule"]: row["cost"] for row in json.loads(done.stdout)}
    bound = sum(reference.lower_bound(own, firm.items, SUPPLIER_COST) for own in book)
    assert abs(cost["lower_bound"] / bound - 1) < 0.001, (cost, bound)
    return cost["alone"] / bound, cost["together"] / bound


def _in_loop(reference, notice: str, minimum: int, seed: int, anticipate: int):
    """Return the cost over that alone and over the reference's, and the fill rate that is lost."""

    def score(make_planner) -> dict[str, float]:
        firm = reference.Firm(notice, seed)
        return firm.score(make_planner(firm.items), minimum)

    alone = partial(reference.product, anticipate=anticipate)
    ours = score(partial(alone, supplier_cost=SUPPLIER_COST, supplier_minimum=minimum))
    theirs = score(lambda items: reference.Together(items, minimum, anticipate))
    over_alone = None if minimum else ours["cost"] / score(alone)["cost"]
    return over_alone, ours["cost"] / theirs["cost"], theirs["fill_rate"] - ours["fill_rate"]


def speed(folder: Path) -> Iterator[str]:
    together, alone = (_nights(folder, cost) for cost in (SUPPLIER_COST, None))
    measure = "A night of 100,000 items from 2,000 suppliers, against alone"
    later = (median(night.seconds for night in own[1:]) for own in (together, alone))
    yield compared(measure, *later, "s", at_most=1.5)
    yield compared("The first night", together[0].seconds, alone[0].seconds, "s")
    peaks = (own[-1].megabytes_of_daemon for own in (together, alone))
    yield compared("The daemon's peak memory", *peaks, "MB")
    for name, minimum in ("", 0), (" and a minimum", 200):
        ticks = (partial(_tick, count, minimum) for count in (10_000, 1000))
        many, few = rig.in_turns(*ticks, rounds=5)
        measure = f"A tick for one supplier with 10,000 items{name}, against 1,000"
        yield compared(measure, many, few, "s", at_most=12)
    (many, _), (few, _) = rig.in_turns(*(_plan(folder, n) for n in (30_000, 3000)), rounds=3)
    measure = "`plan` of one supplier with 30,000 items, against 3,000"
    yield compared(measure, many, few, "s", at_most=12)


def _plan(folder: Path, count: int) -> Callable[[], tuple[float, float]]:
    (own := folder / str(count)).mkdir()
    (firm := Firm(own, count, suppliers=1)).export()
    costs = "--setup-cost=20", "--carrying-rate=25%", f"--supplier-cost={count}"
    return partial(rig.command, "plan", *firm.flags(), f"--today={firm.today}", *costs)


def _nights(folder: Path, supplier_cost: int | None) -> list[sheets.Night]:
    firm = Firm(folder, sheets.ITEMS, SUPPLIERS)
    with closing(sheets.nights(firm, supplier_cost=supplier_cost)) as nights:
        return list(islice(nights, 1 + sheets.LATER_NIGHTS))


def _tick(count: int, minimum: int) -> float:
    """Time an order. Its cost and any minimum grow with the items, so the same share joins."""
    rng, scaled = Random(0), {"supplier_cost": count, "supplier_minimum": minimum * count}
    same = {"setup_cost": 5, "holding_cost": 0.02, "unit_price": 5, "supplier": "North"}
    planner = Planner(mode="release", calendar="numbered", **same, **scaled)
    planner.send({"type": "tick", "period": 0})
    for item in range(count):
        lines = ((rng.randint(1, _DAYS), rng.randint(1, 40)) for _ in range(8))
        planner.send([{"item": f"P-{item}", "period": t, "quantity": n} for t, n in lines])
    gc.disable()  # the daemon, too, defers the collector during a batch
    started = time.perf_counter()
    messages = planner.send({"type": "tick", "period": 1})
    seconds = time.perf_counter() - started
    gc.enable()
    assert next(m for m in messages if m["type"] == "closed")["purchase"]["lines"] > count / 4
    return seconds
