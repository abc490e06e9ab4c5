"""Positions by example: what they replace, when they count, and events between them."""

import pytest

from tests.support.driver import Driver, types
from tests.support.march import Firm, line, march


def test_a_position_replaces_stock_and_lines():
    plan = Firm(lead_time=3)
    plan.count(500)
    plan.due(20, 70, id="gone")
    plan.position(15, [line("SO-1", 10, 50, open=40)], [line("PO", 9, 5)])
    assert plan.outcome()[0] == [(10, 20)]


def test_lines_that_are_past_due_stay_open():
    plan = Firm(lead_time=3)
    for day in (9, 10, 11):
        plan.morning(day, 0, [line("SO", 4, 30)], [line("PO", 5, 30)])
    assert plan.closed() == []
    plan.morning(12, 0, [line("SO", 4, 30)])
    assert plan.closed() == [(march(15), 30)]


def test_negative_stock_is_owed():
    plan = Firm(lead_time=3)
    plan.morning(3, -8)
    assert plan.closed() == [(march(6), 8)]
    assert plan.notices() == [(march(3), march(6), 8)]


def test_a_position_that_is_not_later_than_the_last_is_a_repeat():
    plan = Firm(lead_time=3)
    plan.position(0, [line("SO", 10, 5)])
    assert (
        plan.position(99)
        == plan.position(99, at="04:59")
        == plan.position(99, at="06:00+02:00")
        == []
    )
    assert types(plan.position(99, at="05:00:00.001")) == ["cancelled"]


@pytest.mark.parametrize(
    ("workdays", "day", "taken"), [(None, 7, True), (None, 8, False), ("mon-fri", 9, True)]
)
def test_a_position_may_come_before_the_next_tick_but_not_from_further_ahead(workdays, day, taken):
    plan = Firm(workdays=workdays)
    plan.until(6)
    (answer,) = plan.position(day=day)
    assert answer["type"] == "advice" if taken else "is in the future" in answer["message"]


def test_a_position_needs_no_tick_before_it_and_no_dates():
    driver = Driver(mode="release", lead_time=2)
    driver.send(
        type="position", item="a", as_of=7, on_hand=1, demand=[{"period": 5, "quantity": 4}]
    )
    driver.tick(7)
    assert driver.closed("period", "quantity", "past_release") == [(9, 3, False)]


def test_a_position_after_the_tick_orders_at_the_next():
    plan = Firm(lead_time=3)
    plan.until(5)
    assert types(plan.position(0, [line("SO", 8, 5)])) == ["late", "opened", "advice"]
    assert plan.outcome() == ([(9, 5)], 5)


def test_a_purchase_that_slips_past_a_sale_is_announced_once():
    plan = Firm(lead_time=5)
    for day, comes in ((3, 8), (4, 11), (5, 11)):
        plan.morning(day, 0, [line("SO", 9, 5)], [line("PO", comes, 5)])
    assert plan.notices() == [(march(9), march(11), 5)]


def test_without_further_positions_each_need_is_ordered_once():
    plan = Firm(lead_time=3)
    plan.position(10, [line("SO-1", 10, 200), line("SO-2", 30, 200)], [line("PO", 8, 50)])
    assert plan.outcome() == ([(10, 140), (30, 200)], 0)


@pytest.mark.parametrize(
    ("event", "orders"),
    [
        ({"id": "new", "period": march(20), "quantity": 7}, [(20, 57)]),
        ({"id": "SO", "period": march(25), "quantity": 90}, [(25, 40)]),
        ({"id": "SO", "quantity": 90, "revision": 1}, [(20, 40)]),
        ({"id": "SO", "quantity": 0, "revision": 1}, []),
        ({"id": "PO", "period": march(9), "quantity": -80}, [(20, 20)]),
        ({"id": "PO", "quantity": 0, "revision": 1}, [(20, 100)]),
        ({"id": "PO", "period": march(20), "quantity": 7}, [(20, 57)]),
        ({"id": "return", "period": march(9), "quantity": -7}, [(20, 43)]),
        ({"id": "shipped", "period": march(1), "quantity": 9, "revision": 1}, [(20, 50)]),
        ({"id": "dropped", "period": march(1), "quantity": 9, "revision": 1}, [(20, 50)]),
        ({"id": "forgotten", "period": march(1), "quantity": 9}, [(6, 9), (20, 50)]),
        ({"type": "stock", "quantity": 30}, [(20, 20)]),
    ],
)
def test_an_event_adjusts_the_position_and_replaces_the_lines_with_its_id(event, orders):
    plan = Firm(lead_time=3, setup_cost=1)
    demand = [line("SO", 20, 60), line("SO", 20, 40), line("shipped", 1, 10, open=0)]
    plan.position(0, demand, [line("PO", 15, 20), line("PO", 16, 30)])
    plan.send(item="a", **event)
    assert plan.outcome()[0] == orders


def test_an_event_for_a_line_that_is_partly_shipped_opens_only_the_rest():
    plan = Firm(lead_time=3)
    plan.position(0, [line("SO", 20, 10, open=4)])
    plan.due(20, 12, id="SO")
    assert plan.outcome()[0] == [(20, 6)]
    assert plan.ratio()["units"] == 12


def test_a_revision_takes_back_the_line_of_the_position_and_not_the_earlier_event():
    plan = Firm(lead_time=3)
    plan.due(20, 100, id="SO")
    plan.position(0, [line("SO", 22, 30)])
    assert plan.due(20, 100, id="SO") == []
    plan.due(25, 5, id="SO", revision=1)
    assert plan.outcome()[0] == [(25, 5)]


def test_an_amendment_reaches_the_supply_line_that_names_the_order():
    plan = Firm(lead_time=3)
    plan.morning(3, 0, [line("SO", 6, 10)])
    plan.morning(4, 0, [line("SO", 6, 10)], [line("PO", 6, 10, order_id="a-1")])
    plan.amend(1, period=march(8))
    assert plan.advice() == [("expedite", "PO")]
    plan.morning(5, 10, [line("SO", 6, 10)])
    assert "not in the item's position" in plan.amend(1, quantity=0)[0]["message"]


def test_a_count_from_before_the_position_is_too_old():
    plan = Firm()
    plan.morning(5, 10)
    assert plan.count(1, period=march(4))[0]["reason"] == "count_too_old"


@pytest.mark.parametrize(
    ("settings", "demand", "reason"),
    [
        ({"mode": "order", "clock": True, "lead_time": 0}, [], "wrong_mode"),
        ({"max_quantity": 1}, [line("a", 9, 6000), line("b", 9, 6000)], "invalid_quantity"),
        ({"max_ahead": 30}, [line("SO", 40, 1)], "too_far_ahead"),
    ],
)
def test_a_position_that_the_item_cannot_take_changes_nothing(settings, demand, reason):
    plan = Firm(**settings)
    plan.due(9, 1)
    assert [m["reason"] for m in plan.position(0, demand)] == [reason]
    plan.until(20)
    assert plan.closed() == [(march(9), 1)]
