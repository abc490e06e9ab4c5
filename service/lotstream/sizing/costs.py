"""What H* and the optimum cost on a whole table."""

from fractions import Fraction
from typing import NamedTuple

from lotstream.sizing.plans import hstar, optimum
from lotstream.sizing.problem import Cost, Table, exact, exact_series, is_sequence


class Costs(NamedTuple):
    """One cost for each item."""

    hstar: list[Fraction]
    optimum: list[Fraction]


def costs(table: Table, setup_cost: Cost, holding_cost: Cost) -> Costs:
    """Return H*'s and the optimal cost for every row of an items-by-periods table.

    Each cost is one number, or one for each *item*. Rows that do not fit 64-bit integers are
    planned one by one, so every result is exact.
    """
    import numpy as np  # here, so that importing lotstream stays quick

    from lotstream.sizing.arrays import exact_costs

    try:
        array = np.asarray(table)
    except ValueError:
        raise ValueError("table must have the same number of periods in every row") from None
    if array.ndim != 2 and array.shape != (0,):
        raise ValueError(f"table must be items by periods, but has the shape {array.shape}")
    setups = _per_item(setup_cost, "setup_cost", len(array))
    holdings = _per_item(holding_cost, "holding_cost", len(array))
    rows = table if isinstance(table, list | tuple) else array  # numpy may have rounded a list
    result = Costs([], [])
    for index, found in enumerate(exact_costs(array, setups, holdings) if len(array) else ()):
        if found is None:
            problem = rows[index], setups[index], holdings[index]
            try:
                found = hstar(*problem).cost, optimum(*problem).cost
            except (TypeError, ValueError) as error:
                raise type(error)(f"item {index + 1}: {error}") from None
        result.hstar.append(found[0])
        result.optimum.append(found[1])
    return result


def _per_item(cost: Cost, name: str, items: int) -> list[int | Fraction]:
    if not is_sequence(cost):
        return [exact(cost, name)] * items
    values = exact_series(cost, name, each="item")
    if len(values) != items:
        raise ValueError(f"{name} has {len(values)} items, but table has {items}")
    return values
