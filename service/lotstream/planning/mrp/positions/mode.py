"""An item in mode `release` that has had a position.

Each position starts a new ledger, with what is past due and open moved to the position's period.
Events then adjust that ledger. None of its periods is settled, because the figures of the past come
from what the next position reports.
"""

from collections.abc import Container, Iterable, Sequence
from operator import attrgetter
from typing import Self

from msgspec import field

from lotstream.planning.context import PlanningContext
from lotstream.planning.decisions import Action, Advice, Decision, LateUnits
from lotstream.planning.events import Amend, Demand, DemandLine, Position, RecoveredOrder, SeenEvent
from lotstream.planning.figures.records import OrderRecord
from lotstream.planning.item_state import ItemState
from lotstream.planning.latest_purchases import latest_price, latest_supplier
from lotstream.planning.mode import NextReview
from lotstream.planning.mrp.advice import Adviser, Pegging
from lotstream.planning.mrp.anticipation import net_bookings
from lotstream.planning.mrp.checks import check_order_count
from lotstream.planning.mrp.forecast import Sale, sales_in
from lotstream.planning.mrp.lateness import LatenessCheck, newly_late, unavoidable_backlog
from lotstream.planning.mrp.ledger import Ledger, ScheduledReceipt
from lotstream.planning.mrp.plan import Plan
from lotstream.planning.mrp.positions import supply
from lotstream.planning.mrp.positions.bookings import (
    bookings_between_positions,
    first_due,
    learn_history,
)
from lotstream.planning.mrp.positions.movements import vanished_supply
from lotstream.planning.mrp.positions.sales import (
    Actuals,
    CountedSales,
    SalesChanges,
    used_by_parents,
)
from lotstream.planning.mrp.release import ReleaseMode
from lotstream.planning.mrp.settlement import settle_periods
from lotstream.planning.terms import Policy, Terms
from lotstream.planning.time import NEVER


class PositionMode(ReleaseMode, tag="position"):
    position: Position | None = None
    """The last position, as it was sent."""
    adjusted_lines: list[DemandLine] | None = None
    """Its demand lines with the events since, or None if there were none."""
    sales: CountedSales = field(default_factory=CountedSales)
    actuals: Actuals = field(default_factory=Actuals)
    advice: list[Action] | None = None
    """The advice that was last published."""
    price: int = 0
    """That of its latest purchases, in millionths. It stays when they leave the export."""
    supplier: str | None = None
    """That of its latest purchases. It stays too."""
    recovered_at: int = 0
    """The time of a recovery, until a fresh position has come. Meanwhile ticks close no order."""

    @classmethod
    def taking_over(
        cls, old: ReleaseMode, item: ItemState, period: int, context: PlanningContext
    ) -> Self:
        """Take on an item at its first position, and settle the periods before that one."""
        mode, ledger = cls.continuing(old), old.ledger
        if ledger.demand.periods or ledger.receipts or ledger.counts or ledger.not_in_units:
            context.archive(item.name, settle_periods(ledger, item.account, period))
        ledger.first_unsettled = period
        if item.account.terms:  # the account cannot go back to a period that it has been charged
            ledger.first_unsettled = max(period, ledger.last_movement + 1)
        item.guaranteed, mode.past_sales = False, {}
        return mode

    def last_position(self) -> Position | None:
        return self.position

    @property
    def is_fed_by_events(self) -> bool:
        """Whether it has sales, and none of them is from its position."""
        return bool(self.adjusted_lines) and not (self.position and self.position.demand)

    def has_sales_from_events(self, period: int) -> bool:
        lines = self._lines if self.is_fed_by_events else ()
        return any(line.open > 0 and line.period >= period for line in lines)

    def purchase_price(self) -> int:
        return self.price

    def purchase_supplier(self) -> str | None:
        return self.supplier

    def sales_due(self) -> Iterable[Sale]:
        return sales_in(self._lines)

    def period_of_line(self, id: str | None) -> int | None:
        periods = [line.period for line in self._lines if line.id == id]
        periods += [r.due for r in self.ledger.receipts if r.line and r.line.id == id]
        return periods[0] if periods else None

    def enter_position(
        self, item: ItemState, position: Position, context: PlanningContext
    ) -> LateUnits | None:
        if context.now is None:  # before any tick, the position tells the time
            self.now = max(self.now, position.period - 1)
        self._catch_up(item, context)
        last, old = self.position, self.ledger
        start = max(position.period, old.first_unsettled)
        unplaced, placed, placed_units = supply.match_orders(old, position, last, context)
        changes = self.sales.update(
            self._lines, position, context.policy.calendar, self.anticipation is not None
        )
        self._learn(position, changes)
        periods = range(old.first_unsettled, start) if last else None
        used = used_by_parents(last, position, changes.fell_due) if last else 0
        balance = self.actuals.charge(item, position, changes.fell_due, used, placed, periods)
        context.archive(item.name, [balance])

        self.position, self.adjusted_lines = position, None
        if position.supply:
            self.price = latest_price(position.supply) or self.price
            self.supplier = latest_supplier(position.supply) or self.supplier
        self.ledger = self._new_ledger(item.terms, position, start)
        self.ledger.receipts = supply.as_receipts(position) + unplaced
        supply.reschedule_receipts(self.ledger, position)
        if last:
            self.ledger.vanished = vanished_supply(last, position, placed_units, old.vanished)
        if position.passed_on:
            self.ledger.pass_on()
        self._update_safety_stock(context, self._net_forecast() if self.anticipation else None)
        self.discard_plan()
        arrival = self._first_arrival(context)
        if not any((owed := unavoidable_backlog(self.ledger, arrival)).values()):
            return None
        return newly_late(unavoidable_backlog(old, arrival), owed, item.name, None)

    def book_demand(
        self, item: ItemState, line: Demand, seen: SeenEvent | None, context: PlanningContext
    ) -> tuple[int, LateUnits | None]:
        """Replace the lines that have the event's id. What was `seen` before has no bearing."""
        assert self.position
        check_order_count("quantity", line.quantity, item.terms)
        self._catch_up(item, context)
        lateness = LatenessCheck(self.ledger, self._first_arrival(context))
        start = self.ledger.first_unsettled
        old = [known for known in self._lines if known.id == line.id]
        is_supply = line.quantity < 0 or not (line.quantity or old)
        if is_supply and supply.replace_lines(self.ledger, line):
            supply.reschedule_receipts(self.ledger, self.position)
        elif old or not line.revision or line.period >= start:  # else it had ended by the position
            self._replace_demand(old, line)
        self.discard_plan()
        booked_to = max(line.period, self.now, start)
        added = 0 if old or line.revision else line.quantity
        return booked_to, lateness.notice(item.name, line.id, booked_to, added)

    def book_consumption(
        self, item: ItemState, used: Demand, context: PlanningContext
    ) -> tuple[int, LateUnits | None]:
        """Keep one line for each period, however many readings it has."""
        id = f"metered {context.policy.calendar.label(used.period)}"
        total = used.quantity + sum(line.quantity for line in self._lines if line.id == id)
        return self.book_demand(item, used._replace(id=id, quantity=total), None, context)

    def recover(
        self, item: ItemState, orders: list[RecoveredOrder], context: PlanningContext
    ) -> None:
        super().recover(item, orders, context)
        self.advice = None  # the broker may retain a later one

    def mark_placed(self, numbers: Container[int], as_of: int) -> None:
        super().mark_placed(numbers, as_of)
        self.recovered_at = as_of

    def resume_after_recovery(self, context: PlanningContext) -> bool:
        """Let orders close again if the position is fresh. Return whether today's are overdue."""
        if not (self.recovered_at and self.position):
            return False
        recovered_in = context.policy.calendar.period_of(self.recovered_at)
        if self.position.as_of < context.policy.fresh_from(recovered_in):
            return False
        self.recovered_at = 0
        return context.now is not None and context.now >= max(recovered_in, self.position.period)

    def _waits_at_tick(self, context: PlanningContext) -> bool:
        """Tell whether the item still waits for a fresh position after a recovery.

        A recovery that a wrong clock has dated ahead counts as today's, or the wait would not end.
        """
        policy, now = context.policy, context.now
        if now is not None and policy.calendar.period_of(self.recovered_at) > now + 1:
            self.recovered_at = policy.tick_time(now)
            self.resume_after_recovery(context)
        return bool(self.recovered_at)

    def next_review(self, item: ItemState) -> NextReview:
        """The next tick reviews an item with an order that may have lapsed."""
        for receipt in self.ledger.receipts:
            if receipt.lapsed_at is not None:
                return NextReview(None, NEVER)
        return super().next_review(item)

    def review(
        self, item: ItemState, context: PlanningContext, decisions: list[Decision]
    ) -> Plan | None:
        if context.is_tick:
            if self.recovered_at and self._waits_at_tick(context):
                return None
            # Other items may have shown since its position that the export was new.
            receipts = self.ledger.receipts
            self.ledger.receipts = [r for r in receipts if not supply.has_lapsed(r, context)]
        return super().review(item, context, decisions)

    def announce(
        self,
        item: ItemState,
        plan: Plan | None,
        context: PlanningContext,
        decisions: list[Decision],
    ) -> bool:
        if context.is_tick and self.recovered_at:
            return False
        super().announce(item, plan, context, decisions)
        if (advice := self.advise(item, context.policy, context.now)) != self.advice:
            self.advice = advice
            decisions.append(Advice(item.name, advice))
        if self.forecast_review is not None and self._coming(self.now):
            # What lapses of the forecast can change the advice in any period.
            self.forecast_review = min(self.forecast_review, self._forecast_period() + 1)
        return False

    def on_hand(self, now: int | None) -> int | None:
        return None if self.ledger.stock_unknown else self.ledger.opening_stock(self._last_reported)

    def _adviser(self, item: ItemState, policy: Policy, now: int, for_people: bool) -> Adviser:
        """Advise as of the position or a later count, so that time changes only the forecast."""
        today = self._last_reported
        demand = self._expected_demand(today, now, policy, self._lines, self.position)
        is_all_to_come = today == self.ledger.first_unsettled
        sales = (
            line
            for line in self._lines
            if line.open > 0 and (is_all_to_come or self._ledger_period(line) >= today)
        )
        parents = self.position.dependent if self.position else ()
        dependent = (n for n in parents if max(n.period, self.ledger.first_unsettled) >= today)
        pegging, coming = Pegging(sales, dependent), self._coming(now)
        return Adviser(item.name, self.ledger, coming, demand, policy, pegging, for_people)

    def published_advice(self) -> list[Action] | None:
        return self.advice

    @property
    def _last_reported(self) -> int:
        """The period of the position, or of a later count."""
        ledger = self.ledger
        return (
            max(ledger.first_unsettled, *ledger.counts) if ledger.counts else ledger.first_unsettled
        )

    def _coming(self, now: int) -> list[ScheduledReceipt]:
        today = self._last_reported
        return [r for r in self.ledger.receipts if r.period >= today or r.line is None]

    @property
    def _lines(self) -> Sequence[DemandLine]:
        sent = self.position.demand if self.position else ()
        return sent if self.adjusted_lines is None else self.adjusted_lines

    def _learn(self, position: Position, changes: SalesChanges) -> None:
        """Learn from a position's history if that reaches further back, or from its changes."""
        anticipation, last = self.anticipation, self.position
        if anticipation is None:
            return
        lines, today = position.demand, position.period
        has_more = last is None or first_due(lines, today) < anticipation.started
        if not (has_more and learn_history(anticipation, lines, today)) and last:
            for change in bookings_between_positions(changes, max(today - 1, last.period)):
                anticipation.learn(*change)

    def _new_ledger(self, terms: Terms, position: Position, start: int) -> Ledger:
        """Do at one go what `_enter_lines` would do for a position's open lines."""
        today, lines = position.period, [line for line in position.demand if line.open]
        # All that is overdue has just been counted, and hardly ever a line that is not.
        counted = self.sales.counted_among(lines) if self.sales.has_any_from(today) else ()
        sales: dict[int, int] = {}
        not_in_units: dict[int, int] = {}
        for line in lines:
            period = line.period if line.period > start else start
            sales[period] = sales.get(period, 0) + line.open
            is_counted = line.period < today or line in counted
            if rest := line.open if is_counted else line.open - line.quantity:
                not_in_units[period] = not_in_units.get(period, 0) + rest
        ledger = Ledger.for_position(terms, position, start, sales)
        if not_in_units:
            ledger.not_in_units = {period: rest for period, rest in not_in_units.items() if rest}
        return ledger

    def _ledger_period(self, line: DemandLine) -> int:
        """Return the period in which the ledger holds a line."""
        earliest = line.period if line.booked is None else max(line.period, line.booked)
        return max(earliest, self.ledger.first_unsettled)

    def _enter_lines(self, lines: list[DemandLine], sign: int) -> None:
        """Add open lines to the ledger, or with the sign -1 take them out."""
        counted = self.sales.counted_among(lines)
        for line in lines:
            units = line.quantity if line.quantity > 0 and line not in counted else 0
            self.ledger.add_demand(self._ledger_period(line), sign * line.open, sign * units)

    def _replace_demand(self, old: list[DemandLine], event: Demand) -> None:
        """Put an event in place of the `old` lines. Only what they have not shipped is open."""
        still_open, quantity = [line for line in old if line.open], event.quantity
        dated = max(event.period, self.now)
        if old:
            dated = self._date_of_revision(event.period, old[0].period, self._ledger_period(old[0]))
        units = quantity
        if quantity > 0:
            quantity = max(quantity - sum(line.quantity for line in old if not line.open), 0)
            units = max(quantity - sum(line.quantity - line.open for line in still_open), 0)
        booked = dated if dated > event.period else None
        new = DemandLine(event.period, event.id or "", quantity, units, booked)
        self._enter_lines(still_open, -1)
        if len(self.sales.not_yet_counted(still_open)) < len(still_open):
            self.sales.add(new)
        self._enter_lines([new] if units else [], 1)
        kept = [line for line in self._lines if line.id != event.id or not line.open]
        self.adjusted_lines = sorted([*kept, new] if quantity else kept, key=attrgetter("period"))
        if self.anticipation:
            replaced = [(line.period, line.open) for line in still_open]
            for change in net_bookings(replaced, [(new.period, new.open)]):
                self.anticipation.learn(self.now, *change)

    def _amend(self, item: ItemState, order: OrderRecord, change: Amend) -> None:
        assert self.position
        supply.amend_lines(self.ledger, change)
        supply.reschedule_receipts(self.ledger, self.position)

    def _catch_up(self, item: ItemState, context: PlanningContext) -> None:
        has_new_terms, old_anticipation = self.ledger.terms is not item.terms, self.anticipation
        super()._catch_up(item, context)
        if has_new_terms and self.position:
            supply.reschedule_receipts(self.ledger, self.position)
            if self.anticipation and self.anticipation is not old_anticipation:
                learn_history(self.anticipation, self._lines, self.position.period)

    def _settle_past(self, item: ItemState, context: PlanningContext) -> None:
        """Settle nothing, since the next position will say what happened."""
