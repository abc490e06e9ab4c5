"""Carries the products' sales down the levels, so that each order knows which it is for.

Stock and orders serve an item's demand first in, first out. An order is for the sales that the
demand which it serves is for. It keeps only the first few, so the work for an order is bounded,
however many paths lead from it to a sale.
"""

from typing import NamedTuple

import numpy as np

from lotstream.planning.bom.arrays import (
    Array,
    Demand,
    Orders,
    bounds_of,
    first_of_runs,
    spans,
    sum_before,
)
from lotstream.planning.mrp.advice.pegging import MOST_LINES_NAMED


class Sales(NamedTuple):
    """The open sales of all items, in date order."""

    items: Array
    periods: Array
    quantities: Array
    ids: Array


class Pegs(NamedTuple):
    """The sales that each source of demand is for.

    The first sources are the `Sales` themselves. Then comes one for each item, which stands for its
    forecast or its safety stock, and counts as a sale. All later ones are orders.
    """

    starts: Array
    """Where each source's entries begin in the other two arrays, and then where the last ends."""
    sales: Array
    needed_by: Array
    """When an order must have its components for that sale to be on time."""

    @classmethod
    def of_sales(cls, sales: Sales, item_count: int) -> "Pegs":
        count = len(sales.items) + item_count
        needed_by = np.concatenate([sales.periods, np.zeros(item_count)]).astype(np.int32)
        return cls(np.arange(count + 1), np.arange(count, dtype=np.int32), needed_by)

    @classmethod
    def joined(cls, parts: list["Pegs"]) -> "Pegs":
        counts = np.concatenate([[0], *(np.diff(part.starts) for part in parts)])
        sales, needed_by = (np.concatenate([part[n] for part in parts]) for n in (1, 2))
        return cls(np.cumsum(counts), sales, needed_by)

    def counts(self, sources: Array) -> Array:
        counts: Array = self.starts[sources + 1] - self.starts[sources]
        return counts

    def entries(self, sources: Array) -> Array:
        return spans(self.starts[sources], self.counts(sources))


def row_reached(demand: Demand, items: Array, units: Array) -> tuple[Array, Array]:
    """Say how far so many units of each of these items would reach into its demand.

    Return the first row that they do not meet in full, and the first that they do not touch.
    """
    totals = np.concatenate([[0], np.cumsum(demand.quantities)])
    begin, end = (totals[rows] for rows in bounds_of(demand.items, items))
    reached = begin + np.clip(units, 0, end - begin)
    return np.searchsorted(totals, reached, "right") - 1, np.searchsorted(totals, reached)


def served_by(demand: Demand, orders: Orders, stock: Array) -> Array:
    """Return for each order the first row of demand that it serves, and the row after the last.

    Both are in the order of their items and dates. `stock` is that of every item.
    """
    before = stock[orders.items] + sum_before(orders.items, orders.quantities)
    first, _ = row_reached(demand, orders.items, before)
    _, end = row_reached(demand, orders.items, before + orders.quantities)
    return np.column_stack([first, end])


def peg(orders: Orders, served: Array, sources: Array, pegs: Pegs, own: Array) -> Pegs:
    """Return the sales of each order, from the `sources` of the rows that it has `served`.

    An order that serves no demand is for the source that `own` has for it.
    """
    first, end = served.T
    idle, places = np.flatnonzero(end == first), np.arange(len(first))
    owners = np.concatenate([np.repeat(places, end - first), idle])
    sources = np.concatenate([sources[spans(first, end - first)], own[idle]])
    owners, entries = np.repeat(owners, pegs.counts(sources)), pegs.entries(sources)
    keys = owners * len(pegs.starts) + pegs.sales[entries]
    order = np.argsort(keys, kind="stable")
    distinct = first_of_runs(keys[order])
    owners, entries = owners[order[distinct]], entries[order]
    soonest = np.minimum.reduceat(pegs.needed_by[entries], distinct)
    starts = np.searchsorted(owners, np.arange(len(first) + 1))
    kept = np.arange(len(owners)) - starts[owners] < MOST_LINES_NAMED
    counts = np.minimum(np.diff(starts), MOST_LINES_NAMED)
    needed_by = soonest[kept] - np.repeat(orders.dues - orders.starts, counts)
    sales = pegs.sales[entries[distinct[kept]]]
    return Pegs(np.concatenate([[0], np.cumsum(counts)]), sales, needed_by.astype(np.int32))
