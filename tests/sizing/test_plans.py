import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import lotstream
from tests.support import reference

TEXTBOOK = [10, 62, 12, 130, 154, 129, 88, 52, 124, 160, 238, 41]
MINNER = ([750, 100, 50, 100, 400, 1000], 400, 2)
WAGNER_WHITIN = (
    [69, 29, 36, 61, 61, 26, 34, 67, 45, 67, 79, 56],
    [85, 102, 102, 101, 98, 114, 105, 86, 119, 110, 98, 114],
    1,
)


def instances(count, longest=12):
    rng = random.Random(count)
    return [reference.random_instance(rng, longest) for _ in range(count)]


def test_hstar_is_inequality_8():
    for demand, K, h in instances(1500, 20):
        plan = lotstream.hstar(demand, K, h)
        assert plan.periods == reference.greedy(demand, K, h)
        assert plan.cost == reference.cost(demand, plan.periods, K, h)
        assert sum(plan.quantities) == sum(demand)


def test_optimum_is_brute_force_with_the_fewest_orders():
    for demand, K, h in instances(200, 8):
        plan = lotstream.optimum(demand, K, h)
        assert (plan.cost, len(plan.orders)) == reference.brute_force(demand, K, h)


def test_optimum_with_costs_that_vary_is_brute_force():
    rng = random.Random(1)
    for demand, _, _ in instances(300, 7):
        K = [rng.randint(0, 9) for _ in demand]
        h = [Fraction(rng.randint(0, 4), 2) for _ in demand]
        plan = lotstream.optimum(demand, K, h)
        assert (plan.cost, len(plan.orders)) == reference.brute_force(demand, K, h)
        assert plan.cost == reference.cost(demand, plan.periods, K, h)


def test_optimum_of_long_series_is_the_quadratic_recursion():
    for demand, K, h in instances(25, 50):
        assert lotstream.optimum(demand, K, h).cost == reference.wagner_whitin(demand, K, h)


@pytest.mark.parametrize("method", [lotstream.hstar, lotstream.hstar_backward])
@pytest.mark.parametrize("varying", [False, True])
def test_ratio_is_at_most_2_on_every_prefix(method, varying):
    rng = random.Random(2)
    for demand, K, h in instances(200):
        rates = [rng.randint(0, 3) * h if varying else h for _ in demand]
        for t in range(len(demand) + 1):
            problem = demand[:t], K, rates[:t]
            assert method(*problem).cost <= 2 * lotstream.optimum(*problem).cost


def second_order_pays(demand, K, h):
    one = reference.cost(demand, [1], K, h)
    return any(reference.cost(demand, [1, p], K, h) < one for p in range(2, len(demand) + 1))


def test_hstar_with_varying_holding_extends_until_a_second_order_pays():
    rng = random.Random(3)
    for demand, K, h in instances(300):
        rates = [rng.randint(0, 3) * h for _ in demand]
        starts = []
        for t, units in enumerate(demand):
            s = starts[-1] if starts else None
            if units and (s is None or second_order_pays(demand[s : t + 1], K, rates[s : t + 1])):
                starts.append(t)
        assert lotstream.hstar(demand, K, rates).periods == [s + 1 for s in starts]


def test_backward_reaches_back_until_a_second_order_pays():
    for demand, K, h in instances(300):
        periods, end = [], len(demand)
        for t in reversed([t for t, units in enumerate(demand) if units]):
            if periods and not second_order_pays(demand[t:end], K, h):
                periods[0] = t + 1
            else:
                end = periods[0] - 1 if periods else end
                periods.insert(0, t + 1)
        assert lotstream.hstar_backward(demand, K, h).periods == periods


def average(interval, K, h, per):
    return (K + reference.holding(interval, h)) / per(interval)


DEFINITIONS = {
    "silver-meal": lambda d, K, h: average(d, K, h, len) <= average(d[:-1], K, h, len),
    "least-unit-cost": lambda d, K, h: average(d, K, h, sum) <= average(d[:-1], K, h, sum),
    "part-period": lambda d, K, h: reference.holding(d, h) <= K,
    "groff": lambda d, K, h: d[-1] * (len(d) - 1) * len(d) <= 2 * K / h,
    "lot-for-lot": lambda d, K, h: False,
}


@pytest.mark.parametrize("rule", DEFINITIONS)
def test_rule_follows_its_definition(rule):
    for demand, K, h in instances(500):
        expected = reference.greedy(demand, K, h, DEFINITIONS[rule])
        assert lotstream.plan(demand, K, h, rule).periods == expected


def test_lookback_closes_the_first_order_of_the_exact_plan():
    for demand, K, h in instances(400, 16):
        periods = lotstream.plan(demand, K, h, "lookback").periods
        for index, start in enumerate(periods):
            rest = demand[start - 1 :]
            by_hstar = reference.greedy(rest, K, h)
            if len(by_hstar) == 1:
                assert index == len(periods) - 1
                assert reference.cost(rest, [1], K, h) == reference.wagner_whitin(rest, K, h)
            else:
                second = lotstream.optimum(rest[: by_hstar[1]], K, h).periods[1]
                assert periods[index + 1] == start + second - 1
                assert second <= by_hstar[1]


def test_lookback_can_cost_nearly_twice_the_optimum():
    demand = ([0] * 9999 + [2] + [0] * 99 + [101, 10_000]) * 50
    plan, best = lotstream.plan(demand, 10**6, 1, "lookback"), lotstream.optimum(demand, 10**6, 1)
    assert (len(plan.orders), len(best.orders)) == (100, 51)
    assert 1.9 < plan.cost / best.cost < 2


@pytest.mark.parametrize("number", [float, Decimal, Fraction, np.float32, np.float64])
def test_a_tie_extends_the_order(number):
    K, h = number("0.3"), number("0.1")
    assert lotstream.hstar([1, 3], K, h).periods == [1]
    assert lotstream.hstar([1, 3.000001], K, h).periods == [1, 2]


def test_textbook_instance():
    plan = lotstream.hstar(TEXTBOOK, 54, 0.4)
    assert plan.periods == [1, 4, 5, 7, 9, 10, 11]
    assert plan.cost == Fraction("501.2")


@pytest.mark.parametrize(
    ("problem", "cost"),
    [
        ((TEXTBOOK, 54, 0.4), "501.2"),
        (MINNER, "2000"),
        (([90, 120, 80, 70], 500, 2), "1380"),
        (([3, 2, 3, 2], 2, 0.2), "4.8"),
        (WAGNER_WHITIN, "864"),
    ],
)
def test_published_optima(problem, cost):
    assert lotstream.optimum(*problem).cost == Fraction(cost)


@pytest.mark.parametrize(
    ("problem", "rule", "cost", "periods"),
    [
        (MINNER, "silver-meal", 2000, [1, 4, 5, 6]),
        (MINNER, "least-unit-cost", 2500, [1, 2, 4, 6]),
        (MINNER, "part-period", 2000, [1, 4, 5, 6]),
        (WAGNER_WHITIN, "lot-for-lot", 1234, list(range(1, 13))),
    ],
)
def test_published_answers_of_rules(problem, rule, cost, periods):
    plan = lotstream.plan(*problem, rule=rule)
    assert (plan.cost, plan.periods) == (cost, periods)


def test_optimum_may_order_in_a_period_without_demand():
    plan = lotstream.optimum([0, 0, 0, 0, 0, 7], [110, 108, 110, 120, 125, 134], 1)
    assert (plan.cost, plan.orders) == (131, ((3, 7),))


@pytest.mark.parametrize("dtype", [np.int32, np.uint8, np.float32, np.float64, object])
def test_arrays_of_items_by_periods(dtype):
    table = np.array([TEXTBOOK, [0] * 12], dtype=dtype)
    first, second = lotstream.hstar(table, 54, 0.4)
    assert first == lotstream.hstar(table[0], 54, 0.4) == lotstream.hstar(TEXTBOOK, 54, 0.4)
    assert (second.orders, second.cost) == ((), 0)
    assert lotstream.hstar(demand=table.tolist(), setup_cost=54, holding_cost=0.4)[0] == first


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        (([1, -2], 1, 1), ValueError, "demand of period 2 must not be negative"),
        (([1, float("nan")], 1, 1), ValueError, "period 2 must be finite"),
        (([True], 1, 1), TypeError, "must be a number"),
        (("12", 1, 1), TypeError, "sequence of numbers"),
        (([1, 2], 1, [1]), ValueError, "holding_cost has 1 periods"),
        (([1, 2], [1, 2], 1), ValueError, "hstar needs one setup_cost"),
        (([1], 1, 1, "silvermeal"), ValueError, "Did you mean silver-meal"),
    ],
)
def test_bad_arguments_are_named(arguments, error, words):
    with pytest.raises(error, match=words):
        lotstream.plan(*arguments)
