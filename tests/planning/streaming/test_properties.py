"""The state machine against the definitions."""

import random
from fractions import Fraction

import pytest

import lotstream
from tests.support import reference
from tests.support.driver import Driver, types


def cases(count):
    rng = random.Random(count)
    for _ in range(count):
        terms = {"setup_cost": rng.randint(1, 30), "holding_cost": rng.choice(["0.5", "1", "2"])}
        events = [
            (rng.randint(1, 14), rng.choice([0.5, 1, 2, 3, 8])) for _ in range(rng.randint(1, 20))
        ]
        yield rng, terms, terms["setup_cost"], Fraction(terms["holding_cost"]), events


def add(book, period, quantity):
    book += [0] * (period - len(book))
    book[period - 1] += Fraction(quantity)


def book_all(driver, events):
    """Send events, and after each give the book as booked."""
    book = []
    for period, quantity in events:
        late = [m["booked_to"] for m in driver.demand(period, quantity) if m["type"] == "late"]
        add(book, late[0] if late else period, quantity)
        yield book


def test_positive_events_in_any_order_give_hstar_on_the_book_as_booked():
    for _, terms, K, h, events in cases(250):
        driver = Driver(**terms)
        for book in book_all(driver, events):
            periods, ratio = reference.greedy(book, K, h), driver.ratio()
            assert [period for (period,) in driver.closed("period")] == periods[:-1]
            assert ratio["online_cost"] == reference.cost(book, periods, K, h)
            assert ratio["guaranteed"]
            assert ratio["online_cost"] <= 2 * ratio["optimal_cost"]
        assert ratio["optimal_cost"] == reference.wagner_whitin(book, K, h)


@pytest.mark.parametrize("rule", lotstream.RULES)
def test_each_rule_plans_as_the_library_does(rule):
    for _, terms, K, h, events in cases(100):
        book = []
        for event in events:
            add(book, *event)
        driver = Driver(rule=rule, **terms)
        for period, quantity in enumerate(book, 1):
            driver.demand(period, float(quantity))
        driver.flush()
        plan = lotstream.plan(book, K, h, rule)
        assert driver.closed() == list(plan.orders)
        assert driver.ratio()["online_cost"] == plan.cost


@pytest.mark.parametrize("mode", ["order", "dispatch"])
def test_disorder_within_the_grace_gives_the_orders_of_the_sorted_stream(mode):
    for rng, terms, _, _, events in cases(200):
        shuffled = sorted(events, key=lambda event: event[0] + rng.uniform(0, 3.99))
        results = []
        for stream, grace in ((sorted(events), 0), (shuffled, 3)):
            driver = Driver(grace=grace, mode=mode, **terms)
            for event in stream:
                driver.demand(*event)
            driver.flush()
            assert "late" not in types(driver.messages)
            results.append(driver.closed("period", "quantity", "covers", "holding_cost"))
        assert results[0] == results[1]


def test_dispatch_follows_its_definition_and_keeps_the_bound():
    for rng, terms, K, h, events in cases(251):
        driver = Driver(mode="dispatch", **terms)
        for book in book_all(driver, sorted(events) if rng.random() < 0.5 else events):
            ratio, batches = driver.ratio(), reference.batches(book, K, h)
            assert ratio["online_cost"] == sum(K + held for _, _, held in batches)
            assert ratio["guaranteed"]
            assert ratio["online_cost"] <= 2 * ratio["optimal_cost"]
        assert ratio["optimal_cost"] == reference.wagner_whitin(book[::-1], K, h)
        driver.flush()
        assert driver.closed("period", "quantity", "holding_cost") == batches


def test_stock_and_late_events_in_dispatch():
    driver = Driver(mode="dispatch")
    driver.demand(1, -10)
    driver.demand(2, 145)
    assert driver.demand(3, 20) == []
    assert types(driver.send(type="advance", period=4)) == ["closed"]
    assert driver.demand(1, 5)[0]["booked_to"] == 4
    driver.flush()
    assert driver.closed("quantity") == [(155,), (5,)]
