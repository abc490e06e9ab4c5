"""The rule `guarded`, and the bound that `lookback` lacks."""

import random
from itertools import accumulate, pairwise

import pytest

import lotstream
from lotstream.sizing.optimum import Optimum
from lotstream.sizing.rules import RULES, Guarded, run_rule
from tests.support.driver import Driver


class Adversary(Guarded):
    """Proposes the earliest cut, which costs an order and saves the least."""

    def propose(self, series, setup, holding):
        return 1


class Unguarded(Adversary):
    def keep(self, series, setup, holding, past):
        return self.propose(series, setup, holding)


def instance(seed):
    rng = random.Random(seed)
    gaps = (rng.choice([1, 1, 1, 2, 9, 80]) for _ in range(rng.randint(1, 40)))
    series = [(t, rng.choice([1, 1, 2, 7, 60, 900])) for t in accumulate(gaps)]
    return series, rng.choice([5, 50, 400, 3000])


def ratio(rule, series, setup):
    optimum = Optimum()
    optimum.extend(series, setup, 1)
    return sum(setup + lot.held for lot in run_rule(rule, series, setup, 1)) / optimum.cost


def worst_prefix(rule):
    return max(
        ratio(rule, series[:end], setup)
        for series, setup in map(instance, range(120))
        for end in range(1, len(series) + 1)
    )


@pytest.mark.slow
def test_the_bound_holds_on_every_prefix_whatever_is_proposed():
    assert worst_prefix(Guarded()) <= 2
    assert worst_prefix(Adversary()) <= 2 < worst_prefix(Unguarded())


def by_the_method_page(demand, setup):
    def hold(s, u):
        return sum((t - s) * demand[t] for t in range(s, u + 1))

    starts, t = [next(t for t, units in enumerate(demand) if units)], 0
    while t < len(demand):
        s = starts[-1]
        saved = {p: (p - s) * sum(demand[p : t + 1]) for p in range(s + 1, t + 1) if demand[p]}
        if max(saved.values(), default=0) <= setup:
            t += 1
            continue
        score = {p: saved[p] * (2 * (t - s) + 1) ** 2 + 3 * setup * (p - s) ** 2 for p in saved}
        p = max(score, key=lambda p: (score[p], p))
        closed = sum(setup + hold(a, b - 1) for a, b in pairwise(starts))
        best = lotstream.optimum(demand[: p + 1], setup, 1).cost
        starts.append(t if closed + 2 * setup + hold(s, p - 1) > 2 * best else p)
    return [start + 1 for start in starts]


@pytest.mark.parametrize("seed", range(30))
def test_library_and_planner_follow_the_method_page(seed):
    rng = random.Random(seed)
    demand = [1, *(rng.choice([0, 0, 1, 3, 10, 40]) for _ in range(50))]
    expected = by_the_method_page(demand, 60)
    assert lotstream.plan(demand, 60, 1, rule="guarded").periods == expected
    driver = Driver(setup_cost=60, holding_cost=1, rule="guarded")
    for period, units in enumerate(demand, 1):
        driver.demand(period, units)
    driver.flush()
    assert [period for period, _ in driver.closed()] == expected
    assert driver.ratio()["guaranteed"]


@pytest.mark.parametrize("mode", ["order", "release"])
def test_guaranteed_means_at_most_2_with_an_adversary_and_returns(monkeypatch, mode):
    monkeypatch.setattr(Guarded, "propose", Adversary.propose)
    verdicts = set()
    for seed in range(60):
        rng, (series, setup) = random.Random(seed), instance(seed)
        driver = Driver(setup_cost=setup, holding_cost=1, rule="guarded", mode=mode)
        for period, units in series:
            driver.demand(period, units)
            if seed % 2 and rng.random() < 0.2:
                driver.demand(period - rng.randint(0, 3), -rng.randint(1, units))
            figures = driver.ratio()
            verdicts.add(figures["guaranteed"])
            assert figures["ratio"] <= 2 or not figures["guaranteed"]
            assert figures["guaranteed"] or seed % 2 or mode == "release"
    assert verdicts == {True, False}


def test_lookback_has_no_bound_of_2():
    pairs = [(16000, 1), (1500, 1), (12, 9), (1, 110), (1, 12000)] * 6
    series = list(zip(accumulate(gap for gap, _ in pairs), (d for _, d in pairs), strict=True))
    assert ratio(RULES["lookback"], series, 170_000) == 3_057_228 / 1_503_680
    assert ratio(RULES["guarded"], series, 170_000) <= 2
