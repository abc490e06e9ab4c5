"""Mode `release`: an order book with lead times, where each order is decided as late as it can be.

Demand changes only the ledger and the date of the open order. That order closes at the tick
into its release date, sized on all that is known by then, and becomes a scheduled receipt.
"""

from collections.abc import Iterator
from itertools import chain, islice
from typing import ClassVar, Self

from msgspec import field

from lotstream.planning.book import DemandBook
from lotstream.planning.decisions import Decision, LateUnits, PlannedOrder
from lotstream.planning.events import Amend, Demand, Rejection, SeenEvent, Stock
from lotstream.planning.figures.history import Projection
from lotstream.planning.mode import ItemState, Mode, NextReview, PlanningContext
from lotstream.planning.mrp.corrections import check_correction
from lotstream.planning.mrp.explanation import closing_for
from lotstream.planning.mrp.forecast import UnbookedForecast
from lotstream.planning.mrp.lateness import LatenessCheck, backlogs
from lotstream.planning.mrp.ledger import Ledger
from lotstream.planning.mrp.long_book import quantity_for_whole_book
from lotstream.planning.mrp.lot_sizing import PlannedLot, planned_lots
from lotstream.planning.mrp.netting import Requirement, first_shortage, net_requirements
from lotstream.planning.terms import Terms
from lotstream.planning.terms.modifiers import MOST_ORDERS
from lotstream.planning.time import FOREVER, NEVER, Workdays


class ReleaseMode(Mode, tag="release"):
    keeps_stock: ClassVar[bool] = True
    takes_terms_at_once: ClassVar[bool] = True

    ledger: Ledger
    forecast: UnbookedForecast | None = field(default=None, name="anticipation")
    now: int = NEVER
    """The period in which the item was last brought up to date, or NEVER before the first tick."""
    # The last four fields cache the result of netting, which most demand lines do not change.
    release_by: int | None = None
    """The release date of the next planned order."""
    shortage_period: int | None = field(default=None, name="short")
    """The first period with a net requirement, from the earliest arrival of a new order on."""
    slack: int | None = field(default=None, name="spare")
    """The demand that can be added before the first shortage without causing an earlier one."""
    plan_is_valid: bool = field(default=False, name="settled")
    """False when the cached plan must be worked out again."""

    @classmethod
    def for_new_item(cls, terms: Terms) -> Self:
        return cls(Ledger(terms))

    @classmethod
    def switched_from(cls, old: Mode, item: ItemState, context: PlanningContext) -> Self:
        mode, now = cls.for_new_item(item.terms), NEVER if context.now is None else context.now
        for period, amount in old.hand_over(item, context).through(FOREVER):
            mode.ledger.demand.add(max(period, now), amount)
        return mode

    def hand_over(self, item: ItemState, context: PlanningContext) -> DemandBook:
        self._catch_up(item, context)
        ledger = self.ledger
        context.archive(item.name, ledger.settle_periods(item.account, self.now))
        for receipt in ledger.receipts:
            if receipt.quantity:
                item.account.charge_setup(receipt.terms)
        item.guaranteed &= not item.account.orders
        ledger.demand.add(self._today(), -ledger.total_supply())
        return ledger.demand

    def open_demand(self) -> DemandBook:
        return self.ledger.demand

    def newest_period(self) -> int:
        periods = self.ledger.demand.periods
        return periods[-1] if periods and periods[-1] > self.now else self.now

    def book_demand(
        self, item: ItemState, line: Demand, seen: SeenEvent | None, context: PlanningContext
    ) -> tuple[int, LateUnits | None]:
        most = item.terms.modifiers.max_quantity
        if most and line.quantity > MOST_ORDERS * most:
            problem = f"quantity would take over {MOST_ORDERS:,} orders of the item's max_quantity"
            raise Rejection("invalid_quantity", problem)
        self._catch_up(item, context)
        booked_to = max(line.period, self.now)
        changes = [(booked_to, line.quantity)]
        if seen:
            old, old_booked_to = seen.as_demand()
            if (old.period, old.quantity) == (line.period, line.quantity):
                return old_booked_to, None
            changes.append((max(old_booked_to, self.now), -old.quantity))
        lateness = self._lateness_check(context.policy.workdays, min(changes)[0])
        for period, quantity in changes:
            self.ledger.demand.add(period, quantity)
            self._update_cached_plan(period, quantity)
            if self.forecast:
                self.forecast.learn(self.now, period, quantity)
        return booked_to, lateness.newly_late(item.name, line.id) if lateness else None

    def enter_correction(
        self, item: ItemState, event: Stock | Amend, context: PlanningContext
    ) -> LateUnits | None:
        check_correction(event, item, self.ledger, self.now, context)
        self._catch_up(item, context)
        lateness = self._lateness_check(context.policy.workdays)
        if isinstance(event, Stock):
            self.ledger.enter_count(event.period, event.quantity)
        else:
            self.ledger.amend_receipt(event.number, event.period, event.quantity)
        self.discard_plan()
        return lateness.newly_late(item.name, event.id) if lateness else None

    def discard_plan(self) -> None:
        self.plan_is_valid = False

    def replan(self, item: ItemState, context: PlanningContext, decisions: list[Decision]) -> bool:
        releases = context.is_tick or context.is_flush
        if releases or not self.plan_is_valid:
            self._catch_up(item, context)
            if releases:
                decisions += self._release_orders(item, context)
            decisions += self._announce_next_order(item, context)
        return False

    def next_review(self, item: ItemState) -> NextReview:
        """Before the first tick an item has no date to go by, so any tick reviews it."""
        return NextReview(None, NEVER if self.now == NEVER else self.release_by)

    def project(self, item: ItemState, workdays: Workdays) -> Projection:
        lots = self._lots(self._net(self._earliest_release(workdays), workdays), workdays)
        orders = [PlannedOrder(lot.arrival, n, lot.release) for lot in lots for n in lot.quantities]
        ledger, account = self.ledger.copy(), item.account.copy()
        supply = ledger.total_supply() + sum(order.quantity for order in orders[:1])
        unplanned, opening = ledger.demand.total - supply, ledger.net_stock
        for order in orders:
            ledger.add_receipt(0, order.period, order.quantity)
        balances = ledger.settle_periods(account)
        late = backlogs(opening, balances)
        holds = ledger.guarantee.holds and ledger.net_stock == ledger.uncosted_stock
        figures = account.figures(item.guaranteed and holds, late[-1].until if late else None)
        next_order = orders[0] if orders else None
        return Projection(figures, next_order, None, unplanned, late, balances, opening)

    def _release_orders(self, item: ItemState, context: PlanningContext) -> list[Decision]:
        """At a tick, close the lot whose release date is today. At a flush, close every lot."""
        ledger, workdays = self.ledger, context.policy.workdays
        release = self.now if context.is_tick else self._earliest_release(workdays)
        lots = self._lots(self._net(release, workdays), workdays)
        if context.is_tick:
            lots = (lot for lot in islice(lots, 1) if lot.release == self.now)
        today, first_arrival = self._today(), workdays.arrival(release, item.terms.lead_time)
        updates = []
        for lot, closing in [(lot, closing_for(lot, ledger, today, first_arrival)) for lot in lots]:
            if context.is_flush:
                closing = closing._replace(reason="flush")
            for part, units in enumerate(lot.quantities):
                if part == 1:  # the first order bears the holding cost of all
                    closing = closing._replace(scaled_holding_cost=0)
                order = PlannedOrder(lot.arrival, units, lot.release, closing)
                updates += item.announce(order, context)
                ledger.add_receipt(item.last_order_number, lot.arrival, units)
        return updates

    def _announce_next_order(self, item: ItemState, context: PlanningContext) -> list[Decision]:
        """Net again, and open, move or cancel the next order if its period has changed."""
        workdays, lead_time = context.policy.workdays, item.terms.lead_time
        requirements = self._net(self._earliest_release(workdays), workdays)
        shortage, self.slack = first_shortage(requirements)
        self.plan_is_valid = self.now > NEVER
        if shortage is None:
            self.shortage_period = self.release_by = None
            return item.cancel_open_order(lambda due: workdays.release(due, lead_time), context)
        self.shortage_period = shortage.period
        self.release_by = release = workdays.release(shortage.period, lead_time)
        arrival = workdays.arrival(release, lead_time)
        if arrival == item.open_period:
            return []
        units = None if self.forecast else quantity_for_whole_book(self.ledger, shortage, arrival)
        units = units or next(self._lots(chain([shortage], requirements), workdays)).quantities[0]
        return item.announce(PlannedOrder(arrival, units, release), context)

    def _net(self, earliest_release: int, workdays: Workdays) -> Iterator[Requirement]:
        """Feed the ledger to netting. Once today's orders are out, it nets as of tomorrow."""
        ledger = self.ledger
        stock, demand, supply = ledger.stock_changes, ledger.demand, ledger.receipts
        return net_requirements(stock, demand, supply, ledger.terms, earliest_release, workdays)

    def _lots(self, net: Iterator[Requirement], workdays: Workdays) -> Iterator[PlannedLot]:
        return planned_lots(net, self.ledger.terms, workdays, self.forecast, self.newest_period())

    def _earliest_release(self, workdays: Workdays) -> int:
        """Return the period of the next tick, before which no new order can go out.

        Before the first tick there is no date, so it is as early as the demand needs.
        """
        if self.now == NEVER:
            return workdays.release(self._today(), self.ledger.terms.lead_time)
        return self.now + 1

    def _today(self) -> int:
        """Return the current period. Before the first tick, that is the earliest in the ledger."""
        if self.now > NEVER:
            return self.now
        ledger = self.ledger
        return min([*ledger.demand.periods[:1], *ledger.adjustments] or [ledger.last_movement])

    def _update_cached_plan(self, period: int, added_demand: int) -> None:
        before_shortage = self.shortage_period is None or period < self.shortage_period
        if added_demand < 0:
            self.plan_is_valid = False
        elif self.slack is not None and before_shortage:
            self.slack -= added_demand
            self.plan_is_valid &= self.slack >= 0

    def _lateness_check(self, workdays: Workdays, period: int = NEVER) -> LatenessCheck | None:
        """Start a check, unless a change in this period can surely still be met in time."""
        if self.now == NEVER:
            return None
        arrival = workdays.arrival(self.now + 1, self.ledger.terms.lead_time)
        if period >= arrival and all(r.period <= period for r in self.ledger.receipts):
            return None
        return LatenessCheck(self.ledger, self.now, arrival)

    def _catch_up(self, item: ItemState, context: PlanningContext) -> None:
        """Settle all ended periods but the last, and take on the item's terms."""
        if context.now is not None and context.now > self.now:
            self.now = context.now
            # That last one stays unsettled, since a count of it can still come.
            context.archive(item.name, self.ledger.settle_periods(item.account, self.now - 1))
        self.ledger.terms = item.terms
        span = item.terms.forecast_span if self.now > NEVER else 0
        if span != (self.forecast.span if self.forecast else 0):
            self.forecast = UnbookedForecast(span, self.now) if span else None
