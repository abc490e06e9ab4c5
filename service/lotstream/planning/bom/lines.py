"""The result of an explosion as each part's dependent lines.

A position must fit into a message, however many products a part goes into. So a line names its
sales only where advice may ask for them, and the last of very many lines are added up by period.
"""

from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np

from lotstream.planning.bom.arrays import Array, Demand, only, sum_before
from lotstream.planning.bom.explosion import Explosion
from lotstream.planning.bom.pegging import row_reached
from lotstream.planning.events import DependentLine, PeggedSale
from lotstream.planning.mrp.advice.pegging import MOST_LINES_NAMED

_LINES_WITH_PARENT = 1000
_SALES_OF_A_RECEIPT, _SALES_OF_AN_ITEM = 2 * MOST_LINES_NAMED, 2000


def dependent_lines(explosion: Explosion, items: Array) -> Iterator[tuple[DependentLine, ...]]:
    """Give the lines of each of these items, which are in the order of their places."""
    demand = explosion.demand_of(items)
    is_named = _rows_that_name_sales(explosion, demand, items)
    is_dependent = explosion.is_dependent(demand)
    demand, is_named = only(demand, is_dependent), is_named[is_dependent]
    names, pegs = explosion.bill.names, explosion.pegs
    named = _pegged_sales(explosion, pegs.entries(demand.sources[is_named]))
    ends = np.cumsum(pegs.counts(demand.sources) * is_named).tolist()
    sales = [named[start:end] for start, end in pairwise([0, *ends])]
    parents = map(names.__getitem__, explosion.source_items[demand.sources].tolist())
    periods, quantities = demand.periods.tolist(), demand.quantities.tolist()
    lines = tuple(map(DependentLine, periods, parents, quantities, sales))
    starts = np.searchsorted(demand.items, items).tolist()
    return (_shortened(lines[start:end]) for start, end in pairwise([*starts, len(lines)]))


def _rows_that_name_sales(explosion: Explosion, demand: Demand, items: Array) -> Array:
    """Mark the first rows that the stock leaves open, and the first that each receipt does."""
    receipts, stock, rows = (
        explosion.receipts_of(items),
        explosion.stock,
        np.arange(len(demand.items)),
    )
    received = sum_before(receipts.items, receipts.quantities) + receipts.quantities
    after_stock, _ = row_reached(demand, items, stock[items])
    after_receipt, _ = row_reached(demand, receipts.items, stock[receipts.items] + received)
    stretches = np.searchsorted(np.union1d(after_stock, after_receipt), rows, "right")
    counts = explosion.pegs.counts(demand.sources)
    is_named = rows >= after_stock[np.searchsorted(items, demand.items)]
    is_named &= sum_before(stretches, counts) < _SALES_OF_A_RECEIPT
    marks: Array = is_named & (sum_before(demand.items, counts * is_named) < _SALES_OF_AN_ITEM)
    return marks


def _pegged_sales(explosion: Explosion, entries: Array) -> tuple[PeggedSale, ...]:
    sales, sources = explosion.sales, explosion.pegs.sales[entries]
    products = [explosion.bill.names[n] for n in explosion.source_items[sources].tolist()]
    is_sale = sources < len(sales.items)
    rows = sources[is_sale]
    columns = sales.ids[rows], sales.periods[rows], sales.quantities[rows]
    fields = zip(
        *(c.tolist() for c in (*columns, explosion.pegs.needed_by[entries[is_sale]])), strict=True
    )
    return tuple(
        [
            PeggedSale(product, *next(fields)) if is_one else PeggedSale(product)
            for product, is_one in zip(products, is_sale.tolist(), strict=True)
        ]
    )


def _shortened(lines: tuple[DependentLine, ...]) -> tuple[DependentLine, ...]:
    """Add the later of very many lines up by period, but for those that name sales."""
    if len(lines) <= _LINES_WITH_PARENT:
        return lines
    kept = list(lines[:_LINES_WITH_PARENT])
    runs = groupby(lines[_LINES_WITH_PARENT:], lambda line: (line.period, bool(line.sales)))
    for (period, has_sales), run in runs:
        own = list(run)
        kept += own if has_sales else [DependentLine(period, "", sum(n.quantity for n in own))]
    return tuple(kept)
