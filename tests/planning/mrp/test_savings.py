"""Savings, by example. K is 54, h is 0.4 a day, the lead time is 5 days, and it is 9 March."""

from fractions import Fraction

import pytest

from tests.planning.mrp.test_expected_demand import SPRING, advised, sold
from tests.support.march import line, march


def savings(firm, *fields):
    *_, advice = (message for message in firm.messages if message["type"] == "advice")
    found = advice.get("savings", [])
    return [tuple(map(saving.get, fields)) for saving in found] if fields else found


def test_each_saving_says_what_to_do_and_what_that_saves():
    supply = [line("PO", 12, 500, order_id="a-3")]
    firm = advised(0, [line("SO", 42, 100)], supply, booked_only=True)
    about = {"id": "PO", "order_id": "a-3", "quantity": 500}
    assert firm.advice() == []
    assert savings(firm) == [
        {"action": "reduce", **about, "period": march(12), "keep": 100, "saves": 400 * 146},
        {"action": "defer", **about, "period": march(42), "due": march(12), "saves": 100 * 12},
    ]


def test_advice_without_savings_has_no_such_list():
    assert "savings" not in advised(booked_only=True).messages[-1]


@pytest.mark.parametrize("known", [{}, {"safety_stock": 5}, {"safety_cover": 1}])
def test_booked_sales_alone_are_no_ground_for_a_saving(known):
    assert savings(advised(0, [line("SO", 42, 100)], [line("PO", 12, 500)], **known)) == []


@pytest.mark.parametrize(("needed", "found"), [(17, []), (18, [("defer", Fraction("64.8"))])])
def test_a_saving_must_be_more_than_an_order_costs(needed, found):
    firm = advised(0, [line("SO", needed, 27)], [line("PO", 12, 27)], booked_only=True)
    assert savings(firm, "action", "saves") == found


@pytest.mark.parametrize(
    ("terms", "keep"),
    [({}, 70), ({"safety_stock": 5}, 75), ({"pack_size": 24}, 72), ({"min_quantity": 100}, 100)],
)
def test_what_is_kept_can_be_ordered_and_holds_the_safety_stock(terms, keep):
    firm = advised(0, [line("SO", 12, 70)], [line("PO", 12, 480)], booked_only=True, **terms)
    assert savings(firm, "action", "keep") == [("reduce", keep)]


def test_only_the_last_needed_line_is_reduced():
    supply = [line("PO-1", 12, 50), line("PO-2", 13, 500), line("PO-3", 14, 500)]
    firm = advised(0, [line("SO", 13, 70)], supply, booked_only=True)
    assert (firm.advice(), savings(firm, "id", "keep")) == ([("cancel", "PO-3")], [("PO-2", 20)])


def test_a_surplus_counts_only_as_far_as_the_forecast_reaches():
    """Nobody knows what sells after it, so 5 units too many for 20 days are not worth a call."""
    for quantity, found in [(215, []), (310, [(210, 100 * 20 * Fraction("0.4"))])]:
        firm = advised(10, supply=[line("PO", 10, quantity)], forecast=(1, 30, 300))
        assert savings(firm, "keep", "saves") == found


@pytest.mark.parametrize(("quantity", "found"), [(1000, []), (1020, [(910, march(100))])])
def test_an_estimate_is_no_ground_for_cutting_less_than_a_tenth(quantity, found):
    firm = advised(10, supply=[line("PO", 10, quantity)], forecast=SPRING)
    assert savings(firm, "keep", "forecast_ends") == found


def test_nothing_is_reduced_that_could_not_be_replaced_before_the_forecast_ends():
    firm = advised(10, supply=[line("PO", 10, 900)], forecast=(1, 30, 300), lead_time=21)
    assert savings(firm) == []


@pytest.mark.parametrize("known", [{"forecast": SPRING}, {"demand": sold(120), "anticipate": 56}])
def test_a_purchase_is_deferred_until_expected_demand_reaches_the_safety_stock(known):
    firm = advised(400, supply=[line("PO", 12, 100)], safety_stock=100, **known)
    assert savings(firm, "action", "period") == [("defer", march(39))]


def test_nothing_is_deferred_into_or_within_a_time_that_the_forecast_leaves_out():
    sale, purchase = [line("SO", 90, 100)], [line("PO", 12, 100)]
    assert savings(advised(0, sale, purchase, (1, 31, 0)), "period") == [(march(31),)]
    assert savings(advised(0, sale, purchase, (60, 100, 0))) == []


def test_a_purchase_is_deferred_to_a_workday():
    sunday, friday = 43, 41
    firm = advised(
        0, [line("SO", sunday, 100)], [line("PO", 12, 100)], booked_only=True, lead_time=7,
        workdays="mon-fri",
    )  # fmt: skip
    assert savings(firm, "period") == [(march(friday),)]


def test_what_is_overdue_is_chased_and_not_deferred():
    firm = advised(0, [line("SO", 90, 100)], [line("PO", 5, 100)], booked_only=True)
    assert (firm.advice(), savings(firm)) == ([("overdue", "PO")], [])


@pytest.mark.parametrize(
    ("purchase", "is_remnant"),
    [
        (line("PO", 8, 1000, open=100), True),
        (line("PO", 8, 1000, open=101), False),
        (line("PO", 9, 1000, open=100), False),
        (line("PO", 8, 100), False),
    ],
)
def test_an_overdue_rest_within_the_tolerance_is_closed_and_ordered_anew(purchase, is_remnant):
    firm = advised(0, [line("SO", 14, 60)], [purchase], delivery_tolerance="10%")
    assert savings(firm, "action", "quantity") == [("close", 100)] * is_remnant
    assert firm.closed() == [(march(14), 60)] * is_remnant
    assert is_remnant == (firm.advice() == [("place", "a-1")])


@pytest.mark.parametrize(
    ("purchase", "terms"),
    [
        (line("PO", 1, 1000, open=50), {"delivery_tolerance": "10%"}),
        (line("PO", 1, 50), {"ignore_overdue": 5}),
        (line("PO", 1, 50, open=0, not_coming=50), {}),
    ],
)
def test_an_order_names_the_lines_that_would_have_covered_it(purchase, terms):
    firm = advised(0, [line("SO", 14, 60)], [purchase], **terms)
    assert ("place", [line("PO", 1, 50)]) in firm.advice("action", "not_coming")
    assert firm.closed("trigger")[0][0]["netting"]["not_coming"] == 50


def test_an_event_for_a_line_that_is_not_coming_replaces_all_of_it():
    rest = line("PO", 1, 1000, open=0, not_coming=50)
    firm = advised(0, [line("SO", 14, 60)], [rest], delivery_tolerance="10%")
    assert savings(firm, "action") == [("close",)]
    firm.due(1, 0, id="PO", revision=1)
    assert (savings(firm), firm.advice("not_coming")) == ([], [(None,)])
