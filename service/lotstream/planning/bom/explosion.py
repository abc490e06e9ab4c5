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
    bounds_of,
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
"""It stands for None among the periods through which demand is known. Any parent's is less."""


class Lots(NamedTuple):
    """What a parent is planned to need of the items below it."""

    lots: list[tuple[int, int, int]]
    """The release, the arrival and the units of each."""
    forecast: list[tuple[int, int]]
    """What is left of its own forecast, by period."""
    known_through: int | None
    """The last release for which its demand is known, or NEVER. None says nothing either way."""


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
    """For each item of the batch."""
    without_rows: Orders
    """The orders for which no row of their bill holds."""
    is_firm: Array
    """Whether each of those is a work order, or for a sale."""


class Explosion:
    """All demand of the items in a bill, with the sales that each row of it is for."""

    def __init__(
        self, bill: Bill, sales: Sales, receipts: Orders, stock: Array, plan: PlanParents, each: Map
    ) -> None:
        """`receipts` are the purchases and the work orders, and `stock` is that of every item."""
        self.bill, self.sales, self.stock, self._plan = bill, sales, stock, plan
        self.receipts = only(receipts, _serving_order(receipts))
        count = len(bill.names)
        self.pegs = Pegs.of_sales(sales, count)
        self.source_items = np.concatenate([sales.items, np.arange(count)])
        """The item of each source of demand. For an order that is the parent."""
        self.gaps_in_bills: dict[int, tuple[bool, int]] = {}
        """For a parent whose bill does not hold for all its orders, whether any of those is firm,
        and when the first such starts."""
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

    def parts_in_demand(self) -> Array:
        """Return the items that have dependent demand."""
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
            lacking = found.without_rows
            firm_first = np.lexsort((lacking.starts, ~found.is_firm))
            for row in firm_first.tolist():
                first = bool(found.is_firm[row]), int(lacking.starts[row])
                self.gaps_in_bills.setdefault(int(lacking.items[row]), first)
        self.pegs, self.source_items = Pegs.joined(pegs), np.concatenate(ordered)

    def _explode_batch(self, room: int, items: Array) -> _Exploded:
        demand, lots, through = self._plan_lots(items)
        orders, is_lot, served = self._orders_to_start(items, lots, demand)
        _check_lines(self.bill.most_lines_for(orders), room)
        sales = len(self.sales.items)
        pegs = peg(orders, served, demand.sources, self.pegs, sales + orders.items)
        is_firm = (pegs.sales[pegs.starts[:-1]] < sales) | ~is_lot
        exploded, lacking = self.bill.explode(orders, is_lot, is_firm)
        # Once a work order is pulled in, or a bill is renewed, the parts will have other needs.
        owners = np.repeat(np.arange(len(is_lot)), np.diff(pegs.starts))
        is_late = (pegs.sales < sales) & (pegs.needed_by < orders.starts[owners]) & ~is_lot[owners]
        through[np.isin(items, orders.items[np.concatenate([owners[is_late], lacking])])] = NEVER
        without_rows = only(orders, lacking), is_firm[lacking]
        return _Exploded(exploded, pegs, orders.items, through, *without_rows)

    def _plan_lots(self, items: Array) -> tuple[Demand, Orders, Array]:
        """Return the items' demand with any forecast, their lots, and how far each is known."""
        demand, through = self.demand_of(items), np.full(len(items), _NO_PART)
        places = np.flatnonzero(np.isin(items, self.bill.parents[self.bill.for_lots]))
        parents, lots, forecast = list(self._parents(items[places], demand)), [], []
        for place, (item, *_), plan in zip(places, parents, self._plan(parents), strict=True):
            lots += [(item, *lot) for lot in plan.lots]
            forecast += [(item, *row, len(self.sales.items) + item) for row in plan.forecast]
            through[place] = _NO_PART if plan.known_through is None else plan.known_through
        if forecast:
            demand = in_date_order(joined(Demand, [demand, table_of(Demand, forecast)]))
        return demand, table_of(Orders, lots), through

    def _orders_to_start(
        self, items: Array, lots: Orders, demand: Demand
    ) -> tuple[Orders, Array, Array]:
        """Return the orders that need components, which of them are lots, and what each serves."""
        receipts = self.receipts_of(items)
        supply = joined(Orders, [receipts, lots])
        order = _serving_order(supply)
        served = served_by(demand, only(supply, order), self.stock)
        starting = supply.starts[order] > NEVER
        rows = order[starting]
        return only(supply, rows), rows >= len(receipts.items), served[starting]

    def _parents(self, items: Array, demand: Demand) -> Iterator[Parent]:
        demand = only(demand, self.is_dependent(demand))
        firsts = first_of_runs(demand.items, demand.periods)
        units = np.add.reduceat(demand.quantities, firsts).tolist()
        lines = tuple(map(DependentLine, demand.periods[firsts].tolist(), repeat(""), units))
        bounds = (rows.tolist() for rows in bounds_of(demand.items[firsts], items))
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


def _serving_order(orders: Orders) -> Array:
    return np.lexsort((orders.quantities, orders.dues, orders.items))


def _check_lines(count: int, room: int) -> None:
    if count > room:
        raise LotstreamError(
            f"the bill of materials makes over {MOST_LINES:,} lines of demand, which is the limit. "
            "Give a shorter forecast, or plan by weeks"
        )
