"""The lists that a buyer takes from a store: advice, closed and planned orders, and late units."""

import json
import time
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Protocol

from lotstream.messages.encode import Message, action_fields, decision_message
from lotstream.planning.context import PlanningContext
from lotstream.planning.decisions import OrderUpdate, closed_orders
from lotstream.planning.events import Amend
from lotstream.planning.figures.history import Projection
from lotstream.planning.item import Item
from lotstream.planning.memory import SharedState
from lotstream.planning.order_ids import format_order_id, order_number
from lotstream.planning.terms import Policy
from lotstream.planning.time import FOREVER, NEVER, Calendar
from lotstream.planning.units import from_quantity
from lotstream.report.reasons import reason

_ORDER = ("release_by", "item", "order_id", "period", "quantity")
COLUMNS = {
    "planned": _ORDER,
    "closed": (*_ORDER, "seq", "reason", "amended_period", "amended_quantity"),
    "late": ("item", "units", "since", "until"),
    "advice": (
        *("item", "action", "id", "order_id", "quantity", "period"),
        *("due", "at_risk", "closed", "needed", "as_of", "unusual"),
    ),
}
_ACTIONS = ("place", "expedite", "overdue", "cancel")
_ITEMS_KEPT = 1000


class ItemSource(Protocol):
    """What the lists ask of a store."""

    def shared(self) -> SharedState: ...

    def calendar(self) -> Calendar: ...

    def item(self, name: str) -> Item | None:
        """Return a copy of the item's state, which the caller may change."""

    def amendments(self) -> list[Amend]: ...

    def closed_messages(self, item: str, latest: int) -> list[str]: ...


class OrderLists:
    def __init__(self, reader: ItemSource) -> None:
        self._reader, self._shared, self.calendar = reader, reader.shared(), reader.calendar()
        self.now = now = self._shared.now
        self.today = self.calendar.today(time.time()) if now is None else now
        """The clock's period, or else today's. It is None under the calendar `numbered`."""
        self.present = NEVER if now is None else now
        """A backlog that ends by this period is over. Without the clock, none is."""
        self._item = lru_cache(_ITEMS_KEPT)(reader.item)
        self.projection = lru_cache(_ITEMS_KEPT)(self._project)

    def _project(self, name: str) -> Projection | None:
        item = self._item(name)
        return item.project(self._shared.workdays) if item else None

    def stock_facts(self, name: str) -> Message:
        """Return an item's `on_hand` if it keeps stock, and its `as_of` if it has a position."""
        item, facts = self._item(name), Message()
        if item and (on_hand := item.mode.on_hand(self.now)) is not None:
            facts["on_hand"] = from_quantity(on_hand)
        if item and (position := item.mode.last_position()):
            facts["as_of"] = self.calendar.instant_label(position.as_of)
        return facts

    def planned(self, names: Iterable[str], last: int = FOREVER) -> list[tuple[int, Message]]:
        """Return the orders that would close by `last` if no more demand came, by release."""
        policy, shared = Policy(self.calendar, workdays=self._shared.workdays), self._shared
        flush = PlanningContext(policy, shared.now, shared.frontier, None, is_flush=True)
        orders: list[OrderUpdate] = []
        if last < FOREVER:
            names = [name for name in names if self._may_close_by(name, last)]
        for item in filter(None, map(self._reader.item, names)):
            orders += closed_orders(item.replan(item.terms, flush))
        orders.sort(key=lambda order: (order.release, order.item))
        return [(o.release, self._as_planned(o)) for o in orders if o.release <= last]

    def _may_close_by(self, name: str, last: int) -> bool:
        """Tell, without planning the item, whether its next order may close by `last`."""
        item = self._item(name)
        if item is None or not item.mode.keeps_stock:
            return True
        release = item.next_review().period
        return release is not None and release <= last

    def _as_planned(self, order: OrderUpdate) -> Message:
        message = decision_message(order, self.calendar) | {"type": "planned"}
        del message["seq"], message["reason"]
        return message

    def closed(self, text: str) -> Message:
        """Read the message of a closed order, and add what amendments have made of it."""
        message: Message = json.loads(text, parse_float=Fraction)
        return message | self._amended.get(message["order_id"], {})

    def closed_since(self, name: str, order_ids: list[str]) -> dict[str, Message]:
        """Return an item's closed orders by their ids, from the earliest of these on."""
        item, first = self._item(name), min(order_number(name, id) for id in order_ids)
        texts = (
            self._reader.closed_messages(name, item.last_order_number - first + 1) if item else []
        )
        return {order["order_id"]: order for order in map(self.closed, texts)}

    @cached_property
    def _amended(self) -> dict[str, Message]:
        amended: dict[str, Message] = {}
        for item, _, period, quantity, number in self._reader.amendments():
            changes = amended.setdefault(format_order_id(item, number), {})
            if period is not None:
                changes["amended_period"] = self.calendar.label(period)
            if quantity is not None:
                changes["amended_quantity"] = from_quantity(quantity)
        return amended

    def advice(self, names: Iterable[str]) -> list[Message]:
        """Return a row for each action, with the kinds of action together."""
        rows: list[Message] = []
        for item in filter(None, map(self._item, names)):
            if actions := item.mode.advise(item, self.now):
                facts = self.stock_facts(item.name)
                rows += (
                    {"item": item.name, **action_fields(a, self.calendar), **facts} for a in actions
                )
        return sorted(rows, key=lambda row: (_ACTIONS.index(row["action"]), row["item"]))

    def late(self, names: Iterable[str]) -> list[Message]:
        """Return the backlogs that are not over yet, the earliest first."""
        found, label = [], self.calendar.label
        for name in names:
            projection = self.projection(name)
            for since, until, units in projection.backlogs if projection else ():
                if until > self.present:
                    row: Message = {"item": name, "units": from_quantity(units)}
                    row |= {"since": None if since is None else label(since), "until": label(until)}
                    found.append((NEVER if since is None else since, name, row))
        return [row for *_, row in sorted(found, key=lambda entry: entry[:2])]


def with_lines_as_text(action: Message) -> Message:
    """Name the lines at risk in one cell, each by its id or else its period."""
    names = (str(line["id"] or line["period"]) for line in action.get("at_risk", ()))
    return action | {"at_risk": ", ".join(dict.fromkeys(names))}


def with_reason(order: Message) -> Message:
    return order | {"why": reason(order)}
