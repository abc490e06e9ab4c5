"""What a buyer may expect of any purchase order, and of any life of a store with suppliers."""

from collections import defaultdict
from fractions import Fraction
from random import Random

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from lotstream.planning import suppliers
from lotstream.planning.mrp.fresh_plan import FreshItem, forecast_that_counts, fresh_advice
from lotstream.planning.mrp.purchase_lines import BoughtItem
from lotstream.sizing.rules import RULES
from tests.support.driver import Driver
from tests.support.march import Firm, line, march
from tests.support.stored import StoredDriver

TODAY = 9
SEEDED = settings(
    max_examples=100, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
TERMS = {
    "unit_price": ["0.335", 2, 50],
    "safety_stock": [5, 50],
    "safety_cover": [1],
    "pack_size": [6, 25],
    "min_quantity": [30, 100],
    "max_quantity": [150],
    "shelf_life": [1, 7, 40],
    "booked_only": [True],
    "rule": sorted(RULES),
}
SHARED = {"supplier_cost": [0, 20, 200], "supplier_minimum": [0, 300, 5000]}
ADDED = ("demand", "forecast", "safety_stock", "anticipated", "added_by_packs", "added_by_minimum")


def some(choices, **fixed):
    optional = {name: st.sampled_from(values) for name, values in choices.items()}
    return st.fixed_dictionaries(fixed, optional=optional)


units = st.sampled_from([1, 5, 20, 200, 1000]) | st.integers(1, 400)
days = st.integers(TODAY - 1, TODAY + 12) | st.integers(TODAY, TODAY + 150)
items = st.tuples(
    some(TERMS, lead_time=st.integers(0, 10), holding_cost=st.sampled_from(["0.4", "0.02", "3"])),
    st.integers(0, 100),
    st.lists(st.tuples(days, units), max_size=5),
    st.lists(st.tuples(st.integers(TODAY - 60, TODAY - 1), units), max_size=5),
    st.lists(st.integers(0, 600), max_size=3),
)
firms = st.tuples(
    st.fixed_dictionaries(
        {name: st.sampled_from(values) for name, values in SHARED.items()},
        optional={"workdays": st.just("mon-fri")},
    ).filter(lambda terms: terms["supplier_cost"] or terms["supplier_minimum"]),
    st.dictionaries(st.sampled_from("abcde"), items, min_size=2),
)


def morning(shared, book, placed=()):
    """Plan one morning, in which the `placed` orders are purchases."""
    terms = {name: own[0] for name, own in book.items()}
    firm = Firm(supplier="North", setup_cost=5, unit_price=10, items=terms, **shared)
    firm.until(TODAY - 1)
    for name, (_, on_hand, booked, shipped, months) in book.items():
        sales = [line(f"SO-{n}", day, quantity) for n, (day, quantity) in enumerate(booked)]
        sales += [line(None, day, quantity, open=0) for day, quantity in shipped]
        bought = [
            {"id": order["order_id"], "period": order["period"], "quantity": order["quantity"]}
            for order in placed
            if order["item"] == name
        ]
        about = {"item": name, "as_of": f"{march(TODAY)}T05:00"}
        firm.send(type="position", on_hand=on_hand, demand=sales, supply=bought, **about)
        buckets = [
            {"from": march(1 + 30 * n), "to": march(30 + 30 * n), "quantity": quantity}
            for n, quantity in enumerate(months)
        ]
        firm.send(type="forecast", buckets=buckets, **about)
    firm.until(TODAY)
    assert all(message["type"] != "rejected" for message in firm.messages)
    return firm


def closed(driver):
    return [message for message in driver.messages if message["type"] == "closed"]


@SEEDED
@given(firms)
def test_an_order_adds_up_and_has_every_item_that_cannot_wait(firm):
    shared, book = firm
    lines = closed(morning(shared, book))
    alone = closed(morning(shared | dict.fromkeys(SHARED), book))
    assert {order["item"] for order in alone} <= {order["item"] for order in lines}
    assert bool(lines) == bool(alone)
    cents = [
        int(100 * Fraction(str(book[n["item"]][0].get("unit_price", 10))) * n["quantity"] + 0.5)
        for n in lines
    ]
    for order in lines:
        purchase, netting = order["purchase"], order["trigger"]["netting"]
        assert purchase == lines[0]["purchase"]
        assert (purchase["lines"], 100 * purchase["value"]) == (len(lines), sum(cents))
        assert purchase["id"] == f"{alone[0]['item']}-1"
        short = max(shared["supplier_minimum"] - purchase["value"], 0)
        assert purchase.get("short_of_minimum", 0) == short
        less = (netting.get(name, 0) for name in ("stock", "on_order", "left_for_later"))
        assert sum(netting.get(name, 0) for name in ADDED) - sum(less) == netting["lot"]
        assert min(netting["added_by_packs"], netting["added_by_minimum"], netting["on_order"]) >= 0
        assert order["covers"] == sorted(order["covers"])
        assert order["quantity"] % book[order["item"]][0].get("pack_size", 1) == 0


@SEEDED
@given(firms)
def test_once_it_is_placed_nothing_orders_it_again_or_undoes_it(firm):
    again = morning(*firm, placed=closed(morning(*firm)))
    advice = {m["item"]: m for m in again.messages if m["type"] == "advice"}.values()
    assert not closed(again)
    assert {a["action"] for m in advice for a in m["actions"] + m.get("savings", [])} <= {
        "expedite"
    }


@SEEDED
@given(firms)
def test_the_shortcut_of_plan_gives_the_same_advice(firm):
    planner = morning(*firm).planner
    policy, planned = planner.policy, list(planner.memory.items.values())
    fresh = []
    for item in planned:
        own = policy.given_for(item.name)
        forecast = forecast_that_counts(item.mode.last_forecast(), own)
        fresh.append(FreshItem(item.mode.last_position(), forecast, item.terms, own))
    now = planner.memory.shared.now
    assert [actions for actions, _ in fresh_advice(fresh, policy)] == [
        item.mode.advise(item, policy, now, for_people=True) for item in planned
    ]


def random_terms(rng):
    def one_of_each(choices, chance):
        return {name: rng.choice(own) for name, own in choices.items() if rng.random() < chance}

    rows = {
        name: one_of_each(TERMS, 0.2) | {"supplier": rng.choice(["North", "North", "South", None])}
        for name in "abcdef"
    }
    for own in rows.values():
        own["anticipate"] = 10 if "safety_cover" in own else None
    table = {name: one_of_each(SHARED, 0.7) for name in ("North", "South")}
    return {"items": rows, "suppliers": table, "lead_time": rng.randint(0, 4)}


def live(driver, seed):
    """Send random sales, forecasts and positions, change the terms, and miss some ticks."""
    rng, now = Random(seed), 1
    driver.change(**random_terms(rng))
    driver.tick(now)
    for n in range(120):
        luck, item = rng.random(), rng.choice("abcdef")
        about = {"item": item, "as_of": now + 1}
        if luck < 0.5:
            driver.demand(
                now + rng.randint(0, 30), rng.choice([1, 8, 40, 300, -3]), item, id=str(n)
            )
        elif luck < 0.55:
            bucket = {"from": now, "to": now + 20, "quantity": rng.choice([0, 30, 400])}
            driver.send(type="forecast", buckets=[bucket], **about)
        elif luck < 0.65 and item in "ef":
            sales = [{"period": now + rng.randint(1, 20), "quantity": 30} for _ in range(3)]
            bought = [{"period": now, "quantity": 0, "supplier": rng.choice(["North", "South"])}]
            driver.send(type="position", on_hand=9, demand=sales, supply=bought, **about)
        elif luck < 0.68:
            driver.change(**random_terms(rng))
        elif luck < 0.72 and isinstance(driver, StoredDriver):
            driver.restart()
        elif luck >= 0.72:
            driver.tick(now := now + rng.choice([1, 1, 1, 3]))
    return driver


def life_terms(seed):
    return {"mode": "release", "setup_cost": 5, "unit_price": 10, "supplier_cost": 60 * (seed % 2)}


@pytest.mark.parametrize("seed", range(6))
def test_a_store_gives_the_same_whole_orders_and_passes_verify(seed, lab, store):
    stored = live(StoredDriver(str(lab.new_state(lab.folder)), **life_terms(seed)), seed)
    stored.verify()
    assert stored.messages == live(Driver(**life_terms(seed)), seed).messages
    by_id = defaultdict(list)
    for order in closed(stored):
        if "purchase" in order:
            by_id[order["purchase"]["id"]].append(order)
    assert max(map(len, by_id.values())) > 1
    for id, lines in by_id.items():
        assert {order["purchase"]["lines"] for order in lines} == {len(lines)}
        assert id in [order["order_id"] for order in lines]


@pytest.mark.parametrize("seed", range(20))
def test_sparing_far_items_their_review_changes_no_order(seed, monkeypatch):
    def orders():
        return live(Driver(**life_terms(seed)), seed).closed(
            "item", "period", "quantity", "trigger"
        )

    spared = orders()
    monkeypatch.setattr(suppliers, "BoughtItem", lambda *fields: BoughtItem(*fields[:-1]))
    assert orders() == spared
