"""What a planning mode must do, and what it is given to do it."""

from abc import abstractmethod
from collections.abc import Callable, Container, Sequence
from typing import ClassVar, NamedTuple, Self

from msgspec import Struct, field

from lotstream.planning.book import DemandBook
from lotstream.planning.decisions import (
    UNUSUAL_FACTOR,
    Action,
    Closing,
    Decision,
    LateUnits,
    OrderUpdate,
    PlannedOrder,
)
from lotstream.planning.events import (
    Amend,
    Demand,
    Position,
    RecoveredOrder,
    Rejection,
    SeenEvent,
    Stock,
)
from lotstream.planning.figures.account import CostAccount
from lotstream.planning.figures.history import Projection
from lotstream.planning.figures.records import OrderRecord, Record
from lotstream.planning.terms import Policy, Terms
from lotstream.planning.time import Workdays


class PlanningContext(Struct, gc=False):
    """The settings, the time and the event under which an item is replanned."""

    policy: Policy
    now: int | None
    """The current period. It is None without the clock, and before the first tick."""
    frontier: int
    """The frontier that all items share. An item's own may be further ahead."""
    event_id: str | None
    archive: Callable[[str, Sequence[Record]], None] = lambda item, records: None
    """It is called with an item's name and records when those become final."""
    is_tick: bool = False
    is_flush: bool = False


class NextReview(NamedTuple):
    """When an item must be replanned although no event names it. None means never."""

    frontier: int | None
    """The frontier at which more of its booked demand comes into view."""
    period: int | None
    """The period in which its open order is due to close."""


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

    def compare_with_earlier(self, lot: int, closing: Closing) -> Closing:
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

    def _update(self, kind: str, order: PlannedOrder, context: PlanningContext) -> OrderUpdate:
        self.last_seq += 1
        number, seq, event_id = self.last_order_number, self.last_seq, context.event_id
        return OrderUpdate(kind, self.name, number, seq, self.terms, event_id, context.now, order)


def needs_mode_release(event: str, item: ItemState) -> Rejection:
    cause = f"{event} needs mode release, but the item is in mode {item.terms.mode}"
    return Rejection("wrong_mode", cause)


class Mode(Struct, tag_field="name", omit_defaults=True, gc=False):
    """A way to turn one item's demand into orders, with the state that it needs for that."""

    keeps_stock: ClassVar[bool] = False
    """Whether it tracks stock and receipts, so that counts and amendments apply to it."""
    takes_terms_at_once: ClassVar[bool] = False
    """Whether new terms apply to the open order too, and not only from the next one on."""

    @classmethod
    def for_new_item(cls, terms: Terms) -> Self:
        return cls()

    @classmethod
    @abstractmethod
    def switched_from(cls, old: "Mode", item: ItemState, context: PlanningContext) -> Self:
        """Return this mode's state for an item that was in another mode until now."""

    @abstractmethod
    def hand_over(self, item: ItemState, context: PlanningContext) -> DemandBook:
        """Settle the item's account, and return the demand that the next mode must order for."""

    @abstractmethod
    def open_demand(self) -> DemandBook:
        """Return the demand that planning still looks at."""

    @abstractmethod
    def newest_period(self) -> int:
        """Return the latest period that the item's demand, frontier or clock has reached."""

    @abstractmethod
    def book_demand(
        self, item: ItemState, line: Demand, seen: SeenEvent | None, context: PlanningContext
    ) -> tuple[int, LateUnits | None]:
        """Enter a demand line, in place of the revision that was `seen` before.

        Return the period that it was booked to, and any units that it makes late.
        """

    def enter_count(
        self, item: ItemState, count: Stock, context: PlanningContext
    ) -> LateUnits | None:
        """Enter a stock count. Return any units that become late."""
        raise needs_mode_release("stock", item)

    def amend_order(
        self, item: ItemState, change: Amend, order: OrderRecord | None, context: PlanningContext
    ) -> LateUnits | None:
        """Change a closed order, given as it now stands. Return any units that become late."""
        raise needs_mode_release("amend", item)

    @abstractmethod
    def recover(
        self, item: ItemState, orders: list[RecoveredOrder], context: PlanningContext
    ) -> None:
        """Enter the orders that closed after a backup, lest their units be ordered again."""

    def mark_placed(self, numbers: Container[int], as_of: int) -> None:
        """Note that the ERP had these orders by this time, although no position has shown them."""

    def last_position(self) -> Position | None:
        """Return the item's last position as it was sent, or None if it has had none."""
        return None

    def on_hand(self, now: int | None) -> int | None:
        """Return the stock at the start of the current period, or None if the mode keeps none."""
        return None

    def period_of_line(self, id: str | None) -> int | None:
        """Return the period of the line with this id in the item's position, if it has one."""
        return None

    def advise(self, item: ItemState, now: int | None) -> list[Action]:
        """Return what the buyer should do about the item's supply. Change no state."""
        return []

    def published_advice(self) -> list[Action] | None:
        """Return the advice that was last published, or None if the item publishes none."""
        return None

    def advance_frontier(self, period: int) -> None:
        """Take demand up to this period into account from now on."""

    def discard_plan(self) -> None:
        """Forget the cached plan, so that the next replan nets again."""

    @abstractmethod
    def replan(self, item: ItemState, context: PlanningContext, decisions: list[Decision]) -> bool:
        """Append updates on the item's orders to `decisions`.

        Return True to be called again, so that the next order can start on new terms.
        """

    @abstractmethod
    def next_review(self, item: ItemState) -> NextReview: ...

    @abstractmethod
    def project(self, item: ItemState, workdays: Workdays) -> Projection:
        """Project the open order, or in mode release all planned orders. Change no state."""
