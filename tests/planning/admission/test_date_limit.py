import pytest

from tests.support.driver import Driver, types


@pytest.mark.parametrize("today", [None, "2026-03-02"])
@pytest.mark.parametrize("typo", ["2027-02-01", "2027-03-03", "2062-03-03"])
def test_a_mistyped_year_makes_nothing_late(today, typo):
    driver = Driver(calendar="day", today=today)
    driver.demand("2026-03-02", 10)
    for item in ("a", "new"):
        (rejected,) = driver.demand(typo, 10, item)
        assert rejected["reason"] == "too_far_ahead"
        assert "max_ahead" in rejected["message"]
    assert driver.demand("2026-03-04", 10) == []


def test_demand_near_today_is_taken_after_a_long_silence():
    driver = Driver(calendar="day", today="2026-03-02")
    driver.demand("2021-03-02", 10)
    assert types(driver.demand("2023-03-02", 10)) == ["rejected"]
    assert types(driver.demand("2026-03-02", 10)) == ["closed", "opened"]


def test_a_schedule_in_order_may_reach_years_ahead():
    driver = Driver(calendar="month", today="2026-03-02")
    for year in range(2026, 2031):
        for month in ("06", "12"):
            assert "rejected" not in types(driver.demand(f"{year}-{month}", 10))


def test_an_event_that_was_too_far_ahead_stays_refused_when_it_comes_again():
    driver = Driver(max_ahead=10)
    driver.demand(1, 10)
    for period, id in [(15, "far"), (8, "near"), (15, "far")]:
        assert ("rejected" in types(driver.demand(period, 1, id=id))) == (id == "far")
    assert "rejected" not in types(driver.demand(15, 1, id="far", revision=1))


@pytest.mark.parametrize(("mode", "result"), [("order", []), ("dispatch", ["rejected"])])
def test_a_far_advance_is_refused_where_it_would_do_harm(mode, result):
    driver = Driver(calendar="day", today="2026-03-02", mode=mode)
    assert types(driver.send(type="advance", period="2027-03-02")) == result
