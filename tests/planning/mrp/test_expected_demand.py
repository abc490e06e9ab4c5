"""Advice on demand that is not booked yet. The lead time is 5 days, and it is 9 March."""

import pytest

from tests.support.march import Firm, line, march

SPRING = (1, 100, 1000)
"""A forecast of 10 a day, through 8 June."""


def sold(days, units=10):
    return [line(None, day, units, open=0) for day in range(9 - days, 9)]


def advised(on_hand=0, demand=(), supply=(), forecast=None, **settings):
    firm = Firm(**{"lead_time": 5} | settings)
    firm.until(8)
    firm.position(on_hand, demand, supply, 9)
    if forecast:
        firm.forecast(forecast)
    firm.until(9)
    return firm


@pytest.mark.parametrize(
    ("known", "basis"),
    [
        ({}, "none"),
        ({"demand": sold(100)}, "none"),
        ({"demand": [line("SO", 20, 5)]}, "booked"),
        ({"safety_stock": 5}, "booked"),
        ({"booked_only": True}, "expected"),
        ({"discontinued": True}, "expected"),
        ({"forecast": SPRING}, "expected"),
        ({"demand": sold(100), "safety_cover": 1}, "expected"),
        ({"demand": sold(100), "anticipate": 56}, "expected"),
        # A setting alone is no knowledge.
        ({"safety_cover": 1}, "none"),
        ({"demand": sold(3), "safety_cover": 1}, "none"),
        ({"demand": [line(None, -200, 900, open=0)], "safety_cover": 1}, "none"),
        ({"demand": sold(30)[::15], "safety_cover": 1}, "none"),
        # The forecast must reach a lead time past the purchase.
        ({"forecast": (1, 35, 350)}, "expected"),
        ({"forecast": (1, 34, 340)}, "none"),
        ({"forecast": (200, 229, 290)}, "none"),
        # Recent weeks say nothing of a season that last year had.
        ({"demand": [*sold(100, 1), line(None, -300, 500, open=0)], "safety_cover": 1}, "none"),
        ({"demand": [*sold(100, 1), line(None, -300, 200, open=0)], "safety_cover": 1}, "expected"),
    ],
)
def test_a_cancel_says_what_is_known_of_the_demand(known, basis):
    firm = advised(9000, supply=[line("PO", 30, 50)], **known)
    assert firm.advice("action", "basis") == [("cancel", basis)]


def test_the_basis_follows_new_terms_at_once():
    firm = advised(supply=[line("PO", 30, 50)])
    for terms, basis in [({"discontinued": True}, "expected"), ({"discontinued": False}, "none")]:
        firm.change(**terms)
        assert firm.advice("basis") == [(basis,)]


def test_a_purchase_for_half_a_year_of_steady_sales_is_not_cancelled():
    firm = advised(1500, sold(120), [line("PO", 150, 100)], safety_cover=1)
    assert firm.advice() == []


@pytest.mark.parametrize("known", [{"forecast": SPRING}, {"demand": sold(120), "anticipate": 56}])
@pytest.mark.parametrize(("on_hand", "empty"), [(0, 9), (25, 11), (49, 13), (50, None)])
def test_a_purchase_is_expedited_to_the_day_on_which_the_shelf_would_be_empty(
    known, on_hand, empty
):
    firm = advised(on_hand, supply=[line("PO", 14, 60)], **known)
    expected = [("expedite", march(empty), "expected")] if empty else []
    assert firm.advice("action", "period", "basis") == expected


@pytest.mark.parametrize(("due", "actions"), [(34, [("expedite", "PO")]), (35, [])])
def test_a_purchase_is_left_alone_if_a_new_order_will_meet_the_expected_demand(due, actions):
    """The stock lasts through day 28, and a purchase counts 5 days before it is due."""
    assert advised(200, supply=[line("PO", due, 60)], forecast=SPRING).advice() == actions


def test_a_cancel_says_where_the_forecast_that_it_rests_on_ends():
    for known, ends in [({}, march(100)), ({"booked_only": True}, None)]:
        firm = advised(9000, supply=[line("PO", 30, 50)], forecast=SPRING, **known)
        assert firm.advice("action", "forecast_ends") == [("cancel", ends)]


def test_stock_that_will_have_expired_is_no_reason_to_cancel():
    for life, actions in [(200, [("cancel", "PO")]), (21, [])]:
        firm = advised(2000, supply=[line("PO", 30, 50)], forecast=SPRING, shelf_life=life)
        assert firm.advice() == actions


def test_an_expedite_that_a_booked_sale_calls_for_has_no_basis():
    firm = advised(25, [line("SO", 13, 30)], [line("PO", 14, 90)], SPRING)
    assert firm.advice("action", "basis", "at_risk") == [("expedite", None, [line("SO", 13, 5)])]


def test_anticipation_adds_nothing_where_a_forecast_reaches():
    firm = advised(30, sold(120), [line("PO", 16, 60)], (9, 11, 0), anticipate=56)
    assert firm.advice("action", "period") == [("expedite", march(15))]


def test_an_order_that_comes_too_late_says_when_it_is_needed():
    assert advised(25, forecast=SPRING).advice("period", "needed_by") == [(march(14), march(11))]
    assert advised(55, forecast=SPRING).advice("period", "needed_by") == [(march(14), None)]


def test_a_return_that_is_booked_ahead_serves_the_forecast_after_it():
    firm = Firm(lead_time=20)
    firm.forecast((2, 101, 1000))
    firm.until(3)
    (order,) = firm.closed()

    def actions():
        item = firm.planner.memory.item("a")
        return [a.action for a in item.mode.advise(item, firm.planner.policy, firm.today)]

    assert (order[0], actions()) == (march(23), ["expedite"])
    firm.count(20)
    firm.due(5, -180)
    assert actions() == []
