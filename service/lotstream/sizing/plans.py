"""Plans for whole series. Each function takes one series, or items by periods."""

from collections.abc import Callable
from fractions import Fraction
from functools import wraps
from typing import Any, Concatenate, ParamSpec, Protocol, cast, overload

from lotstream.errors import suggestion
from lotstream.sizing.batch import join_batch
from lotstream.sizing.optimum import optimal_starts
from lotstream.sizing.problem import Cost, Numbers, Plan, Problem, Table, is_sequence
from lotstream.sizing.rules import RULES, run_rule

P = ParamSpec("P")


class PerItem(Protocol[P]):
    """Gives a plan for a series, and a list of plans for a table."""

    @overload
    def __call__(self, demand: Numbers, *args: P.args, **kwargs: P.kwargs) -> Plan: ...
    @overload
    def __call__(self, demand: Table, *args: P.args, **kwargs: P.kwargs) -> list[Plan]: ...


def _per_item(solve: Callable[Concatenate[Numbers, P], Plan]) -> PerItem[P]:
    @wraps(solve)
    def each(demand: Any, *args: P.args, **kwargs: P.kwargs) -> Plan | list[Plan]:
        nested = isinstance(demand, list | tuple) and demand and is_sequence(demand[0])
        if nested or getattr(demand, "ndim", 1) == 2:
            return [solve(row, *args, **kwargs) for row in demand]
        return solve(demand, *args, **kwargs)

    return cast("PerItem[P]", each)


@_per_item
def plan(demand: Numbers, setup_cost: Cost, holding_cost: Cost, rule: str = "hstar") -> Plan:
    """Plan with one of `RULES`.

    `hstar` also takes a holding cost per period, and `lot-for-lot` takes both costs per period.
    """
    if rule not in RULES:
        raise ValueError(f"rule must be one of {', '.join(RULES)}.{suggestion(rule, RULES)}")
    problem = Problem(demand, setup_cost, holding_cost)
    setup = 0 if rule == "lot-for-lot" else problem.constant("setup", rule)
    holding = 0 if rule in ("hstar", "lot-for-lot") else problem.constant("holding", rule)
    lots = run_rule(RULES[rule], problem.series(), setup, holding, problem.level.__getitem__)
    return problem.plan([lot.period for lot in lots])


@_per_item
def hstar(demand: Numbers, setup_cost: Cost, holding_cost: Cost) -> Plan:
    """Plan with H*, which costs at most twice the optimum. Holding costs may vary by period."""
    return plan(demand, setup_cost, holding_cost)


@_per_item
def hstar_backward(demand: Numbers, setup_cost: Cost, holding_cost: Cost) -> Plan:
    """Plan with H* from the last period to the first, which has the same bound of 2.

    Each order reaches back as far as it can without a second order paying inside it.
    """
    problem = Problem(demand, setup_cost, holding_cost)
    setup = problem.constant("setup", "hstar_backward")
    starts: list[int] = []
    batch = None
    for index, units in reversed(problem.series()):
        time = -problem.level[index]  # it runs backward, and is measured in holding cost
        if batch and (batch := join_batch(batch, time, units, setup, 1)):
            starts[-1] = index
        else:
            starts.append(index)
            batch = join_batch(None, time, units, setup, 1)
    return problem.plan(starts[::-1])


@_per_item
def heuristic_h(demand: Numbers, setup_cost: Cost, holding_cost: Cost) -> Plan:
    """Plan with the paper's heuristic H, which has no worst-case bound.

    The paper extends an order to "the largest t" that keeps the harmonic bound. This reads it as
    the last t before the bound first fails, so that H, like H*, never looks past a failure.
    """
    problem = Problem(demand, setup_cost, holding_cost)
    setup = problem.constant("setup", "heuristic_h")
    holding = problem.constant("holding", "heuristic_h")
    starts: list[int] = []
    held, bound = 0, Fraction(0)
    for index, units in enumerate(problem.demand):
        if starts:
            held += holding * (index - starts[-1]) * units
            bound += Fraction(setup, index - starts[-1])
        if units and (not starts or held > bound):
            starts.append(index)
            held, bound = 0, Fraction(0)
    return problem.plan(starts)


@_per_item
def optimum(demand: Numbers, setup_cost: Cost, holding_cost: Cost) -> Plan:
    """Return the cheapest plan, with the fewest orders among ties. Costs may vary by period."""
    problem = Problem(demand, setup_cost, holding_cost)
    periods = list(zip(problem.level, problem.setup, problem.demand, strict=False))
    return problem.plan(optimal_starts(periods))
