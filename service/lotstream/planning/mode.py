"""What a planning mode must do."""

from abc import abstractmethod
from collections.abc import Container
from typing import ClassVar, NamedTuple, Self

from msgspec import Struct

from lotstream.planning.book import DemandBook
from lotstream.planning.context import PlanningContext
from lotstream.planning.decisions import (
    Action,
    Decision,
    LateUnits,
)
from lotstream.planning.events import (
    Amend,
    Demand,
    Forecast,
    Position,
    RecoveredOrder,
    SeenEvent,
    Stock,
)
from lotstream.planning.figures.history import Projection
from lotstream.planning.figures.outlook import Outlook
from lotstream.planning.figures.records import OrderRecord
from lotstream.planning.item_state import ItemState
from lotstream.planning.rejection import Rejection
from lotstream.planning.terms import Policy, Terms
from lotstream.planning.time import Workdays


class NextReview(NamedTuple):
    """When an item must be replanned although no event names it. None means never."""

    frontier: int | None
    """The frontier at which more of its booked demand comes into view."""
    period: int | None
    """The period in which its open order is due to close, or its forecast may change its plan."""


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
    def copy_for_flush(self) -> Self:
        """Return a copy in which a flush may close all orders, and leave this one as it is."""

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

    def book_consumption(
        self, item: ItemState, used: Demand, context: PlanningContext
    ) -> tuple[int, LateUnits | None]:
        """Do as `book_demand` does, for units that a meter has counted."""
        return self.book_demand(item, used, None, context)

    def enter_count(
        self, item: ItemState, count: Stock, context: PlanningContext
    ) -> LateUnits | None:
        """Enter a stock count. Return any units that become late."""
        raise needs_mode_release("stock", item)

    def enter_forecast(self, item: ItemState, forecast: Forecast, context: PlanningContext) -> None:
        """Replace the item's forecast."""
        raise needs_mode_release("forecast", item)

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

    def has_sales_from_events(self, period: int) -> bool:
        """Tell whether it has open sales from this period on, and gets sales only as events."""
        return False

    def last_position(self) -> Position | None:
        """Return the item's last position as it was sent, or None if it has had none."""
        return None

    def last_forecast(self) -> Forecast | None:
        """Return the item's last forecast as it was sent, or None if it has had none."""
        return None

    def purchase_price(self) -> int:
        """Return the last price that the item's purchases have given, in millionths, or 0."""
        return 0

    def purchase_supplier(self) -> str | None:
        """Return the last supplier that the item's purchases have given."""
        return None

    def on_hand(self, now: int | None) -> int | None:
        """Return the stock at the start of the current period, or None if the mode keeps none."""
        return None

    def period_of_line(self, id: str | None) -> int | None:
        """Return the period of the line with this id in the item's position, if it has one."""
        return None

    def safety_stock(self) -> int:
        return 0

    def advise(
        self, item: ItemState, policy: Policy, now: int | None, for_people: bool = False
    ) -> list[Action]:
        """Return what the buyer should do about the item's supply. Change no state.

        Only the calendar and the workdays are taken from the `policy`. `for_people` adds what the
        wire leaves out: all the sales that wait for each order, and each purchase's own line.
        """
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

    def outlook(
        self, item: ItemState, policy: Policy, now: int | None, last: int
    ) -> Outlook | None:
        """Return the lines and the plan through the period `last`, if the mode keeps stock."""
        return None
