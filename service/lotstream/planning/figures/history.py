"""An item's past and projected records together. Checks and charts start from here."""

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import groupby, pairwise
from typing import NamedTuple

from lotstream.planning.decisions import PlannedOrder
from lotstream.planning.figures.records import OrderRecord, PeriodBalance, Record
from lotstream.planning.figures.totals import Figures
from lotstream.planning.terms import Season, Terms
from lotstream.sizing.lot import Series
from lotstream.sizing.optimum import optimal_starts
from lotstream.sizing.rules import whole_lot


class Backlog(NamedTuple):
    """A run of periods in which demand is due and not served."""

    since: int | None
    """Its first period, or None if that is earlier than the item's state reaches back."""
    until: int
    """The period in which the last of the units arrive."""
    units: int
    """The most units that are owed at once."""


class Projection(NamedTuple):
    """An item's figures and future, as far as its mode has planned and if no event comes."""

    figures: Figures
    next_order: PlannedOrder | None
    headroom: int | None
    """How many more units H* lets the next order take."""
    unplanned: int
    """The booked demand beyond the next order. Below 0 it is surplus stock."""
    backlogs: list[Backlog]
    records: Sequence[Record]
    """The records that are not final yet."""
    opening_stock: int = 0
    """The net stock before the first of those records."""
    short_notice_demand: int = 0
    """What `safety_cover` keeps a multiple of."""
    season: Season | None = None


class History:
    """An item's archived records, followed by its projected ones."""

    def __init__(self, archived: Sequence[Record], projection: Projection) -> None:
        self.figures, self.short_notice_demand = projection.figures, projection.short_notice_demand
        self.season = projection.season
        records = [*archived, *projection.records]
        self.terms = {record.terms for record in records}
        self.modes = {terms.mode for terms in self.terms}
        # Mode release is costed by its balances, so its orders would count twice.
        self._costed = [
            r for r in records if isinstance(r, PeriodBalance) or r.terms.mode != "release"
        ]
        self.orders = [record for record in self._costed if isinstance(record, OrderRecord)]
        self.balances = [record for record in self._costed if isinstance(record, PeriodBalance)]
        # A store archives no balances, so its history starts at the current stock.
        from_start = any(isinstance(record, PeriodBalance) for record in archived)
        self.opening_stock = 0 if from_start else projection.opening_stock

    @property
    def setup_cost(self) -> Fraction:
        orders = Counter(order.terms for order in self.orders)
        for balance in self.balances:
            orders[balance.terms] += balance.orders_received
        return sum((count * terms.setup_cost for terms, count in orders.items()), Fraction(0))

    def cost_regimes(self) -> Iterator[tuple[Terms, Series]]:
        """Give the terms and the served demand of each run of records with one cost regime."""
        for _, group in groupby(self._costed, key=lambda record: record.terms.cost_regime):
            run = list(group)
            yield run[0].terms, [entry for record in run for entry in record.served]


def solve_optimum(terms: Terms, series: Series) -> tuple[int, Fraction]:
    """Solve a cost regime from scratch. Return its optimal number of orders and holding cost."""
    if terms.mode == "dispatch":
        series = [(-period, units) for period, units in reversed(series)]
    setup, holding = terms.scaled_setup, terms.scaled_holding
    starts = optimal_starts([(holding * period, setup, units) for period, units in series])
    lots = (series[start:end] for start, end in pairwise([*starts, len(series)]))
    return len(starts), terms.money(sum(whole_lot(lot, setup, holding).held for lot in lots))
