"""What the modes `order` and `dispatch` share: an order closes as soon as the stream allows.

The book holds demand from the `floor` on: the first period that no closed order covers. Every
change takes the same road. The book is folded, up to the frontier, into one lot. If that lot
closes, its periods leave the book, the floor rises past them, and the fold starts again. What
remains is the open order.

Nothing below the floor is ever looked at again, which is why a closed order cannot change.
"""

from typing import Generic, Self, TypeVar

from msgspec import field, structs

from lotstream.planning.book import Book
from lotstream.planning.calendar import NEVER
from lotstream.planning.decisions import Closing, Decision, Late, Proposal, Shortfall
from lotstream.planning.events import Demand, Known, Refusal
from lotstream.planning.modes.base import Mode, Prospect, Standing
from lotstream.planning.occasion import Occasion
from lotstream.planning.ratio import Figures
from lotstream.planning.terms import Terms
from lotstream.planning.workdays import Workdays
from lotstream.sizing.batch import Batch
from lotstream.sizing.lot import Lot

L = TypeVar("L", Lot, Batch)


class Streaming(Mode, Generic[L]):
    demand: Book = field(default_factory=Book)
    floor: int = NEVER
    frontier: int = NEVER
    carried: int = 0
    """Units at the floor that were due before it."""
    needs: int = 0
    """The guarantee lasts while the floor keeps this much of the demand that closed an order."""
    cut_short: bool = False
    """A flush or a deadline closed the last order, so another one ends the guarantee."""

    @staticmethod
    def take(terms: Terms, lot: L | None, period: int, demand: int) -> L | None:
        """Return the lot with this period in it, or None if it does not belong there."""
        raise NotImplementedError

    def closing(
        self, item: Standing, lot: L, refused: tuple[int, int] | None, occasion: Occasion
    ) -> Closing | None:
        """Say how the open order closes, if it does."""
        raise NotImplementedError

    def leap(self, terms: Terms, end: int, total: int, occasion: Occasion) -> int | None:
        """Return the period of the order for the book's first entries, if it surely stays open."""
        raise NotImplementedError

    def due(self, terms: Terms, period: int) -> int | None:
        """Return when the clock closes an order for this period."""
        raise NotImplementedError

    def headroom(self, terms: Terms, lot: L) -> int | None:
        return None

    @classmethod
    def take_over(cls, old: Mode, item: Standing, occasion: Occasion) -> Self:
        if isinstance(old, Streaming):
            return cls(*structs.astuple(old))
        mode = cls(old.hand_over(item, occasion))
        item.account.units += mode.demand.gross()
        mode.advance(occasion.frontier)
        return mode

    def hand_over(self, item: Standing, occasion: Occasion) -> Book:
        item.account.units -= self.demand.gross()
        item.account.late_units += self.carried
        item.guaranteed &= self.floor == NEVER
        return self.demand

    def book(
        self, item: Standing, event: Demand, known: Known | None, occasion: Occasion
    ) -> tuple[int, Late | None]:
        _, _, period, quantity, _, _ = event
        if known:
            return self._revise(item, event, known, occasion)
        late = None
        if period < self.floor and quantity:
            late = self._late(item, period, quantity, occasion)
            period = self.floor
            self.carried += max(quantity, 0)
        if quantity > 0:
            item.account.units += quantity
        self.demand.add(period, quantity)
        return period, late

    def _revise(
        self, item: Standing, event: Demand, known: Known, occasion: Occasion
    ) -> tuple[int, Late | None]:
        """Take the old quantity out of the book and put the new one in, both before replanning."""
        old, old_booked = known.line()
        if (old.period, old.quantity) == (event.period, event.quantity):
            return old_booked, None
        changes = [
            (period, quantity)
            for period, quantity in ((old_booked, -old.quantity), (event.period, event.quantity))
            if quantity
        ]
        late = None
        if closed := [(period, quantity) for period, quantity in changes if period < self.floor]:
            late = self._late(item, closed[-1][0], sum(units for _, units in closed), occasion)
        for period, quantity in changes:
            self.demand.add(max(period, self.floor), quantity)

        before, after = max(old.quantity, 0), max(event.quantity, 0)
        item.account.units += after - before
        carried = after if event.period < self.floor else 0
        if old_booked < self.floor:  # a closed order has the old units, so only more are late
            carried = max(carried - before, 0)
        elif old.period < old_booked:
            carried -= before
        self.carried = max(self.carried + carried, 0)
        return max(event.period, self.floor), late

    def _late(self, item: Standing, period: int, quantity: int, occasion: Occasion) -> Late:
        if occasion.policy.late == "reject":
            label = occasion.policy.calendar.label
            raise Refusal(
                "late",
                f"period {label(period)} lies before {label(self.floor)}, "
                "the first period that no closed order covers",
            )
        return Late(item.name, occasion.event, period, self.floor, quantity)

    def booked(self) -> Book:
        return self.demand

    def advance(self, period: int) -> None:
        if period > self.frontier:
            self.frontier = period

    def newest(self) -> int:
        periods = self.demand.periods
        return periods[-1] if periods and periods[-1] > self.frontier else self.frontier

    def decide(self, item: Standing, occasion: Occasion, news: list[Decision]) -> bool:
        if occasion.flush:
            self.frontier = self.newest()
        if self.needs and self.demand.first_amount(self.floor) < self.needs:
            item.guaranteed = False
        terms = item.terms
        if not occasion.flush and (long := self.demand.unscanned(self.frontier)):
            period = self.leap(terms, *long, occasion)
            if period is not None and item.open_period is not None:
                news += item.announce(Proposal(period, long[1], terms.release_by(period)), occasion)
                return False
        lot, refused = self.demand.scan(self.take, terms, self.frontier)
        if lot is None:
            news += item.announce(None, occasion)
            return False
        closing = self.closing(item, lot, refused, occasion)
        if closing is None and lot.period == item.open_period:
            return False
        if item.open_period is None and (self.cut_short or not terms.rule.proved):
            item.guaranteed = False
        quantity = sum(units for _, units in closing.series) if closing else lot.quantity
        order = Proposal(lot.period, quantity, terms.release_by(lot.period), closing)
        news += item.announce(order, occasion)
        if closing:
            self._close(item, order, closing, occasion)
        return closing is not None

    def _close(self, item: Standing, order: Proposal, closing: Closing, occasion: Occasion) -> None:
        account = item.account
        account.start_order(item.terms)
        account.serve(closing.series, closing.held)
        overdue = order.quantity if order.past_release(occasion.now) else 0
        account.late_units += max(self.carried, overdue)
        self.demand.drop(closing.covers[1], order.quantity)
        self.floor = closing.covers[1] + 1
        self.carried = 0
        self.needs = closing.needs
        self.cut_short = closing.reason != "bound"

    def alarms(self, item: Standing) -> tuple[int | None, int | None]:
        wake = self.demand.next_after(self.frontier)
        return wake, None if item.open_period is None else self.due(item.terms, item.open_period)

    def open_lot(self, item: Standing) -> L | None:
        return self.demand.scan(self.take, item.terms, self.frontier)[0]

    def prospect(self, item: Standing, workdays: Workdays) -> Prospect:
        lot = self.open_lot(item)
        if lot is None:
            return Prospect([], None, self.demand.total)
        order = Proposal(lot.period, lot.quantity, item.terms.release_by(lot.period))
        return Prospect([order], self.headroom(item.terms, lot), self.demand.total_after(lot.last))

    def shortfalls(self, item: Standing, workdays: Workdays) -> list[Shortfall]:
        return [Shortfall(None, self.floor, self.carried)] if self.carried else []

    def figures(self, item: Standing, workdays: Workdays) -> Figures:
        account = item.account.copy()
        account.late_units += self.carried
        if lot := self.open_lot(item):
            account.start_order(item.terms)
            account.serve(self.demand.series(lot.last), lot.held)
        return account.figures(item.guaranteed, self.floor if self.carried else None)
