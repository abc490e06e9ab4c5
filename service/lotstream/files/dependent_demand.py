"""Explodes the bills over the positions of the sheets, and adds the result to those positions."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from math import ceil

import numpy as np

from lotstream.errors import LotstreamError
from lotstream.files.product_structure import ProductStructure
from lotstream.files.tables import Contents, places_of
from lotstream.parallel import in_parallel
from lotstream.planning.bom.arrays import Array, Orders, joined, table_of
from lotstream.planning.bom.bill import Bill, Component
from lotstream.planning.bom.explosion import Explosion, Lots, Parent
from lotstream.planning.bom.lines import dependent_lines
from lotstream.planning.bom.pegging import Sales
from lotstream.planning.events import DependentLine, Forecast, Position, SupplyLine
from lotstream.planning.latest_purchases import with_latest_purchases
from lotstream.planning.mrp.forecast import NetForecast
from lotstream.planning.mrp.fresh_plan import fresh_lots, left_of
from lotstream.planning.position_terms import complete_with, given_with
from lotstream.planning.rejection import Rejection
from lotstream.planning.terms import PartialTerms, Policy, Terms
from lotstream.planning.time import FOREVER, NEVER

OwnSnapshots = Callable[[Sequence[int]], Iterable[tuple[Position, Forecast]]]
"""A function that gives the items at some places as the sheets have them, without any bill."""


class DependentDemand:
    def __init__(
        self,
        structure: ProductStructure,
        found: Contents,
        receipts: Orders,
        policy: Policy,
        own: OwnSnapshots,
    ) -> None:
        """`receipts` are the purchases and the work orders that count as coming."""
        self._structure = replace(structure, components=[])  # the bill holds them in less memory
        self._policy, self._own, names = policy, own, structure.items
        bill = Bill(names, structure.components)
        self._from_kits = self._purchases_of_kits(bill, structure.components)
        stock = np.array([found.stock.get(name, 0) for name in names], np.int64)
        stock[list(structure.kits)] = 0
        more = [(n, NEVER, s.period, s.quantity) for n, own in self._from_kits.items() for s in own]
        is_kept = ~np.isin(receipts.items, list(structure.kits)) | (receipts.starts > NEVER)
        receipts = joined(Orders, [Orders(*(c[is_kept] for c in receipts)), table_of(Orders, more)])
        sales = _open_sales(found, structure.places)
        self._explosion = Explosion(bill, sales, receipts, stock, self._plan, in_parallel)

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
        return self._explosion.with_dependent_demand()

    def _with_bill(
        self, own: Position, place: int, lines: tuple[DependentLine, ...], through: int | None
    ) -> Position:
        structure, is_kit = self._structure, place in self._structure.kits
        on_hand, supply = (0, ()) if is_kit else (own.on_hand, own.supply)
        if not is_kit and (more := self._from_kits.get(place)):
            supply = tuple(sorted([*supply, *more], key=lambda line: line.period))
        return Position(
            *own[:3],
            on_hand,
            own.as_of,
            own.demand,
            supply,
            lines,
            NEVER if lines and through is None else through,
            place in structure.made,
            is_kit or place in structure.replaced,
            place in structure.stock_unknown,
        )

    def _purchases_of_kits(self, bill: Bill, rows: list[Component]) -> dict[int, list[SupplyLine]]:
        """Return the supply lines that each item has as a component of kits that are on order."""
        kits, found = self._structure.kits, dict[int, dict[tuple[int, str], int]]()
        parts = defaultdict(list)
        for row in (row for row in rows if row.parent in kits):
            parts[row.parent].append(row)
        in_order = [kit for level in bill.levels for kit in level.tolist() if kit in kits]
        for kit, (position, _) in zip(in_order, self._own(in_order), strict=True):
            lines = [((line.period, line.id), line.quantity) for line in position.supply]
            for (due, id), units in (*lines, *found.pop(kit, {}).items()):
                for part in parts[kit]:
                    if units and part.first <= due <= part.last:
                        own = found.setdefault(part.item, {})
                        own[due, id] = own.get((due, id), 0) + ceil(units * part.per_unit)
        return {
            place: [SupplyLine(due, id, units, in_kit=True) for (due, id), units in own.items()]
            for place, own in found.items()
        }

    def _plan(self, parents: list[Parent]) -> Iterator[Lots]:
        policy, snapshots = self._policy, self._own([parent.item for parent in parents])
        for (place, lines, through), (own, sent) in zip(parents, snapshots, strict=True):
            position = self._with_bill(own, place, lines, through)
            given = with_latest_purchases(given_with(policy, position), position.supply)
            if not (terms := complete_with(given, policy, position)):
                raise _without_terms(position.item, given)
            try:
                counts = sent.buckets and not given.discontinued
                forecast = left_of(sent if counts else None, position, terms)
                lots = fresh_lots(position, forecast, terms, policy.workdays)
            except Rejection as rejection:
                raise LotstreamError(f"item {position.item!r}: {rejection.message}") from None
            last = self._known_through(position, forecast, given, terms)
            if place in self._structure.replaced and (last == FOREVER or not (lots or forecast)):
                last = None  # that an old code needs no more says nothing of its successor
            yield Lots(lots, list(forecast.after(NEVER)) if forecast else [], last)

    def _known_through(
        self, position: Position, forecast: NetForecast | None, given: PartialTerms, terms: Terms
    ) -> int | None:
        """Return the last release for which a parent's lots show all that it is likely to need."""
        if given.booked_only or given.discontinued:
            return FOREVER
        last = position.dependent_through
        if forecast:
            last = forecast.last if last is None else min(last, forecast.last)
        if last is None or last == NEVER or (position.demand and not forecast):
            return NEVER
        if last < FOREVER:
            last = terms.release(last, self._policy.workdays)
        return last if last >= position.period else NEVER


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
