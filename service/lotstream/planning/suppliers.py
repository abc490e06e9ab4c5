"""At a tick, the items of one supplier share a purchase order for each site."""

from collections import defaultdict
from fractions import Fraction
from functools import cached_property, partial
from typing import NamedTuple

from lotstream.planning.context import PlanningContext
from lotstream.planning.decisions import Decision
from lotstream.planning.item import Item
from lotstream.planning.memory import Memory
from lotstream.planning.mrp.lot_sizing import PlannedLot
from lotstream.planning.mrp.plan import Plan
from lotstream.planning.mrp.purchase_lines import BoughtItem, purchase_lines
from lotstream.planning.mrp.release import ReleaseMode
from lotstream.planning.order_ids import format_order_id
from lotstream.planning.terms import Policy
from lotstream.planning.time import FOREVER, NEVER
from lotstream.planning.units import MICRO


class SupplierAndSite(NamedTuple):
    """A supplier, and the site to which it delivers."""

    supplier: str
    site: str


def ordering_group(item: Item, policy: Policy) -> SupplierAndSite | None:
    """Return the supplier and site whose orders an item shares, or None if it is alone."""
    if not item.terms.shares_orders:
        return None
    supplier = policy.term_for(item.name, "supplier") or item.mode.purchase_supplier()
    return SupplierAndSite(supplier, policy.site_of(item.name)) if supplier else None


class SupplierOrders:
    """Replans the items that are `due` for review at one tick, a supplier at a time."""

    def __init__(self, memory: Memory, context: PlanningContext, due: list[str]) -> None:
        self._memory, self._context, self._due = memory, context, set(due)
        self._done: set[SupplierAndSite] = set()

    def replan(self, group: SupplierAndSite) -> list[Decision]:
        """Replan a supplier's items, unless that has been done, and save those that were reviewed.

        A store may drop an unsaved item from its cache, so this must not pause in between.
        """
        if group in self._done:
            return []
        self._done.add(group)
        names, review = self._items_by_group[group], _Review(self._context)
        due = self._load([name for name in names if name in self._due])
        called_by = [item for item in due if review.cannot_wait(item)]
        lots = review.lines(self._load(names), group.supplier, called_by[0]) if called_by else {}
        decisions = []
        for item, plan, own in review.in_order():
            item.release_line(plan, lots.get(item.name), self._context, own)
            self._memory.save(item)
            decisions += own
        return decisions

    def _load(self, names: list[str]) -> list[Item]:
        return [item for item in self._memory.load(names) if item.terms.shares_orders]

    @cached_property
    def _items_by_group(self) -> dict[SupplierAndSite, list[str]]:
        """The items of each supplier and site. Only those whose terms name no supplier are read."""
        found, unnamed = defaultdict[SupplierAndSite, list[str]](list), []
        policy = self._context.policy
        for name in self._memory.names():
            if supplier := policy.term_for(name, "supplier"):
                found[SupplierAndSite(supplier, policy.site_of(name))].append(name)
            else:
                unnamed.append(name)
        if self._memory.shared.newest_position > NEVER:
            for item in self._memory.load(unnamed):
                if group := ordering_group(item, policy):
                    found[group].append(item.name)
        return {group: sorted(names) for group, names in found.items()}


class _Review:
    """Those of a supplier's items that have been brought up to date, with their plans."""

    def __init__(self, context: PlanningContext) -> None:
        assert context.now is not None
        self._context, self._today = context, context.now
        self._reviewed: dict[str, tuple[Item, Plan | None, list[Decision]]] = {}

    def cannot_wait(self, item: Item) -> bool:
        plan = self._plan(item)
        return plan is not None and plan.is_due()

    def lines(self, items: list[Item], supplier: str, called_by: Item) -> dict[str, PlannedLot]:
        id = format_order_id(called_by.name, called_by.next_order_number)
        bought = {item.name: self._bought(item) for item in items}
        return purchase_lines([*bought.values()], supplier, bought[called_by.name], id, self._today)

    def in_order(self) -> list[tuple[Item, Plan | None, list[Decision]]]:
        """Return each item with its plan and its decisions so far."""
        return [self._reviewed[name] for name in sorted(self._reviewed)]

    def _plan(self, item: Item) -> Plan | None:
        if item.name not in self._reviewed:
            assert isinstance(item.mode, ReleaseMode)
            decisions: list[Decision] = []
            plan = item.mode.review(item, self._context, decisions)
            self._reviewed[item.name] = item, plan, decisions
        return self._reviewed[item.name][1]

    def _bought(self, item: Item) -> BoughtItem:
        """Return an item with its price, and with how long it is known to need nothing.

        That is until its next review, unless demand is anticipated.
        """
        price = self._context.policy.term_for(item.name, "unit_price")
        if not price and item.mode.purchase_price():
            price = Fraction(item.mode.purchase_price(), MICRO)
        wait = 0
        if not (item.terms.anticipation_span or item.name in self._reviewed):
            review = item.next_review().period
            wait = FOREVER if review is None else review - self._today
        return BoughtItem(item.name, item.terms, price or None, partial(self._plan, item), wait)
