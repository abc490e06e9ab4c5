"""Counts, and changes to lines and orders whose period has passed."""

from itertools import permutations

import pytest

from tests.support.driver import types
from tests.support.march import Firm, march
from tests.support.tools import ROOT, lotstream, parse

RECORDINGS = ROOT / "tests" / "recordings" / "changes"
# For each recording: the (day, quantity) of its orders, its units, and those of them that are late.
RIGHT = {
    "count-then-revision": ([(6, 100), (20, 40)], 140, 0),
    "purchase-redated": ([], 80, 0),
    "sale-redated": ([(14, 30)], 130, 0),
    "order-overdue": ([(6, 40)], 40, 40),
    "count-corrected": ([(6, 100), (20, 100)], 200, 100),
    "negative-count": ([(6, 50)], 30, 0),
    "order-put-off": ([(6, 100), (20, 50)], 150, 0),
    "sale-pulled-in": ([(61, 100)], 100, 100),
    "downtime": ([(15, 100)], 100, 100),
    "rescheduled-twice": ([(6, 100)], 100, 0),
    "purchase-on-due-day": ([(6, 20)], 100, 20),
}
WAITS = pytest.mark.parametrize("wait", [0, 1, 2, 9])


@pytest.mark.parametrize("name", RIGHT)
def test_a_recording_gives_its_right_values(name):
    recording, terms = RECORDINGS / f"{name}.jsonl", RECORDINGS / "terms.toml"
    printed = lotstream("replay", recording, config=terms, format="jsonl", strict=True).stdout
    *messages, summary = map(parse, printed.splitlines())
    orders, units, late = RIGHT[name]
    closed = [(m["period"], m["quantity"]) for m in messages if m["type"] == "closed"]
    assert closed == [(march(day), quantity) for day, quantity in orders]
    assert (summary["units"], summary["late_units"]) == (units, late)
    assert not late or late in [m["quantity"] for m in messages if m["type"] == "late"]


def count_nightly(plan, quantity, nights):
    plan.count(quantity)
    for _ in range(nights):
        plan.until(plan.day + 1)
        plan.count(quantity)


@WAITS
def test_a_line_that_is_cut_after_a_count_does_not_add_to_the_stock(wait):
    plan = Firm(lead_time=3)
    plan.due(6, 100, id="SO-1")
    plan.until(7)
    plan.count(40)
    plan.until(7 + wait)
    plan.due(6, 60, id="SO-1", revision=1)
    plan.due(30, 80)
    assert plan.outcome() == ([(6, 100), (30, 40)], 0)


@WAITS
def test_without_a_count_it_does(wait):
    plan = Firm(lead_time=3)
    plan.due(6, 100, id="SO-1")
    plan.until(7 + wait)
    plan.due(6, 60, id="SO-1", revision=1)
    plan.due(30, 80)
    assert plan.outcome() == ([(6, 100), (30, 40)], 0)


@WAITS
def test_an_overdue_purchase_that_is_redated_after_empty_shelves_is_not_bought_again(wait):
    plan = Firm(lead_time=3)
    plan.due(4, -80, id="PO-9")
    plan.due(30, 80)
    plan.until(5)
    count_nightly(plan, 0, wait)
    plan.due(25, -80, id="PO-9", revision=1)
    assert plan.outcome() == ([], 0)


@WAITS
def test_an_unserved_sale_that_is_redated_after_empty_shelves_is_not_bought_again(wait):
    plan = Firm(lead_time=14)
    plan.due(3, 30, id="SO-1")
    plan.until(4)
    count_nightly(plan, 0, wait)
    plan.due(40, 30, id="SO-1", revision=1)
    assert plan.outcome() == ([(17, 30)], 0)
    assert plan.ratio()["units"] == 30


@WAITS
def test_an_uncollected_sale_that_is_redated_after_a_count_is_still_needed(wait):
    plan = Firm(lead_time=3)
    plan.count(100)
    plan.due(4, 30, id="SO-1")
    plan.until(5)
    count_nightly(plan, 100, wait)
    plan.due(30, 30, id="SO-1", revision=1)
    plan.due(30, 100)
    assert plan.outcome() == ([(30, 30)], 0)


@WAITS
@pytest.mark.parametrize("counts", [False, True])
def test_an_order_can_be_put_off_after_its_period(wait, counts):
    plan = Firm(lead_time=3)
    plan.due(6, 40)
    plan.until(7)
    if counts:
        count_nightly(plan, 0, wait)
    plan.until(7 + wait)
    assert types(plan.amend(1, period=march(25))) == ["late"]
    assert plan.notices()[0][1:] == (march(25), 40)
    assert plan.outcome() == ([(6, 40)], 40)
    assert (plan.ratio()["orders"], plan.ratio()["online_cost"]) == (1, 54)


@WAITS
@pytest.mark.parametrize(("count", "needed"), [(None, 30), (5, 25)])
def test_an_order_that_came_short_lowers_the_stock_unless_that_was_counted(wait, count, needed):
    plan = Firm(lead_time=3, min_quantity=20)
    plan.due(6, 10)
    plan.until(7)
    if count:
        plan.count(count)
    plan.until(7 + wait)
    plan.amend(1, quantity=15)
    plan.amend(1, quantity=10)
    plan.due(40, 30)
    assert plan.outcome() == ([(6, 20), (40, needed)], 0)


@pytest.mark.parametrize(("quantity", "count", "needed"), [(-80, 180, 20), (100, 0, 200)])
def test_a_line_that_came_or_went_early_is_in_the_count_already(quantity, count, needed):
    plan = Firm(lead_time=3)
    plan.count(100)
    plan.due(20, quantity, id="early")
    plan.due(30, 200)
    plan.until(6)
    plan.count(count)
    plan.due(4, quantity, id="early", revision=1)
    assert plan.outcome() == ([(30, needed)], 0)


def test_an_order_that_came_early_is_in_the_count_already():
    plan = Firm(lead_time=3)
    plan.due(10, 100)
    plan.until(9)
    plan.count(100)
    plan.amend(1, period=march(8))
    plan.due(20, 100)
    assert plan.outcome() == ([(10, 100), (20, 100)], 0)


@pytest.mark.parametrize("count", [0, 7, -7])
@pytest.mark.parametrize("day", [4, 5, 6, 20])
def test_a_count_a_revision_and_an_amendment_give_the_same_in_any_order(count, day):
    steps = [
        lambda plan: plan.count(count),
        lambda plan: plan.due(day, 25, id="SO-1", revision=1),
        lambda plan: plan.amend(1, period=march(12)),
    ]
    outcomes = []
    for order in permutations(steps):
        plan = Firm(lead_time=1)
        plan.due(4, 40, id="SO-1")
        plan.due(30, 100)
        plan.until(7)
        for step in order:
            step(plan)
        outcomes.append(plan.outcome()[0])
    assert outcomes == outcomes[:1] * 6


@pytest.mark.parametrize("first", [5, -5, 0, 500])
@pytest.mark.parametrize(("second", "needed"), [(0, 100), (30, 0), (-20, 20)])
def test_a_second_count_replaces_the_first(first, second, needed):
    plan = Firm(lead_time=3)
    plan.until(3)
    plan.due(3, 100)
    plan.count(first, period=march(4))
    plan.count(second, period=march(4))
    assert sum(units for _, units in plan.outcome()[0]) == needed


def test_demand_before_a_count_that_was_sent_ahead_does_not_lower_it():
    plan = Firm(lead_time=3)
    plan.count(40, period=march(20))
    plan.due(10, 30)
    plan.due(40, 50)
    assert plan.outcome() == ([(10, 30), (40, 10)], 0)


def test_each_of_many_counts_that_were_sent_ahead_is_ordered_for():
    plan = Firm(lead_time=1)
    for day in range(5, 65):
        plan.count(3, period=march(day))
        plan.due(day, 9)
    assert plan.outcome() == ([(day, 6) for day in range(5, 65)], 0)


def test_a_new_overdue_line_is_not_lost_in_a_count_that_came_before_its_tick():
    plan = Firm(lead_time=3)
    plan.until(5)
    plan.count(4, period=march(6))
    plan.due(3, 10, id="SO-1")
    plan.due(3, 12, id="SO-1", revision=1)
    assert plan.outcome() == ([(9, 8)], 8)


def test_what_the_book_lacks_is_ordered_for_the_first_shortage_and_no_unit_twice():
    plan = Firm(lead_time=3)
    plan.due(6, 100)
    plan.until(4)
    plan.amend(1, period=march(30))
    assert plan.closed() == [(march(6), 100)]
    plan.due(50, 60)
    assert plan.outcome() == ([(6, 100), (8, 60)], 100)


def test_a_line_that_only_takes_an_older_ones_place_in_the_backlog_is_announced():
    plan = Firm(lead_time=3)
    plan.due(6, 100)
    plan.until(4)
    plan.amend(1, period=march(30))
    plan.due(20, 10, id="SO-2")
    assert plan.notices()[1:] == [(march(20), march(30), 10)]


def test_a_late_line_that_is_cut_is_not_announced_again():
    plan = Firm(lead_time=3)
    plan.due(4, 10, id="SO-1")
    plan.due(4, 8, id="SO-1", revision=1)
    assert plan.notices() == [(march(4), march(6), 10)]


@pytest.mark.parametrize(
    ("change", "arrival"),
    [({"lead_time": 12}, 15), ({"workdays": "thu"}, 12)],
)
def test_new_terms_that_make_units_late_say_so(change, arrival):
    plan = Firm(lead_time=3)
    plan.due(10, 5)
    assert plan.change(**change)[0]["id"] is None
    assert plan.notices() == [(march(10), march(arrival), 5)]
    assert plan.outcome() == ([(arrival, 5)], 5)


def test_new_terms_and_downtime_that_only_cost_safety_stock_are_not_late():
    plan = Firm(lead_time=3, safety_stock=10)
    plan.count(10)
    plan.due(10, 5)
    plan.change(lead_time=5)
    plan.tick(march(9))
    assert plan.closed("period", "release_by", "past_release") == [(march(14), march(5), True)]
    assert plan.notices() == []


def test_downtime_announces_every_line_that_it_makes_late():
    plan = Firm(lead_time=3)
    for day, quantity in ((10, 100), (13, 200), (15, 300)):
        plan.due(day, quantity)
    plan.tick(march(12))
    assert plan.notices() == [(march(10), march(15), 300)]
    assert plan.closed("quantity", "release_by", "past_release") == [(600, march(7), True)]


def test_an_order_from_another_mode_cannot_be_amended():
    plan = Firm(mode="order", clock=True, horizon=30, lead_time=3)
    plan.due(10, 200)
    plan.due(20, 200)
    plan.change(mode="release")
    assert plan.amend(1, quantity=1)[0]["reason"] == "order_arrived"


def test_an_order_that_is_amended_to_now_has_come_today():
    plan = Firm(lead_time=3)
    plan.due(5, 10)
    plan.due(6, 10, id="next")
    plan.until(3)
    assert (plan.closed(), plan.ratio()["late_units"]) == ([(march(6), 20)], 10)
    plan.amend(1, period="now", quantity=20)
    assert plan.ratio()["late_units"] == 0


def test_a_mistyped_year_does_not_put_an_order_off_for_ever():
    plan = Firm(lead_time=3)
    plan.due(6, 10)
    plan.until(3)
    assert plan.amend(1, period="2206-03-06")[0]["reason"] == "too_far_ahead"
    assert plan.outcome() == ([(6, 10)], 0)
