"""A store as a planner asks about it: what was ordered, what is to be, and what will be late."""

import json
import time
from collections.abc import Iterable, Iterator
from copy import deepcopy
from fractions import Fraction
from functools import cached_property

from lotstream.messages.encode import Message, decision_message
from lotstream.planning.calendar import FOREVER, NEVER
from lotstream.planning.decisions import Order
from lotstream.planning.item import Item
from lotstream.planning.occasion import Occasion
from lotstream.planning.policy import Entry, Policy
from lotstream.planning.units import from_quantity
from lotstream.report.reasons import reason
from lotstream.store.reader import Reader

PLANNED_COLUMNS = ("release_by", "item", "order_id", "period", "quantity")
CLOSED_COLUMNS = (*PLANNED_COLUMNS, "seq", "reason", "amended_period", "amended_quantity")
LATE_COLUMNS = ("item", "units", "since", "until")


class Agenda:
    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._stream = stream = reader.stream()
        self.calendar = calendar = reader.calendar()
        self.workdays = stream.workdays
        self.today = stream.now
        """The clock's period, else the date's. None under the calendar `numbered`."""
        if self.today is None and not calendar.numbered:
            self.today = calendar.at(time.time())

    def items(self, names: Iterable[str]) -> Iterator[Item]:
        return filter(None, map(self._reader.item, names))

    def planned(self, items: Iterable[Item]) -> list[tuple[int, Message]]:
        """Return, by release, the orders that would close if no more demand came."""
        stream = self._stream
        policy = Policy(self.calendar, Entry(), workdays=self.workdays)
        flush = Occasion(policy, stream.now, stream.frontier, None, lambda *_: None, flush=True)
        orders = [
            news
            for item in items
            for news in deepcopy(item).replan(item.terms, flush)
            if isinstance(news, Order) and news.closing
        ]
        orders.sort(key=lambda order: (order.release, order.item))
        return [(order.release, self._as_planned(order)) for order in orders]

    def _as_planned(self, order: Order) -> Message:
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

    def maybe_short(self, limit: int = FOREVER) -> list[str]:
        return self._reader.maybe_short(self._present, limit)

    def late(self, items: Iterable[Item]) -> list[Message]:
        """Return the shortfalls that are not over yet, the earliest first."""
        label = self.calendar.label
        found = [
            (NEVER if since is None else since, item.name, until, units)
            for item in items
            for since, until, units in item.shortfalls(self.workdays)
            if until > self._present
        ]
        return [
            {
                "item": name,
                "units": from_quantity(units),
                "since": None if since == NEVER else label(since),
                "until": label(until),
            }
            for since, name, until, units in sorted(found)
        ]

    @property
    def _present(self) -> int:
        """Without the clock, planning does not go by the date, so no shortfall is over."""
        return NEVER if self._stream.now is None else self._stream.now


def explained(order: Message) -> Message:
    return order | {"why": reason(order)}
