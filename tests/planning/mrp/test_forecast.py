"""A forecast by example. With `ONE_LOT`, a flush closes one order for the whole need."""

import pytest

from lotstream.report.reasons import reason
from tests.support.driver import Driver, types
from tests.support.march import Firm, line, march

ONE_LOT = {"setup_cost": 10**6, "lead_time": 0}
MARCH, APRIL = (1, 31, 310), (32, 61, 600)


def need(firm):
    return sum(m["quantity"] for m in firm.flush() if m["type"] == "closed")


def netting(firm):
    return next(m for m in firm.flush() if m["type"] == "closed")["trigger"]["netting"]


def test_it_calls_for_an_order_a_lead_time_before_its_first_day():
    firm = Firm(lead_time=5, setup_cost=10**6)
    (opened,) = firm.forecast((20, 29, 100))
    assert (opened["period"], opened["release_by"]) == (march(20), march(15))
    firm.until(14)
    assert not firm.closed()
    firm.until(15)
    assert firm.closed() == [(march(20), 100)]


@pytest.mark.parametrize(
    ("sales", "left"),
    [
        ([], 100),  # the 21 days that have passed lapse
        ([line("SO", 5, 100, open=0)], 100),
        ([line("SO", 5, 290, open=0)], 20),
        ([line("SO", 5, 400, open=0)], 0),
        ([line("SO", 25, 30)], 70),
        ([line("SO", 25, 130)], 0),
        ([line("SO", 25, 250, open=10)], 60),  # a line that has partly shipped counts once
        ([line("SO", 21, 250)], 60),  # so does an overdue one
        ([line("SO", 0, 500, open=0), line("SO", 32, 500)], 100),  # these are of other months
    ],
)
def test_what_the_lines_of_a_position_leave_of_310_on_22_march(sales, left):
    firm = Firm(**ONE_LOT)
    firm.until(22)
    firm.position(0, sales)
    firm.forecast(MARCH)
    assert need(firm) == left + sum(sale.get("open", sale["quantity"]) for sale in sales)


def test_sales_that_were_settled_before_the_first_forecast_consume_it():
    firm = Firm(**ONE_LOT)
    firm.count(290)
    firm.due(5, 290)
    firm.until(22)
    firm.forecast(MARCH)
    assert need(firm) == 20


def test_by_the_hour_too_the_sales_of_earlier_weeks_consume_it():
    driver = Driver(calendar="hour", mode="release", **ONE_LOT)
    driver.tick(march(2))
    driver.send(type="stock", item="a", period=march(2), quantity=291)
    for day, units in ((3, 290), (21, 1)):
        driver.demand(f"{march(day)}T10:00", units)
        driver.tick(march(day + 1))
    month = [{"from": "2026-03", "to": "2026-03", "quantity": 310}]
    driver.send(type="forecast", item="a", as_of=march(22), buckets=month)
    assert need(driver) == 19


def test_a_revision_gives_back_what_a_settled_sale_has_consumed():
    firm = Firm(**ONE_LOT)
    firm.count(290)
    firm.due(5, 290, id="SO")
    firm.until(22)
    firm.forecast(MARCH)
    firm.due(5, 250, id="SO", revision=1)
    assert netting(firm).items() >= {"forecast": 60, "stock": 40, "lot": 20}.items()


def test_a_sale_that_is_reported_late_consumes_the_bucket_of_its_own_day():
    firm = Firm(**ONE_LOT)
    firm.until(32)
    firm.forecast(MARCH, APRIL)
    firm.due(31, 50)
    assert need(firm) == 650


def test_a_return_or_a_purchase_consumes_nothing():
    firm = Firm(**ONE_LOT)
    firm.forecast(APRIL)
    firm.due(32, -100)
    assert need(firm) == 500


def test_with_a_position_only_its_lines_consume():
    firm = Firm(**ONE_LOT)
    firm.count(290)
    firm.due(5, 290)
    firm.until(22)
    firm.forecast(MARCH)
    firm.position(0)
    assert need(firm) == 100


def test_fractions_add_up_to_whole_units_over_the_buckets():
    firm = Firm(rule="lot-for-lot", lead_time=0)
    firm.forecast(*((first, first + 9, 0.4) for first in range(10, 60, 10)))
    firm.flush()
    assert firm.closed() == [(march(22), 1), (march(47), 1)]


def test_a_later_one_replaces_it_an_older_one_is_a_repeat_and_an_empty_one_ends_it():
    firm = Firm(**ONE_LOT)
    firm.forecast(APRIL, at="04:00")
    assert firm.forecast((40, 41, 7), at="03:00") == []
    assert types(firm.forecast((40, 41, 7), at="05:00")) == ["moved"]
    assert types(firm.forecast(at="06:00")) == ["cancelled"]
    assert firm.forecast(APRIL, at="05:30") == []
    assert need(firm) == 0


@pytest.mark.parametrize(
    ("buckets", "why", "words"),
    [
        ([MARCH, (31, 40, 5)], "invalid_period", "buckets[1] from '2026-03-31' to '2026-04-09' ov"),
        ([(9, 8, 1)], "invalid_period", "buckets[0].to is before from"),
        ([MARCH, (32, 61, -1)], "invalid_quantity", "buckets[1].quantity must not be negative"),
        ([(n, n, 1) for n in range(1001)], "too_large", "past the limit of 1,000"),
        ([(1, 4000, 1)], "too_far_ahead", "more than 3,650 periods after as_of"),
        ([(1, 11_000, 1)], "too_far_ahead", "the limit of 10,000 periods"),
    ],
)
def test_a_bad_one_is_rejected_and_the_item_keeps_its_last(buckets, why, words):
    firm = Firm(**ONE_LOT)
    firm.forecast(APRIL)
    (rejected,) = firm.forecast(*buckets, at="05:00")
    assert (rejected["reason"], rejected["item"]) == (why, "a")
    assert words in rejected["message"]
    assert need(firm) == 600


def test_other_rejections_name_their_cause():
    fields = {"type": "forecast", "item": "a", "as_of": march(2), "buckets": []}
    (rejected,) = Driver(calendar="day").send(**fields)
    assert rejected["message"] == "forecast needs mode release, but the item is in mode order"
    assert "in the future" in Firm().send(**fields | {"as_of": march(9)})[0]["message"]
    assert 'it is "forecast"' in Firm().send(**fields | {"type": None})[0]["message"]
    del fields["buckets"]
    assert Firm().send(**fields)[0]["message"] == "buckets is missing"
    assert "over 10,000 orders" in Firm(max_quantity=1).forecast((3, 4, 10**5))[0]["message"]


@pytest.mark.parametrize(
    ("calendar", "buckets", "orders"),
    [
        ("day", [("2026-04", "2026-04", 1)], [("2026-04-15", 1)]),
        ("day", [("2026-W15", "2026-W15", 1)], [("2026-04-09", 1)]),
        ("hour", [("2026-04-01", "2026-04-01", 1)], [("2026-04-01T11:00:00+00:00", 1)]),
        (  # the week of 27 April is in both months
            "week",
            [("2026-04-20", "2026-04-30", 8), ("2026-05-01", "2026-05-10", 6)],
            [("2026-04-20", 8), ("2026-04-27", 3), ("2026-05-04", 3)],
        ),
        (
            "month",
            [("2026-W16", "2026-W16", 1), ("2026-W17", "2026-W17", 2), ("2026-W18", "2026-W18", 4)],
            [("2026-04-01", 3), ("2026-05-01", 4)],
        ),
    ],
)
def test_dates_on_any_calendar(calendar, buckets, orders):
    driver = Driver(calendar=calendar, mode="release", rule="lot-for-lot")
    driver.tick(march(2))
    rows = [dict(zip(("from", "to", "quantity"), bucket, strict=True)) for bucket in buckets]
    driver.send(type="forecast", item="a", as_of=march(2), buckets=rows)
    driver.flush()
    assert driver.closed() == orders


def test_it_is_in_no_figure_and_ends_the_guarantee_only_with_an_order():
    firm, plain = Firm(lead_time=2), Firm(lead_time=2)
    for one in (firm, plain):
        one.due(10, 40)
    firm.forecast(APRIL)
    assert firm.ratio() == plain.ratio()
    assert firm.ratio()["guaranteed"]
    firm.until(31)
    assert firm.closed()[1:]
    same = {name: plain.ratio()[name] for name in ("units", "late_units", "optimal_cost")}
    assert firm.ratio().items() >= (same | {"guaranteed": False}).items()
    assert not firm.notices()


def test_a_discontinued_item_is_bought_for_booked_sales_only():
    firm = Firm(**ONE_LOT)
    firm.forecast(APRIL)
    assert types(firm.change(discontinued=True)) == ["cancelled"]
    assert types(firm.change(discontinued=False)) == ["opened"]


def test_a_purchase_is_kept_for_the_forecast_and_cancelled_once_that_has_lapsed():
    firm = Firm(lead_time=2)
    firm.position(105, supply=[line("PO", 12, 500)])
    assert firm.advice() == [("cancel", "PO")]
    firm.forecast(MARCH)
    firm.until(21)  # 110 are left
    assert firm.advice() == []
    firm.until(22)
    assert firm.advice() == [("cancel", "PO")]


def test_a_purchase_is_expedited_to_the_day_on_which_the_forecast_empties_the_shelf():
    firm = Firm(lead_time=10)
    firm.position(30, supply=[line("PO", 9, 500)])
    firm.forecast(MARCH)
    assert firm.advice("action", "period", "at_risk") == [("expedite", march(5), None)]


def selling_ten_a_day(**terms):
    """Return a firm on 30 April, with 40 as its short-notice demand, and no stock."""
    firm = Firm(lead_time=3, safety_cover=2, **terms)
    firm.until(60)
    history = [line("", day, 10, open=0) for day in range(5, 61)]
    firm.position(0, history, day=61)
    return firm


@pytest.mark.parametrize(
    ("a_day", "season", "safety_stock"),
    [(10, 1, 40), (22.5, 1.5, 80), (1000, 2, 120), (2.5, 0.5, 30), (0, 0.25, 20)],
)
def test_the_safety_stock_follows_the_season(a_day, season, safety_stock):
    firm = selling_ten_a_day()
    firm.forecast((61, 100, 40 * a_day))
    firm.until(61)
    (order,) = (m for m in firm.messages if m["type"] == "closed")
    sums = order["trigger"]["netting"]
    assert (sums["season"], sums["safety_stock"]) == (season, safety_stock)
    parts = sums["demand"] + sums["forecast"] + sums["safety_stock"] + sums["anticipated"]
    assert parts - sums["stock"] - sums["on_order"] == order["quantity"]
    if season == 1.5:
        assert reason(order).endswith(
            "The safety stock of 80 is 2 times that, times 1.5 for the season, less 40 that the "
            "forecast has, in whole units."
        )


def test_it_stands_in_for_anticipate_only_as_far_as_it_reaches():
    far, near = selling_ten_a_day(), selling_ten_a_day()
    far.forecast((61, 400, 3400))
    near.forecast((61, 62, 20))
    assert netting(far)["anticipated"] == 0
    assert netting(near)["anticipated"] > 0
    assert netting(selling_ten_a_day()).keys().isdisjoint(["forecast", "season"])


def test_a_tick_visits_only_the_items_that_are_due():
    firm = Firm(lead_time=2)
    firm.position(300)
    firm.forecast(MARCH, APRIL)
    # 300 units last through 31 March. The first order goes out two days before they run out.
    assert firm.planner.memory.next_review_tick(0) == firm.calendar.parse(march(30))
