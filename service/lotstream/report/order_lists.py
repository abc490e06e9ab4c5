"""The lists that a buyer takes from a store: advice, closed and planned orders, and late units."""

import json
import time
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property, lru_cache

from lotstream.messages.encode import Message, action_fields, decision_message
from lotstream.planning.decisions import OrderUpdate, closed_orders
from lotstream.planning.figures.history import Projection
from lotstream.planning.mode import PlanningContext
from lotstream.planning.terms import Policy
from lotstream.planning.time import FOREVER, NEVER
from lotstream.planning.units import from_quantity
from lotstream.report.reasons import reason
from lotstream.store.reader import Reader

_ORDER = ("release_by", "item", "order_id", "period", "quantity")
COLUMNS = {
    "planned": _ORDER,
    "closed": (*_ORDER, "seq", "reason", "amended_period", "amended_quantity"),
    "late": ("item", "units", "since", "until"),
    "advice": (
        *("item", "action", "id", "order_id", "quantity", "period"),
        *("due", "at_risk", "closed", "needed", "as_of"),
    ),
}
_ACTIONS = ("place", "expedite", "overdue", "cancel")
_PROJECTIONS_KEPT = 1000  # enough for all the items that one page asks about


class OrderLists:
    def __init__(self, reader: Reader) -> None:
        self._reader, self._shared, self.calendar = reader, reader.shared(), reader.calendar()
        now = self._shared.now
        self.today = self.calendar.today(time.time()) if now is None else now
        """The clock's period, or else today's. It is None under the calendar `numbered`."""
        # Without the clock, planning does not go by the date, so no backlog is over.
        self._present = NEVER if now is None else now
        self.projection = lru_cache(_PROJECTIONS_KEPT)(self._project)

    def _project(self, name: str) -> Projection | None:
        item = self._reader.item(name)
        return item.project(self._shared.workdays) if item else None

    def planned(self, names: Iterable[str]) -> list[tuple[int, Message]]:
        """Return the orders that would close if no more demand came, as (release, message)."""
        policy, shared = Policy(self.calendar, workdays=self._shared.workdays), self._shared
        flush = PlanningContext(policy, shared.now, shared.frontier, None, is_flush=True)
        orders: list[OrderUpdate] = []
        for item in filter(None, map(self._reader.item, names)):  # each read gives a new copy
            orders += closed_orders(item.replan(item.terms, flush))
        orders.sort(key=lambda order: (order.release, order.item))
        return [(order.release, self._as_planned(order)) for order in orders]

    def _as_planned(self, order: OrderUpdate) -> Message:
        message = decision_message(order, self.calendar) | {"type": "planned"}
        del message["seq"], message["reason"]
        return message

    def closed(self, text: str) -> Message:
        """Read the message of a closed order, and add what amendments have made of it."""
        message: Message = json.loads(text, parse_float=Fraction)
        return message | self._amended.get(message["order_id"], {})

    @cached_property
    def _amended(self) -> dict[str, Message]:
        amended: dict[str, Message] = {}
        for item, _, period, quantity, number in self._reader.amendments():
            changes = amended.setdefault(f"{item}-{number}", {})
            if period is not None:
                changes["amended_period"] = self.calendar.label(period)
            if quantity is not None:
                changes["amended_quantity"] = from_quantity(quantity)
        return amended

    def advice(self, names: Iterable[str]) -> list[Message]:
        """Return a row for each action, with the kinds of action together."""
        rows: list[Message] = []
        for item in filter(None, map(self._reader.item, names)):
            actions = item.mode.advise(item, self._shared.now)
            position = item.mode.last_position()
            age = {"as_of": self.calendar.instant_label(position.as_of)} if position else {}
            rows += ({"item": item.name, **action_fields(a, self.calendar), **age} for a in actions)
        return sorted(rows, key=lambda row: (_ACTIONS.index(row["action"]), row["item"]))

    def maybe_short(self, limit: int = FOREVER) -> list[str]:
        """Return the items that had a backlog at the last audit, or have changed since."""
        return self._reader.maybe_short(self._present, limit)

    def late(self, names: Iterable[str]) -> list[Message]:
        """Return the backlogs that are not over yet, the earliest first."""
        found, label = [], self.calendar.label
        for name in names:
            projection = self.projection(name)
            for since, until, units in projection.backlogs if projection else ():
                if until > self._present:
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
