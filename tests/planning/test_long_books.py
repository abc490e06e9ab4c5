"""Books of many periods, changed far from their end."""

import random

import pytest

from lotstream.planning import book
from lotstream.planning.mrp import lot_sizing
from tests.support.driver import Driver

MODES = {
    "order": {},
    "order with a clock": {"clock": True, "horizon": 150, "lead_time": 2, "rule": "guarded"},
    "dispatch": {"mode": "dispatch"},
    "release": {"mode": "release", "lead_time": 2, "safety_stock": 3},
    "release in packs": {"mode": "release", "pack_size": 7, "max_quantity": 300},
}


def messages(seed, settings):
    rng = random.Random(seed)
    driver = Driver(setup_cost=rng.choice([4000, 9000, 20_000, 10**6]), holding_cost=1, **settings)
    periods = list(range(200, 20, -1))
    if seed % 2:
        rng.shuffle(periods)
    for number, period in enumerate(periods):
        if driver.planner.policy.clock and number % 9 == 0:
            driver.tick(number // 6)
        driver.demand(period, rng.choice([1, 2, 0.5, 6]) if rng.random() > 0.005 else -2)
    driver.flush()
    return driver.messages


@pytest.mark.slow
@pytest.mark.parametrize("mode", MODES)
def test_the_quick_test_for_long_books_changes_no_message(monkeypatch, mode):
    results = []
    for long in (2, 10**9):
        monkeypatch.setattr(book, "LONG_BOOK", long)
        monkeypatch.setattr(lot_sizing, "LONG_BOOK", long)
        results.append([messages(seed, MODES[mode]) for seed in range(12)])
    assert results[0] == results[1]


@pytest.mark.parametrize("mode", ["order", "dispatch", "release"])
@pytest.mark.parametrize("shuffled", [False, True])
def test_an_array_in_any_order_is_read_about_once(mode, shuffled):
    driver = Driver(setup_cost=10**8, holding_cost=1, mode=mode)
    if mode == "release":
        driver.tick(0)
    periods = list(range(3000, 1, -1))
    if shuffled:
        random.Random(1).shuffle(periods)
    for period in periods:
        driver.demand(period, 1)
    assert driver.planner.memory.item("a").mode.open_demand().reads < 4 * len(periods)
    driver.flush()
    assert [quantity for _, quantity in driver.closed()] == [2999]
