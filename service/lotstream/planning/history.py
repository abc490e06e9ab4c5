"""An item's orders, with the demand that each served. Checks and comparisons start from here."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import groupby, pairwise
from typing import NamedTuple

from lotstream.planning.decisions import Order
from lotstream.planning.item import Item
from lotstream.planning.terms import Terms
from lotstream.sizing.lot import Series
from lotstream.sizing.optimum import optimal_starts
from lotstream.sizing.rules import whole_lot


class Record(NamedTuple):
    number: int
    period: int
    reason: str
    """`open` for the order that has not closed."""
    series: Series
    terms: Terms

    @property
    def quantity(self) -> int:
        return sum(units for _, units in self.series)

    @property
    def holding_cost(self) -> Fraction:
        waited = sum(abs(period - self.period) * units for period, units in self.series)
        return self.terms.money(self.terms.holding * waited)


def closed_record(order: Order) -> Record:
    assert order.closing
    return Record(
        order.number, order.period, order.closing.reason, order.closing.series, order.terms
    )


def with_open_order(closed: list[Record], item: Item) -> list[Record]:
    lot = item.open_order()
    if lot is None:
        return closed
    series = item.book.series(lot.last)
    return [*closed, Record(item.number, lot.period, "open", series, item.terms)]


def stretches(records: list[Record]) -> Iterator[tuple[Terms, Series]]:
    """Join the demand of orders that share an optimum."""
    for _, group in groupby(records, key=lambda record: record.terms.stretch):
        run = list(group)
        yield run[0].terms, [entry for record in run for entry in record.series]


def optimal_costs(terms: Terms, series: Series) -> tuple[int, Fraction]:
    """Solve a stretch from scratch. Return its number of orders and their holding cost."""
    if terms.dispatch:
        series = [(-period, units) for period, units in reversed(series)]
    starts = optimal_starts([(terms.holding * t, terms.setup, units) for t, units in series])
    lots = (series[start:end] for start, end in pairwise([*starts, len(series)]))
    held = sum(whole_lot(lot, terms.setup, terms.holding).held for lot in lots)
    return len(starts), terms.money(held)
