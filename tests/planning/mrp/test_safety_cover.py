"""What `safety_cover` keeps, and what it and `anticipate` refuse to learn."""

import random
from math import ceil
from statistics import fmean, pstdev

import pytest

from lotstream.errors import LotstreamError
from lotstream.report.reasons import reason
from tests.support.driver import Driver, policy, types
from tests.support.march import Firm, line, march
from tests.support.stored import StoredDriver

COVER = {"lead_time": 3, "safety_cover": 2}


def sell_daily(firm, days, units=10, notice=0):
    for _ in range(days):
        firm.due(firm.day + notice, units)
        firm.until(firm.day + 1)


def next_order(firm):
    """Empty the shelf, and return the `closed` message of the order that this calls for."""
    firm.count(-10_000)
    firm.until(firm.day + 1)
    *_, order = (message for message in firm.messages if message["type"] == "closed")
    assert order["release_by"] == march(firm.day)
    return order


def netting(firm):
    return next_order(firm)["trigger"]["netting"]


def last_netting(firm):
    return firm.closed("trigger")[-1][0]["netting"]


@pytest.mark.parametrize(("notice", "too_late"), [(0, 40), (2, 20), (3, 10), (4, 0)])
@pytest.mark.parametrize("days", [30, 70, 130])
def test_it_keeps_a_multiple_of_what_comes_too_late_for_an_order(notice, too_late, days):
    firm = Firm(**COVER, safety_stock=5)
    sell_daily(firm, days, notice=notice)
    firm.due(firm.day + notice, 10)
    sums = netting(firm)
    assert (sums["safety_cover"], sums["short_notice_demand"]) == (2, too_late)
    assert sums["safety_stock"] == 5 + 2 * too_late
    assert sums["anticipated"] > 0
    wanted = sums["demand"] + sums["safety_stock"] + sums["anticipated"]
    assert wanted - sums["stock"] - sums["on_order"] == sums["lot"]


def test_with_a_cover_of_one_steady_demand_is_no_longer_late_once_it_is_learnt():
    firm = Firm(lead_time=3, safety_cover=1)
    sell_daily(firm, 40)
    late = firm.ratio()["late_units"]
    sell_daily(firm, 150)
    assert 0 < late == firm.ratio()["late_units"]


def test_it_is_rounded_up_to_whole_units():
    firm = Firm(lead_time=0, safety_cover="0.25")
    sell_daily(firm, 30)
    firm.due(firm.day, 10)
    assert netting(firm)["safety_stock"] == 3


def test_uneven_demand_adds_its_standard_deviation():
    sales = [0, 0, 20, 5, 0, 35, 0, 0] * 5
    firm = Firm(**COVER)
    for day, units in enumerate(sales, 2):
        firm.until(day)
        firm.due(day, units)
    busy = 4 * fmean(sales) + 4**0.5 * pstdev(sales)  # of the 4 days that no order can reach
    sums = netting(firm)
    assert sums["short_notice_demand"] == pytest.approx(busy)
    assert sums["safety_stock"] == ceil(2 * busy)


def test_an_item_that_stops_selling_stops_keeping_stock():
    firm = Firm(**COVER)
    sell_daily(firm, 30)
    firm.until(2 + 2 * 56)
    assert netting(firm)["safety_stock"] == 0


@pytest.mark.parametrize(
    ("calendar", "span"), [("day", 56), ("week", 8), ("month", 12), ("hour", 56 * 24)]
)
def test_it_turns_anticipate_on(calendar, span):
    def span_of(**terms):
        return policy(mode="release", calendar=calendar, **terms).terms_for("a").anticipation_span

    assert span_of(safety_cover=1) == span
    assert span_of(safety_cover=1, anticipate=5) == 5
    assert span_of(safety_cover=0) == span_of(safety_cover=1, discontinued=True) == 0


def test_a_discontinued_item_keeps_none():
    firm = Firm(**COVER, discontinued=True)
    sell_daily(firm, 30)
    assert firm.outcome()[1] == sum(units for _, units in firm.closed()) == 300


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"calendar": "day"}, "needs mode release"), ({"mode": "release"}, "needs anticipate")],
)
def test_a_cover_that_could_have_no_effect_is_refused(settings, words):
    with pytest.raises(LotstreamError, match=f"safety_cover {words}"):
        Driver(safety_cover=2, **settings)


def test_the_reason_says_how_much_is_kept_and_why():
    firm = Firm(**COVER, safety_stock=5)
    sell_daily(firm, 30)
    firm.due(firm.day, 10)
    assert reason(next_order(firm)).endswith(
        "In a busy lead time, customers ask for 40 units too late for a new order to meet. The "
        "safety stock of 85 is a fixed 5, plus 2 times that, in whole units."
    )


def test_one_first_line_is_not_taken_for_a_trend():
    firm = Firm(setup_cost=20, holding_cost="0.001", lead_time=7, anticipate=56)
    firm.due(2, 100)
    firm.until(3)
    cheap = 357  # units that cost 20 to hold for 56 days
    assert firm.closed("quantity") == [(100 + cheap,)]

    firm = Firm(setup_cost=20, holding_cost="0.02", lead_time=7, anticipate=56)
    firm.due(2, 100)
    firm.until(3)
    assert firm.closed("quantity") == [(100 + 71,)]  # four times what is cheap


@pytest.mark.parametrize("parts", [1, 4])
def test_a_freak_order_counts_as_no_more_than_all_the_others(parts):
    firm = Firm(**COVER)
    sell_daily(firm, 39)
    for _ in range(parts):
        firm.due(firm.day, 80_000 // parts)
    firm.until(firm.day + 1)
    counted = [10] * 39 + [390]
    busy = 4 * fmean(counted) + 2 * pstdev(counted)
    assert last_netting(firm)["short_notice_demand"] == pytest.approx(busy)


@pytest.mark.parametrize("notice", [0, 2, 20])
@pytest.mark.parametrize("days_later", [0, 1, 5])
@pytest.mark.parametrize("corrected_to", [0, 10])
def test_a_mistyped_line_is_forgotten_once_it_is_corrected(notice, days_later, corrected_to):
    def too_late(typed):
        firm = Firm(**COVER)
        sell_daily(firm, 30)
        due = firm.day + notice
        firm.due(due, typed, id="SO")
        sell_daily(firm, days_later)
        firm.due(due, corrected_to, id="SO", revision=1)
        firm.until(firm.day + 1)
        firm.count(-(10**6))
        firm.until(firm.day + 1)
        return last_netting(firm)["short_notice_demand"]

    assert too_late(80_000) == too_late(corrected_to)


@pytest.mark.parametrize("span", [10, 56])
@pytest.mark.parametrize("units", [150, 300, 5000])
@pytest.mark.parametrize(("day", "share"), [(32, 0), (32, 0.9), (47, 1)])
def test_cancelling_reducing_or_putting_off_a_line_with_ample_notice_changes_nothing(
    span, units, day, share
):
    firm = Firm(**COVER, anticipate=span)
    firm.due(32, units, id="SO")
    sell_daily(firm, 30)
    firm.due(firm.day, 10)
    firm.due(day, units * share, id="SO", revision=1)
    assert netting(firm)["safety_stock"] == 80


def test_a_line_that_is_pulled_in_counts_with_its_new_notice():
    firm = Firm(**COVER)
    firm.due(60, 31, id="SO")
    sell_daily(firm, 30)
    firm.due(firm.day, 10)
    firm.due(firm.day, 31, id="SO", revision=1)
    counted = [10] * 30 + [41]
    busy = 4 * fmean(counted) + 2 * pstdev(counted)
    assert netting(firm)["short_notice_demand"] == pytest.approx(busy)


def test_a_large_return_and_its_cancellation_leave_the_safety_stock():
    firm = Firm(**COVER)
    sell_daily(firm, 30)
    firm.due(firm.day, 10)
    firm.due(firm.day + 1, -300, id="return")
    firm.due(firm.day + 1, 0, id="return", revision=1)
    assert netting(firm)["safety_stock"] == 80


@pytest.mark.parametrize("span", [20, 60, 200])
def test_another_span_keeps_what_was_learnt(span):
    firm = Firm(**COVER)
    sell_daily(firm, 160)
    firm.change(anticipate=span)
    firm.due(firm.day, 10)
    assert netting(firm)["safety_stock"] == 80


def history(days, notice=0):
    return [line(f"SO-{day}", day, 10, open=0, booked=march(day - notice)) for day in days]


def test_a_position_with_only_history_orders_its_safety_stock():
    firm = Firm(**COVER)
    firm.morning(3, 30, history(range(-97, 3)))
    sums = last_netting(firm)
    assert sums["safety_stock"] == 80
    assert sums["lot"] == 80 - 30 + sums["anticipated"]


def test_a_cover_that_is_set_later_learns_from_the_position_at_once():
    firm = Firm(lead_time=3)
    firm.morning(3, 30, history(range(-97, 4)))
    assert "opened" in types(firm.change(safety_cover=2))
    firm.until(4)
    assert last_netting(firm)["safety_stock"] == 80


def test_history_that_comes_with_a_later_position_is_learnt():
    firm = Firm(**COVER)
    firm.morning(3, 30)
    firm.morning(4, 30, history(range(-97, 4)))
    assert last_netting(firm)["safety_stock"] == 80


def test_history_is_learnt_although_the_item_has_sold_more_before():
    firm = Firm(lead_time=3)
    for day in range(3, 200):
        firm.morning(day, 500, history([day - 1]))
    firm.change(safety_cover=2)
    firm.morning(200, 0, history(range(80, 200)))
    assert last_netting(firm)["safety_stock"] == 80


def test_a_line_that_was_entered_long_ago_does_not_stretch_a_short_history():
    firm = Firm(**COVER)
    firm.morning(3, 0, [*history(range(-27, 3)), *history([-7], notice=101)])
    assert last_netting(firm)["safety_stock"] == 80


def test_in_positions_without_dates_of_booking_a_reduced_line_is_no_new_demand():
    firm = Firm(**COVER)
    firm.morning(3, 500)
    firm.morning(4, 500, [line("SO", 25, 100)])
    firm.morning(24, 500, [line("SO", 25, 99)])
    firm.morning(25, 0, [line("SO", 25, 99)])
    assert last_netting(firm)["safety_stock"] == 0


def test_one_stray_old_line_does_not_replace_what_was_learnt():
    firm = Firm(**COVER)
    for day in range(3, 40):
        firm.morning(day, 500, history([day - 1]))
    firm.morning(40, 0, history([-200, 39]))
    assert last_netting(firm)["safety_stock"] == 80


def test_a_purchase_that_only_the_safety_stock_needs_is_not_cancelled():
    def advice(**terms):
        firm = Firm(lead_time=3, anticipate=56, **terms)
        firm.morning(3, 2400, history(range(-97, 3)), [line("PO", 9, 50)])
        return firm.advice()

    assert advice() == [("cancel", "PO")]
    assert advice(safety_cover=10) == []


@pytest.mark.parametrize("seed", range(30))
def test_a_position_with_a_year_of_lines_keeps_what_the_events_taught(seed):
    rng = random.Random(seed)
    terms = {"lead_time": rng.randint(0, 14), "safety_cover": 4}
    today, by_events, lines = 2 + rng.choice([20, 100, 365]), Firm(**terms), []
    for day in range(2, today):
        by_events.until(day)
        for _ in range(rng.choice([0, 0, 0, 0, 1, 3])):
            due, units = day + rng.choice([0, 0, 2, 9, 30]), rng.choice([1, 6, 6, 48, 3000])
            by_events.due(due, units)
            lines.append(line("SO", due, units, open=units * (due >= today), booked=march(day)))
    by_position = Firm(**terms)
    by_position.morning(today, -(10**6), lines)
    by_events.count(-(10**6))
    by_events.until(today)
    assert last_netting(by_position)["safety_stock"] == last_netting(by_events)["safety_stock"]


def test_what_was_learnt_survives_a_restart_and_verifies(tmp_path):
    stored = StoredDriver(tmp_path / "state.db", mode="release", calendar="day", **COVER)
    plain, rng = Driver(mode="release", calendar="day", **COVER), random.Random(1)
    for day in range(2, 150):
        id, due, units = (
            f"SO-{rng.randint(day - 3, day)}",
            day + rng.randrange(6),
            rng.randrange(99),
        )
        for driver in (stored, plain):
            driver.tick(march(day))
            driver.demand(march(due), units, id=id, revision=day)
        if day % 7 == 0:
            stored.restart()
    assert stored.messages == plain.messages
    assert last_netting(stored)["safety_stock"] > 0
    stored.verify()
