"""What a forecast is worth on real demand, and what it costs `plan` and a tick."""

import random
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from datetime import date
from functools import partial
from pathlib import Path

from benchmarks import rig, tuning
from benchmarks.firm import Firm
from benchmarks.offline import RETAIL
from benchmarks.release import Stored
from benchmarks.rows import compared, skipped, spread
from benchmarks.sheets import ITEMS, plan_flags
from lotstream import Planner

SEASONS = RETAIL.parent.with_name("seasons.py")
"""A shop in a closed loop on the nursery's sales, with a reference planner of its own."""
SEEDS, FILL_RATE = (1, 2, 3), 0.95


def service(folder: Path) -> Iterator[str]:
    if not SEASONS.exists():
        yield skipped("Forecasts", SEASONS)
        return
    seasons = rig.load_script(SEASONS)
    to_reference, to_none, auto_to_none = [], [], []
    for seed in SEEDS:
        shop = seasons.Shop("nursery", seed)
        _, reference = shop.cost_at_fill_rate(seasons.Reference, True)
        _, given = shop.cost_at_fill_rate(seasons.product, True)
        _, none = shop.cost_at_fill_rate(seasons.product, False)
        _, auto = shop.cost_at_fill_rate(partial(_with_auto, shop), False)
        to_reference.append(given / reference)
        to_none.append(given / none)
        auto_to_none.append(auto / none)
    name = "Nursery, with last year's months as a forecast: its cost"
    yield spread(f"{name} over the reference's", to_reference, at_most=1.15)
    yield spread(f"{name} over that without", to_none)
    yield spread("Nursery, with `auto`: its cost over that without", auto_to_none)

    ratios = []
    for seed in SEEDS:
        sample = tuning.car_parts(random.Random(seed))
        score = partial(sample.score, folder, periods=sample.later)
        with_auto = _cost_at_fill_rate(partial(score, forecast="auto"))
        ratios.append(with_auto / _cost_at_fill_rate(score))
    yield spread("Car parts, with `auto`: their cost over that without", ratios, at_most=1.05)


def _with_auto(shop, items: dict, cover: float) -> Planner:
    """Return a planner that knows the sales from before the shop's first day, all served."""
    planner = Planner(mode="release", items=items, safety_cover=cover, forecast="auto")
    for item, sales in shop.sales.items():
        past = [(day, units) for day, units in sales.items() if day < shop.days.start]
        served = (shop.days.start - 1, -sum(units for _, units in past))
        planner.send(
            [
                {"item": item, "period": date.fromordinal(day), "quantity": units}
                for day, units in (*past, served)
            ]
        )
    return planner


def _cost_at_fill_rate(score: Callable) -> float:
    """Raise the cover until the fill rate is reached, and interpolate between the last two."""
    below, cover = score(1), 1.5
    while (above := score(cover)).fill_rate < FILL_RATE:
        below, cover = above, cover + 0.5
    assert below.fill_rate < FILL_RATE
    share = (FILL_RATE - below.fill_rate) / (above.fill_rate - below.fill_rate)
    return below.cost + share * (above.cost - below.cost)


def plan(folder: Path) -> Iterator[str]:
    firm = Firm(folder, ITEMS)
    firm.export()
    run = partial(rig.command, "plan", *plan_flags(firm))
    layouts = {"a column": firm.export_forecast(False), "a row": firm.export_forecast(True)}
    (seconds, peak), *others = rig.in_turns(
        run, *(partial(run, f"--forecast={path}") for path in layouts.values()), rounds=3
    )
    for layout, (own_seconds, own_peak) in zip(layouts, others, strict=True):
        measure = f"`plan` of 100,000 items with {layout} for each of 12 months, against without"
        yield compared(measure, own_seconds, seconds, "s", at_most=2.5)
        yield compared("Its peak memory", own_peak, peak, "MB", at_most=2)


def tick(folder: Path) -> Iterator[str]:
    with ExitStack() as stack:
        sizes = 200_000, 10_000
        stores = [Stored(stack, folder / f"{n}.db", n, has_forecasts=True) for n in sizes]
        times = rig.in_turns(*(store.tick for store in stores), rounds=9)
    measure = "A tick that releases 1,000 orders among 200,000 forecasts, against among 10,000"
    yield compared(measure, *times, "ms", at_most=1.5)
