"""From the plans of a supplier's items to the lines of today's purchase order.

`sizing.purchase_order` has the rule. Here each plan becomes a series for it, by the periods from
today in which the units must be ordered, and each of its lines becomes a lot.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import tee
from operator import attrgetter
from typing import NamedTuple

from lotstream.planning.decisions import Purchase, PurchaseLine
from lotstream.planning.mrp.lot_sizing import (
    Need,
    PlannedLot,
    ShelfLife,
    highest_by_arrival,
    within_shelf_life,
)
from lotstream.planning.mrp.plan import Plan
from lotstream.planning.terms import Terms
from lotstream.planning.units import MICRO, value_in_cents
from lotstream.sizing.lot import Lot
from lotstream.sizing.purchase_order import NO_LIMIT, Line, Needs, SupplierItem, purchase_order
from lotstream.sizing.rules import FirstLot, whole_lot


class BoughtItem(NamedTuple):
    """An item that may get a line."""

    name: str
    terms: Terms
    price: Fraction | None
    plan: Callable[[], Plan | None]
    """A function that gives its plan for today, or None if it must not be ordered."""
    needs_nothing_for: int = 0
    """For so many periods from today. If the order ends sooner, its plan is not asked for."""


def purchase_lines(
    items: list[BoughtItem], supplier: str, called_by: BoughtItem, id: str, today: int
) -> dict[str, PlannedLot]:
    """Return the lot of each item that gets a line, since one of them cannot wait."""
    given = called_by.terms.given
    series_of = {series.as_supplier_item(): series for series in map(_Series, items)}
    cost, minimum = given.supplier_cost or Fraction(0), given.supplier_minimum or Fraction(0)
    latest = min(series.must_reorder_in for series in series_of.values())
    order = purchase_order(list(series_of), cost, minimum, latest)
    lines = {series_of[item]: line for item, line in order.lines.items()}
    lots = {series: series.lot(line) for series, line in lines.items()}
    parts = [(n, series.bought.price) for series, lot in lots.items() for n in lot.quantities]
    cents = [value_in_cents(Fraction(units, MICRO), price) for units, price in parts if price]
    purchase = Purchase(
        id=id,
        supplier=supplier,
        lines=len(parts),
        value=Fraction(sum(cents), 100) if len(cents) == len(parts) else None,
        called_by=called_by.name,
        cost=cost,
        minimum=minimum,
        lasts_until=today + order.next_order,
    )
    found = {}
    for series, lot in lots.items():
        wait = series.periods_to_spare
        why = today + wait if wait else None, lines[series].for_minimum
        found[series.bought.name] = lot._replace(purchase_line=PurchaseLine(purchase, *why))
    return found


class _Step(NamedTuple):
    """A period in which an item needs more than all that came before."""

    arrival: int
    total: int
    """What must have been ordered by then."""
    last_need: Need


class _Series:
    """An item's needs as the rule reads them, and the way back from its line to a lot."""

    def __init__(self, bought: BoughtItem) -> None:
        self.bought, self._terms = bought, bought.terms
        self._steps: list[_Step] = []
        self._shelf: ShelfLife | None = None
        self._plan: Plan
        self._first_need: Need
        """These two are there once the first need has been read."""
        self.must_reorder_in = NO_LIMIT
        """The periods until it needs an order for which today's units would not keep."""

    def as_supplier_item(self) -> SupplierItem:
        """Return the item as the rule takes it. That also settles `must_reorder_in`."""
        bought, terms, needs = self.bought, self._terms, self._all_needs()
        if terms.given.shelf_life:
            needs = self._within_shelf_life(needs)
        return SupplierItem(
            Needs(self._rises(needs), bought.needs_nothing_for),
            terms.rule,
            terms.scaled_setup,
            terms.scaled_holding,
            terms.money(1),
            bought.price and Fraction(bought.price.numerator, bought.price.denominator * MICRO),
            self._round_part,
        )

    @property
    def periods_to_spare(self) -> int:
        """How long an item that has a line could have waited."""
        return self._wait_for(self._first_need.period)

    def lot(self, line: Line) -> PlannedLot:
        plan, terms, steps = self._plan, self._terms, self._steps
        arrival = terms.arrival(plan.now, plan.workdays)
        last = bisect_left(steps, line.quantity, key=lambda step: step.total)
        series, before = [(arrival, 0)], 0
        for step in steps[: last + 1]:
            series.append((step.arrival, min(step.total, line.quantity) - before))
            before = step.total
        need = steps[last].last_need
        in_packs = min(terms.modifiers.in_packs(need.units), line.quantity)
        whole = whole_lot(series, terms.scaled_setup, terms.scaled_holding)
        later = [step.arrival for step in steps[last:] if step.total > line.quantity]
        sized = FirstLot(
            whole._replace(quantity=in_packs),
            line.too_long and _moved(line.too_long, arrival),
            max(later[0], arrival + 1) if later else whole.last + 1,
        )
        quantities = terms.modifiers.order_quantities(line.quantity)
        lot = PlannedLot(plan.now, arrival, quantities, self._first_need.period, need, sized)
        return lot.with_shelf_life(self._shelf) if self._shelf else lot

    def _all_needs(self) -> Iterator[Need]:
        """Give the needs from the first one that stock and receipts do not cover.

        That may be an anticipated one only if the item has sold enough to learn from.
        """
        if (plan := self.bought.plan()) is None:
            return
        self._plan, needs = plan, plan.needs()
        is_learnt = plan.anticipation and plan.anticipation.has_learnt(plan.now)
        size = attrgetter("units" if is_learnt and not self._terms.given.booked_only else "net")
        if first := next((need for need in needs if size(need) > 0), None):
            self._first_need = first
            yield first
            yield from needs

    def _within_shelf_life(self, needs: Iterator[Need]) -> Iterator[Need]:
        """Return the needs that today's units would keep for.

        An item that can wait has none, if some of its smallest line would expire.
        """
        needs, again = tee(needs)
        if (first := next(again, None)) is None:
            return needs
        plan, terms = self._plan, self._terms
        kept, wait = plan.ledger.safety_stock, self._wait_for(first.period)
        shelf = within_shelf_life(needs, plan.now, terms, kept, plan.workdays)
        if wait and self._round_up(first.units) > shelf.used + kept:
            self.must_reorder_in = wait
            return iter(())
        most = self._round_up(shelf.needs[-1].units)
        if beyond := next((need for need in again if need.units > most), None):
            self.must_reorder_in = max(self._wait_for(beyond.period), 1)
        self._shelf = shelf
        return iter(shelf.needs)

    def _rises(self, needs: Iterator[Need]) -> Iterator[tuple[int, int]]:
        """Give the periods from today in which more must be ordered, with those units."""
        needs, again = tee(needs)
        if next(again, None) is None:
            return
        steps, total = self._steps, 0
        for arrival, need in highest_by_arrival(needs, self._terms, self._plan.workdays):
            if rise := self._round_up(need.units) - total:
                total += rise
                steps.append(_Step(arrival, total, need))
                yield self._wait_for(arrival), rise
            else:  # the last pack has room for it
                steps[-1] = steps[-1]._replace(last_need=need)

    def _round_up(self, units: int) -> int:
        modifiers = self._terms.modifiers
        return modifiers.in_packs(max(units, modifiers.min_quantity))

    def _round_part(self, units: int) -> int:
        """Round a part of a need up to what can be ordered, which is never a piece of a unit."""
        has_packs = self._terms.modifiers.pack_size
        return self._round_up(units if has_packs else units + -units % MICRO)

    def _wait_for(self, period: int) -> int:
        """Return the periods from today until the need of a period must be ordered."""
        return self._terms.release(period, self._plan.workdays) - self._plan.now


def _moved(lot: Lot, periods: int) -> Lot:
    moved = {name: getattr(lot, name) + periods for name in ("period", "last", "pivot")}
    return lot._replace(**moved)
