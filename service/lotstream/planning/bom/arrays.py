"""Tables of demand and of orders, with an array for each field."""

from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


class Demand(NamedTuple):
    items: Array
    periods: Array
    quantities: Array
    sources: Array
    """The number of the sale or the order that each comes from, as `Pegs` counts them."""


class Orders(NamedTuple):
    """Purchases, work orders or planned lots."""

    items: Array
    starts: Array
    """When each takes its components. It is NEVER for one that needs none."""
    dues: Array
    quantities: Array


T = TypeVar("T", Demand, Orders)


def table_of(kind: type[T], rows: list[tuple[int, int, int, int]]) -> T:
    return kind(*np.array(rows, np.int64).reshape(-1, 4).T)


def joined(kind: type[T], parts: list[T]) -> T:
    return kind(*map(np.concatenate, zip(*(parts or [table_of(kind, [])]), strict=True)))


def compact(demand: Demand) -> Demand:
    """Return demand in as little memory as it takes. Only its quantities need 64 bits."""
    items, periods, quantities, sources = demand
    return Demand(
        items.astype(np.int32), periods.astype(np.int32), quantities, sources.astype(np.int32)
    )


def only(table: T, rows: Array) -> T:
    return type(table)(*(column[rows] for column in table))


def in_date_order(demand: Demand) -> Demand:
    """Sort demand by item and period. Within a period it stays in the order that it has."""
    if not len(demand.items):
        return demand
    periods = demand.periods.astype(np.int64) - demand.periods.min()
    keys = demand.items.astype(np.int64) * (periods.max() + 1) + periods
    return only(demand, np.argsort(keys, kind="stable"))


def spans(starts: Array, counts: Array) -> Array:
    """Return so many numbers from each start on, all in one array."""
    offsets: Array = np.repeat(starts - (np.cumsum(counts) - counts), counts)
    return offsets + np.arange(len(offsets))


def bounds_of(sorted_items: Array, wanted: Array) -> tuple[Array, Array]:
    """Return where each wanted item begins in a sorted column, and where the next one does."""
    wanted = wanted.astype(sorted_items.dtype)  # or numpy would convert the whole column
    return np.searchsorted(sorted_items, wanted), np.searchsorted(sorted_items, wanted, "right")


def rows_of(sorted_items: Array, wanted: Array) -> Array:
    """Return the places of the wanted items in a sorted column."""
    starts, ends = bounds_of(sorted_items, wanted)
    return spans(starts, ends - starts)


def first_of_runs(*columns: Array) -> Array:
    """Return the places at which any of the columns changes its value, beginning with 0."""
    is_first = np.zeros(len(columns[0]), bool)
    is_first[:1] = True
    for column in columns:
        is_first[1:] |= column[1:] != column[:-1]
    return np.flatnonzero(is_first)


def sum_before(groups: Array, amounts: Array) -> Array:
    """Return for each row the sum of the earlier amounts in its run of equal `groups`."""
    before, firsts = np.cumsum(amounts) - amounts, first_of_runs(groups)
    sums: Array = before - np.repeat(before[firsts], np.diff(firsts, append=len(groups)))
    return sums
