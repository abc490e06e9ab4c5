from lotstream.planning.item import Item
from tests.support.driver import Driver, types


def clocked(now="2026-03-02", **settings):
    driver = Driver(**{"calendar": "day", "clock": True, "horizon": 14, "lead_time": 7} | settings)
    driver.tick(now)
    return driver


def test_a_quiet_item_opens_and_closes_on_time():
    driver = clocked()
    assert driver.demand("2026-03-20", 10) == driver.tick("2026-03-05") == []
    (opened,) = driver.tick("2026-03-06")
    assert opened["release_by"] == "2026-03-13"
    assert driver.tick("2026-03-12") == []
    (closed,) = driver.tick("2026-03-13")
    assert (closed["reason"], closed["past_release"]) == ("deadline", False)
    assert not eval(closed["trigger"]["test"], {}, closed["trigger"])
    assert (driver.ratio()["deadline_closes"], driver.ratio()["guaranteed"]) == (1, True)
    assert types(driver.demand("2026-03-22", 1)) == ["opened"]
    assert not driver.ratio()["guaranteed"]


def test_demand_inside_the_lead_time_closes_at_once():
    opened, closed = clocked().demand("2026-03-03", 10)
    assert (opened["type"], closed["reason"]) == ("opened", "deadline")
    assert (closed["release_by"], closed["past_release"]) == ("2026-02-24", True)


def test_a_clock_set_back_moves_nothing_back():
    driver = clocked()
    assert driver.tick("2026-01-01") == []
    assert types(driver.demand("2026-03-16", 10)) == ["opened"]


def test_release_by_counts_periods_across_a_clock_change():
    hourly = clocked("2026-03-28T20:00", calendar="hour", timezone="Europe/Berlin", lead_time=3)
    assert hourly.demand("2026-03-29T04:00", 1)[0]["release_by"] == "2026-03-29T00:00:00+01:00"
    daily = clocked("2026-10-15", timezone="Europe/Berlin")
    assert daily.demand("2026-10-27T00:30", 1)[0]["release_by"] == "2026-10-20"


def test_a_tick_touches_only_the_items_that_it_affects(monkeypatch):
    driver = clocked()
    for n in range(100):
        driver.demand("2026-03-17" if n < 3 else "2026-06-01", 10, f"item-{n}")
    driver.tick("2026-03-03")
    touched, replan = [], Item.replan
    monkeypatch.setattr(
        Item, "replan", lambda item, *a: touched.append(item.name) or replan(item, *a)
    )
    driver.tick("2026-03-10")
    assert touched == ["item-0", "item-1", "item-2"]


def test_a_batch_closes_when_its_period_has_ended_whatever_the_horizon():
    driver = clocked(mode="dispatch", lead_time=None)
    assert driver.demand("2026-03-02", 45)[0]["period"] == "2026-03-05"
    assert driver.tick("2026-03-05") == driver.demand("2026-03-05", 5) == []
    (closed,) = driver.tick("2026-03-06")
    assert (closed["period"], closed["quantity"], closed["reason"]) == ("2026-03-05", 50, "bound")


def test_a_tiny_batch_may_be_due_beyond_any_date():
    driver = clocked(mode="dispatch", lead_time=None, setup_cost=10**15)
    assert driver.demand("2026-03-02", 0.000001)[0]["period"] == "9999-12-31"
