"""The state that an item has in every mode, and the numbering of its orders."""

from collections.abc import Callable

from msgspec import Struct, field

from lotstream.planning.context import PlanningContext
from lotstream.planning.decisions import (
    UNUSUAL_FACTOR,
    Closing,
    Decision,
    OrderUpdate,
    PlannedOrder,
)
from lotstream.planning.figures.account import CostAccount
from lotstream.planning.figures.records import OrderRecord
from lotstream.planning.meters import AnyMeter
from lotstream.planning.terms import Terms


class ItemState(Struct, omit_defaults=True, gc=False):
    """What an item has in every mode. It has at most one open order: the next one to close."""

    name: str
    terms: Terms
    account: CostAccount = field(default_factory=CostAccount)
    last_seq: int = field(default=0, name="seq")
    last_order_number: int = field(default=0, name="number")
    open_period: int | None = None
    """The period of the open order, as it was last announced, or None if there is none."""
    guaranteed: bool = True
    """False once the proof of the guarantee no longer applies to this item."""
    largest_lot: int = 0
    """The most that was ordered at once."""
    meters: dict[str, AnyMeter] = field(default_factory=dict)
    """Its meters, by topic."""

    def record_lot(self, lot: int, closing: Closing) -> Closing:
        """Note the size of a lot that closes, and mark its closing if that is unusual."""
        earlier = self.largest_lot
        self.largest_lot = max(earlier, lot)
        is_unusual = 0 < UNUSUAL_FACTOR * earlier < lot
        return closing._replace(largest_earlier_lot=earlier) if is_unusual else closing

    def announce(self, order: PlannedOrder, context: PlanningContext) -> list[Decision]:
        """Open or move the next order, and close it on a `closing`. A new quantity is no move."""
        updates: list[Decision] = []
        if order.period != self.open_period:
            kind = "moved"
            if self.open_period is None:
                kind, self.last_order_number = "opened", self.last_order_number + 1
            updates.append(self._update(kind, PlannedOrder(*order[:3]), context))
            self.open_period = order.period
        if order.closing:
            updates.append(closed := self._update("closed", order, context))
            context.archive(self.name, [OrderRecord.of_closed(closed)])
            if order.closing.reason == "deadline":
                self.account.deadline_closes += 1
            self.open_period = None
        return updates

    def cancel_open_order(
        self, release_by: Callable[[int], int | None], context: PlanningContext
    ) -> list[Decision]:
        """Cancel the open order, if there is one. `release_by` gives a period's release date."""
        period, self.open_period = self.open_period, None
        if period is None:
            return []
        return [self._update("cancelled", PlannedOrder(period, 0, release_by(period)), context)]

    def skip_numbers(self, last: int) -> None:
        """Go on numbering after `last`. The open order's id may be taken, so it is opened anew."""
        if self.last_order_number < last:
            self.last_seq = self.last_order_number = last
            self.open_period = None

    @property
    def next_order_number(self) -> int:
        """The number of the next order to close."""
        return self.last_order_number + (self.open_period is None)

    def has_closed(self, number: int) -> bool:
        """Tell whether an order's number is used up, so that no order can close under it again."""
        return number < self.next_order_number

    def number_after(self, taken: int, context: PlanningContext) -> list[Decision]:
        """Go on numbering after an id that the ERP has already, and cancel the open order."""
        workdays = context.policy.workdays
        cancelled = self.cancel_open_order(lambda due: self.terms.release(due, workdays), context)
        self.last_order_number = taken
        self.last_seq = max(self.last_seq, taken)  # a recovery takes it for the higher of the two
        return cancelled

    def _update(self, kind: str, order: PlannedOrder, context: PlanningContext) -> OrderUpdate:
        self.last_seq += 1
        number, seq, event_id = self.last_order_number, self.last_seq, context.event_id
        return OrderUpdate(kind, self.name, number, seq, self.terms, event_id, context.now, order)
