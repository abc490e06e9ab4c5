"""Mode `release`: an order book with lead times, where each order is decided as late as it can be.

An event only changes the ledger, and the notice of the next order. That order closes at the tick
into its release date, sized on all that is known by then, and becomes a scheduled receipt.
"""

from collections.abc import Iterator
from itertools import chain, islice
from typing import ClassVar, Self

from msgspec import field

from lotstream.planning.book import LONG_BOOK, DemandBook
from lotstream.planning.decisions import Decision, LateUnits, PlannedOrder
from lotstream.planning.events import Amend, Demand, Rejection, SeenEvent, Stock
from lotstream.planning.figures.history import Projection
from lotstream.planning.mode import ItemState, Mode, NextReview, PlanningContext
from lotstream.planning.mrp.corrections import check_count, receipt_to_amend
from lotstream.planning.mrp.forecast import UnbookedForecast
from lotstream.planning.mrp.lateness import LatenessCheck, backlogs
from lotstream.planning.mrp.ledger import Ledger, ScheduledReceipt
from lotstream.planning.mrp.lot_sizing import planned_lots
from lotstream.planning.mrp.netting import Requirement, first_shortage, net_requirements
from lotstream.planning.terms import Terms
from lotstream.planning.terms.modifiers import MOST_ORDERS
from lotstream.planning.time import FOREVER, NEVER, Workdays
from lotstream.sizing.long_series import fits_one_order
from lotstream.sizing.rules import HStar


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
    first_shortage: int | None = field(default=None, name="short")
    """The first period with a net requirement. More demand from then on does not move the order."""
    slack: int | None = field(default=None, name="spare")
    """The demand that can be added before the first shortage without causing an earlier one."""
    plan_is_valid: bool = field(default=False, name="settled")
    """False when the cached plan must be worked out again."""

    @classmethod
    def for_new_item(cls, terms: Terms) -> Self:
        return cls(Ledger(terms))

    @classmethod
    def switched_from(cls, old: Mode, item: ItemState, context: PlanningContext) -> Self:
        mode = cls.for_new_item(item.terms)
        for period, amount in old.hand_over(item, context).through(FOREVER):
            mode.ledger.demand.add(
                period if context.now is None else max(period, context.now), amount
            )
        return mode

    def hand_over(self, item: ItemState, context: PlanningContext) -> DemandBook:
        self._catch_up(item, context)
        ledger = self.ledger
        context.archive(item.name, ledger.close_periods(item.account, self.now))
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

    def book(
        self, item: ItemState, line: Demand, seen: SeenEvent | None, context: PlanningContext
    ) -> tuple[int, LateUnits | None]:
        most = item.terms.modifiers.max_quantity
        if most and line.quantity > MOST_ORDERS * most:
            raise Rejection(
                "invalid_quantity",
                f"quantity would take over {MOST_ORDERS:,} orders of the item's max_quantity",
            )
        self._catch_up(item, context)
        booked_to = max(line.period, self.now)
        changes = [(booked_to, line.quantity)]
        if seen:
            old, old_booked_to = seen.as_demand()
            if (old.period, old.quantity) == (line.period, line.quantity):
                return old_booked_to, None
            changes.append((max(old_booked_to, self.now), -old.quantity))
        lateness = self._lateness_check(item, context, min(changes)[0])
        for period, quantity in changes:
            self.ledger.demand.add(period, quantity)
            self._update_cached_plan(period, quantity)
            if self.forecast:
                self.forecast.learn(self.now, period, quantity)
        return booked_to, lateness.newly_late(item.name, line.id) if lateness else None

    def correct(
        self, item: ItemState, event: Stock | Amend, context: PlanningContext
    ) -> LateUnits | None:
        if isinstance(event, Stock):
            check_count(event, context)
        else:
            receipt = receipt_to_amend(event, item, self.ledger, self.now, context)
        self._catch_up(item, context)
        lateness = self._lateness_check(item, context)
        if isinstance(event, Stock):
            self.ledger.enter_count(event.period, event.quantity)
        else:
            receipt.amend(event.period, event.quantity)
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
        """Before the first tick an item has no dates to go by, so any tick reviews it."""
        return NextReview(None, NEVER if self.now == NEVER else self.release_by)

    def project(self, item: ItemState, workdays: Workdays) -> Projection:
        lots = self._lots(item, workdays, self._net(item, workdays, self.now + 1))
        orders = list(chain.from_iterable(lots))
        ledger, account = self.ledger.copy(), item.account.copy()
        supply = ledger.total_supply() + sum(order.quantity for order in orders[:1])
        unplanned, opening = ledger.demand.total - supply, ledger.net_stock
        ledger.receipts += [ScheduledReceipt.of(0, order, item.terms) for order in orders]
        balances = ledger.close_periods(account)
        late = backlogs(opening, balances)
        holds = ledger.guarantee.holds and ledger.net_stock == ledger.uncosted_stock
        figures = account.figures(item.guaranteed and holds, late[-1].until if late else None)
        next_order = orders[0] if orders else None
        return Projection(figures, next_order, None, unplanned, late, balances, opening)

    def _release_orders(self, item: ItemState, context: PlanningContext) -> list[Decision]:
        """At a tick, close the lot whose release date is today. At a flush, close every lot."""
        workdays = context.policy.workdays
        first_release = self.now if context.is_tick else self.now + 1
        lots = self._lots(item, workdays, self._net(item, workdays, first_release))
        if context.is_tick:
            lots = (lot for lot in islice(lots, 1) if lot[0].release_by == self.now)
        updates = []
        for order in list(chain.from_iterable(lots)):
            if context.is_flush and order.closing:
                order = order._replace(closing=order.closing._replace(reason="flush"))
            updates += item.announce(order, context)
            self.ledger.receipts.append(
                ScheduledReceipt.of(item.last_order_number, order, item.terms)
            )
        return updates

    def _announce_next_order(self, item: ItemState, context: PlanningContext) -> list[Decision]:
        """Net again, and open, move or cancel the next order if its period has changed."""
        workdays, lead_time = context.policy.workdays, item.terms.lead_time
        requirements = self._net(item, workdays, self.now + 1)
        shortage, self.slack = first_shortage(requirements)
        self.plan_is_valid = self.now > NEVER
        if shortage is None:
            self.first_shortage = self.release_by = None
            if item.open_period is None:
                return []
            return [item.cancel_open_order(workdays.release(item.open_period, lead_time), context)]
        self.first_shortage = shortage.period
        self.release_by = release = workdays.release(shortage.period, lead_time)
        arrival = workdays.arrival(release, lead_time)
        if arrival == item.open_period:
            return []
        quantity = self._one_lot_for_long_book(item.terms, shortage, arrival)
        if quantity is None:
            quantity = next(self._lots(item, workdays, chain([shortage], requirements)))[0].quantity
        return item.announce(PlannedOrder(arrival, quantity, release), context)

    def _net(
        self, item: ItemState, workdays: Workdays, first_release: int
    ) -> Iterator[Requirement]:
        """Feed the ledger to netting. Before the first tick, any order can still be in time."""
        ledger, terms, today = self.ledger, item.terms, self._today()
        if self.now == NEVER:
            first_release = workdays.release(today, terms.lead_time)
        arrival = workdays.arrival(first_release, terms.lead_time)
        return net_requirements(ledger.stock, ledger.demand, ledger.receipts, terms, today, arrival)

    def _lots(
        self, item: ItemState, workdays: Workdays, requirements: Iterator[Requirement]
    ) -> Iterator[list[PlannedOrder]]:
        return planned_lots(requirements, item.terms, workdays, self.forecast, self.newest_period())

    def _one_lot_for_long_book(self, terms: Terms, short: Requirement, arrival: int) -> int | None:
        """Return the next order's quantity, if a quick test shows that one lot takes the book."""
        ledger, book = self.ledger, self.ledger.demand
        if len(book.periods) < LONG_BOOK or self.forecast or not isinstance(terms.rule, HStar):
            return None
        if later := [(at, units) for at, units in ledger.adjustments.items() if at > short.period]:
            book = book.copy()
            for period, units in later:
                book.add(period, -units)
        if book.returns or any(r.netted_from > short.period for r in ledger.receipts):
            return None
        rest, span = book.total - book.total_through(short.period), (short.period + 1, FOREVER)
        # Workdays only move demand toward the order, and packs add less than one to any sum.
        most, part_periods = rest + terms.modifiers.pack_size, terms.economic_part_periods
        if not fits_one_order(book.periods, book.amounts, span, most, arrival, part_periods):
            return None
        return terms.modifiers.split(terms.modifiers.in_packs(short.units + rest))[0]

    def _update_cached_plan(self, period: int, added_demand: int) -> None:
        before_shortage = self.first_shortage is None or period < self.first_shortage
        if added_demand < 0:
            self.plan_is_valid = False
        elif self.slack is not None and before_shortage:
            self.slack -= added_demand
            self.plan_is_valid &= self.slack >= 0

    def _lateness_check(
        self, item: ItemState, context: PlanningContext, period: int = NEVER
    ) -> LatenessCheck | None:
        """Start a check, unless a change in this period can surely still be met in time."""
        if self.now == NEVER:
            return None
        arrival = context.policy.workdays.arrival(self.now + 1, item.terms.lead_time)
        if period >= arrival and all(r.period <= period for r in self.ledger.receipts):
            return None
        return LatenessCheck(self.ledger, self.now, arrival)

    def _catch_up(self, item: ItemState, context: PlanningContext) -> None:
        """Close the periods that have ended since the last call, and take on the item's terms."""
        if context.now is not None and context.now > self.now:
            self.now = context.now
            # The period before this one stays open, since a count of it can still come.
            context.archive(item.name, self.ledger.close_periods(item.account, self.now - 1))
        self.ledger.terms = item.terms
        span = item.terms.forecast_span if self.now > NEVER else 0
        if span != (self.forecast.span if self.forecast else 0):
            self.forecast = UnbookedForecast(span, self.now) if span else None

    def _today(self) -> int:
        """Return the current period. Before the first tick, that is the earliest in the ledger."""
        if self.now > NEVER:
            return self.now
        ledger = self.ledger
        return min([*ledger.demand.periods[:1], *ledger.adjustments] or [ledger.last_closed])
