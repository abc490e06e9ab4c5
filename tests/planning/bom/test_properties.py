"""Random factories, against what a planner would expect of them."""

from collections import Counter, defaultdict
from datetime import date, timedelta
from random import Random

import pytest

from lotstream.files.positions import Sheets
from lotstream.planning.bom import explosion
from lotstream.planning.mrp.lot_sizing import lot_for_lot, planned_lots
from lotstream.planning.units import MICRO
from lotstream.settings.model import Settings
from tests.support.driver import policy
from tests.support.factory import BOM, ITEM, PURCHASE, SALE, TODAY, WORK_ORDER
from tests.support.sheets import stopping


def day(offset):
    return str(date.fromisoformat(TODAY) + timedelta(offset))


def table(header, rows):
    return [header.split(","), *rows] if rows else None


def a_factory(rng, first_sale):
    """Return the bills, lead times and sales of 12 items. Each is made only of later ones."""
    names = [f"I{n}" for n in range(12)]
    bills = {
        name: {part: rng.randint(1, 3) for part in rng.sample(names[n + 1 + n % 3 :], 2)}
        for n, name in enumerate(names[:7])
    }
    sales = [
        (f"SO-{n}", rng.choice(names[:9]), first_sale + rng.randrange(4), rng.randint(1, 3))
        for n in range(10)
    ]
    return bills, {name: rng.randint(1, 2) for name in names}, sales


def sheets_of(bills, lead_times, sales, stock):
    return {
        "items": table(ITEM, [[name, 5, days] for name, days in lead_times.items()]),
        "bom": table(BOM, [[name, *row] for name, own in bills.items() for row in own.items()]),
        "sales": table(SALE, [[id, item, day(due), units] for id, item, due, units in sales]),
        "stock": table("Item,On Hand", [[name, stock[name]] for name in lead_times]),
    }


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_following_the_list_makes_nothing_late_and_leaves_nothing_over(factory, seed):
    bills, lead_times, sales = a_factory(Random(seed), first_sale=16)
    stock, orders = Counter(), []
    for today in range(21):
        lines = [[f"O-{n}", item, day(due), units] for n, (item, due, units) in enumerate(orders)]
        rows = factory.rows(
            f"--today={day(today)}",
            purchases=table(PURCHASE, [line for line in lines if line[1] not in bills]),
            production=table(WORK_ORDER, [[*line, "yes"] for line in lines if line[1] in bills]),
            **sheets_of(bills, lead_times, sales, stock),
        )
        assert {row["action"] for row in rows} <= {"place"}
        for row in rows:
            item, units = row["item"], int(row["quantity"])
            assert bool(row["made"]) == (item in bills)
            orders.append((item, today + lead_times[item], units))
            stock.subtract({part: each * units for part, each in bills.get(item, {}).items()})
        for item, due, units in orders:
            stock[item] += units if due == today else 0
        for _, item, due, units in sales:
            stock[item] -= units if due == today else 0
        orders = [order for order in orders if order[1] > today]
        sales = [sale for sale in sales if sale[2] > today]
        assert min(stock.values(), default=0) >= 0
    assert (orders, sales, +stock) == ([], [], {})


def positions(factory, **sheets):
    settings = Settings(mode="release", **factory.write(**sheets))
    calendar = settings.own_calendar()
    read = Sheets(settings, calendar, calendar.parse(TODAY), print, lambda steps, *_: steps)
    return {position.item: position for position in read.positions(0)}


@pytest.mark.parametrize("seed", range(10))
def test_each_part_knows_the_sales_that_it_is_for_and_when_they_need_it(factory, seed):
    """Without any stock, a sale needs each part below it, as early as the longest path says."""
    bills, lead_times, sales = a_factory(Random(seed), first_sale=30)
    expected, total = defaultdict(dict), Counter()

    def walk(item, sale, due, units):
        for part, each in bills.get(item, {}).items():
            start = due - lead_times[item]
            expected[part][sale] = min(expected[part].get(sale, start), start)
            total[part] += each * units
            walk(part, sale, start, each * units)

    for id, item, due, units in sales:
        walk(item, (item, id), due, units)
    found = positions(factory, **sheets_of(bills, lead_times, sales, Counter()))
    for item, position in found.items():
        assert sum(line.quantity for line in position.dependent) == total[item] * MICRO
        named = sorted(
            (s for line in position.dependent for s in line.sales), key=lambda s: -s.needed_by
        )
        soonest = {(sale.item, sale.id): sale.needed_by - position.period for sale in named}
        assert soonest.items() <= expected[item].items()
        assert soonest == expected[item] or len(named) >= 40


def test_a_part_with_a_trillion_paths_to_its_sale_names_it_once(factory):
    rows = [[f"{n}{a}", f"{n + 1}{b}", "0.5"] for n in range(40) for a in "ab" for b in "ab"]
    found = factory.rows(bom=table(BOM, rows), sales=f"{SALE}|SO-1,0a,{TODAY},8")
    assert [(r["quantity"], r["for"]) for r in found if r["item"] == "40b"] == [("4", "0a (SO-1)")]


def test_a_part_of_very_many_products_keeps_all_its_demand_in_few_lines(factory):
    products = [f"P{n}" for n in range(300)]
    sales = [["S", product, day(n), 1] for product in products for n in range(10)]
    bom = table(BOM, [[product, "valve", 2] for product in products])
    valve = positions(factory, bom=bom, sales=table(SALE, sales))["valve"]
    by_day = Counter()
    for line in valve.dependent:
        by_day[line.period - valve.period] += line.quantity // MICRO
    assert by_day == dict.fromkeys(range(10), 600)
    assert len(valve.dependent) <= 1010


def test_too_many_lines_are_refused(factory, monkeypatch):
    monkeypatch.setattr(explosion, "MOST_LINES", 30)
    with stopping("makes over 30 lines of demand"):
        positions(factory, forecast="Item,Month,Forecast|pump,2026-04,300")


def test_the_shortcut_for_lot_for_lot_gives_the_same_lots():
    rng = Random(0)
    for _ in range(500):
        limits = {"pack_size": 6, "min_quantity": 12, "max_quantity": 30, "workdays": "mon-fri"}
        chosen = {name: limits[name] for name in rng.sample(sorted(limits), rng.randrange(5))}
        rules = policy(
            mode="release", calendar="day", rule="lot-for-lot", lead_time=rng.randrange(4), **chosen
        )
        terms, workdays = rules.terms_for("a"), rules.workdays
        periods = sorted(rng.sample(range(740_000, 740_020), 10))
        needs = [(t, (rng.randint(-30, 30) + 9 * n) * MICRO) for n, t in enumerate(periods)]
        lots = planned_lots(iter(needs), terms, 0, workdays, None, periods[-1])
        expected = [(lot.release, lot.arrival, units) for lot in lots for units in lot.quantities]
        assert lot_for_lot(iter(needs), terms, workdays) == expected
