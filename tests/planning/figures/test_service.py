"""Units late in the modes order and dispatch."""

from fractions import Fraction

from tests.support.driver import Driver


def service(driver):
    ratio = driver.ratio()
    return ratio["units"], ratio["late_units"], ratio["fill_rate"]


def test_carried_units_are_late_at_once_and_count_once():
    driver = Driver()
    driver.demand(1, 10)
    driver.demand(20, 130)
    driver.demand(10, 60)
    assert service(driver) == (200, 60, Fraction("0.7"))
    driver.flush()
    assert service(driver) == (200, 60, Fraction("0.7"))


def test_an_order_that_closes_past_its_release_date_is_late_whole():
    driver = Driver(clock=True, horizon=9, lead_time=3)
    driver.tick(1)
    driver.demand(2, 10)
    driver.demand(5, 30)
    driver.tick(2)
    assert driver.closed("past_release") == [(True,), (False,)]
    assert service(driver)[:2] == (40, 10)


def test_revisions_make_only_added_units_late():
    driver = Driver()
    driver.demand(1, 10, id="x")
    driver.demand(20, 130)
    for revision, (quantity, late) in enumerate([(15, 5), (12, 2), (0, 0)], 1):
        driver.demand(1, quantity, id="x", revision=revision)
        assert service(driver)[:2] == (130 + quantity, late)


def test_returns_are_not_demand():
    driver = Driver()
    driver.demand(1, -5)
    assert service(driver) == (0, 0, 1)


def test_in_dispatch_waiting_is_not_lateness():
    driver = Driver(mode="dispatch")
    driver.demand(1, 100)
    driver.demand(9, 10**7)
    assert service(driver)[1:] == (0, 1)
    driver.demand(1, 1)
    assert service(driver)[1:] == (1, Fraction("0.999999"))
