"""The explosion: each level's lots and work orders become demand for the levels below."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from lotstream.errors import LotstreamError
from lotstream.planning.bom.arrays import (
    Array,
    Demand,
    Orders,
    compact,
    first_of_runs,
    in_date_order,
    joined,
    only,
    rows_of,
    table_of,
)
from lotstream.planning.bom.bill import Bill
from lotstream.planning.bom.pegging import Pegs, Sales, peg, served_by
from lotstream.planning.events import DependentLine
from lotstream.planning.time import FOREVER, NEVER
from lotstream.planning.units import MAX_QUANTITY, MICRO

MOST_LINES = 50_000_000
_BATCH = 500
_NO_PART = FOREVER + 1


class Lots(NamedTuple):
    """What a parent is planned to need of the items below it."""

    lots: list[tuple[int, int, int]]
    """The release, the arrival and the units of each."""
    forecast: list[tuple[int, int]]
    """What is left of its own forecast, by period."""
    known_through: int | None
    """The last release for which its demand is known, or NEVER. None if it can have no demand."""


class Parent(NamedTuple):
    """An item that is to be planned, with what the levels above need of it."""

    item: int
    dependent: tuple[DependentLine, ...]
    """One line for each period."""
    dependent_through: int | None


PlanParents = Callable[[list[Parent]], Iterable[Lots]]
Map = Callable[[Callable[[Array], Any], list[Array]], Iterable[Any]]
"""A function that does as `map` does, perhaps on several cores."""


class _Exploded(NamedTuple):
    """What one batch of a level gives."""

    demand: Demand
    pegs: Pegs
    ordered: Array
    """The item of each order that needs components."""
    known_through: Array


class Explosion:
    """All demand of the items in a bill, with the sales that each row of it is for."""

    def __init__(
        self, bill: Bill, sales: Sales, receipts: Orders, stock: Array, plan: PlanParents, each: Map
    ) -> None:
        """`receipts` are the purchases and the work orders, and `stock` is that of every item."""
        self.bill, self.sales, self.stock, self._plan = bill, sales, stock, plan
        self.receipts = _in_serving_order(receipts)
        count = len(bill.names)
        self.pegs = Pegs.of_sales(sales, count)
        self.source_items = np.concatenate([sales.items, np.arange(count)])
        """The item of each source of demand. For an order that is the parent."""
        self._through, self._level_of = np.full(count, _NO_PART), np.full(count, -1)
        for depth, items in enumerate(bill.levels):
            self._level_of[items] = depth
        self._waiting: list[list[Demand]] = [[] for _ in bill.levels]
        self._lines = 0
        self._hand_down(Demand(*sales[:3], np.arange(len(sales.items))))
        self._demand: list[Demand] = []
        for depth, items in enumerate(bill.levels):
            self._demand.append(in_date_order(joined(Demand, self._waiting[depth])))
            self._waiting[depth].clear()
            self._check_size(self._demand[-1])
            self._explode_level(np.intersect1d(items, bill.parents), each)

    def demand_of(self, items: Array) -> Demand:
        """Return the sales and the dependent demand of some items, by item and date."""
        levels = self._level_of[items]
        parts = [
            only(self._demand[depth], rows_of(self._demand[depth].items, items[levels == depth]))
            for depth in np.unique(levels[levels >= 0])
        ]
        return parts[0] if len(parts) == 1 else in_date_order(joined(Demand, parts))

    def receipts_of(self, items: Array) -> Orders:
        return only(self.receipts, rows_of(self.receipts.items, items))

    def dependent_through(self, items: Array) -> list[int | None]:
        """Return how far the demand of each item's parents is known, or None if it has none."""
        return [None if last == _NO_PART else last for last in self._through[items].tolist()]

    def with_dependent_demand(self) -> Array:
        has_any = np.zeros(len(self.bill.names), bool)
        for demand in self._demand:
            has_any[demand.items[self.is_dependent(demand)]] = True
        return np.flatnonzero(has_any)

    def is_dependent(self, demand: Demand) -> Array:
        return demand.sources >= len(self.sales.items)

    def _explode_level(self, parents: Array, each: Map) -> None:
        batches = [parents[at : at + _BATCH] for at in range(0, len(parents), _BATCH)]
        work = partial(self._explode_batch, MOST_LINES - self._lines)
        pegs, ordered, count = [self.pegs], [self.source_items], len(self.source_items)
        for items, found in zip(batches, each(work, batches), strict=True):
            self._lines += len(found.demand.items)
            _check_lines(self._lines, MOST_LINES)
            self._hand_down(found.demand._replace(sources=found.demand.sources + count))
            pegs.append(found.pegs)
            count += len(found.ordered)
            ordered.append(found.ordered)
            rows = rows_of(self.bill.parents, items)
            rows = rows[self.bill.for_lots[rows]]
            through = found.known_through[np.searchsorted(items, self.bill.parents[rows])]
            np.minimum.at(self._through, self.bill.items[rows], through)
        self.pegs, self.source_items = Pegs.joined(pegs), np.concatenate(ordered)

    def _explode_batch(self, room: int, items: Array) -> _Exploded:
        demand = self.demand_of(items)
        has_lots = np.isin(items, self.bill.parents[self.bill.for_lots])
        planned, own_sources = items[has_lots], len(self.sales.items)
        lots, forecast, through = [], [], np.full(len(items), _NO_PART)
        plans = self._plan(list(self._parents(planned, demand)))
        for place, item, plan in zip(
            np.flatnonzero(has_lots), planned.tolist(), plans, strict=True
        ):
            lots += [(item, *lot) for lot in plan.lots]
            forecast += [(item, *row, own_sources + item) for row in plan.forecast]
            through[place] = _NO_PART if plan.known_through is None else plan.known_through
        if forecast:
            demand = in_date_order(joined(Demand, [demand, table_of(Demand, forecast)]))
        receipts = self.receipts_of(items)
        orders = joined(Orders, [receipts, table_of(Orders, lots)])
        order = np.lexsort((orders.quantities, orders.dues, orders.items))
        orders, is_lot = only(orders, order), order >= len(receipts.items)
        first, end = served_by(demand, orders, self.stock)
        starting = np.flatnonzero(orders.starts > NEVER)
        orders, is_lot, served = (
            only(orders, starting),
            is_lot[starting],
            (first[starting], end[starting]),
        )
        _check_lines(self.bill.size_of(orders), room)
        pegs = peg(orders, served, demand.sources, self.pegs, own_sources + orders.items)
        is_for_a_sale = pegs.sales[pegs.starts[:-1]] < own_sources
        exploded = self.bill.explode(orders, is_lot, is_for_a_sale | ~is_lot)
        return _Exploded(exploded, pegs, orders.items, through)

    def _parents(self, items: Array, demand: Demand) -> Iterator[Parent]:
        demand = only(demand, self.is_dependent(demand))
        firsts = first_of_runs(demand.items, demand.periods)
        units = np.add.reduceat(demand.quantities, firsts).tolist()
        lines = tuple(map(DependentLine, demand.periods[firsts].tolist(), repeat(""), units))
        bounds = (
            np.searchsorted(demand.items[firsts], items, s).tolist() for s in ("left", "right")
        )
        for item, start, end, through in zip(
            items.tolist(), *bounds, self.dependent_through(items), strict=True
        ):
            yield Parent(item, lines[start:end], through)

    def _hand_down(self, demand: Demand) -> None:
        levels = self._level_of[demand.items]
        demand = compact(demand)
        for depth in np.unique(levels[levels >= 0]):
            self._waiting[depth].append(only(demand, levels == depth))

    def _check_size(self, demand: Demand) -> None:
        """Stop before a sum over a level could overflow."""
        totals = np.bincount(demand.items, demand.quantities.astype(float), minlength=1)
        if totals.sum() > MAX_QUANTITY * MICRO:
            raise LotstreamError(
                f"the demand on one level of the bill of materials is past the limit of "
                f"{MAX_QUANTITY:,} units. Most is for {self.bill.names[totals.argmax()]!r}"
            )


def _in_serving_order(orders: Orders) -> Orders:
    return only(orders, np.lexsort((orders.quantities, orders.dues, orders.items)))


def _check_lines(count: int, room: int) -> None:
    if count > room:
        raise LotstreamError(
            f"the bill of materials makes over {MOST_LINES:,} lines of demand, which is the limit. "
            "Give a shorter forecast, or plan by weeks"
        )
