"""When a closed order counts as placed. It closes at 06:30 on 3 March, for 10 units on the 8th."""

import pytest

from tests.support.march import Firm, line, march

SALE, OLD = [line("SO", 8, 11)], [line("PO-0", 4, 1)]


@pytest.fixture
def plan():
    plan = Firm(lead_time=5, release_at="06:30")
    plan.morning(3, 0, SALE, OLD)
    assert plan.advice() == [("place", "a-1")]
    return plan


def unplaced(plan):
    return [id for action, id in plan.advice() if action == "place"]


@pytest.mark.parametrize(
    ("supply", "left"),
    [
        (OLD, ["a-1"]),
        ([*OLD, line("PO-1", 8, 10, order_id="a-1")], []),
        ([*OLD, line("PO-1", 8, 10, order_id=" a-1 ")], []),
        ([*OLD, line("PO-1", 8, 12)], []),
        ([*OLD, line(None, 8, 12)], []),
        ([*OLD, line("PO-0", 8, 12)], []),
        ([*OLD, line("PO-1", 8, 12, order_id="REQ-7")], []),
        ([*OLD, line("PO-1", 8, 12, order_id="a-9")], ["a-1"]),
        ([line("PO-0", 6, 1)], ["a-1"]),
        ([line("PO-0", 4, 0.5), line("PO-0", 6, 0.5)], ["a-1"]),
    ],
)
def test_an_order_is_placed_when_a_line_names_it_or_a_new_one_names_none(plan, supply, left):
    plan.morning(4, 0, SALE, supply)
    assert unplaced(plan) == left
    assert len(plan.closed()) == 1


@pytest.mark.parametrize(("at", "left"), [("06:00", ["a-1"]), ("07:00", [])])
def test_a_new_line_from_before_the_order_closed_does_not_stand_for_it(plan, at, left):
    plan.position(0, SALE, [*OLD, line("PO-1", 8, 12)], at=at)
    assert unplaced(plan) == left


def test_a_call_off_under_a_known_id_is_new_if_it_equals_the_order(plan):
    plan.morning(4, 1, SALE, [line("PO-0", 8, 10)])
    assert plan.advice() == []


def test_one_new_line_stands_for_all_unplaced_orders(plan):
    sales = [*SALE, line("SO-2", 9, 7)]
    plan.morning(4, 0, sales, OLD)
    assert unplaced(plan) == ["a-1", "a-2"]
    plan.morning(5, 1, sales, [line("PO-1", 10, 20)])
    assert plan.advice() == [("expedite", "PO-1")]


@pytest.mark.parametrize(("bought", "left"), [(10, ["a-2"]), (12, ["a-2"]), (15, []), (20, [])])
def test_yesterdays_purchase_does_not_stand_for_an_order_that_closed_at_midnight(bought, left):
    plan, sales = Firm(lead_time=5, setup_cost=1), [line("SO", 8, 10), line("SO-2", 9, 7)]
    plan.position(0, sales)
    plan.until(4)
    plan.position(0, sales, [line("PO", 8, bought)])
    assert unplaced(plan) == left
    plan.until(5)
    assert sum(units for _, units in plan.closed()) == 17 + 2 * (bought == 15)


def test_an_order_that_is_never_placed_lapses_and_is_ordered_again_at_one_setup_cost(plan):
    for day in range(4, 9):
        plan.morning(day, 1, SALE)
    assert unplaced(plan) == ["a-1"]
    plan.morning(9, 1, SALE)
    assert plan.advice("action", "order_id", "period") == [("place", "a-2", march(14))]
    assert plan.ratio()["orders"] == 1


def test_a_placed_order_that_the_supplier_cancels_is_ordered_again(plan):
    plan.morning(4, 1, SALE, [line("PO-1", 8, 10, order_id="a-1")])
    plan.morning(5, 1, SALE)
    assert plan.closed() == [(march(8), 10), (march(10), 10)]


def test_a_purchase_that_events_had_given_is_not_new_in_the_first_position():
    plan, sales = Firm(lead_time=5), [line("SO", 8, 90)]
    plan.due(7, -80, id="PO")
    plan.due(8, 90, id="SO")
    plan.morning(4, 0, sales, [line("PO", 7, 80)])
    assert plan.advice("action", "order_id", "quantity") == [("place", "a-1", 10)]


def test_an_order_from_before_the_first_position_is_not_placed_twice():
    plan = Firm(lead_time=5)
    plan.due(8, 10, id="SO")
    plan.morning(4, 0, [line("SO", 8, 10)], [line("PO", 8, 10)])
    assert plan.advice() == []
    assert plan.outcome() == ([(8, 10)], 0)
    assert (plan.ratio()["orders"], plan.ratio()["units"]) == (1, 10)
