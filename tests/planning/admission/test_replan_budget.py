from tests.support.driver import Driver


def test_what_has_no_quick_test_is_rejected_past_a_limit_and_can_be_sent_again():
    driver = Driver(setup_cost=10**9, holding_cost=1, rule="groff")
    for period in range(2000, 4000):
        driver.demand(period, 1)
    answers = [driver.demand(period, 1, id=period)[0] for period in range(1999, 1700, -1)]
    assert (answers[0]["type"], answers[-1]["reason"]) == ("moved", "too_large")
    assert driver.demand(1, 1, item="other")[0]["type"] == "opened"
    driver.planner.budget.start_message()
    assert driver.demand(1701, 1, id=1701)[0]["type"] == "moved"
