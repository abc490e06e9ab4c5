"""The paper's bounds on the holding cost of one order."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

from lotstream.sizing.problem import Number, Numbers, Plan, Problem, exact, exact_series

_EULER_GAMMA = 0.5772156649015329


class Excess(NamedTuple):
    """An order that holds more than any order of an optimal plan can."""

    period: int
    length: int
    holding_cost: Fraction
    bound: Fraction


def harmonic_bound(length: int, setup_cost: Number = 1) -> Fraction:
    """Return Theorem 4's K * (1 + 1/2 + ... + 1/(length - 1)) for an order of `length` periods."""
    _check_length(length)
    harmonic = sum((Fraction(1, i) for i in range(1, length)), Fraction(0))
    return exact(setup_cost, "setup_cost") * harmonic


def log_bound(length: int, setup_cost: Number = 1) -> float:
    """Return the weaker bound K * (Euler's constant + ln length). It is irrational, so a float."""
    _check_length(length)
    return float(exact(setup_cost, "setup_cost")) * (_EULER_GAMMA + math.log(length))


def dynamic_constant(demand: Numbers) -> Fraction:
    """Return c_t for one order that covers all of `demand`. H* extends while held <= c_t * K.

    It is the smallest c for which c times the best saving of a second order reaches the holding
    cost, and 0 when nothing is held.
    """
    tails = list(accumulate(reversed(exact_series(demand, "demand")[1:])))[::-1]
    saving = max((gap * tail for gap, tail in enumerate(tails, 1)), default=0)
    return Fraction(sum(tails), saving) if saving else Fraction(0)


def check_bound(
    demand: Numbers, setup_cost: Number, holding_cost: Number, plan: Plan | Sequence[int]
) -> list[Excess]:
    """Return the orders of a plan, or of a list of order periods, that break Theorem 4.

    Any such order proves that the plan is not optimal. An empty list proves nothing.
    """
    problem = Problem(demand, exact(setup_cost, "setup_cost"), exact(holding_cost, "holding_cost"))
    periods = plan.periods if isinstance(plan, Plan) else [int(period) for period in plan]
    edges = [*periods, len(problem.demand) + 1]
    if any(a >= b for a, b in pairwise([0, *edges])):
        raise ValueError(f"order periods must rise, within 1 to {len(problem.demand)}")
    if any(problem.demand[: edges[0] - 1]):
        raise ValueError("the plan has demand before its first order")
    excesses = []
    for period, following in pairwise(edges):
        held = Fraction(problem.held(period - 1, following - 1), problem.money)
        bound = harmonic_bound(following - period, setup_cost)
        if held > bound:
            excesses.append(Excess(period, following - period, held, bound))
    return excesses


def _check_length(length: int) -> None:
    if length < 1:
        raise ValueError(f"an order covers at least 1 period, not {length}")
