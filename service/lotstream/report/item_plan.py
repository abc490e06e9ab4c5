"""An item's plan as people see it. The terminal, the CSV files and both pages all read this.

An `ItemPlan` looks at an item in a store, and a `SheetItem` is one from this morning's sheets.
Both give an `ItemAdvice`, which is all that today's list needs. The page adds an `Outlook`.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from msgspec import Struct

from lotstream.messages.encode import Message
from lotstream.planning.context import PlanningContext
from lotstream.planning.decisions import Action, OrderUpdate
from lotstream.planning.events import Forecast, Position
from lotstream.planning.figures.history import Backlog, Projection
from lotstream.planning.figures.outlook import Outlook
from lotstream.planning.item import Item
from lotstream.planning.latest_purchases import with_latest_purchases
from lotstream.planning.memory import SharedState
from lotstream.planning.mrp.fresh_plan import (
    FreshAdvice,
    FreshItem,
    forecast_that_counts,
    fresh_advice,
)
from lotstream.planning.order_ids import order_number
from lotstream.planning.position_terms import given_for_position
from lotstream.planning.terms import PartialTerms, Policy, Terms
from lotstream.planning.time import NEVER

ClosedOrders = Callable[[str, int], list[Message]]
"""A function that returns so many of an item's latest closed orders, with any amendments."""


class ItemAdvice(Struct, frozen=True, gc=False):
    """What the buyer should do about an item today, and how the item stands."""

    item: str
    own_terms: PartialTerms
    """The terms as they were given, with the supplier, the description and the price."""
    terms: PartialTerms
    """The same, with a missing supplier or price taken from the latest purchases."""
    on_hand: int | None
    """It is None in a mode that keeps no stock, and if the stock is not known."""
    safety_stock: int
    position: Position | None
    forecast: Forecast | None
    """It is None if the item has none that counts."""
    actions: list[Action]
    """Each names the sales that wait for it, also if it is an order to place."""


class SheetItem(NamedTuple):
    """An item as the sheets give it. Without costs it has no `terms`."""

    position: Position
    forecast: Forecast | None
    own_terms: PartialTerms
    given: PartialTerms
    """The `own_terms`, with a missing supplier or price taken from the latest purchases."""
    terms: Terms | None

    def as_fresh(self) -> FreshItem:
        assert self.terms
        return FreshItem(self.position, self.forecast, self.terms, self.given)

    def is_on_order(self) -> bool:
        return any(line.quantity for line in self.position.supply)

    def may_need_an_order(self) -> bool:
        position, given = self.position, self.given
        wanted = position.open_demand
        if given.discontinued:
            return position.on_hand < wanted
        if given.safety_cover and position.demand:
            return True
        wanted += sum(bucket.quantity for bucket in self.forecast.buckets) if self.forecast else 0
        return position.on_hand < wanted + (given.safety_stock or 0)


def advice_for_positions(items: list[SheetItem], policy: Policy) -> list[ItemAdvice]:
    """Return what `ItemPlan.advice` would be after the first position of each item with costs."""
    items = [item for item in items if item.terms]
    found = fresh_advice([item.as_fresh() for item in items], policy)
    return list(map(advice_of_position, items, found))


def advice_of_position(item: SheetItem, advice: FreshAdvice) -> ItemAdvice:
    (position, forecast, own, given, _), (actions, kept) = item, advice
    on_hand = None if position.stock_unknown else position.on_hand
    return ItemAdvice(position.item, own, given, on_hand, kept, position, forecast, actions)


class ItemPlan:
    """It works each part out when that is first asked for, and never changes the item."""

    def __init__(
        self, item: Item, policy: Policy, shared: SharedState, closed_orders: ClosedOrders
    ) -> None:
        self.name = item.name
        self._item, self._policy, self._shared = item, policy, shared
        self._closed_orders = closed_orders

    @cached_property
    def advice(self) -> ItemAdvice:
        mode, now = self._item.mode, self._shared.now
        policy, position = self._policy, mode.last_position()
        if position:
            given = given_for_position(policy, position, mode.purchase_supplier())
        else:
            given = policy.given_for(self.name)
        return ItemAdvice(
            self.name,
            given,
            with_latest_purchases(given, position.supply if position else ()),
            mode.on_hand(now),
            mode.safety_stock(),
            position,
            forecast_that_counts(mode.last_forecast(), given),
            mode.advise(self._item, self._policy, now, for_people=True),
        )

    @cached_property
    def projection(self) -> Projection:
        """The item's stock, cost and service if all planned orders are placed."""
        return self._item.project(self._shared.workdays)

    def outlook(self, last: int) -> Outlook | None:
        """Return its lines and planned orders through a period, if its mode keeps stock."""
        return self._item.mode.outlook(self._item, self._policy, self._shared.now, last)

    def backlogs(self) -> list[Backlog]:
        """Return the runs of late units that are not over yet. Without the clock, none is."""
        now = NEVER if self._shared.now is None else self._shared.now
        return [backlog for backlog in self.projection.backlogs if backlog.until > now]

    def unplaced_orders(self) -> dict[str, Message]:
        """Return the closed orders that the advice says to place, by their ids."""
        ids = [a.order_id for a in self.advice.actions if a.action == "place" and a.order_id]
        if not ids:
            return {}
        first = min(order_number(self.name, id) for id in ids)
        latest = self._closed_orders(self.name, self._item.last_order_number - first + 1)
        return {order["order_id"]: order for order in latest if order["order_id"] in ids}

    def planned_orders(self) -> list[OrderUpdate]:
        """Return the orders that would close if no more demand came."""
        shared = self._shared
        policy = Policy(self._policy.calendar, workdays=shared.workdays)
        flush = PlanningContext(policy, shared.now, shared.frontier, None, is_flush=True)
        return self._item.planned_orders(flush)
