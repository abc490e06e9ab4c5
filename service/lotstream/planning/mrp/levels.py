"""An item in mode `release` whose stock is what its bins hold.

A fall of a bin is demand, and a rise is a delivery. After each change the ledger gets the count
that makes it agree with the bins.

A sale is picked from the bins, so it is not demand again when they fall. What a counter or a button
shows is used beside the bins, and adds to their demand.
"""

from typing import Self

from msgspec import field, structs

from lotstream.planning.context import PlanningContext
from lotstream.planning.decisions import Action, Advice, Decision, LateUnits
from lotstream.planning.events import Amend, Demand, Reading, SeenEvent, Stock
from lotstream.planning.figures.outlook import Outlook
from lotstream.planning.figures.records import OrderRecord
from lotstream.planning.item_state import ItemState
from lotstream.planning.meters import Bin, Expected
from lotstream.planning.mode import NextReview
from lotstream.planning.mrp.checks import check_order_count
from lotstream.planning.mrp.deliveries import Deliveries
from lotstream.planning.mrp.outlook import after_todays_moves
from lotstream.planning.mrp.plan import Plan
from lotstream.planning.mrp.release import ReleaseMode
from lotstream.planning.order_ids import format_order_id
from lotstream.planning.rejection import Rejection
from lotstream.planning.terms import Policy
from lotstream.planning.time import FOREVER, NEVER, Calendar


class LevelMode(ReleaseMode, tag="level"):
    today: int = NEVER
    """The latest period of any tick or reading. Readings can be ahead of the tick."""
    deliveries: Deliveries = field(default_factory=Deliveries)
    outside_bins: int = 0
    """What the last count found beyond the bins' levels, less what other meters have used."""
    is_counted: bool = False
    """Whether there has been a count, which includes any bin that is first read after it."""
    unpicked: int = 0
    """The units of the sales that are due, and that the bins have not yet fallen by.

    Below 0 it is a return, which is believed until the period ends.
    """
    other_demand_since: int | None = None
    """The period of the first sale, press or counter's step since a bin last changed."""
    lift_periods: int = 2
    """How many periods a bin must read empty or overloaded before that is believed."""
    advice: list[Action] | None = None
    """The advice that was last published."""

    @classmethod
    def taking_over(cls, old: ReleaseMode, period: int, calendar: Calendar) -> Self:
        """Take on an item at its first level. The orders that were due before have come."""
        mode = cls.continuing(old)
        mode.today = max(period, old.now)
        come = (order.number for order in old.ledger.receipts if order.period < mode.today)
        mode.deliveries.received = tuple(come)
        mode.lift_periods = 2 if calendar.numbered else calendar.periods_in(1) + 1
        return mode

    def copy_for_flush(self) -> Self:
        copy = super().copy_for_flush()
        copy.deliveries = structs.replace(self.deliveries)
        return copy

    def expected(self, period: int) -> Expected:
        """Say what a reading in this period may bring. Change no state."""
        oldest = next(iter(self.deliveries.awaited(self.ledger)), None)
        is_due = oldest is not None and self.deliveries.due(oldest) <= period
        order = oldest.quantity if oldest else 0
        return Expected(order, is_due, self.safety_stock(), self.lift_periods)

    def enter_level(
        self,
        item: ItemState,
        reading: Reading,
        change: tuple[Bin, int, int],
        context: PlanningContext,
    ) -> LateUnits | None:
        """Enter a bin's new state, with the units used and put in. Return any that become late."""
        self._catch_up(item, context)
        lateness = self._lateness_check(context)
        bin, used, refilled = change
        if self.is_counted and reading.meter not in _bins(item):
            self.outside_bins -= bin.level or 0
        item.meters[reading.meter] = bin
        self._advance_to(reading.period)
        self.other_demand_since = None
        if self.deliveries.receive(self.ledger, self.today, refilled, noise=bin.highest // 50):
            self.discard_plan()
        self._use(item, used, context)
        return lateness.notice(item.name, reading.id) if lateness else None

    def book_demand(
        self, item: ItemState, line: Demand, seen: SeenEvent | None, context: PlanningContext
    ) -> tuple[int, LateUnits | None]:
        booked_to, late = super().book_demand(item, line, seen, context)
        old, old_booked_to = seen.as_demand() if seen else (line, FOREVER)
        was_due = old.quantity if old_booked_to <= self.today else 0
        self._await_picks((line.quantity if booked_to <= self.today else 0) - was_due)
        return booked_to, late

    def book_consumption(
        self, item: ItemState, used: Demand, context: PlanningContext
    ) -> tuple[int, LateUnits | None]:
        check_order_count("quantity", used.quantity, item.terms)
        self._catch_up(item, context)
        self._advance_to(used.period)
        self.outside_bins -= used.quantity
        self._note_other_demand()
        return self._book(item, used, None, context)

    def enter_count(
        self, item: ItemState, count: Stock, context: PlanningContext
    ) -> LateUnits | None:
        """Take the count for the whole stock, in the bins and beyond them."""
        if context.now is not None and count.period > max(context.now + 1, self.today):
            raise Rejection("too_far_ahead", "an item with bins takes no count of a later period")
        late = super().enter_count(item, count, context)
        self._advance_to(count.period)
        self._expect_late_orders_today()
        if count.period == self.today and self._has_lost_its_bins(context.policy.calendar):
            self._drop_bins(item)
            return late
        least, most = sorted((0, self._todays_demand()))
        self.unpicked = min(max(self.unpicked, least), most)
        stock = self._stock()
        for topic, bin in _bins(item).items():
            if 0 < bin.units_in_doubt <= 2 * (self._stock_by_bins(item) - stock):
                self._empty(item, topic, context)
        self.outside_bins += stock - self._stock_by_bins(item)
        self.is_counted = True
        return late

    def review(
        self, item: ItemState, context: PlanningContext, decisions: list[Decision]
    ) -> Plan | None:
        self._agree_with_bins(item)
        return super().review(item, context, decisions)

    def announce(
        self,
        item: ItemState,
        plan: Plan | None,
        context: PlanningContext,
        decisions: list[Decision],
    ) -> bool:
        """Return True if the item has no bin left, and so needs only a plain `ReleaseMode`."""
        super().announce(item, plan, context, decisions)
        has_bins = bool(_bins(item))
        advice = self.advise(item, context.policy, self.now) if has_bins else []
        if advice != (self.advice or []):
            self.advice = advice
            decisions.append(Advice(item.name, advice))
        return not has_bins

    def next_review(self, item: ItemState) -> NextReview:
        """Also review it once an order or a return is overdue, or a bin has long read empty."""
        promised = map(self.deliveries.due, self.deliveries.awaited(self.ledger))
        periods = [due + 1 for due in promised if due >= self.now]
        since = (bin.empty_since for bin in _bins(item).values())
        periods += [period + self.lift_periods for period in since if period is not None]
        if self.unpicked < 0:
            periods.append(self.today + 1)
        if (release := super().next_review(item).period) is not None:
            periods.append(release)
        return NextReview(None, min(periods, default=None))

    def on_hand(self, now: int | None) -> int:
        return self._stock()

    def outlook(self, item: ItemState, policy: Policy, now: int | None, last: int) -> Outlook:
        whole = super().outlook(item, policy, now, last)
        return after_todays_moves(whole, self.today, self.deliveries.received)

    def advise(
        self, item: ItemState, policy: Policy, now: int | None, for_people: bool = False
    ) -> list[Action]:
        late, due = self.deliveries.late(self.ledger, self.now), self.deliveries.due
        ids = ((format_order_id(item.name, order.number), order) for order in late)
        return [Action("overdue", id, id, order.quantity, due(order)) for id, order in ids]

    def published_advice(self) -> list[Action] | None:
        return self.advice

    def _stock(self) -> int:
        """Return the ledger's stock, with all that has come and gone today."""
        come = self.deliveries.units_received_in(self.ledger, self.today)
        return self.ledger.opening_stock(self.today) + come - self._todays_demand()

    def _stock_by_bins(self, item: ItemState) -> int:
        in_bins = sum(bin.level or 0 for bin in _bins(item).values())
        return in_bins + self.outside_bins - self.unpicked

    def _todays_demand(self) -> int:
        return self.ledger.demand.total_between(self.today, self.today)

    def _advance_to(self, period: int) -> None:
        if period > self.today:
            fallen_due = self.ledger.demand.total_between(self.today + 1, period)
            self.today, self.unpicked = period, max(self.unpicked, 0)
            self._await_picks(fallen_due)

    def _await_picks(self, units: int) -> None:
        self.unpicked += units
        if units > 0:
            self._note_other_demand()

    def _note_other_demand(self) -> None:
        if self.other_demand_since is None:
            self.other_demand_since = self.today

    def _has_lost_its_bins(self, calendar: Calendar) -> bool:
        """Tell whether no bin has changed through a week of other demand."""
        week = 7 if calendar.numbered else calendar.periods_in(7)
        return self.other_demand_since is not None and self.other_demand_since + week <= self.today

    def _drop_bins(self, item: ItemState) -> None:
        """Forget the bins. The orders that they have never shown came before today's count."""
        for topic in _bins(item):
            del item.meters[topic]
        for order in self.deliveries.late(self.ledger, self.today):
            order.period = self.today - 1

    def _use(self, item: ItemState, used: int, context: PlanningContext) -> None:
        """Book what the bins have lost as today's demand, or take that much of it back."""
        picked = max(min(used, self.unpicked), 0)
        self.unpicked -= picked
        used = max(used - picked, min(-self._todays_demand(), 0))
        line = Demand(item.name, None, self.today, abs(used))
        if used > 0:
            self._book(item, line, None, context)
        elif used < 0:
            self._book(item, line._replace(quantity=0), SeenEvent(line, self.today), context)
        if used:
            context.note_consumption(line._replace(quantity=used))
        self._agree_with_bins(item)

    def _empty(self, item: ItemState, topic: str, context: PlanningContext) -> None:
        item.meters[topic], used = _bins(item)[topic].emptied()
        self._use(item, used, context)

    def _agree_with_bins(self, item: ItemState) -> None:
        """Expect today all that should have come, and count the stock as the bins show it."""
        if not _bins(item):
            return
        self._expect_late_orders_today()
        if difference := self._stock_by_bins(item) - self._stock():
            ledger, today = self.ledger, self.today
            ledger.counts[today] = opening = ledger.opening_stock(today) + difference
            if owed := opening - ledger.opening_stock(today):  # a count of 0 leaves a backlog
                ledger.add_demand(today - 1, -owed, 0)
            self.discard_plan()

    def _expect_late_orders_today(self) -> None:
        if self.deliveries.expect_today(self.ledger, self.today):
            self.discard_plan()

    def _amend(self, item: ItemState, order: OrderRecord, change: Amend) -> None:
        has_come = not self.ledger.receipts_of(order.number)
        super()._amend(item, order, change)
        if change.period is not None:
            self.deliveries.await_anew(order.number)
        elif has_come:
            self.deliveries.received += (order.number,)

    def _settle_past(self, item: ItemState, context: PlanningContext) -> None:
        self._advance_to(self.now)
        self._expect_late_orders_today()
        super()._settle_past(item, context)
        self.deliveries.forget_settled(self.ledger)
        for topic, bin in _bins(item).items():
            if bin.empty_since is not None and bin.empty_since + self.lift_periods <= self.now:
                self._empty(item, topic, context)
        self._agree_with_bins(item)


def _bins(item: ItemState) -> dict[str, Bin]:
    return {topic: meter for topic, meter in item.meters.items() if isinstance(meter, Bin)}
