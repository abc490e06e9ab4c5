from tests.support.driver import Driver, types


def test_an_id_counts_once_within_its_item():
    driver = Driver()
    for item in "aab":
        driver.demand(1, 10, item, id="x")
    driver.flush()
    assert driver.closed("item", "quantity") == [("a", 10), ("b", 10)]


def test_other_content_under_the_same_id_is_rejected():
    driver = Driver()
    driver.demand(1, 10, id="x")
    for messages in (
        driver.demand(1, 11, id="x"),
        driver.demand(2, 10, id="x"),
        driver.flush(item="a", id="x"),
    ):
        assert (messages[0]["reason"], messages[0]["id"]) == ("id_conflict", "x")


def test_an_undated_event_is_a_repeat_on_a_later_day():
    driver = Driver(calendar="day", today="2026-03-02")
    driver.send(item="a", id="x", quantity=10)
    driver.today += 1
    assert driver.send(item="a", id="x", quantity=10) == []
    driver.flush()
    assert driver.closed() == [("2026-03-02", 10)]


def test_the_first_version_does_not_undo_a_revision():
    driver = Driver()
    driver.demand(1, 10, id="x")
    driver.demand(1, 25, id="x", revision=1)
    assert driver.demand(1, 10, id="x") == []
    driver.flush()
    assert driver.closed() == [(1, 25)]


def test_cancelling_an_open_order():
    driver = Driver()
    driver.demand(1, 10, id="x")
    driver.send(item="a", id="x", revision=1, quantity=0)
    driver.flush()
    assert types(driver.messages) == ["opened", "cancelled"]
    assert driver.demand(2, 1)[0]["order_id"] == "a-2"


def test_a_cancellation_may_overtake_its_line():
    driver = Driver()
    driver.demand(900, 0, id="x", revision=1)
    assert driver.demand(900, 10, id="x") == driver.flush() == []


def test_cancelling_after_the_close_leaves_stock():
    driver = Driver()
    driver.demand(1, 10, id="x")
    driver.demand(4, 130)
    (late,) = driver.demand(1, 0, id="x", revision=1)
    assert (late["period"], late["booked_to"], late["quantity"]) == (1, 4, -10)
    driver.flush()
    assert driver.closed() == [(1, 10), (4, 120)]


def test_no_order_closes_on_a_half_applied_revision():
    driver = Driver()
    driver.demand(1, -100, id="stock")
    driver.demand(2, 110)
    driver.demand(3, 130, id="x")
    # Booking the new line before removing the old one would break the bound.
    assert driver.demand(3, 135, id="x", revision=1) == []
    # Removing the old line before booking the new one would move the order to period 2.
    assert driver.demand(2, -100, id="stock", revision=1) == []


def test_revising_a_carried_line_takes_it_from_where_it_was_booked():
    driver = Driver()
    driver.demand(1, 10)
    driver.demand(4, 130)
    driver.demand(2, 7, id="x")
    assert driver.demand(5, 7, id="x", revision=1) == []
    driver.flush()
    assert driver.closed("quantity", "covers") == [(10, [1, 3]), (137, [4, 5])]
