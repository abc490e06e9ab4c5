"""The buyer's list, by example. The lead time is 5 days, and the position is of 9 March."""

import pytest

from tests.support.driver import types
from tests.support.march import Firm, line, march


def advised(on_hand=0, demand=(), supply=(), **settings):
    plan = Firm(**{"lead_time": 5} | settings)
    plan.morning(9, on_hand, demand, supply)
    return plan


def test_each_action_says_what_a_buyer_needs():
    demand = [line("SO-1", 6, 10, open=4), line("SO-2", 10, 30), line("SO-3", 14, 500)]
    supply = [line("PO-1", 8, 5), line("PO-2", 12, 40, order_id="a-7"), line("PO-3", 60, 9)]
    plan = advised(1, demand, supply)
    assert plan.messages[-1]["actions"] == [
        {"action": "overdue", "id": "PO-1", "quantity": 5, "period": march(8),
         "at_risk": [line("SO-1", 6, 3)]},
        {"action": "expedite", "id": "PO-2", "order_id": "a-7", "quantity": 40,
         "period": march(10), "due": march(12), "at_risk": [line("SO-2", 10, 28)]},
        {"action": "place", "order_id": "a-8", "quantity": 488, "period": march(14),
         "closed": march(9), "needed": True},
        {"action": "cancel", "id": "PO-3", "quantity": 9, "period": march(60), "basis": "booked"},
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("on_hand", "due", "settings", "action"),
    [
        (10, 8, {}, "cancel"),
        (9, 8, {}, "overdue"),
        (9, 9, {}, None),
        (9, 11, {}, None),
        (9, 12, {}, "expedite"),
        (10, 12, {}, "cancel"),
        (10, 12, {"safety_stock": 1}, None),
    ],
)
def test_a_line_gets_the_first_action_that_holds(on_hand, due, settings, action):
    plan = advised(on_hand, [line("SO", 11, 10)], [line("PO", due, 50)], **settings)
    assert plan.advice() == ([(action, "PO")] if action else [])


def test_an_unplaced_order_says_since_when_it_waits_and_whether_it_is_still_needed():
    plan = advised(0, [line("SO", 14, 10)])
    plan.morning(10)
    assert plan.advice("action", "closed", "needed") == [("place", march(9), False)]


def test_lines_of_one_date_and_size_serve_demand_by_their_ids():
    supply = [line(None, 10, 10), line("PO-10", 10, 10), line("PO-9", 10, 10), line("0", 10, 0)]
    advice = advised(0, [line("SO", 20, 10)], supply).advice()
    assert advice == [("cancel", "PO-10"), ("cancel", None)]


def test_a_backlog_on_hand_is_needed_at_once():
    assert advised(-3, [], [line("PO", 12, 5)]).advice("action", "period") == [
        ("expedite", march(9))
    ]


@pytest.mark.parametrize(
    ("window", "due", "expected"),
    [
        (None, 19, [("expedite", "PO")]),
        (None, 20, [("place", "a-1"), ("cancel", "PO")]),
        (0, 15, [("place", "a-1"), ("cancel", "PO")]),
        ("2w", 28, [("expedite", "PO")]),
    ],
)
def test_supply_within_the_window_is_expedited_and_not_ordered_again(window, due, expected):
    plan = advised(0, [line("SO", 14, 10)], [line("PO", due, 10)], expedite_window=window)
    assert plan.advice() == expected


@pytest.mark.parametrize(("limit", "orders"), [(None, []), (6, []), (5, [("place", "a-1")])])
def test_supply_that_is_long_overdue_can_be_ignored_but_is_still_listed(limit, orders):
    plan = advised(0, [line("SO", 14, 10)], [line("PO", 3, 10)], ignore_overdue=limit)
    assert plan.advice() == [("overdue", "PO"), *orders]


def test_a_new_limit_on_overdue_supply_applies_at_once():
    plan = advised(0, [line("SO", 12, 10)], [line("PO", 3, 10)])
    assert types(plan.change(ignore_overdue=1)) == ["late", "opened"]
    assert types(plan.change(ignore_overdue=None)) == ["cancelled"]


def test_supply_for_anticipated_demand_is_not_cancelled():
    history = [line(f"SO-{day}", day, 10, open=0) for day in range(1, 9)]
    supply = [line("PO-1", 9, 5000), line("PO-2", 13, 10)]
    assert advised(0, history, supply, anticipate=8).advice() == [("cancel", "PO-2")]
    assert advised(0, history, supply).advice() == [("cancel", "PO-1"), ("cancel", "PO-2")]


def test_advice_is_sent_with_the_first_position_and_then_only_when_it_changes():
    plan = Firm(lead_time=5)
    assert "advice" not in types(plan.due(30, 10, item="b"))
    assert plan.position(5) == [{"type": "advice", "item": "a", "actions": []}]
    for day in (3, 4, 5):
        plan.morning(day, 5, [], [line("PO", 20, 10)])
    assert types(plan.messages).count("advice") == 2


def test_advice_is_withdrawn_when_the_item_leaves_mode_release():
    plan = advised(0, [line("SO", 30, 15)], [line("PO", 8, 10)], horizon=40)
    plan.change(mode="order", clock=True)
    assert plan.advice() == []
    plan.until(40)
    assert plan.closed() == [(march(30), 5)]


def test_only_the_first_lines_at_risk_are_named():
    plan = advised(0, [line(f"SO-{n:02}", 10, 1) for n in range(30)], [line("PO", 12, 30)])
    assert plan.advice("at_risk") == [([line(f"SO-{n:02}", 10, 1) for n in range(20)],)]
