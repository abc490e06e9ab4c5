"""An item's past, with the demand that it served. Checks and comparisons start from here."""

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import groupby, pairwise
from typing import NamedTuple

from msgspec import Struct

from lotstream.planning.decisions import Order, Passage
from lotstream.planning.item import Item
from lotstream.planning.modes.releasing import Releasing
from lotstream.planning.terms import Terms
from lotstream.planning.workdays import Workdays
from lotstream.sizing.lot import Series
from lotstream.sizing.optimum import optimal_starts
from lotstream.sizing.rules import whole_lot


class Record(Struct, gc=False):
    """An order. The store keeps these fields by name."""

    number: int
    period: int
    quantity: int
    reason: str
    """`open` for the order that has not closed."""
    series: Series
    terms: Terms

    @property
    def holding_cost(self) -> Fraction:
        waited = sum(abs(period - self.period) * units for period, units in self.series)
        return self.terms.money(self.terms.holding * waited)


def closed_record(order: Order) -> Record:
    closing = order.closing
    assert closing
    return Record(
        order.number, order.period, order.quantity, closing.reason, closing.series, order.terms
    )


class History(NamedTuple):
    parts: list[Record | Passage]
    """Orders and, in mode release, periods, as they became final. Those still to come are last."""
    opening: int = 0
    """The stock before the first period. A store keeps none that have passed."""

    @property
    def records(self) -> list[Record]:
        """The orders of the modes that tie demand to orders."""
        return [p for p in self.parts if isinstance(p, Record) and p.terms.mode != "release"]

    @property
    def passages(self) -> list[Passage]:
        return [part for part in self.parts if isinstance(part, Passage)]

    @property
    def terms(self) -> set[Terms]:
        return {part.terms for part in self.parts}

    @property
    def modes(self) -> set[str]:
        return {terms.mode for terms in self.terms}

    @property
    def setup_cost(self) -> Fraction:
        orders = Counter(record.terms for record in self.records)
        for passage in self.passages:
            orders[passage.terms] += passage.orders
        return sum((count * terms.setup_cost for terms, count in orders.items()), Fraction(0))

    def stretches(self) -> Iterator[tuple[Terms, Series]]:
        """Join the net demand that shares an optimum."""
        parts = (p for p in self.parts if isinstance(p, Passage) or p.terms.mode != "release")
        for _, group in groupby(parts, key=lambda part: part.terms.stretch):
            run = list(group)
            yield run[0].terms, [entry for part in run for entry in part.series]


def history(item: Item, past: Sequence[Record | Passage], workdays: Workdays) -> History:
    if isinstance(item.mode, Releasing):
        whole = any(isinstance(part, Passage) for part in past)
        passages = item.mode.project(item, workdays)[0]
        return History([*past, *passages], 0 if whole else item.mode.ledger.stock)
    if lot := item.mode.open_lot(item):
        series = item.mode.demand.series(lot.last)
        past = [*past, Record(item.number, lot.period, lot.quantity, "open", series, item.terms)]
    return History(list(past))


def optimal_costs(terms: Terms, series: Series) -> tuple[int, Fraction]:
    """Solve a stretch from scratch. Return its number of orders and their holding cost."""
    if terms.mode == "dispatch":
        series = [(-period, units) for period, units in reversed(series)]
    starts = optimal_starts([(terms.holding * t, terms.setup, units) for t, units in series])
    lots = (series[start:end] for start, end in pairwise([*starts, len(series)]))
    held = sum(whole_lot(lot, terms.setup, terms.holding).held for lot in lots)
    return len(starts), terms.money(held)
