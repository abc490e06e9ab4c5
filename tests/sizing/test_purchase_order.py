"""H* for a supplier and its lower bound, against the manual's formulas and against brute force."""

from fractions import Fraction
from itertools import combinations, product

from hypothesis import given, settings
from hypothesis import strategies as st

import lotstream
from lotstream.sizing.lower_bound import BookedItem, lower_bound
from lotstream.sizing.purchase_order import Needs, SupplierItem, purchase_order
from lotstream.sizing.rules import RULES

SEEDED = settings(max_examples=300, derandomize=True, deadline=None)
LAST = 6

costs = st.sampled_from([Fraction(1, 3), 1, 5, 20, 60]).map(Fraction)
series = st.dictionaries(st.integers(0, LAST), st.integers(1, 40), min_size=1, max_size=5)
books = st.lists(
    st.tuples(series, costs, costs.map(lambda cost: cost / 20)), min_size=1, max_size=3
)


def item(needs, setup=5, holding=Fraction(1, 10), price=None):
    scale = 600
    sorted_needs = Needs(iter(sorted(needs.items())))
    costs = int(setup * scale), int(holding * scale), Fraction(1, scale)
    return SupplierItem(sorted_needs, RULES["hstar"], *costs, price and Fraction(price))


def quantities(*items, cost=60, minimum=0):
    order = purchase_order(items, Fraction(cost), Fraction(minimum))
    return [order.lines[own].quantity if own in order.lines else 0 for own in items]


def cheapest(book, supplier_cost, arrival=int):
    """Try every set of days for the purchase orders, and for each item every set among those."""

    def subsets(days):
        return (some for size in range(1, len(days) + 1) for some in combinations(days, size))

    def item_cost(demand, setup, holding, days):
        waits = {t: [t - arrival(s) for s in days if arrival(s) <= t] for t in demand}
        if not all(waits.values()):
            return float("inf")
        return setup * len(days) + holding * sum(demand[t] * min(waits[t]) for t in demand)

    return min(
        supplier_cost * len(days)
        + sum(min(item_cost(*own, lines) for lines in subsets(days)) for own in book)
        for days in subsets(range(max(max(demand) for demand, *_ in book) + 1))
    )


def booked(book, *dates):
    return [BookedItem(sorted(demand.items()), *costs, *dates) for demand, *costs in book]


def test_the_manuals_example():
    assert quantities(item({0: 60}), item({3: 30})) == [60, 30]
    assert quantities(item({0: 60}), item({3: 300})) == [60, 0]


def test_a_tie_joins():
    assert quantities(item({0: 1}), item({3: 200})) == [1, 200]
    assert quantities(item({0: 1}), item({3: 201})) == [1, 0]


def test_savings_that_are_each_too_small_add_up_to_a_second_order():
    assert quantities(item({0: 1}), *(item({3: 80}) for _ in range(3))) == [1, 0, 0, 0]


def test_an_item_with_a_costly_line_skips_the_next_order():
    steady, costly = item({0: 1, 5: 500}), item({0: 10, 6: 10}, setup=50)
    assert quantities(steady, costly, item({0: 10, 6: 10}, setup=1)) == [1, 20, 10]


def test_a_minimum_takes_the_earliest_needs_first():
    items = item({0: 10}, price=10), item({30: 50}, price=10), item({40: 50}, price=10)
    assert quantities(*items, minimum=500) == [10, 50, 0]


def test_a_minimum_leaves_of_a_far_need_what_is_enough_for_another_order():
    def with_need(units):
        return quantities(item({0: 10}, price=10), item({30: units}, price=10), minimum=500)

    assert with_need(10_000) == with_need(90) == [10, 40]
    assert with_need(89) == [10, 89]  # the rest could not be ordered


def test_a_minimum_that_all_needs_cannot_reach_adds_nothing():
    assert quantities(item({0: 10}, price=10), item({30: 39}, price=10), minimum=500) == [10, 0]


def test_a_line_without_a_price_is_not_taken_to_be_worth_nothing():
    assert quantities(item({0: 10}), item({30: 50}, price=10), minimum=500) == [10, 0]


def test_an_item_without_a_price_is_not_bought_for_the_minimum():
    items = item({0: 10}, price=10), item({20: 5000}), item({30: 40}, price=10)
    assert quantities(*items, minimum=500) == [10, 0, 40]


def test_a_minimum_is_left_short_if_reaching_it_costs_more_than_it_is():
    huge = item({300: 1000}, price=10)
    huge.round_up = lambda units: 1000
    assert quantities(item({0: 9}, price=10), huge, minimum=100) == [9, 0]


def test_rounding_each_line_to_the_cent_leaves_no_order_short():
    prices = "0.334", "0.334", "0.004"
    needs = {0: 1}, {0: 1}, {1: 10**6}
    items = [
        item(own, holding=Fraction(1, 600), price=p) for own, p in zip(needs, prices, strict=True)
    ]
    assert quantities(*items, minimum=100) == [1, 1, (10000 - 66) * 10 // 4]


def test_a_need_that_is_far_off_is_not_read():
    def never():
        raise AssertionError
        yield

    far = item({})
    far.needs = Needs(never(), earliest=100)
    assert quantities(item({0: 1, 3: 500}), far) == [1, 0]


@SEEDED
@given(books, costs)
def test_the_next_order_is_where_the_manual_puts_it(book, supplier_cost):
    book = [({0: 1}, 1, 1), *book]
    periods = sorted({t for demand, *_ in book for t in demand if t})

    def saving(p, t):
        return sum(
            max(0, h * p * sum(demand.get(u, 0) for u in range(p, t + 1)) - k * (min(demand) < p))
            for demand, k, h in book
        )

    failing = [t for p, t in product(periods, periods) if p <= t and saving(p, t) > supplier_cost]
    expected = max(periods, default=0) + 1
    if failing:
        t = min(failing)
        scores = ((saving(p, t) * (2 * t + 1) ** 2 + 3 * supplier_cost * p**2, p) for p in periods)
        _, expected = max(score for score in scores if score[1] <= t)
    items = [item(*own) for own in book]
    order = purchase_order(items, supplier_cost, Fraction(0))
    assert order.next_order == expected
    for own, (demand, *_) in zip(items, book, strict=True):
        needed = sum(units for t, units in demand.items() if t < expected)
        assert (own in order.lines) == (needed > 0)
        assert not needed or needed <= order.lines[own].quantity <= sum(demand.values())


@settings(SEEDED, max_examples=60)
@given(books, costs)
def test_no_plan_costs_less_than_the_bound(book, supplier_cost):
    assert lower_bound(booked(book), supplier_cost) <= cheapest(book, supplier_cost)


@settings(SEEDED, max_examples=30)
@given(books, costs)
def test_nor_where_orders_arrive_on_only_some_days(book, supplier_cost):
    def release(due):
        return due - due % 3

    def arrival(period):
        return period + -period % 3

    bound = lower_bound(booked(book, release, arrival), supplier_cost)
    assert 0 < bound <= cheapest(book, supplier_cost, arrival)


@SEEDED
@given(series, costs, costs, costs)
def test_the_bound_of_one_item_is_its_optimum(demand, setup, holding, supplier_cost):
    dense = [demand.get(t, 0) for t in range(LAST + 1)]
    best = lotstream.optimum(dense, setup + supplier_cost, holding).cost
    assert lower_bound(booked([(demand, setup, holding)]), supplier_cost) == best
