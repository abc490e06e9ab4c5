"""A supplier's items on one purchase order, by example. It is Monday 2 March 2026."""

from fractions import Fraction

import pytest

from lotstream import Planner
from tests.support.march import Firm, line, march

TERMS = {"setup_cost": 5, "holding_cost": "0.1", "lead_time": 3, "unit_price": 10}


def north(**settings):
    """Return a firm that buys all from North, at 60 for an order. Day 3 orders for day 6."""
    return Firm(**TERMS | {"supplier": "North", "supplier_cost": 60} | settings)


def position(firm, item, day, demand=(), supply=(), **fields):
    lines = {"demand": demand, "supply": supply, "on_hand": 0} | fields
    firm.send(type="position", item=item, as_of=f"{march(day)}T05:00", **lines)


def closed(firm):
    return {m["order_id"]: m for m in firm.messages if m["type"] == "closed"}


def ordered(firm):
    """Return the quantity and the purchase order of each order."""
    return {id: (m["quantity"], m.get("purchase", {}).get("id")) for id, m in closed(firm).items()}


def valves_and_seals(firm, seals=30, day=9):
    firm.due(6, 60, item="valve")
    firm.due(day, seals, item="seal")
    firm.until(3)
    return firm


def test_an_item_that_is_needed_soon_joins_the_order_of_one_that_cannot_wait():
    firm = valves_and_seals(north())
    seal, valve = closed(firm).values()
    purchase = {"id": "valve-1", "supplier": "North", "lines": 2, "value": 900}
    purchase |= {"called_by": "valve", "lasts_until": march(7)}
    assert seal["purchase"] == valve["purchase"] == purchase
    assert (seal["period"], seal["release_by"], seal["holding_cost"]) == (march(6), march(3), 9)
    assert (seal["could_wait_until"], "could_wait_until" in valve) == (march(6), False)
    assert [m["type"] for m in firm.messages if m["item"] == "seal"] == [
        "opened",
        "moved",
        "closed",
    ]
    firm.until(20)
    assert len(closed(firm)) == 2


def test_no_order_goes_out_while_every_item_can_wait():
    firm = north()
    firm.due(7, 60, item="valve")
    firm.until(3)
    assert not closed(firm)


def test_each_supplier_has_orders_of_its_own_and_the_others_are_alone():
    items = {"valve": {"supplier": "North"}, "fan": {"supplier": "South"}}
    items |= {"pump": {"supplier": "North", "made": True}, "cap": {"supplier": "Free"}}
    firm = north(supplier=None, items=items, suppliers={"Free": {"supplier_cost": 0}})
    for item in ("valve", "fan", "pump", "cap", "seal"):
        firm.due(6, 5, item=item)
    firm.until(3)
    shared = {"valve-1": (5, "valve-1"), "fan-1": (5, "fan-1")}
    assert ordered(firm) == shared | dict.fromkeys(["pump-1", "cap-1", "seal-1"], (5, None))


def test_without_a_cost_or_a_minimum_suppliers_change_nothing():
    named, unnamed = (valves_and_seals(Firm(**TERMS, supplier=name)) for name in ("North", None))
    assert named.messages == unnamed.messages
    assert ordered(named) == {"valve-1": (60, None)}


def test_the_suppliers_row_gives_its_items_defaults():
    suppliers = {"North": {"supplier_cost": 5, "lead_time": 6, "pack_size": 50}}
    firm = valves_and_seals(north(suppliers=suppliers, items={"valve": {"lead_time": 3}}))
    assert firm.closed("item", "period", "quantity") == [
        ("seal", march(9), 50),
        ("valve", march(6), 100),
    ]


def test_a_forecast_joins_an_order():
    firm = north()
    firm.forecast((8, 8, 12))
    assert ordered(valves_and_seals(firm))["a-1"] == (12, "valve-1")


@pytest.mark.parametrize("booked_only", [False, True])
def test_anticipated_demand_joins_an_order_but_never_calls_for_one(booked_only):
    firm = north(anticipate=28, booked_only=booked_only)
    history = [line(None, day, 10, open=0, booked=march(day)) for day in range(-50, 2)]
    position(firm, "seal", 2, history, on_hand=50)
    firm.until(10)
    assert not closed(firm)
    firm.due(14, 60, item="valve")
    firm.until(11)
    seals = [order for order in closed(firm).values() if order["item"] == "seal"]
    beyond_the_line = [o["trigger"]["netting"]["anticipated"] - o["quantity"] for o in seals]
    assert beyond_the_line == ([] if booked_only else [50])


def test_a_single_past_sale_gets_an_item_no_line():
    firm = north(anticipate=56)
    position(firm, "old", 2, [line(None, -40, 500, open=0)])
    assert "old-1" not in closed(valves_and_seals(firm))


def test_a_lot_above_the_maximum_is_several_lines():
    firm = valves_and_seals(north(max_quantity=25))
    assert [m["purchase"]["lines"] for m in closed(firm).values()] == [5] * 5
    assert {id for _, id in ordered(firm).values()} == {"valve-1"}


def test_a_large_minimum_quantity_counts_against_joining():
    firm = valves_and_seals(north(items={"seal": {"min_quantity": 1000}}))
    assert list(closed(firm)) == ["valve-1"]


@pytest.mark.parametrize(("shelf_life", "joins"), [(3, False), (4, True)])
def test_an_item_joins_only_if_it_keeps_until_its_need(shelf_life, joins):
    firm = valves_and_seals(north(items={"seal": {"shelf_life": shelf_life}}))
    assert ("seal-1" in closed(firm)) == joins


def test_a_safety_stock_does_not_keep_a_perishable_item_from_joining():
    firm = north(items={"seal": {"shelf_life": 30, "safety_stock": 5}})
    position(firm, "seal", 3, [line("SO", 8, 10)], on_hand=5)
    firm.due(6, 60, item="valve")
    firm.until(3)
    assert ordered(firm)["seal-1"] == (10, "valve-1")


def test_nothing_is_bought_ahead_of_an_order_that_a_shelf_life_will_call_for_anyway():
    firm = north(items={"seal": {"shelf_life": 2}})
    firm.due(12, 30, item="bolt")
    assert list(closed(valves_and_seals(firm))) == ["valve-1"]


def test_an_order_lasts_longer_to_reach_the_minimum_in_whole_units():
    firm = valves_and_seals(north(supplier_minimum=1005), seals=500, day=40)
    seal = closed(firm)["seal-1"]
    assert (seal["quantity"], seal["for_minimum"], seal["purchase"]["value"]) == (41, 41, 1010)
    assert seal["trigger"]["netting"]["left_for_later"] == 459
    assert "short_of_minimum" not in seal["purchase"]
    firm.until(50)
    assert firm.closed()[2:] == [(march(40), 459)]


def test_an_order_that_cannot_reach_the_minimum_says_by_how_much():
    firm = valves_and_seals(north(supplier_minimum=2000), seals=100, day=40)
    ((id, valve),) = closed(firm).items()
    assert (id, valve["purchase"]["short_of_minimum"]) == ("valve-1", 1400)


def test_a_minimum_needs_no_supplier_cost():
    firm = valves_and_seals(north(supplier_cost=None, supplier_minimum=900), day=40)
    assert ordered(firm) == {"seal-1": (30, "valve-1"), "valve-1": (60, "valve-1")}


def test_an_order_with_a_line_without_a_price_has_no_value():
    firm = north(unit_price=None, items={"seal": {"unit_price": 2}}, supplier_minimum=2000)
    purchase = closed(valves_and_seals(firm))["seal-1"]["purchase"]
    assert (purchase["value"], "short_of_minimum" in purchase) == (None, False)


def test_an_item_takes_its_supplier_and_its_price_from_its_purchases():
    rows = {"items": {"valve": {"supplier": "North", "unit_price": 10}}}
    rows["suppliers"] = {"North": {"supplier_cost": 60, "pack_size": 20}}
    firm = north(supplier=None, supplier_cost=None, unit_price=None, **rows)
    past = [line("", -9, 0, supplier="North", unit_price=2)]
    position(firm, "seal", 3, [line("SO", 9, 30)], past)
    firm.due(6, 60, item="valve")
    firm.until(3)
    assert ordered(firm)["seal-1"] == (40, "valve-1")
    assert closed(firm)["seal-1"]["purchase"]["value"] == 680


def test_it_keeps_that_supplier_when_the_purchases_leave_the_export():
    firm = north(supplier=None, suppliers={"North": {"lead_time": 20}})
    position(firm, "seal", 2, [line("SO", 40, 30)], [line("", -9, 0, supplier="North")])
    position(firm, "seal", 3, [line("SO", 40, 30)])
    firm.until(20)
    assert ordered(firm) == {"seal-1": (30, "seal-1")}


def test_an_item_whose_stock_is_not_known_is_alone():
    firm = north()
    position(firm, "bolt", 3, [line("SO", 6, 5)], stock_unknown=True)
    position(firm, "nut", 3, [line("SO", 7, 5)], stock_unknown=True)
    found = ordered(valves_and_seals(firm))
    assert (found["bolt-1"], "nut-1" in found) == ((5, None), False)


@pytest.mark.parametrize("day_of_change", [2, 3])
def test_an_item_that_changes_its_supplier_is_ordered_once(day_of_change):
    firm = north(items={"fan": {"supplier": "South"}})
    for item, day in ("valve", 6), ("fan", 7), ("seal", 9):
        firm.due(day, 30, item=item)
    firm.until(day_of_change)
    firm.change(items={item: {"supplier": "South"} for item in ("fan", "seal")})
    firm.until(20)
    seals = [own for id, own in ordered(firm).items() if id.startswith("seal")]
    assert seals == [(30, "fan-1" if day_of_change == 2 else "valve-1")]


def test_after_downtime_only_the_line_that_missed_its_day_is_past_its_release():
    firm = north()
    firm.due(6, 60, item="valve")
    firm.due(9, 30, item="seal")
    firm.tick(march(5))
    assert firm.closed("item", "past_release") == [("seal", False), ("valve", True)]


def test_a_flush_closes_each_items_own_orders():
    firm = north()
    firm.due(6, 60, item="valve")
    firm.flush()
    assert ordered(firm) == {"valve-1": (60, None)}


def test_the_guarantee_ends_for_the_items_whose_orders_have_changed():
    firm = valves_and_seals(north())
    assert [firm.ratio(item)["guaranteed"] for item in ("valve", "seal")] == [True, False]


@pytest.mark.parametrize(
    ("settings", "needed_on", "savings"),
    [
        ({"supplier_cost": None}, 26, ["defer"]),
        ({}, 26, []),
        ({}, 30, ["defer"]),
        ({"supplier_minimum": 1}, 90, []),
    ],
)
def test_a_purchase_is_deferred_only_if_that_pays_for_a_delivery(settings, needed_on, savings):
    firm = north(booked_only=True, **settings)
    firm.position(demand=[line("SO", needed_on, 30)], supply=[line("PO", 6, 30)])
    assert [saving["action"] for saving in firm.messages[-1].get("savings", [])] == savings


@pytest.mark.parametrize(("minimum", "savings"), [(None, ["reduce"]), (500, [])])
def test_a_purchase_is_not_reduced_under_a_minimum(minimum, savings):
    firm = north(booked_only=True, supplier_minimum=minimum)
    firm.position(demand=[line("SO", 6, 30)], supply=[line("PO", 6, 50)])
    assert [saving["action"] for saving in firm.messages[-1].get("savings", [])] == savings


def test_the_summary_counts_purchase_orders_apart_from_the_ratio():
    suppliers = {"North": {"supplier_cost": Fraction(121, 2)}}
    planner = Planner(mode="release", supplier="North", suppliers=suppliers, **TERMS)
    assert "purchase_orders" not in planner.summary()
    for item in ("valve", "seal"):
        planner.send({"item": item, "period": march(6), "quantity": 1})
    planner.send({"type": "tick", "period": march(3)})
    names = "purchase_orders", "supplier_cost", "online_cost"
    assert list(map(planner.summary().get, names)) == [1, 60.5, 10]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"supplier_cost": 60}, "supplier_cost needs mode release"),
        ({"suppliers": {"North": {"supplier_minimum": 5}}}, "'North': supplier_minimum needs mode"),
        ({"suppliers": {"North": {"suplier_cost": 5}}}, "'North': .* Did you mean supplier_cost"),
        ({"items": {"valve": {"supplier_cost": 5}}}, "supplier_cost is not a term"),
        ({"supplier_minimum": -1}, "supplier_minimum must"),
    ],
)
def test_bad_settings_name_their_cause(settings, words):
    with pytest.raises(ValueError, match=words):
        Planner(setup_cost=5, holding_cost=1, **settings)
