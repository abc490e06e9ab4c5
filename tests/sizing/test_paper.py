"""The results of van den Heuvel and Wagelmans (2008), under the paper's own numbers."""

import random
from fractions import Fraction
from itertools import pairwise

import pytest

import lotstream
from lotstream import instances
from tests.support import reference

RNG = random.Random(2008)
RANDOM = [reference.random_instance(RNG, 25) for _ in range(500)]


def ratio(plan, demand):
    return plan.cost / lotstream.optimum(demand, 1, 1).cost


def orders_within(plan, other, length):
    """Count the orders of one plan in each order interval of the other."""
    intervals = pairwise([*other.periods, length + 1])
    return [sum(start <= p < end for p in plan.periods) for start, end in intervals]


@pytest.mark.parametrize("t", [2, 3, 10, 40])
def test_lemma_2(t):
    demand = instances.tight_bound(t)
    for p in range(1, t):
        assert lotstream.harmonic_bound(t) * p * sum(demand[p:]) == reference.holding(demand, 1)
    assert lotstream.dynamic_constant(demand) == lotstream.harmonic_bound(t)


def test_lemma_3():
    for demand, _, _ in RANDOM:
        t = len(demand)
        best = max((p * sum(demand[p:]) for p in range(1, t)), default=0)
        assert lotstream.harmonic_bound(t) * best >= reference.holding(demand, 1)
        assert lotstream.dynamic_constant(demand) * best == reference.holding(demand, 1)


def test_theorem_4():
    for problem in RANDOM:
        assert lotstream.check_bound(*problem, lotstream.optimum(*problem)) == []


def test_the_check_finds_an_order_that_holds_too_much():
    assert lotstream.check_bound([1, 0, 1, 5], 1, 1, [1, 4]) == [(1, 3, 2, Fraction(3, 2))]
    with pytest.raises(ValueError, match="before its first order"):
        lotstream.check_bound([1, 1], 1, 1, [2])
    with pytest.raises(ValueError, match="must rise"):
        lotstream.check_bound([1, 1], 1, 1, [1, 3])


def test_logarithmic_form():
    for t in (1, 2, 10, 500):
        assert 0 < lotstream.log_bound(t, 7) - lotstream.harmonic_bound(t, 7) < 7 / t


def test_theorem_5():
    for t in (10, 100, 300):
        plan = lotstream.optimum(instances.tight_bound(t), 1, 1)
        assert plan.periods == [1]
        assert plan.holding_cost / plan.setup_cost == lotstream.harmonic_bound(t)
    assert plan.holding_cost > 6


def test_example_1():
    for t in (10, 100, 1000):
        demand = instances.worst_for_h(t)
        plan = lotstream.heuristic_h(demand, 1, 1)
        assert plan.periods == [1]
        assert ratio(plan, demand) == (1 + lotstream.harmonic_bound(t)) / 2
        assert ratio(lotstream.hstar(demand, 1, 1), demand) == 1


def test_h_stops_at_the_first_failure():
    # Period 2 breaks the bound, although it holds again for periods 1 to 4.
    assert lotstream.heuristic_h([1, 1.5, 0, 0], 1, 1).periods == [1, 2]


def test_theorem_6():
    for problem in RANDOM:
        assert lotstream.hstar(*problem).cost <= 2 * lotstream.optimum(*problem).cost


def test_example_2():
    for n in (10, 100, 1000):
        demand, epsilon = instances.worst_for_hstar(n), Fraction(1, n)
        plan = lotstream.hstar(demand, 1, 1)
        assert plan.periods == list(range(1, 2 * n, 2))
        assert plan.cost == 2 * n - n * epsilon
        assert plan.cost / (n + 1 + 2 * (n - 1) * epsilon) <= ratio(plan, demand) <= 2
    assert ratio(plan, demand) > 1.99


def test_theorems_7_and_8_and_corollary_9():
    for problem in RANDOM:
        online, best = lotstream.hstar(*problem), lotstream.optimum(*problem)
        assert all(n <= 1 for n in orders_within(online, best, len(problem[0])))
        assert all(n <= 2 for n in orders_within(best, online, len(problem[0])))
        assert len(online.orders) <= len(best.orders) <= 2 * len(online.orders)


def test_silver_meal_has_no_bound():
    ratios = []
    for t in (10, 100, 1000):
        demand = instances.worst_for_silver_meal(t)
        plan = lotstream.plan(demand, 1, 1, "silver-meal")
        assert (plan.periods, plan.cost) == ([1], t)
        ratios.append(ratio(plan, demand))
    assert 1 < ratios[0] < 2 < ratios[1] < 10 < ratios[2]
