"""Savings: purchases that are needed, but are for far too much or come far too early.

A change to a purchase is about as much work as an order. So it is advised only if it saves more
holding cost than an order costs, and only as far ahead as demand is known or estimated.
"""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from lotstream.planning.mrp.advice.demand import ExpectedDemand
from lotstream.planning.mrp.advice.supply import Supply
from lotstream.planning.mrp.ledger import Ledger
from lotstream.planning.terms import Policy
from lotstream.planning.time import FOREVER

_PERIODS_IN_A_NUMBERED_YEAR = 52
_LEAST_CUT = Fraction(1, 10)
"""The least share that a purchase is reduced by on estimated demand, which moves every day."""


class Saving(NamedTuple):
    """A purchase that is to have fewer units, or else a later date."""

    supply: Supply
    """The purchase as it is after the change."""
    is_reduced: bool
    holding_cost: Fraction


class SavingsSearch:
    """Looks for the savings of an item that has so much usable `stock`."""

    def __init__(self, ledger: Ledger, demand: ExpectedDemand, policy: Policy, stock: int) -> None:
        self._ledger, self._terms, self._demand, self._policy = ledger, ledger.terms, demand, policy
        self._free_stock = stock - ledger.safety_stock

    def savings(self, supply: list[Supply]) -> Iterator[Saving]:
        """Give the savings on the supply that is needed, with the dates that it is expedited to.

        A deferred purchase may pass another, and so be needed later still, or for less. So this
        goes on until nothing more is found.
        """
        sized = {one.rank: one for one in supply}
        while cuts := self._reduced(dated := self._all_deferred(list(sized.values()))):
            sized |= {rank: sized[rank]._replace(quantity=kept) for rank, kept in cuts.items()}
        final = {one.rank: one for one in dated}
        for old in supply:
            new = final.get(old.rank, sized[old.rank])
            if surplus := old.quantity - new.quantity:
                yield Saving(new, True, self._cost(surplus * self._periods_held(old.due)))
            if new.due > old.due:
                yield Saving(new, False, self._cost(new.quantity * (new.due - old.due)))

    def _all_deferred(self, supply: list[Supply]) -> list[Supply]:
        supply = sorted(one for one in supply if one.quantity)
        while (later := sorted(self._deferred(supply))) != supply:
            supply = later
        return supply

    def _deferred(self, supply: list[Supply]) -> Iterator[Supply]:
        """Give each purchase, with a later date where that pays."""
        available = self._free_stock
        # The orders that one lot went out as were sized to come together.
        has_maximum = self._terms.modifiers.max_quantity
        shared_dates = Counter(one.due for one in supply if has_maximum)
        for one in supply:
            is_free = shared_dates[one.due] < 2 and self._can_change(one)
            yield self._at_its_need(one, available) if is_free else one
            available += one.quantity

    def _can_change(self, one: Supply) -> bool:
        """Tell whether supply is a purchase that the ERP has, and is of this item alone."""
        line = one.receipt.line
        return not (self._ledger.is_unplaced(one.receipt) or (line and line.in_kit))

    def _at_its_need(self, one: Supply, available: int) -> Supply:
        """Give a purchase the date that a new order would have, if that pays."""
        demand, terms, workdays = self._demand, self._terms, self._policy.workdays
        part_periods = terms.economic_part_periods
        if cost := terms.given.supplier_cost:  # it would be a delivery of its own
            part_periods = (cost + terms.setup_cost) // self._cost(1)
        soonest_that_pays = one.due + part_periods // one.quantity + 1
        if one.due < demand.today or not demand.is_known_in(one.due):
            return one
        if not demand.through(soonest_that_pays - 1) <= available < demand.total:
            return one
        needed = min(demand.first_above(available), demand.horizon)
        due = terms.arrival(terms.release(needed, workdays), workdays)
        return one._replace(due=due) if due >= soonest_that_pays else one

    def _reduced(self, supply: list[Supply]) -> dict[int, int]:
        """Return the units to keep of the last purchases, by their rank, where fewer will do."""
        surplus = self._free_stock + sum(one.quantity for one in supply) - self._demand.total
        unneeded: dict[int, int] = {}
        for one in reversed(supply):
            if not self._can_change(one):
                break
            if surplus < one.quantity:
                return unneeded or self._cut(one, surplus)
            # It has been deferred past others, which leave it no need.
            unneeded[one.rank], surplus = 0, surplus - one.quantity
        return unneeded

    def _cut(self, one: Supply, surplus: int) -> dict[int, int]:
        """Take the surplus off a purchase, if that is safe and pays."""
        demand, terms, line = self._demand, self._terms, one.receipt.line
        kept = terms.modifiers.in_packs(max(one.quantity - surplus, terms.modifiers.min_quantity))
        cut = one.quantity - kept
        if cut <= 0 or cut * self._periods_held(one.due) <= terms.economic_part_periods:
            return {}
        if demand.basis(one.due) != "expected":
            return {}
        if demand.horizon < FOREVER and cut < _LEAST_CUT * one.quantity:
            return {}
        if line and line.period < demand.today and terms.given.tolerates(kept, line.received):
            return {}  # so small a rest would no longer count as coming
        return {one.rank: kept}

    def _periods_held(self, due: int) -> int:
        """Return how long a surplus is known to stay. If that is for ever, count a year."""
        demand = self._demand
        if demand.horizon == FOREVER:
            return int(self._policy.calendar.per_year or _PERIODS_IN_A_NUMBERED_YEAR)
        return max(demand.horizon - max(due, demand.today), 0)

    def _cost(self, part_periods: int) -> Fraction:
        return self._terms.money(self._terms.scaled_holding * part_periods)
