"""The items' plans and the closed orders that a store holds."""

import json
import time
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cached_property, lru_cache

from lotstream.messages.encode import Message
from lotstream.planning.order_ids import format_order_id
from lotstream.planning.terms import Policy
from lotstream.planning.time import NEVER
from lotstream.planning.units import from_quantity
from lotstream.report.item_plan import ItemPlan
from lotstream.store.reader import Reader

_ITEMS_KEPT = 1000


class StoredPlans:
    def __init__(self, reader: Reader, policy: Policy | None = None) -> None:
        """Without the `policy`, no item has a supplier, a description or a price."""
        self._reader, self._shared, self.calendar = reader, reader.shared(), reader.calendar()
        self._policy = policy or Policy(self.calendar, workdays=self._shared.workdays)
        self.now = now = self._shared.now
        self.today = self.calendar.today(time.time()) if now is None else now
        """The clock's period, or else today's. It is None under the calendar `numbered`."""
        self.present = NEVER if now is None else now
        """A backlog that ends by this period is over. Without the clock, none is."""
        self.of_item = lru_cache(_ITEMS_KEPT)(self._read)

    def of_items(self, names: Iterable[str]) -> Iterator[ItemPlan]:
        """Give the plans of those of the named items that exist."""
        return filter(None, map(self.of_item, names))

    def closed(self, text: str) -> Message:
        """Read the message of a closed order, and add what amendments have made of it."""
        message: Message = json.loads(text, parse_float=Fraction)
        return message | self._amended.get(message["order_id"], {})

    def closed_today(self, item: str) -> list[Message]:
        """Return an item's closed orders that are to be released today."""
        texts = () if self.today is None else self._reader.released_of(item, self.today)
        return list(map(self.closed, texts))

    def still_to_come(self, item: str) -> list[tuple[int, Message]]:
        """Return an item's closed orders that are due today or later, each after its due period.

        It reads back only until one was due earlier, so the item must close its orders by date.
        """
        if self.today is None:
            return []
        count = 4
        while True:
            latest = self._latest_closed(item, count)
            orders = [(self.calendar.parse(order["period"]), order) for order in latest]
            if len(orders) < count or orders[0][0] < self.today:
                return [(due, order) for due, order in orders if due >= self.today]
            count *= 4

    def _read(self, name: str) -> ItemPlan | None:
        item = self._reader.item(name)
        return ItemPlan(item, self._policy, self._shared, self._latest_closed) if item else None

    def _latest_closed(self, name: str, count: int) -> list[Message]:
        return list(map(self.closed, self._reader.closed_messages(name, count)))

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
