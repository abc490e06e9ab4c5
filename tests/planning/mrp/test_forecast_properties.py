"""What must hold for any forecast, on seeded random firms."""

import math
import random
from collections import Counter
from fractions import Fraction

import pytest

from tests.support.march import Firm, line, march

ONE_LOT = {"setup_cost": 10**7, "lead_time": 0}


def random_buckets(rng, today):
    buckets, first = [], today - rng.randrange(20)
    for _ in range(rng.randint(1, 4)):
        days = rng.choice([1, 7, 30])
        buckets.append((first, first + days - 1, rng.choice([0, 1, 3.5, 40, 300, 1000])))
        first += days + rng.choice([0, 0, 4])
    return buckets


def left_of(bucket, today, sales):
    """Work out what a bucket has left, for sales of (due, units, open units)."""
    first, last, quantity = bucket
    days_left = range(max(first, today), last + 1)
    unsold = Fraction(quantity) - sum(units for due, units, _ in sales if first <= due <= last)
    share = Fraction(quantity) * len(days_left) / (last - first + 1)
    return max(min(unsold, share - sum(n for due, _, n in sales if due in days_left)), 0)


def need(today, buckets, sales, has_position):
    """Return all that is ordered beyond the shipped sales, for which there was stock."""
    firm = Firm(**ONE_LOT)
    if has_position:
        firm.until(today)
        firm.position(0, [line("", due, units, open=n) for due, units, n in sales])
    else:
        firm.count(sum(units - n for _, units, n in sales))
        for due, units, still_open in sales:
            if not still_open:
                firm.due(due, units)
        firm.until(today)
    firm.forecast(*buckets)
    for due, units, still_open in () if has_position else sales:
        if still_open:
            firm.due(due, units)
    firm.flush()
    return sum(units for _, units in firm.closed())


@pytest.mark.parametrize("has_position", [True, False])
@pytest.mark.parametrize("seed", range(60))
def test_a_sale_within_what_its_bucket_has_left_leaves_the_need_as_it_was(seed, has_position):
    rng, today = random.Random(seed), 25
    buckets = [*random_buckets(rng, today), (200, 209, rng.randint(1, 50))]
    dues = [(rng.randint(3, 70), rng.choice([1, 5, 60])) for _ in range(rng.randrange(12))]
    sales = [(due, units, units * (due >= today)) for due, units in dues]
    left = {bucket: left_of(bucket, today, sales) for bucket in buckets}
    before = need(today, buckets, sales, has_position)
    assert before == sum(n for *_, n in sales) + math.floor(sum(left.values()) + Fraction(1, 2))

    first, last, _ = bucket = rng.choice([bucket for bucket in buckets if left[bucket] >= 1])
    due, units = rng.randint(max(first, today), last), rng.randint(1, int(left[bucket]))
    assert need(today, buckets, [*sales, (due, units, units)], has_position) == before
    too_many = math.ceil(left[bucket]) + 2
    assert need(today, buckets, [*sales, (due, too_many, too_many)], has_position) > before


def a_life(seed, is_always_reviewed):
    """Return a firm's closed orders and each day's advice. Most days have no event."""
    rng = random.Random(seed)
    terms = {
        "lead_time": rng.choice([0, 3, 12]),
        "safety_stock": rng.choice([0, 15]),
        "pack_size": rng.choice([1, 12]),
        "workdays": rng.choice([None, "mon-fri"]),
    }
    firm, has_positions, advice = Firm(**terms), seed % 2, []

    def lines(count):
        return [
            line(f"L{n}", firm.day + rng.randrange(40), rng.randint(1, 150)) for n in range(count)
        ]

    for day in range(3, 100):
        if rng.random() < 0.06 or day == 3:
            firm.forecast(*random_buckets(rng, day))
        if has_positions and (rng.random() < 0.04 or day == 3):
            firm.position(rng.randrange(300), lines(rng.randrange(4)), lines(rng.randrange(4)))
        if rng.random() < 0.1:
            firm.due(day + rng.randrange(-2, 25), rng.randint(1, 120), id=f"SO-{day}")
        if is_always_reviewed:
            item = firm.planner.memory.item("a")
            item.mode.discard_plan()
            firm.planner.memory.save(item)
        firm.until(day)
        advice.append(firm.advice("action", "id", "period", "needed") if has_positions else None)
    return firm.closed("period", "quantity", "past_release"), advice


def test_ticks_that_pass_an_item_by_change_no_order_and_no_advice():
    seen = Counter()
    for seed in range(120):
        orders, advice = a_life(seed, is_always_reviewed=False)
        assert (orders, advice) == a_life(seed, is_always_reviewed=True), seed
        seen.update(action for actions in advice for action, *_ in actions or ())
    assert min(seen[action] for action in ("place", "cancel", "expedite")) > 50


def test_a_safety_stock_that_rises_before_the_season_is_ordered_without_any_event():
    firm = Firm(lead_time=3, safety_cover=10)
    firm.until(60)
    firm.position(700, [line("", day, 10, open=0) for day in range(5, 61)], day=61)
    firm.forecast((61, 69, 9), (70, 100, 31 * 40))
    firm.until(66)
    assert not firm.closed()
    firm.until(67)
    assert firm.closed("period") == [(march(70),)]
