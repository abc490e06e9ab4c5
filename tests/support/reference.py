"""Slow references, written from the definitions and sharing no code with lotstream.

Demand is a list, periods count from 1, and arithmetic is in fractions.
"""

from fractions import Fraction
from itertools import combinations


def random_instance(rng, longest=12):
    """Small numbers, so that ties are common."""
    demand = [
        rng.choice([0, 0, 1, 2, 3, 5, 10, Fraction(1, 2), Fraction(7, 10)])
        for _ in range(rng.randint(1, longest))
    ]
    return (
        demand,
        Fraction(rng.randint(1, 60), rng.choice([1, 10])),
        Fraction(rng.randint(1, 12), 10),
    )


def holding(interval, h):
    return h * sum(age * demand for age, demand in enumerate(interval))


def inequality_8(interval, K, h):
    """The holding cost is at most c_t * K, with c_t the smallest c that satisfies (1)."""
    held = holding(interval, h)
    savings = [p * h * sum(interval[p:]) for p in range(1, len(interval))]
    c = min((held / saving for saving in savings if saving), default=0)
    return held <= c * K


def greedy(demand, K, h, extends=inequality_8):
    periods = []
    for t, units in enumerate(demand, 1):
        if units and (not periods or not extends(demand[periods[-1] - 1 : t], K, h)):
            periods.append(t)
    return periods


def cost(demand, periods, K, h):
    """Simulate the stock. K and h are numbers, or lists by period."""
    K, h = ([x] * len(demand) if not isinstance(x, list) else x for x in (K, h))
    total = stock = 0
    for t, units in enumerate(demand, 1):
        if t in periods:
            end = min((p for p in periods if p > t), default=len(demand) + 1)
            stock += sum(demand[t - 1 : end - 1])
            total += K[t - 1]
        stock -= units
        if stock < 0:
            return None
        total += h[t - 1] * stock
    return total


def brute_force(demand, K, h):
    """Return the least cost, and the fewest orders that reach it."""
    everything = range(1, len(demand) + 1)
    plans = (c for n in range(len(demand) + 1) for c in combinations(everything, n))
    return min((total, len(p)) for p in plans if (total := cost(demand, p, K, h)) is not None)


def wagner_whitin(demand, K, h):
    best = [0]
    for t, units in enumerate(demand, 1):
        options = (best[s] + K + holding(demand[s:t], h) for s in range(t))
        best.append(min(options) if units else best[-1])
    return best[-1]


def batches(demand, K, h):
    """Wait one period at a time, until one more would let an extra batch save more than K."""
    result, waiting, t = [], {}, 0
    while waiting or t < len(demand):
        t += 1
        if t <= len(demand) and demand[t - 1]:
            waiting[t] = demand[t - 1]
        arrived = {p: sum(units for q, units in waiting.items() if q <= p) for p in waiting}
        if any(h * (t + 1 - p) * units > K for p, units in arrived.items()):
            held = h * sum((t - p) * units for p, units in waiting.items())
            result.append((t, sum(waiting.values()), held))
            waiting = {}
    return result
