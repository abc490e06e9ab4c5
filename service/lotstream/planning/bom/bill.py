"""What each item goes into, and so the order in which the items must be planned."""

from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lotstream.errors import LotstreamError
from lotstream.planning.bom.arrays import Array, Demand, Orders, bounds_of, spans, sum_before
from lotstream.planning.time import FOREVER, NEVER
from lotstream.planning.units import MAX_QUANTITY, MICRO

MOST_LEVELS = 50


class Component(NamedTuple):
    """One row of a bill. An item's successor is one too."""

    parent: int
    item: int
    per_unit: Fraction
    """With any scrap, and in the units in which both are stocked."""
    is_whole: bool = False
    """Whether the component is counted in whole units."""
    for_lots: bool = True
    """False if the parent is no longer made, so that only its open work orders need this."""
    is_successor: bool = False
    first: int = NEVER
    """It is for the orders that start from this period through `last`."""
    last: int = FOREVER


class Bill:
    """The rows of all bills of materials as arrays, in which an item is its place in `names`."""

    def __init__(self, names: list[str], components: list[Component]) -> None:
        """Stop at a cycle, and at too many levels."""
        self.names, rows = names, sorted(components, key=lambda row: row[:2])
        self.levels = _levels(names, rows)
        """The items from the top down. Each comes after all that it goes into."""
        columns = list(zip(*rows, strict=True)) or [()] * len(Component._fields)
        parents, items, per_unit, is_whole, for_lots, is_successor, firsts, lasts = columns
        self.parents, self.items, self._firsts, self._lasts = (
            np.array(column, np.int64) for column in (parents, items, firsts, lasts)
        )
        self._is_whole, self.for_lots, self._is_successor = (
            np.array(column, bool) for column in (is_whole, for_lots, is_successor)
        )
        ratios = [n.as_integer_ratio() for n in per_unit]
        self._numerators, self._denominators = np.array(ratios, object).reshape(-1, 2).T
        self._per_unit = np.array([n / d for n, d in ratios])

    def most_lines_for(self, orders: Orders) -> int:
        """Return how many lines of demand these orders make at most."""
        first, end = bounds_of(self.parents, orders.items)
        return int((end - first).sum())

    def explode(self, orders: Orders, is_lot: Array, is_firm: Array) -> tuple[Demand, Array]:
        """Return the demand for the components of orders, which are sorted by item and date.

        Its sources are the orders' places. Whole components are rounded up for each firm order. For
        the others the running total is, or a forecast's daily lots would each add nearly a unit.

        Also return the places of the orders for which no row holds.
        """
        rows = np.flatnonzero(np.isin(self.parents, orders.items))
        first, end = bounds_of(orders.items, self.parents[rows])
        rows, sources = np.repeat(rows, end - first), spans(first, end - first)
        starts = orders.starts[sources]
        applies = np.where(is_lot[sources], self.for_lots[rows], ~self._is_successor[rows])
        applies &= (self._firsts[rows] <= starts) & (starts <= self._lasts[rows])
        rows, sources = rows[applies], sources[applies]
        units, is_estimate = orders.quantities[sources], ~is_firm[sources]
        self._check_size(rows, units)
        earlier = sum_before(rows, units * is_estimate) * is_estimate
        needed = self._needed(rows, earlier + units)
        if earlier.any():
            needed -= self._needed(rows, earlier)
        kept = np.flatnonzero(needed)
        demand = Demand(self.items[rows[kept]], starts[applies][kept], needed[kept], sources[kept])
        return demand, np.flatnonzero(np.bincount(sources, minlength=len(orders.items)) == 0)

    def _check_size(self, rows: Array, units: Array) -> None:
        totals = np.bincount(rows, units * self._per_unit[rows], minlength=1)
        if totals.max() > MAX_QUANTITY * MICRO:
            row = totals.argmax()
            raise LotstreamError(
                f"{self.names[self.parents[row]]!r} needs over {MAX_QUANTITY:,} units of "
                f"{self.names[self.items[row]]!r}, which is the limit"
            )

    def _needed(self, rows: Array, units: Array) -> Array:
        """Return what so many units of each row's parent need of its component.

        Unless that is counted whole, it is rounded down, so that thirds make no shortage.
        """
        distinct, places = np.unique(rows, return_inverse=True)
        times, parts = self._numerators[distinct], self._denominators[distinct]
        most = max(times.max(initial=0) * int(units.max(initial=0)), parts.max(initial=0) * MICRO)
        kind = np.int64 if most < 2**63 else object
        exact, parts = units.astype(kind) * times.astype(kind)[places], parts.astype(kind)[places]
        whole = -(-exact // (parts * MICRO)) * MICRO
        needed: Array = np.where(self._is_whole[rows], whole, exact // parts)
        return needed.astype(np.int64)


def _levels(names: list[str], rows: list[Component]) -> list[Array]:
    parents: dict[int, list[int]] = {}
    for row in rows:
        parents.setdefault(row.item, []).append(row.parent)
    sorter, levels = TopologicalSorter(parents), list[tuple[int, ...]]()
    try:
        sorter.prepare()
    except CycleError as error:
        raise LotstreamError(_cycle_text(error.args[1], names, rows)) from None
    while level := sorter.get_ready():
        if len(levels) == MOST_LEVELS:
            raise LotstreamError(
                f"{names[min(level)]!r} lies over {MOST_LEVELS} levels deep in the bill of "
                "materials, which is the limit"
            )
        levels.append(level)
        sorter.done(*level)
    return [np.sort(level) for level in levels]


def _cycle_text(cycle: list[int], names: list[str], rows: list[Component]) -> str:
    successors = {(row.parent, row.item) for row in rows if row.is_successor}
    steps = (
        f"  {names[a]!r} {'is replaced by' if (a, b) in successors else 'needs'} {names[b]!r}"
        for a, b in pairwise(cycle)
    )
    return "\n".join(["an item needs itself, so nothing can be planned:", *steps])
