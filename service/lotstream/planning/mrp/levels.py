"""An item in mode `release` whose stock is what its bins hold.

A fall of a bin is demand, and a rise is the receipt of the oldest orders. An order stays a
scheduled receipt until then, however late it is, so it is chased and never placed again. After each
change the ledger gets the count that makes it agree with the bins.
"""

from typing import Self

from msgspec import field, structs

from lotstream.planning.context import PlanningContext
from lotstream.planning.decisions import Action, Advice, Decision, LateUnits
from lotstream.planning.events import Amend, Demand, Reading, SeenEvent, Stock
from lotstream.planning.figures.records import OrderRecord
from lotstream.planning.item_state import ItemState
from lotstream.planning.meters import Bin, Expected
from lotstream.planning.mode import NextReview
from lotstream.planning.mrp.ledger import ScheduledReceipt
from lotstream.planning.mrp.release import ReleaseMode
from lotstream.planning.order_ids import format_order_id
from lotstream.planning.time import NEVER, Calendar


class LevelMode(ReleaseMode, tag="level"):
    today: int = NEVER
    """The latest period of any tick or reading. Readings can be ahead of the tick."""
    received: tuple[int, ...] = ()
    """The numbers of those orders in the ledger that have come."""
    promised: dict[int, int] = field(default_factory=dict)
    """When each late order was due. The ledger expects it today."""
    unmatched: int = 0
    """What the bins have gained towards the next receipt. Below 0, today's is not all in yet.

    A gain is kept for a later period only while an order is late.
    """
    outside_bins: int = 0
    """What the last count found beyond the bins' levels."""
    lift_periods: int = 2
    """A bin that still reads empty after so many ticks is empty."""
    advice: list[Action] | None = None
    """The advice that was last published."""

    @classmethod
    def taking_over(cls, old: ReleaseMode, period: int, calendar: Calendar) -> Self:
        """Take on an item at its first level. The orders that were due before have come."""
        mode = cls(*structs.astuple(old))
        mode.today = max(period, old.now)
        mode.received = tuple(r.number for r in old.ledger.receipts if r.period < mode.today)
        mode.lift_periods = 2 if calendar.numbered else calendar.periods_in(1) + 1
        return mode

    def expected(self, period: int) -> Expected:
        """Say what a reading in this period may bring. Change no state."""
        oldest = next(iter(self._awaited()), None)
        is_due = oldest is not None and self._due(oldest) <= period
        return Expected(oldest.quantity if oldest else 0, is_due, self.safety_stock())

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
        item.meters[reading.meter], used, refilled = change
        self.today = max(self.today, reading.period)
        self._receive(refilled, noise=change[0].highest // 50)
        self._use(item, used, context)
        return lateness.notice(item.name, reading.id) if lateness else None

    def enter_count(
        self, item: ItemState, count: Stock, context: PlanningContext
    ) -> LateUnits | None:
        late = super().enter_count(item, count, context)
        self.outside_bins = self._stock() - sum(bin.level or 0 for bin in _bins(item).values())
        return late

    def replan(self, item: ItemState, context: PlanningContext, decisions: list[Decision]) -> bool:
        self._agree_with_bins(item)
        super().replan(item, context, decisions)
        if (advice := self.advise(item, self.now)) != (self.advice or []):
            self.advice = advice
            decisions.append(Advice(item.name, advice))
        return False

    def next_review(self, item: ItemState) -> NextReview:
        """Also review the item when an order becomes overdue, or a bin has long read empty."""
        periods = [due + 1 for due in map(self._due, self._awaited()) if due >= self.now]
        since = (bin.empty_since for bin in _bins(item).values())
        periods += [period + self.lift_periods for period in since if period is not None]
        if (release := super().next_review(item).period) is not None:
            periods.append(release)
        return NextReview(None, min(periods, default=None))

    def on_hand(self, now: int | None) -> int:
        return self._stock()

    def advise(self, item: ItemState, now: int | None, pegs_orders: bool = False) -> list[Action]:
        late = (order for order in self._awaited() if self._due(order) < self.now)
        ids = ((format_order_id(item.name, order.number), order) for order in late)
        return [Action("overdue", id, id, order.quantity, self._due(order)) for id, order in ids]

    def published_advice(self) -> list[Action] | None:
        return self.advice

    def _due(self, order: ScheduledReceipt) -> int:
        return self.promised.get(order.number, order.period)

    def _awaited(self) -> list[ScheduledReceipt]:
        """Return the orders that have not come, the one that is due first at the front."""
        orders = (r for r in self.ledger.receipts if r.quantity and r.number not in self.received)
        return sorted(orders, key=lambda order: (self._due(order), order.number))

    def _stock(self) -> int:
        """Return the ledger's stock, with all that has come and gone today."""
        ledger, today = self.ledger, self.today
        come = (r for r in ledger.receipts if r.period == today and r.number in self.received)
        used = ledger.demand.total_through(today) - ledger.demand.total_through(today - 1)
        return ledger.opening_stock(today) + sum(receipt.quantity for receipt in come) - used

    def _receive(self, refilled: int, noise: int) -> None:
        """Take each order for received, in turn, once the bins have gained half of it."""
        self.unmatched += refilled
        for order in self._awaited():
            if 2 * self.unmatched < order.quantity:
                return
            rest = self.unmatched - order.quantity
            self.unmatched = 0 if 0 < rest <= min(noise, order.quantity // 2) else rest
            self.received += (order.number,)
            order.period = self.today
            self.discard_plan()
        self.unmatched = min(self.unmatched, 0)

    def _use(self, item: ItemState, used: int, context: PlanningContext) -> None:
        """Book what the bins have lost as today's demand, or take that much of it back."""
        line = Demand(item.name, None, self.today, abs(used))
        if used > 0:
            self.book_demand(item, line, None, context)
        elif used < 0:
            self.book_demand(item, line._replace(quantity=0), SeenEvent(line, self.today), context)
        if used:
            context.note_consumption(line._replace(quantity=used))
        self._agree_with_bins(item)

    def _agree_with_bins(self, item: ItemState) -> None:
        """Expect today all that should have come, and count the stock as the bins show it."""
        self._expect_late_orders_today()
        stock = self.outside_bins + sum(bin.level or 0 for bin in _bins(item).values())
        if difference := stock - self._stock():
            self.ledger.counts[self.today] = self.ledger.opening_stock(self.today) + difference
            self.discard_plan()

    def _expect_late_orders_today(self) -> None:
        promised = {}
        for order in self._awaited():
            if (due := self._due(order)) < self.today:
                promised[order.number] = due
            if order.period < self.today:
                self.ledger.receipts.remove(order)  # a copy for a flush shares its receipts
                self.ledger.receipts.append(structs.replace(order, period=self.today))
                self.discard_plan()
        self.promised = promised

    def _amend(self, item: ItemState, order: OrderRecord, change: Amend) -> None:
        """An order that gets a new period is awaited then, even if it was taken for received."""
        has_come = not self.ledger.receipts_of(order.number)
        super()._amend(item, order, change)
        if change.period is not None:
            self.promised.pop(order.number, None)
            self.received = tuple(number for number in self.received if number != order.number)
        elif has_come:
            self.received += (order.number,)

    def _settle_past(self, item: ItemState, context: PlanningContext) -> None:
        self.today = max(self.today, self.now)
        self._expect_late_orders_today()
        super()._settle_past(item, context)
        self.received = tuple(number for number in self.received if self.ledger.receipts_of(number))
        self.unmatched = max(self.unmatched, 0) if self.promised else 0
        for topic, bin in _bins(item).items():
            if bin.empty_since is not None and bin.empty_since + self.lift_periods <= self.now:
                item.meters[topic], used = bin.emptied()
                self._use(item, used, context)


def _bins(item: ItemState) -> dict[str, Bin]:
    return {topic: meter for topic, meter in item.meters.items() if isinstance(meter, Bin)}
