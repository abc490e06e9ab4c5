"""Mode release by example. K is 54, h is 0.4, and the clock starts on Monday 2 March 2026."""

from datetime import date
from fractions import Fraction

import pytest

from lotstream.errors import LotstreamError
from tests.support.driver import policy, types
from tests.support.march import Firm, march


def test_demand_with_notice_gets_its_own_order_inside_an_earlier_one():
    plan = Firm(lead_time=3)
    plan.due(6, 10)
    plan.due(30, 2)
    plan.until(4)
    plan.due(14, 500)
    assert plan.outcome() == ([(6, 12), (14, 500)], 0)
    assert "late" not in types(plan.messages)


def test_lines_inside_the_lead_time_share_one_order_and_are_announced_late_at_once():
    plan = Firm(lead_time=7)
    for n in range(5):
        late = plan.due(5, 1, id=f"SO-{n}")[0]
        assert late == {
            "type": "late", "item": "a", "id": f"SO-{n}", "period": march(5),
            "booked_to": march(10), "quantity": 1,
        }  # fmt: skip
    assert plan.outcome() == ([(10, 5)], 5)
    assert plan.ratio()["fill_rate"] == 0


def test_a_mistyped_quantity_can_be_revised_until_its_release_day():
    plan = Firm(lead_time=3)
    plan.due(10, 1_000_000, id="SO-1")
    plan.until(4)
    plan.due(10, 100, id="SO-1", revision=1)
    assert plan.outcome() == ([(10, 100)], 0)


def test_packs_and_a_minimum():
    plan = Firm(lead_time=3, pack_size=12, min_quantity=100)
    plan.due(10, 30)
    plan.due(51, 70)
    assert plan.outcome() == ([(10, 108)], 0)
    (trigger,) = plan.closed("trigger")[0]
    assert trigger["netting"] == {
        "first_short": march(10), "through": march(10), "demand": 30, "safety_stock": 0,
        "anticipated": 0, "stock": 0, "on_order": 0, "added_by_packs": 6, "added_by_minimum": 72,
        "lot": 108,
    }  # fmt: skip
    assert not plan.ratio()["guaranteed"]


def test_an_order_goes_out_on_the_last_workday_that_is_in_time():
    plan = Firm(lead_time=2, workdays="mon-fri")
    plan.due(10, 10)
    assert plan.outcome() == ([(9, 10)], 0)
    assert plan.closed("release_by") == [(march(6),)]


def test_safety_stock_and_a_count():
    plan = Firm(lead_time=3, safety_stock=50)
    plan.count(60)
    plan.due(10, 30)
    assert plan.outcome() == ([(10, 20)], 0)


def test_a_count_that_is_off_brings_another_order():
    plan = Firm(lead_time=3)
    plan.due(6, 100)
    plan.due(12, 10)
    plan.until(7)
    plan.count(4)
    assert plan.outcome() == ([(6, 110), (12, 6)], 0)


def test_a_voided_order_is_placed_again_and_costs_nothing():
    plan = Firm(lead_time=3)
    plan.due(6, 10)
    plan.until(4)
    late = plan.amend(1, quantity=0, id="a1")[0]
    assert (late["id"], late["quantity"], late["booked_to"]) == ("a1", 10, march(8))
    assert plan.outcome() == ([(6, 10), (8, 10)], 10)
    assert (plan.ratio()["orders"], plan.ratio()["online_cost"]) == (1, 54)


def test_a_delayed_order_is_late_but_not_placed_twice():
    plan = Firm(lead_time=3)
    plan.due(6, 10)
    plan.until(4)
    late = plan.amend(1, period=march(20))[0]
    assert (late["period"], late["quantity"], late["booked_to"]) == (march(6), 10, march(20))
    assert plan.outcome() == ([(6, 10)], 10)


def test_holidays_move_release_and_arrival():
    plan = Firm(lead_time=1, holidays=[date(2026, 3, 9), date(2026, 3, 10)])
    plan.due(10, 10)
    assert plan.outcome() == ([(8, 10)], 0)


def test_a_lot_above_the_maximum_goes_out_as_several_orders():
    plan = Firm(pack_size=10, min_quantity=55, max_quantity=105)
    plan.due(6, 241)
    assert plan.outcome() == ([(6, 100), (6, 90), (6, 60)], 0)
    assert plan.closed("order_id", "setup_cost") == [("a-1", 54), ("a-2", 54), ("a-3", 54)]
    assert plan.ratio()["online_cost"] == 3 * 54
    assert "over 10,000 orders" in plan.due(80, 10**9)[0]["message"]


def test_notices_follow_the_book():
    plan = Firm(lead_time=3)
    assert [(m["type"], m["release_by"]) for m in plan.due(20, 5, id="x")] == [
        ("opened", march(17))
    ]
    assert plan.due(21, 5) == []
    assert [(m["type"], m["quantity"]) for m in plan.due(19, 1)] == [("moved", 11)]
    assert types(plan.count(11)) == ["cancelled"]


def test_a_flush_closes_each_planned_order_and_earlier_demand_still_gets_its_own():
    plan = Firm(lead_time=3)
    plan.due(20, 200)
    plan.due(30, 200)
    plan.flush()
    assert plan.closed("reason", "release_by") == [("flush", march(17)), ("flush", march(27))]
    assert plan.ratio()["guaranteed"]
    plan.due(10, 5)
    assert plan.outcome() == ([(20, 200), (30, 200), (10, 5)], 0)


def test_a_longer_lead_time_applies_at_once():
    plan = Firm(lead_time=1)
    plan.due(20, 5)
    plan.change(lead_time=10)
    assert plan.outcome() == ([(20, 5)], 0)
    assert plan.closed("release_by") == [(march(10),)]


def test_a_skipped_tick_orders_at_once_and_shows_the_lateness():
    plan = Firm(lead_time=3)
    plan.due(10, 5)
    plan.tick(march(9))
    assert plan.closed() == [(march(12), 5)]
    assert plan.closed("trigger")[0][0]["netting"]["first_short"] == march(10)
    assert plan.ratio()["late_units"] == 5


def test_an_empty_shelf_does_not_cancel_what_is_owed():
    plan = Firm(lead_time=7)
    plan.due(3, 5)
    plan.until(5)
    plan.count(0)
    plan.due(40, 5)
    assert plan.outcome() == ([(10, 5), (40, 5)], 5)


def test_counts_of_yesterday_and_of_a_day_to_come():
    plan = Firm(lead_time=1)
    plan.due(3, 10)
    plan.due(30, 50)
    plan.until(4)
    plan.count(25, period=march(3))
    assert plan.count(1, period=march(2))[0]["reason"] == "count_too_old"
    plan.count(40, period=march(20))
    plan.count(30, period=march(4))
    assert plan.outcome() == ([(4, 10), (30, 10)], 0)


def test_counts_and_amendments_count_once():
    plan = Firm(lead_time=3)
    plan.count(5, id="c")
    plan.due(6, 10)
    plan.until(4)
    plan.amend(1, quantity=7, id="a")
    plan.amend(1, quantity=9, id="b")
    assert plan.count(5, id="c") == plan.amend(1, quantity=7, id="a") == []
    assert plan.count(6, id="c")[0]["reason"] == "id_conflict"
    plan.due(40, 4)
    assert plan.outcome() == ([(6, 5)], 0)


@pytest.mark.parametrize(
    ("event", "reason", "words"),
    [
        ({"type": "stock", "item": "b", "quantity": 1}, "wrong_mode", "is in mode order"),
        ({"item": "b", "order_id": "b-1", "quantity": 1}, "wrong_mode", "needs mode release"),
        ({"order_id": "a-9", "quantity": 1}, "unknown_order", "a-9 is not a closed order"),
        ({"order_id": "a-3", "quantity": 1}, "unknown_order", "a-3 is not a closed order"),
        ({"order_id": "b-1", "quantity": 1}, "unknown_order", "not one of this item"),
        ({"order_id": "a-2", "period": march(1)}, "invalid_period", "has ended"),
        ({"order_id": "a-2"}, "invalid_event", "needs a new quantity or period"),
        ({"quantity": 1}, "invalid_event", "order_id is missing"),
        ({"order_id": "a-2", "quantity": -1}, "invalid_quantity", "must not be negative"),
    ],
)
def test_rejections_name_their_cause_and_change_nothing(event, reason, words):
    plan = Firm(lead_time=3, horizon=3, items={"b": {"mode": "order"}})
    for day in (6, 10, 20):
        plan.due(day, 200)
    plan.until(8)
    (rejected,) = plan.send(**{"type": "amend", "item": "a"} | event)
    assert (rejected["reason"], words in rejected["message"]) == (reason, True)
    assert plan.outcome() == ([(6, 200), (10, 200), (20, 200)], 0)


def test_units_that_were_not_ordered_cost_nothing():
    plan = Firm()
    plan.count(100)
    plan.due(10, 60)
    plan.due(20, 50)
    plan.due(21, 10)
    ratio = plan.ratio()
    assert (ratio["online_cost"], ratio["optimal_cost"], ratio["units"]) == (58, 58, 120)
    assert ratio["guaranteed"]


def test_anticipation_enlarges_a_lot_but_starts_none():
    plan = Firm(lead_time=1, anticipate=10)
    for day in range(2, 30):
        plan.until(day)
        plan.demand(None, 10)
    (trigger,) = plan.closed("trigger")[-1]
    assert trigger["netting"]["anticipated"] > 0
    assert len(plan.closed()) < 10
    orders = len(plan.closed()) + (plan.messages[-1]["type"] != "closed")
    plan.until(70)
    assert len(plan.closed()) <= orders


def test_a_new_items_first_sales_are_taken_for_those_of_half_a_span():
    plan = Firm(anticipate=20)
    plan.due(3, 10)
    plan.until(3)
    ((trigger,),) = plan.closed("trigger")  # 10 units in 10 days, so one more for each day
    assert (trigger["netting"]["anticipated"], trigger["netting"]["through"]) == (10, march(13))


def test_anticipation_adds_an_order_to_a_lot_that_it_takes_past_the_maximum():
    counts = []
    for anticipate in (0, 10):
        plan = Firm(lead_time=1, anticipate=anticipate, max_quantity=10)
        plan.due(2, 10)
        plan.until(3)
        counts.append(len(plan.closed()))
    assert counts[0] == 1 < counts[1]


def test_a_switch_to_a_rule_without_a_proof_ends_the_guarantee_of_the_open_order():
    plan = Firm(lead_time=3, horizon=30)
    plan.due(20, 5)
    plan.change(mode="order", clock=True, rule="lot-for-lot")
    assert not plan.ratio()["guaranteed"]


def test_an_item_moves_to_mode_release_and_back_without_losing_or_doubling_units():
    plan = Firm(mode="order", clock=True, horizon=30, lead_time=3)
    plan.due(10, 200)
    plan.due(20, 200, id="x")
    assert types(plan.change(mode="release")) == []
    plan.due(15, 300)
    plan.due(20, 210, id="x", revision=1)
    plan.until(13)
    plan.change(mode="order")
    assert plan.outcome() == ([(10, 200), (15, 300), (20, 210)], 0)
    assert plan.ratio()["units"] == 710


def test_fractions_of_a_unit_stay_exact():
    plan = Firm(pack_size="0.25")
    plan.due(6, 0.3)
    assert plan.outcome() == ([(6, Fraction(1, 2))], 0)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"mode": "order", "safety_stock": 5}, "safety_stock needs mode release"),
        ({"items": {"a": {"mode": "dispatch", "pack_size": 2}}}, "'a': pack_size needs mode rel"),
        ({"mode": "order", "workdays": "mon-fri"}, "workdays needs mode release"),
        ({"workdays": "mon-fri", "calendar": "week"}, "needs the calendar day"),
        ({"pack_size": 12, "max_quantity": 10}, "less than one pack"),
        ({"pack_size": 12, "min_quantity": 13, "max_quantity": 23}, "no order in whole packs"),
        ({"min_quantity": 9, "items": {"b*": {"max_quantity": 8}}}, "at least min_quantity 9"),
        ({"clock": False}, "needs the clock"),
        ({"mode": "order", "items": {"a": {"mode": "release"}}}, "needs the clock"),
        ({"grace": 2}, "no effect in mode release"),
    ],
)
def test_terms_that_cannot_hold_are_an_error(settings, words):
    with pytest.raises(LotstreamError, match=words):
        policy(**{"mode": "release", "calendar": "day"} | settings)


def test_two_patterns_that_leave_no_order_reject_the_item():
    plan = Firm(items={"a*": {"min_quantity": 9}, "*z": {"max_quantity": 8}})
    assert "at most max_quantity 8" in plan.due(9, 1, item="az")[0]["message"]


def test_a_count_beyond_the_reach_of_anticipation_is_ordered_for():
    plan = Firm(anticipate=1, workdays="mon", safety_stock=10)
    plan.count(100)
    plan.until(8)
    plan.due(9, 3)
    plan.count(1, period=march(15))
    plan.until(9)
    ((period, trigger),) = plan.closed("period", "trigger")
    assert (period, trigger["netting"]["lot"] - trigger["netting"]["anticipated"]) == (march(9), 9)
