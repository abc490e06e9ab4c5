"""What the modes `order` and `dispatch` share: an order closes as soon as the demand allows.

The book holds the demand that no closed order covers. After each change that demand is put into one
lot, period by period up to the frontier. If the lot closes, its periods leave the book and the next
lot starts. The lot that remains is the open order.

A period that has left the book is never looked at again, which is why a closed order cannot change.
"""

from abc import abstractmethod
from typing import Generic, Self, TypeVar

from msgspec import field, structs

from lotstream.planning.book import DemandBook
from lotstream.planning.context import PlanningContext
from lotstream.planning.decisions import Closing, Decision, LateUnits, PlannedOrder
from lotstream.planning.events import Demand, RecoveredOrder, SeenEvent
from lotstream.planning.figures.history import Backlog, Projection
from lotstream.planning.figures.records import OrderRecord
from lotstream.planning.item_state import ItemState
from lotstream.planning.mode import Mode, NextReview
from lotstream.planning.rejection import Rejection
from lotstream.planning.terms import Terms
from lotstream.planning.time import NEVER, Workdays
from lotstream.sizing.batch import Batch
from lotstream.sizing.lot import Lot

L = TypeVar("L", Lot, Batch)


class StreamingMode(Mode, Generic[L]):
    demand: DemandBook = field(default_factory=DemandBook)
    first_uncovered: int = field(default=NEVER, name="floor")
    """The first period that no closed order covers. Demand for an earlier one is late."""
    frontier: int = NEVER
    """The last period whose demand the lot-sizing rule sees. It never moves back."""
    backlog: int = field(default=0, name="carried")
    """The late units that were carried to `first_uncovered`, for the open order to serve."""
    min_next_demand: int = field(default=0, name="needs")
    """The demand that must stay in `first_uncovered` to justify where the last order ended."""
    closed_early: bool = field(default=False, name="cut_short")
    """True if a flush or a deadline closed the last order. Any later order ends the guarantee."""

    @staticmethod
    @abstractmethod
    def extend(terms: Terms, lot: L | None, period: int, demand: int) -> L | None:
        """Return the lot with this period's demand added, or None if the rule refuses it."""

    @abstractmethod
    def closing(
        self, item: ItemState, lot: L, refused: tuple[int, int] | None, context: PlanningContext
    ) -> Closing | None:
        """Say how the lot closes, or return None. `refused` is the (period, demand) after it."""

    @abstractmethod
    def period_by_shortcut(self, terms: Terms, total: int, context: PlanningContext) -> int | None:
        """Return the period of one lot for all demand to the frontier, if it surely stays open.

        This spares reading a long book. `total` is that demand, which has no returns in it.
        """

    @abstractmethod
    def closes_in(self, terms: Terms, period: int) -> int | None:
        """Return when the clock closes an open order for this period."""

    def headroom(self, terms: Terms, lot: L) -> int | None:
        """Return how many more units the lot can take, if the rule has such a number."""
        return None

    @classmethod
    def switched_from(cls, old: Mode, item: ItemState, context: PlanningContext) -> Self:
        if isinstance(old, StreamingMode):
            return cls(*structs.astuple(old))
        mode = cls(old.hand_over(item, context))
        item.account.units += mode.demand.positive_total()
        mode.advance_frontier(context.frontier)
        return mode

    def copy_for_flush(self) -> Self:
        return structs.replace(self, demand=self.demand.copy())

    def hand_over(self, item: ItemState, context: PlanningContext) -> DemandBook:
        item.account.units -= self.demand.positive_total()
        item.account.late_units += self.backlog
        item.guaranteed &= self.first_uncovered == NEVER
        return self.demand

    def open_demand(self) -> DemandBook:
        return self.demand

    def newest_period(self) -> int:
        periods = self.demand.periods
        return periods[-1] if periods and periods[-1] > self.frontier else self.frontier

    def book_demand(
        self, item: ItemState, line: Demand, seen: SeenEvent | None, context: PlanningContext
    ) -> tuple[int, LateUnits | None]:
        if seen:
            return self._revise(item, line, seen, context)
        period, quantity, late = line.period, line.quantity, None
        if period < self.first_uncovered and quantity:
            late = self._late_notice(item, period, quantity, context)
            period = self.first_uncovered
            self.backlog += max(quantity, 0)
        if quantity > 0:
            item.account.units += quantity
        self.demand.add(period, quantity)
        return period, late

    def _revise(
        self, item: ItemState, line: Demand, seen: SeenEvent, context: PlanningContext
    ) -> tuple[int, LateUnits | None]:
        """Take the old quantity out of the book and put the new one in, both before replanning."""
        (old, old_booked_to), uncovered = seen.as_demand(), self.first_uncovered
        if (old.period, old.quantity) == (line.period, line.quantity):
            return old_booked_to, None
        changes = [(old_booked_to, -old.quantity), (line.period, line.quantity)]
        late = None
        if covered := [(at, units) for at, units in changes if units and at < uncovered]:
            net = sum(units for _, units in covered)
            late = self._late_notice(item, covered[-1][0], net, context)
        for period, quantity in changes:
            self.demand.add(max(period, uncovered), quantity)

        before, after = max(old.quantity, 0), max(line.quantity, 0)
        item.account.units += after - before
        carried = after if line.period < uncovered else 0
        if old_booked_to < uncovered:  # a closed order has the old units, so only more are late
            carried = max(carried - before, 0)
        elif old.period < old_booked_to:
            carried -= before
        self.backlog = max(self.backlog + carried, 0)
        return max(line.period, uncovered), late

    def _late_notice(
        self, item: ItemState, period: int, quantity: int, context: PlanningContext
    ) -> LateUnits:
        """Announce demand that a closed order has missed, or reject it under `late = reject`."""
        if context.policy.late == "reject":
            label = context.policy.calendar.label
            raise Rejection(
                "late",
                f"period {label(period)} lies before {label(self.first_uncovered)}, "
                "the first period that no closed order covers",
            )
        return LateUnits(item.name, context.event_id, period, self.first_uncovered, quantity)

    def recover(
        self, item: ItemState, orders: list[RecoveredOrder], context: PlanningContext
    ) -> None:
        """Let the orders' units serve the earliest demand, as stock would."""
        self.demand.add(self.first_uncovered, -sum(order.quantity for order in orders))
        self.demand.forget_lot()  # the order is opened anew, perhaps on terms that were waiting

    def advance_frontier(self, period: int) -> None:
        if period > self.frontier:
            self.frontier = period

    def replan(self, item: ItemState, context: PlanningContext, decisions: list[Decision]) -> bool:
        terms, book = item.terms, self.demand
        if context.is_flush:
            self.frontier = self.newest_period()
        if self.min_next_demand and book.first_amount(self.first_uncovered) < self.min_next_demand:
            item.guaranteed = False
        if book.has_many_unread(self.frontier) and (
            order := self._order_by_shortcut(item, context)
        ):
            decisions += item.announce(order, context)
            return False
        lot, refused = book.fill_lot(self.extend, terms, self.frontier)
        if lot is None:
            decisions += item.cancel_open_order(terms.release_by, context)
            return False
        closing = self.closing(item, lot, refused, context)
        if closing is None and lot.period == item.open_period:
            return False
        if item.open_period is None and (self.closed_early or not terms.rule.proved):
            item.guaranteed = False
        quantity = sum(units for _, units in closing.served) if closing else lot.quantity
        closing = closing and item.record_lot(quantity, closing)
        order = PlannedOrder(lot.period, quantity, terms.release_by(lot.period), closing)
        decisions += item.announce(order, context)
        if closing:
            self._close(item, order, closing, context)
        return closing is not None

    def _order_by_shortcut(self, item: ItemState, context: PlanningContext) -> PlannedOrder | None:
        """Return the open order of a long book, if it can be found without reading the book."""
        if context.is_flush or item.open_period is None or self.demand.return_periods:
            return None
        terms, total = item.terms, self.demand.total_through(self.frontier)
        period = self.period_by_shortcut(terms, total, context)
        return None if period is None else PlannedOrder(period, total, terms.release_by(period))

    def _close(
        self, item: ItemState, order: PlannedOrder, closing: Closing, context: PlanningContext
    ) -> None:
        """Charge a closed order to the account, and take the periods it covers out of the book."""
        item.account.charge_order(item.terms, closing.served, closing.scaled_holding_cost)
        overdue = order.quantity if order.is_past_release(context.now) else 0
        item.account.late_units += max(self.backlog, overdue)
        unused_returns = order.quantity - self.demand.total_through(closing.covers[1])
        self.first_uncovered = closing.covers[1] + 1
        self.demand.remove_before(self.first_uncovered)
        self.demand.add(self.first_uncovered, -unused_returns)
        self.backlog, self.min_next_demand = 0, closing.min_next_demand
        self.closed_early = closing.reason != "bound"

    def next_review(self, item: ItemState) -> NextReview:
        period = item.open_period
        closes_in = None if period is None else self.closes_in(item.terms, period)
        return NextReview(self.demand.next_period(self.frontier), closes_in)

    def project(self, item: ItemState, workdays: Workdays) -> Projection:
        terms, book, account = item.terms, self.demand, item.account.copy()
        account.late_units += self.backlog
        order, headroom, unplanned, records = None, None, book.total, []
        if lot := book.fill_lot(self.extend, terms, self.frontier)[0]:
            served, number = book.net_of_returns(lot.last), item.last_order_number
            account.charge_order(terms, served, lot.held)
            order = PlannedOrder(lot.period, lot.quantity, terms.release_by(lot.period))
            headroom = self.headroom(terms, lot)
            unplanned -= book.total_through(lot.last)
            records = [OrderRecord(number, lot.period, lot.quantity, "open", served, terms)]
        backlogs = [Backlog(None, self.first_uncovered, self.backlog)] if self.backlog else []
        figures = account.figures(item.guaranteed, self.first_uncovered if self.backlog else None)
        return Projection(figures, order, headroom, unplanned, backlogs, records)
