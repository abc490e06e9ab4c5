"""Explodes the bills over the positions of the sheets, and adds the result to those positions."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np

from lotstream.errors import LotstreamError
from lotstream.files.kit_purchases import as_components
from lotstream.files.product_structure import ProductStructure
from lotstream.files.tables import Contents, places_of
from lotstream.files.work_orders import Receipts
from lotstream.parallel import in_parallel
from lotstream.planning.bom.arrays import Array, Orders, joined, only, table_of
from lotstream.planning.bom.bill import Bill
from lotstream.planning.bom.explosion import Explosion, Lots, Parent
from lotstream.planning.bom.lines import dependent_lines
from lotstream.planning.bom.pegging import Sales
from lotstream.planning.events import DependentLine, Forecast, Position
from lotstream.planning.latest_purchases import with_latest_purchases
from lotstream.planning.mrp.forecast import NetForecast
from lotstream.planning.mrp.fresh_plan import forecast_left, forecast_that_counts, fresh_lots
from lotstream.planning.position_terms import complete_for_position, given_for_position
from lotstream.planning.rejection import Rejection
from lotstream.planning.terms import PartialTerms, Policy, Terms
from lotstream.planning.time import FOREVER, NEVER, Workdays

OwnSnapshots = Callable[[Sequence[int]], Iterable[tuple[Position, Forecast]]]
"""A function that gives the items at some places as the sheets have them, without any bill."""


class DependentDemand:
    """What the orders of parents need of each item, worked out once for all positions."""

    def __init__(
        self,
        structure: ProductStructure,
        found: Contents,
        receipts: Receipts,
        policy: Policy,
        own: OwnSnapshots,
    ) -> None:
        self._structure = replace(structure, components=[])  # the bill holds them in less memory
        self._policy, self._own, names = policy, own, structure.items
        bill = Bill(names, structure.components)
        stock = np.array([found.stock.get(name, 0) for name in names], np.int64)
        stock[list(structure.kits)] = 0
        orders, is_kit = receipts.orders, np.isin(receipts.orders.items, list(structure.kits))
        columns = orders.items, orders.dues, receipts.ids, orders.quantities
        of_kits = zip(*(column[is_kit].tolist() for column in columns), strict=True)
        suppliers = self._suppliers_of_purchases(np.unique(orders.items[is_kit]).tolist())
        bought = ((k, due, id, suppliers.get((k, due, id), ""), n) for k, due, id, n in of_kits)
        self._from_kits = as_components(bill, structure.kits, bought)
        more = [(n, NEVER, s.period, s.quantity) for n, own in self._from_kits.items() for s in own]
        orders = joined(Orders, [only(orders, ~is_kit), table_of(Orders, more)])
        sales = _open_sales(found, structure.places)
        self._explosion = Explosion(bill, sales, orders, stock, self._plan, in_parallel)

    def add_to(self, positions: Iterable[Position], places: Sequence[int]) -> Iterator[Position]:
        """Give the positions of the items at these places all that the bills say of them."""
        items = np.array(places, np.int64)
        lines = dependent_lines(self._explosion, items)
        through = self._explosion.dependent_through(items)
        return map(self._with_bill, positions, places, lines, through)

    def needed(self, places: list[int]) -> set[int]:
        """Return those of some parents that have a lot to start."""
        items = np.array(places, np.int64)
        lines = dependent_lines(self._explosion, items)
        plans = self._plan(
            list(map(Parent, places, lines, self._explosion.dependent_through(items)))
        )
        return {place for place, plan in zip(places, plans, strict=True) if plan.lots}

    def parts_in_demand(self) -> Array:
        """Return the items that have dependent demand."""
        return self._explosion.parts_in_demand()

    def gaps_in_bills(self) -> dict[int, tuple[bool, int]]:
        """Return the parents with an order on whose start no row of their bill holds.

        Each comes with whether that order is firm, and with its start.
        """
        return self._explosion.gaps_in_bills

    def _suppliers_of_purchases(self, places: list[int]) -> dict[tuple[int, int, str], str]:
        """Return the supplier of each purchase of these items, by its item, due period and id."""
        suppliers: dict[tuple[int, int, str], str] = {}
        for place, (position, _) in zip(places, self._own(places), strict=True):
            usual = self._policy.term_for(position.item, "supplier") or ""
            suppliers |= {(place, s.period, s.id): s.supplier or usual for s in position.supply}
        return suppliers

    def _with_bill(
        self, own: Position, place: int, lines: tuple[DependentLine, ...], through: int | None
    ) -> Position:
        structure, on_hand, supply = self._structure, own.on_hand, own.supply
        if place in structure.kits:
            on_hand, supply = 0, ()
        elif from_kits := self._from_kits.get(place):
            supply = tuple(sorted([*supply, *from_kits], key=attrgetter("period")))
        if place in structure.parts_of_left_out or (lines and through is None):
            through = NEVER
        return own._replace(
            on_hand=on_hand,
            supply=supply,
            dependent=lines,
            dependent_through=through,
            made=place in structure.made,
            passed_on=place in structure.kits or place in structure.replaced,
            stock_unknown=place in structure.stock_unknown,
        )

    def _plan(self, parents: list[Parent]) -> Iterator[Lots]:
        policy, snapshots = self._policy, self._own([parent.item for parent in parents])
        for (place, lines, through), (own, sent) in zip(parents, snapshots, strict=True):
            position = self._with_bill(own, place, lines, through)
            given = with_latest_purchases(given_for_position(policy, position), position.supply)
            if not (terms := complete_for_position(given, policy, position)):
                raise _without_terms(position.item, given)
            try:
                forecast = forecast_left(forecast_that_counts(sent, given), position, terms)
                lots = fresh_lots(position, forecast, terms, policy.workdays)
            except Rejection as rejection:
                raise LotstreamError(f"item {position.item!r}: {rejection.message}") from None
            last: int | None = _known_through(position, forecast, given, terms, policy.workdays)
            is_idle = not (position.demand or forecast) and position.dependent_through is None
            if place in self._structure.replaced and (is_idle or last == FOREVER):
                last = None  # that an old code needs no more says nothing of its successor
            yield Lots(lots, list(forecast.after(NEVER)) if forecast else [], last)


def _known_through(
    position: Position,
    forecast: NetForecast | None,
    given: PartialTerms,
    terms: Terms,
    workdays: Workdays,
) -> int:
    """Return the last release for which a parent's lots show all that it is likely to need."""
    today, of_parents = position.period, position.dependent_through
    if given.booked_only or given.discontinued:
        own = FOREVER
    elif forecast:
        first, own = forecast.runs()[0]
        own = own if first <= terms.arrival(today, workdays) else NEVER
    else:  # a subassembly that is never sold has no demand of its own
        own = NEVER if position.demand or of_parents is None else FOREVER
    last = own if of_parents is None else min(own, of_parents)
    if NEVER < last < FOREVER:
        last = terms.release(last, workdays)
    return last if last >= today else NEVER


def _open_sales(found: Contents, places: dict[str, int]) -> Sales:
    sales, items = found.sales, places_of(found.sales, places)
    rows = np.flatnonzero((items >= 0) & (sales.open > 0))
    rows = rows[np.lexsort((sales.ids[rows].astype(str), sales.periods[rows]))]
    periods, units = (column[rows].astype(np.int64) for column in (sales.periods, sales.open))
    return Sales(items[rows], periods, units, sales.ids[rows])


def _without_terms(item: str, given: PartialTerms) -> LotstreamError:
    problem = given.conflict() or (
        f"its rule {given.rule} needs costs. Give it a setup_cost and a holding_cost, or no rule"
    )
    return LotstreamError(f"item {item!r}: {problem}")
