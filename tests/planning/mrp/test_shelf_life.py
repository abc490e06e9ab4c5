"""No lot outlasts the shelf life. Stock is so cheap to hold that one lot would take all demand."""

import random
from collections import deque

import pytest

from lotstream.report.reasons import reason
from tests.support.driver import policy
from tests.support.march import Firm, line, march

TERMS = {"holding_cost": "0.0001", "lead_time": 5, "shelf_life": 10}
DAILY = [line(f"SO-{day}", day, 10) for day in range(14, 114)]


def first_order(demand=DAILY, on_hand=0, **terms):
    firm = Firm(**TERMS | terms)
    firm.morning(9, on_hand, demand)
    return firm, next(message for message in firm.messages if message["type"] == "closed")


@pytest.mark.parametrize(
    ("terms", "quantity", "beyond"),
    [
        ({"shelf_life": None}, 1000, None),
        ({"shelf_life": 0}, 1000, None),
        ({}, 100, None),
        ({"shelf_life": 1}, 10, None),
        ({"pack_size": 24}, 96, None),
        ({"pack_size": 144}, 144, 44),
        ({"min_quantity": 250}, 250, 150),
    ],
)
def test_only_a_pack_or_a_minimum_makes_a_lot_last_longer_and_it_says_so(terms, quantity, beyond):
    firm, order = first_order(**terms)
    assert order["quantity"] == quantity
    assert order["trigger"]["netting"].get("beyond_shelf_life") == beyond
    assert firm.advice("beyond_shelf_life") == [(beyond,)]
    assert (f"adds {beyond} that may outlast" in reason(order)) == bool(beyond)


def test_the_reason_names_the_shelf_life_only_if_that_ended_the_lot():
    assert "more would outlast the shelf life" in reason(first_order()[1])
    assert "shelf" not in reason(first_order(DAILY[:5])[1])
    assert "shelf" not in reason(first_order(holding_cost=3)[1])


def test_the_safety_stock_ages_too():
    assert first_order(on_hand=30, safety_stock=30)[1]["quantity"] == 70


def test_what_is_forecast_or_anticipated_must_keep_too():
    history = [line(None, day, 10, open=0) for day in range(-111, 9)]
    assert first_order([*history, line("SO", 14, 1)], anticipate=56)[1]["quantity"] == 1 + 15 * 10
    firm = Firm(**TERMS)
    firm.forecast((8, 107, 1000))
    firm.until(3)
    assert firm.closed() == [(march(8), 100)]


def test_the_early_notice_of_a_long_book_keeps_to_it():
    firm = Firm(**TERMS)
    for day in range(100, 30, -1):
        firm.due(day, 10)
    assert max(message["quantity"] for message in firm.messages) == 100


@pytest.mark.parametrize(
    ("calendar", "time", "periods"),
    [("week", "20d", 2), ("week", "3d", 1), ("day", "2 years", 730)],
)
def test_a_shelf_life_is_rounded_down(calendar, time, periods):
    assert policy(mode="release", calendar=calendar, shelf_life=time).defaults.shelf_life == periods


@pytest.mark.parametrize("seed", range(20))
def test_with_the_oldest_used_first_no_unit_expires_and_no_sale_is_late(seed):
    rng = random.Random(seed)
    life = rng.randint(4, 20)
    firm = Firm(**TERMS | {"shelf_life": life, "workdays": "mon-fri", "lead_time": 7})
    sales = {day: rng.randint(1, 50) for day in rng.sample(range(16, 69), 25)}
    for day, units in sales.items():
        firm.due(day, units)
    orders, late = firm.outcome()
    shelf = deque(arrival for arrival, units in orders for _ in range(units))
    ages = [day - shelf.popleft() for day in sorted(sales) for _ in range(sales[day])]
    assert (late, len(shelf)) == (0, 0)
    assert 0 <= min(ages) <= max(ages) < life
    assert max(ages) >= life // 2  # so the lots are not needlessly small
