"""Mode `release`: an order book with lead times, where each order is decided as late as it can be.

Demand changes only the ledger and the date of the open order. That order closes at the tick
into its release date, sized on all that is known by then, and becomes a scheduled receipt.
"""

from collections.abc import Container, Iterable, Sequence
from itertools import chain
from typing import ClassVar, Self

from msgspec import field, structs

from lotstream.planning.book import DemandBook
from lotstream.planning.context import PlanningContext
from lotstream.planning.decisions import Action, Decision, LateUnits, PlannedOrder
from lotstream.planning.events import (
    Amend,
    Demand,
    DemandLine,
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
from lotstream.planning.mode import Mode, NextReview
from lotstream.planning.mrp.advice import Adviser, ExpectedDemand, Pegging
from lotstream.planning.mrp.anticipation import Anticipation, net_bookings
from lotstream.planning.mrp.checks import (
    check_amendment,
    check_count,
    check_forecast,
    check_order_count,
)
from lotstream.planning.mrp.forecast import NetForecast, Sale, net_forecast
from lotstream.planning.mrp.lateness import LatenessCheck, newly_late, unavoidable_backlog
from lotstream.planning.mrp.ledger import Ledger, ScheduledReceipt
from lotstream.planning.mrp.lot_sizing import PlannedLot, quantity_for_whole_book
from lotstream.planning.mrp.netting import first_shortage
from lotstream.planning.mrp.outlook import outlook
from lotstream.planning.mrp.past_sales import PastSales, all_sales, note_sale, settled_sales
from lotstream.planning.mrp.plan import Plan
from lotstream.planning.mrp.settlement import amend_receipt, change_settled_demand, settle_periods
from lotstream.planning.terms import Policy, Terms
from lotstream.planning.time import FOREVER, NEVER, Workdays


class ReleaseMode(Mode, tag="release"):
    keeps_stock: ClassVar[bool] = True
    takes_terms_at_once: ClassVar[bool] = True

    ledger: Ledger
    anticipation: Anticipation | None = None
    now: int = NEVER
    """The period in which the item was last brought up to date, or NEVER before the first tick."""
    # The next four fields cache the result of netting, which most demand lines do not change.
    release_by: int | None = None
    """The release date of the next planned order."""
    shortage_period: int | None = field(default=None, name="short")
    """The first period with a net requirement, from the earliest arrival of a new order on."""
    slack: int | None = field(default=None, name="spare")
    """The demand that can be added before the first shortage without causing an earlier one."""
    plan_is_valid: bool = field(default=False, name="settled")
    """False when the cached plan must be worked out again."""
    forecast: Forecast | None = None
    """The last forecast, as it was sent."""
    is_discontinued: bool = False
    """If so, its forecast does not count, and no more demand is expected than is booked."""
    past_sales: PastSales = field(default_factory=dict)
    forecast_review: int | None = None
    """The first period in which the passing of the forecast may change an order or the advice."""

    @classmethod
    def for_new_item(cls, terms: Terms) -> Self:
        return cls(Ledger(terms))

    @classmethod
    def switched_from(cls, old: Mode, item: ItemState, context: PlanningContext) -> Self:
        mode, now = cls.for_new_item(item.terms), NEVER if context.now is None else context.now
        for period, amount in old.hand_over(item, context).through(FOREVER):
            mode.ledger.add_demand(max(period, now), amount, max(amount, 0))
        return mode

    @classmethod
    def continuing(cls, old: "ReleaseMode") -> Self:
        """Keep an item's ledger and plan, but not what it had only for its positions or bins."""
        return cls(*structs.astuple(old)[: len(ReleaseMode.__struct_fields__)])

    def copy_for_flush(self) -> Self:
        return structs.replace(self, ledger=self.ledger.copy())

    def hand_over(self, item: ItemState, context: PlanningContext) -> DemandBook:
        self._catch_up(item, context)
        ledger = self.ledger
        context.archive(item.name, settle_periods(ledger, item.account, self.now))
        for receipt in ledger.receipts:
            if receipt.quantity and receipt.terms:
                item.account.charge_setup(receipt.terms)
        item.guaranteed &= not item.account.orders
        ledger.demand.add(self._plan(context.policy.workdays, None).today, -ledger.total_supply())
        return ledger.demand

    def open_demand(self) -> DemandBook:
        return self.ledger.demand

    def newest_period(self) -> int:
        periods = self.ledger.demand.periods
        return periods[-1] if periods and periods[-1] > self.now else self.now

    def book_demand(
        self, item: ItemState, line: Demand, seen: SeenEvent | None, context: PlanningContext
    ) -> tuple[int, LateUnits | None]:
        check_order_count("quantity", line.quantity, item.terms)
        return self._book(item, line, seen, context)

    def enter_count(
        self, item: ItemState, count: Stock, context: PlanningContext
    ) -> LateUnits | None:
        check_count(count, self.ledger, item, context)
        self._catch_up(item, context)
        lateness = self._lateness_check(context)
        self.ledger.counts[count.period], self.ledger.stock_unknown = count.quantity, False
        self.discard_plan()
        return lateness.notice(item.name, context.event_id) if lateness else None

    def enter_forecast(self, item: ItemState, forecast: Forecast, context: PlanningContext) -> None:
        check_forecast(forecast, item.terms)
        self.forecast = forecast
        if forecast.buckets and forecast.buckets[-1].last < max(forecast.period, self.now):
            context.note_run_out(item.name)
        self.discard_plan()

    def has_sales_from_events(self, period: int) -> bool:
        return any(units > 0 for _, units in self.ledger.demand.after(period - 1))

    def last_forecast(self) -> Forecast | None:
        return self.forecast

    def sales_due(self) -> Iterable[Sale]:
        """Return the sales that consume a forecast."""
        return all_sales(self.past_sales, self.ledger)

    def amend_order(
        self, item: ItemState, change: Amend, order: OrderRecord | None, context: PlanningContext
    ) -> LateUnits | None:
        order = check_amendment(change, order, self.ledger, item, context)
        self._catch_up(item, context)
        lateness = self._lateness_check(context)
        self._amend(item, order, change)
        self.discard_plan()
        return lateness.notice(item.name, context.event_id) if lateness else None

    def recover(
        self, item: ItemState, orders: list[RecoveredOrder], context: PlanningContext
    ) -> None:
        self._catch_up(item, context)
        for order in orders:
            period = max(order.period, self.ledger.first_unsettled)
            self.ledger.add_order(order.number, period, order.quantity, order.closed_in)
        context.archive(item.name, [OrderRecord.of_recovered(o, item.terms) for o in orders])
        self.discard_plan()

    def mark_placed(self, numbers: Container[int], as_of: int) -> None:
        for receipt in self.ledger.receipts:
            if receipt.line is None and receipt.number in numbers:
                receipt.placed_as_of = receipt.placed_as_of or as_of

    def discard_plan(self) -> None:
        self.plan_is_valid = False

    def replan(self, item: ItemState, context: PlanningContext, decisions: list[Decision]) -> bool:
        if plan := self.review(item, context, decisions):
            if context.is_tick:
                decisions += plan.release_today(plan.due_lot(), item, context, self.release_by)
            elif context.is_flush:
                decisions += plan.release_all_lots(item, context)
        return self.announce(item, plan, context, decisions)

    def review(
        self, item: ItemState, context: PlanningContext, decisions: list[Decision]
    ) -> Plan | None:
        """Bring the item up to date, and return its plan. Return None if no order can change."""
        if self.plan_is_valid and not (context.is_tick or context.is_flush):
            return None
        if late := self._late_from_downtime_or_terms(item, context):
            decisions.append(late)
        self._catch_up(item, context)
        if not context.is_flush:
            self.is_discontinued = context.policy.is_discontinued(item.name)
        plan = self._plan(context.policy.workdays, self._net_forecast())
        if not context.is_flush:
            self._update_safety_stock(context, plan.forecast)
            self.forecast_review = self._review_of(plan.forecast, context)
        return plan

    def release_line(
        self, item: ItemState, plan: Plan, lot: PlannedLot, context: PlanningContext
    ) -> list[Decision]:
        """Close the item's line of a purchase order, in place of any lot of its own."""
        assert lot.purchase_line
        if item.guaranteed:
            own = plan.due_lot()
            item.guaranteed = own is not None and own.quantities == lot.quantities
        if (purchase := lot.purchase_line.purchase).called_by == item.name:
            item.account.charge_purchase_order(purchase.cost)
        return plan.release_today(lot, item, context, self.release_by)

    def announce(
        self,
        item: ItemState,
        plan: Plan | None,
        context: PlanningContext,
        decisions: list[Decision],
    ) -> bool:
        """End a review by announcing the next order. Return True to be planned again."""
        if plan:
            decisions += self._announce_next_order(item, plan, context)
        return False

    def next_review(self, item: ItemState) -> NextReview:
        """Any tick reviews an item whose plan is not valid, as before the first tick."""
        if not self.plan_is_valid:
            return NextReview(None, NEVER)
        if self.forecast_review is None:
            return NextReview(None, self.release_by)
        release = FOREVER if self.release_by is None else self.release_by
        return NextReview(None, min(release, self.forecast_review))

    def project(self, item: ItemState, workdays: Workdays) -> Projection:
        return self._plan(workdays, self._net_forecast()).project(item)

    def outlook(self, item: ItemState, policy: Policy, now: int | None, last: int) -> Outlook:
        plan = self._plan(policy.workdays, self._net_forecast(now))
        if now is not None and now > plan.now:  # no tick since its last review has concerned it
            plan = plan._replace(now=now, last_due=max(plan.last_due, now))
        return outlook(self._adviser(item, policy, plan.today, True), plan, last)

    def on_hand(self, now: int | None) -> int | None:
        return self.ledger.opening_stock(self.now if now is None else now)

    def safety_stock(self) -> int:
        return self.ledger.safety_stock

    def advise(
        self, item: ItemState, policy: Policy, now: int | None, for_people: bool = False
    ) -> list[Action]:
        now = self.now if now is None else now
        if not (self.ledger.receipts and self._coming(now)):
            return []
        return self._adviser(item, policy, now, for_people).actions()

    def _coming(self, now: int) -> list[ScheduledReceipt]:
        """Without a position, every closed order is taken to be placed and on time."""
        return [receipt for receipt in self.ledger.receipts if receipt.period >= now]

    def _adviser(self, item: ItemState, policy: Policy, now: int, for_people: bool) -> Adviser:
        demand = self._expected_demand(now, now, policy)
        return Adviser(item.name, self.ledger, self._coming(now), demand, policy, Pegging())

    def _expected_demand(
        self,
        today: int,
        now: int,
        policy: Policy,
        sales: Sequence[DemandLine] = (),
        position: Position | None = None,
    ) -> ExpectedDemand:
        """Return the demand from `today` on, with what is left of the forecast `now`."""
        expected = self.anticipation, self._net_forecast(now)
        through = position.dependent_through if position else None
        return ExpectedDemand(
            self.ledger, *expected, today, policy, self.is_discontinued, sales, through
        )

    def _book(
        self, item: ItemState, line: Demand, seen: SeenEvent | None, context: PlanningContext
    ) -> tuple[int, LateUnits | None]:
        """Enter a demand line without any check that could reject it, as a tick must."""
        self._catch_up(item, context)
        booked_to, added, changes = line.period, line.quantity, []
        if booked_to < self.now:
            next_has_begun = self.now + 1 in self.ledger.counts  # although its tick is still held
            booked_to = self.now + 1 if next_has_begun else self.now
        if seen:
            old, old_booked_to = seen.as_demand()
            if (old.period, old.quantity) == (line.period, line.quantity):
                return old_booked_to, None
            booked_to = self._date_of_revision(line.period, old.period, old_booked_to)
            added -= max(old.quantity, 0) if booked_to == old_booked_to else 0
            changes.append((old_booked_to, -old.quantity, -max(old.quantity, 0)))
            note_sale(
                self.past_sales, self.ledger, old.period, old_booked_to, -max(old.quantity, 0)
            )
        note_sale(self.past_sales, self.ledger, line.period, booked_to, max(line.quantity, 0))
        changes.append((booked_to, line.quantity, max(line.quantity, 0)))
        lateness = self._lateness_check(context, min(changes)[0])
        for period, quantity, units in changes:
            if period < self.ledger.first_unsettled:
                change_settled_demand(self.ledger, item.account, period, quantity, units)
            else:
                self.ledger.add_demand(period, quantity, units)
            self._update_cached_plan(period, quantity)
        late = lateness.notice(item.name, line.id, booked_to, added) if lateness else None
        if self.anticipation:
            replaced = [(old_booked_to, old.quantity)] if seen else []
            for change in net_bookings(replaced, [(booked_to, line.quantity)]):
                self.anticipation.learn(self.now, *change)
        if self.forecast_review is not None:  # the sale consumes it, which no cache can follow
            self.discard_plan()
        elif self.anticipation:
            self._update_safety_stock(context, None)
        return booked_to, late

    @property
    def forecast_in_force(self) -> Forecast | None:
        """Its forecast, unless that is empty or the item is discontinued."""
        forecast = self.forecast
        return forecast if forecast and forecast.buckets and not self.is_discontinued else None

    def _net_forecast(self, now: int | None = None) -> NetForecast | None:
        """Return what is left of the forecast now, or in a later period that has begun."""
        if not (forecast := self.forecast_in_force):
            return None
        return net_forecast(forecast.buckets, self._forecast_period(now), self.sales_due())

    def _forecast_period(self, now: int | None = None) -> int:
        """Return the first period whose forecast has not lapsed."""
        assert self.forecast
        today = self.now if now is None else max(now, self.now)
        if today + 1 in self.ledger.counts:  # it has begun, although its tick is still held
            today += 1
        return max(today, self.forecast.period, self.ledger.first_unsettled)

    def _review_of(self, forecast: NetForecast | None, context: PlanningContext) -> int | None:
        if forecast is None:
            return None
        release = self._next_release(context, forecast)
        return forecast.next_review(release, self.ledger.terms, context.policy.workdays)

    def _next_release(self, context: PlanningContext, forecast: NetForecast | None) -> int:
        """Return the next period in which an order can go out."""
        release = self.now if context.is_tick else self.now + 1
        return max(release, forecast.today) if forecast else release

    def _plan(self, workdays: Workdays, forecast: NetForecast | None) -> Plan:
        last_due = self.newest_period()
        return Plan(self.ledger, self.anticipation, self.now, workdays, last_due, forecast)

    def _announce_next_order(
        self, item: ItemState, plan: Plan, context: PlanningContext
    ) -> list[Decision]:
        """Net again, and open, move or cancel the next order if its period has changed."""
        workdays, terms = plan.workdays, item.terms
        requirements = plan.requirements(plan.earliest_release)
        shortage, self.slack = first_shortage(requirements)
        self.plan_is_valid = self.now > NEVER
        if shortage is None:
            self.shortage_period = self.release_by = None
            return item.cancel_open_order(lambda due: terms.release(due, workdays), context)
        self.shortage_period, _ = shortage
        self.release_by = release = terms.release(self.shortage_period, workdays)
        arrival = terms.arrival(release, workdays)
        if arrival == item.open_period:
            return []
        units = None
        if not (self.anticipation or plan.forecast):
            units = quantity_for_whole_book(self.ledger, shortage, arrival)
        units = units or next(plan.lots(chain([shortage], requirements))).quantities[0]
        return item.announce(PlannedOrder(arrival, units, release), context)

    def _update_safety_stock(self, context: PlanningContext, forecast: NetForecast | None) -> None:
        """Work out what `safety_cover` keeps, as of the next period in which an order goes out."""
        ledger = self.ledger
        if self.anticipation or ledger.short_notice_demand:
            before, release = ledger.safety_stock, self._next_release(context, forecast)
            ledger.size_safety_stock(self.anticipation, forecast, release, context.policy.workdays)
            self._update_cached_plan(NEVER, ledger.safety_stock - before)

    def _update_cached_plan(self, period: int, added_demand: int) -> None:
        before_shortage = self.shortage_period is None or period < self.shortage_period
        if added_demand < 0:
            self.plan_is_valid = False
        elif self.slack is not None and before_shortage:
            self.slack -= added_demand
            self.plan_is_valid &= self.slack >= 0

    def _date_of_revision(self, period: int, old_period: int, old_booked_to: int) -> int:
        """Return where a revision dates its line: in its own period, even if that has passed.

        But a line that first came after its period was owed from its arrival, and stays so.
        """
        return (
            max(period, min(old_booked_to, self.now + 1)) if old_booked_to > old_period else period
        )

    def _amend(self, item: ItemState, order: OrderRecord, change: Amend) -> None:
        amend_receipt(self.ledger, item.account, order, change)

    def _first_arrival(self, context: PlanningContext) -> int:
        """Return when an order would arrive that goes out at the next tick."""
        return self.ledger.terms.arrival(self.now + 1, context.policy.workdays)

    def _lateness_check(
        self, context: PlanningContext, period: int = NEVER
    ) -> LatenessCheck | None:
        """Start a check, unless a change in this period can surely still be met in time."""
        if self.now == NEVER:
            return None
        arrival = self._first_arrival(context)
        if period >= arrival and all(r.period <= period for r in self.ledger.receipts):
            return None
        return LatenessCheck(self.ledger, arrival)

    def _late_from_downtime_or_terms(
        self, item: ItemState, context: PlanningContext
    ) -> LateUnits | None:
        """Find the units that downtime, new terms or new holidays make late."""
        if context.now is None:
            return None
        release, ledger = context.now if context.is_tick else context.now + 1, self.ledger
        arrival = item.terms.arrival(release, context.policy.workdays)
        announced = arrival if item.open_period is None else min(item.open_period, arrival)
        if announced == arrival and ledger.terms == item.terms:
            return None
        owed = unavoidable_backlog(ledger, announced)
        if not context.is_tick:  # a tick would settle the very periods that it has missed
            self._catch_up(item, context)
        return newly_late(owed, unavoidable_backlog(ledger, arrival), item.name, None)

    def _catch_up(self, item: ItemState, context: PlanningContext) -> None:
        """Bring the item to the current period, and take on its terms."""
        if context.now is not None and context.now > self.now:
            buckets = self.forecast.buckets if self.forecast else ()
            if buckets and self.now <= buckets[-1].last < context.now:
                context.note_run_out(item.name)
            self.now = context.now
            self._settle_past(item, context)
        self.ledger.terms = item.terms
        span = item.terms.anticipation_span if self.now > NEVER else 0
        if not (span and self.anticipation):
            self.anticipation = Anticipation(span, self.now) if span else None
        elif span != self.anticipation.span:
            self.anticipation = self.anticipation.with_span(span)

    def _settle_past(self, item: ItemState, context: PlanningContext) -> None:
        """The period that has just ended stays unsettled, since a count of it can still come."""
        ledger, before, calendar = self.ledger, self.now - 1, context.policy.calendar
        self.past_sales = settled_sales(self.past_sales, ledger, before, self.forecast, calendar)
        context.archive(item.name, settle_periods(ledger, item.account, before))
