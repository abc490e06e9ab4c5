from fractions import Fraction

import pytest

import lotstream
from tests.support.driver import Driver, types

TEXTBOOK = [10, 62, 12, 130, 154, 129, 88, 52, 124, 160, 238, 41]


def textbook(periods=12, **settings):
    driver = Driver(**settings)
    for period, quantity in enumerate(TEXTBOOK[:periods], 1):
        driver.demand(period, quantity, id=f"e{period}")
    return driver


def test_textbook_instance():
    driver = textbook()
    driver.flush()
    assert driver.closed("period") == [(1,), (4,), (5,), (7,), (9,), (10,), (11,)]
    assert driver.ratio() == {
        "type": "ratio", "item": "a", "online_cost": Fraction("501.2"),
        "optimal_cost": Fraction("501.2"), "ratio": 1, "orders": 7, "deadline_closes": 0,
        "guaranteed": True, "units": 1200, "late_units": 0, "fill_rate": 1,
    }  # fmt: skip


def test_the_event_that_crosses_the_bound_closes_the_order():
    driver = textbook(3)
    assert driver.demand(4, 45) == []
    closed, opened = driver.demand(4, 0.000001, id="straw")
    assert closed == {
        "type": "closed", "item": "a", "order_id": "a-1", "seq": 2, "period": 1, "quantity": 84,
        "covers": [1, 3], "setup_cost": 54, "holding_cost": Fraction("34.4"), "reason": "bound",
        "trigger": {
            "rule": "hstar", "event": "straw", "period": 4, "test": "h * gap * units <= K",
            "left": Fraction("54.0000012"), "right": 54, "h": Fraction("0.4"), "gap": 3,
            "units": Fraction("45.000001"), "K": 54, "pivot": 4,
        },
    }  # fmt: skip
    assert (opened["order_id"], opened["period"], opened["quantity"]) == (
        "a-2",
        4,
        Fraction("45.000001"),
    )


def test_a_tie_extends_the_order():
    driver = Driver(setup_cost="0.3", holding_cost="0.1")
    driver.demand(1, 1)
    assert driver.demand(2, 3) == []


@pytest.mark.parametrize(
    "settings", [*({"rule": rule} for rule in lotstream.RULES), {"mode": "dispatch"}]
)
def test_a_trigger_holds_every_number_of_its_test(settings):
    triggers = [trigger for (trigger,) in textbook(**settings).closed("trigger")]
    assert len(triggers) > 3
    for trigger in triggers:
        left, right = (eval(side, {}, trigger) for side in trigger["test"].split("<="))
        assert (left, right) == (trigger["left"], trigger["right"])
        assert left > right
        assert trigger["rule"] == settings.get("rule", "hstar")


def test_only_rules_with_a_proof_are_guaranteed():
    proved = [rule for rule in lotstream.RULES if textbook(rule=rule).ratio()["guaranteed"]]
    assert proved == ["hstar", "guarded"]


def test_three_times_0_7_is_2_1():
    driver = Driver()
    for _ in range(3):
        driver.demand(1, 0.7)
    driver.flush()
    assert driver.closed() == [(1, Fraction("2.1"))]


def test_an_earlier_event_moves_the_first_order():
    driver = Driver()
    driver.demand(5, 10)
    assert [
        (m["type"], m["order_id"], m["period"], m["quantity"]) for m in driver.demand(3, 1)
    ] == [("moved", "a-1", 3, 11)]


def test_a_late_event_is_carried_and_announced():
    driver = textbook(4)
    assert driver.demand(2, 5, id="x") == [
        {"type": "late", "item": "a", "id": "x", "period": 2, "booked_to": 4, "quantity": 5}
    ]
    driver.flush()
    assert driver.closed() == [(1, 84), (4, 135)]
    assert driver.ratio()["guaranteed"]


@pytest.mark.parametrize(
    "change", [{"id": "x", "quantity": 5}, {"id": "e2", "revision": 1, "quantity": 0}]
)
def test_late_events_can_be_rejected(change):
    driver = textbook(4, late="reject")
    assert driver.send(item="a", period=2, **change)[0]["reason"] == "late"
    driver.flush()
    assert driver.closed() == [(1, 84), (4, 130)]


def test_stock_serves_the_following_periods():
    driver = Driver()
    for period, quantity in [(1, -25), (2, 10), (3, 10), (4, 10)]:
        driver.demand(period, quantity)
    driver.flush()
    assert driver.closed("period", "quantity", "holding_cost") == [(4, 5, 0)]


def test_an_item_without_demand_has_a_ratio_of_1():
    driver = Driver()
    assert driver.demand(1, -5) == []
    assert (driver.ratio()["ratio"], driver.ratio()["orders"]) == (1, 0)


def test_a_return_that_undoes_the_closing_demand_ends_the_guarantee():
    driver = textbook(4)
    driver.demand(4, -84.999999)
    assert driver.ratio()["guaranteed"]
    driver.demand(4, -0.000001)  # 45 would have fitted
    assert not driver.ratio()["guaranteed"]


def test_demand_after_a_flush_ends_the_guarantee():
    driver = textbook(2)
    driver.flush()
    assert driver.ratio()["guaranteed"]
    assert types(driver.demand(3, 1)) == ["opened"]
    assert not driver.ratio()["guaranteed"]


def test_advance_and_flush_reach_one_item_or_all():
    driver = Driver(grace=10)
    for item in "abc":
        assert driver.demand(1, 10, item) == []
    assert [m["item"] for m in driver.send(type="advance", period=1, item="b")] == ["b"]
    assert [m["item"] for m in driver.send(type="advance", period=1)] == ["a", "c"]
    assert [m["item"] for m in driver.flush(item="c")] == ["c"]
    assert [m["item"] for m in driver.flush()] == ["a", "b"]
    assert driver.flush() == driver.flush(item="unknown") == []


def test_a_flush_with_an_id_counts_once():
    driver = textbook(2)
    driver.flush(id="f")
    driver.demand(3, 1)
    assert driver.flush(id="f") == []
