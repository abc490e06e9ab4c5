"""The planned orders that a ledger calls for: released at a tick or a flush, or only projected."""

from collections.abc import Iterator
from itertools import chain, islice, takewhile
from typing import NamedTuple

from lotstream.planning.context import PlanningContext
from lotstream.planning.decisions import Closing, Decision, LotBreakdown, PlannedOrder, failed_test
from lotstream.planning.figures.history import Projection
from lotstream.planning.item_state import ItemState
from lotstream.planning.mrp.anticipation import Anticipation
from lotstream.planning.mrp.forecast import NetForecast, gross_demand
from lotstream.planning.mrp.lateness import backlogs
from lotstream.planning.mrp.ledger import Ledger
from lotstream.planning.mrp.lot_sizing import Need, PlannedLot, planned_lots, with_anticipated
from lotstream.planning.mrp.netting import Requirement, first_shortage
from lotstream.planning.mrp.settlement import settle_periods
from lotstream.planning.time import FOREVER, NEVER, Workdays


class Plan(NamedTuple):
    """A ledger, with all else that is needed to turn its net requirements into orders."""

    ledger: Ledger
    anticipation: Anticipation | None
    now: int
    """The period of the last tick, or NEVER before the first."""
    workdays: Workdays
    last_due: int
    """The end of the booked demand, or the current period if that is later."""
    forecast: NetForecast | None

    @property
    def today(self) -> int:
        """The current period. Before the first tick, that is the earliest in the ledger."""
        if self.now > NEVER:
            return self.now
        ledger, forecast = self.ledger, [self.forecast.today] if self.forecast else []
        return min(
            [*ledger.demand.periods[:1], *ledger.counts, *forecast] or [ledger.last_movement]
        )

    @property
    def earliest_release(self) -> int:
        """The period of the next tick. Before the first, it is as early as the demand needs."""
        if self.now == NEVER:
            return self.ledger.terms.release(self.today, self.workdays)
        return self.now + 1

    def requirements(self, release: int) -> Iterator[Requirement]:
        return self.ledger.requirements(release, self.workdays, self.forecast)

    def lots(
        self, requirements: Iterator[Requirement], last: int = FOREVER
    ) -> Iterator[PlannedLot]:
        terms, kept = self.ledger.terms, self.ledger.safety_stock
        expected = self.anticipation, self.last_due, self.forecast
        return planned_lots(requirements, terms, kept, self.workdays, *expected, last)

    def needs(self) -> Iterator[Need]:
        """Give the net requirements that today's order could meet, with anticipated demand."""
        terms, today = self.ledger.terms, self.now
        needs = (Need(period, units, units) for period, units in self.requirements(today))
        if not self.anticipation:
            return needs
        arrival = terms.arrival(today, self.workdays)
        expected = self.anticipation, self.last_due, self.forecast
        return with_anticipated(needs, today, arrival, arrival, terms, *expected)

    def is_due(self) -> bool:
        """Tell whether an order must go out today."""
        return self._shortage_due(self.requirements(self.now)) is not None

    def due_lot(self) -> PlannedLot | None:
        """Return the lot that must go out today, if there is one."""
        requirements = self.requirements(self.now)
        if shortage := self._shortage_due(requirements):
            return next(self.lots(chain([shortage], requirements)))
        return None

    def release_today(
        self,
        lot: PlannedLot | None,
        item: ItemState,
        context: PlanningContext,
        planned_for: int | None,
    ) -> list[Decision]:
        """Close a lot, if there is one. If a tick was missed, it was `planned_for` earlier."""
        if lot is None:
            return []
        if planned_for is not None and planned_for < self.now:
            lot = lot._replace(release=planned_for)
        return self._close([lot], self.now, item, context)

    def release_all_lots(self, item: ItemState, context: PlanningContext) -> list[Decision]:
        release, updates = self.earliest_release, []
        for lots in self._all_lots(release, FOREVER):
            updates += self._close(lots, release, item, context)
        return updates

    def project(self, item: ItemState) -> Projection:
        """Project stock and cost with the orders for booked demand, without changing state.

        A forecast is in no figure. Only the next order is the one that it calls for.
        """
        booked = self._replace(forecast=None)._project_lots(item)
        if self.forecast and (
            lot := next(self.lots(self.requirements(self.earliest_release)), None)
        ):
            order = PlannedOrder(lot.arrival, lot.quantities[0], lot.release)
            unplanned = self.ledger.demand.total - self.ledger.total_supply() - order.quantity
            return booked._replace(next_order=order, unplanned=unplanned)
        return booked

    def lots_through(self, last: int) -> list[PlannedLot]:
        """Return the lots to release after today and through `last`, or else the one after that."""
        plan = self._replace(ledger=self.ledger.copy()) if self.ledger.counts else self
        found: list[PlannedLot] = []
        for lots in plan._all_lots(self.earliest_release, last):
            found += lots
            if plan is not self:
                plan._enter(lots)
        if found or not (self.forecast and self.forecast.last > last):
            return found
        return list(islice(self.lots(self.requirements(self.earliest_release)), 1))

    def closing_of(self, lot: PlannedLot) -> Closing:
        """Return the reason and the breakdown of today's lot, which must not be entered yet."""
        return _closing_for(lot, self, self.ledger.terms.arrival(self.now, self.workdays))

    def _shortage_due(self, requirements: Iterator[Requirement]) -> Requirement | None:
        """Read up to the first shortage, and return it if it must be ordered for today."""
        terms, workdays = self.ledger.terms, self.workdays
        next_arrival = terms.arrival(self.now + 1, workdays)
        shortage, _ = first_shortage(takewhile(lambda row: row[0] < next_arrival, requirements))
        return shortage if shortage and terms.release(shortage[0], workdays) == self.now else None

    def _project_lots(self, item: ItemState) -> Projection:
        ledger, account = self.ledger.copy(), item.account.copy()
        unplanned, opening = ledger.demand.total - ledger.total_supply(), ledger.net_stock
        copy, orders = self._replace(ledger=ledger), []
        for lots in copy._all_lots(self.earliest_release, FOREVER):
            orders += copy._enter(lots)
        balances = settle_periods(ledger, account)
        late = backlogs(opening, balances)
        holds = item.guaranteed and ledger.is_guaranteed_so_far
        figures = account.figures(holds, late[-1].until if late else None)
        next_order = orders[0] if orders else None
        unplanned -= next_order.quantity if next_order else 0
        cover = ledger.short_notice_demand, ledger.season
        return Projection(figures, next_order, None, unplanned, late, balances, opening, *cover)

    def _enter(self, lots: list[PlannedLot]) -> list[PlannedOrder]:
        """Put the orders of some lots into the ledger, which must be a copy, and return them."""
        orders = []
        for lot in lots:
            for units in lot.quantities:
                orders.append(PlannedOrder(lot.arrival, units, lot.release))
                self.ledger.add_order(0, lot.arrival, units, lot.release)
        return orders

    def _all_lots(self, release: int, last: int) -> Iterator[list[PlannedLot]]:
        """Give all lots that go out from `release` through `last`, for the caller to enter.

        Netting then runs again if a count follows. A count resets the stock, so a lot that arrives
        before it may not serve the demand after it.
        """
        while lots := list(self.lots(self.requirements(release), last)):
            yield lots
            if all(period <= lots[0].arrival for period in self.ledger.counts):
                return

    def _close(
        self, lots: list[PlannedLot], release: int, item: ItemState, context: PlanningContext
    ) -> list[Decision]:
        ledger, first_arrival = self.ledger, item.terms.arrival(release, self.workdays)
        updates = []
        closings = [_closing_for(lot, self, first_arrival) for lot in lots]
        for lot, closing in zip(lots, closings, strict=True):
            if closing.breakdown and closing.breakdown.forecast:
                item.guaranteed = False
            closing = item.record_lot(sum(lot.quantities), closing)
            if ledger.vanished:
                closing = closing._replace(vanished_supply=ledger.vanished.quantity)
                ledger.vanished = None
            if context.is_flush:
                closing = closing._replace(reason="flush")
            for part, (units, expiring) in enumerate(lot.parts()):
                if part == 1:  # the first order bears the holding cost of all
                    closing = closing._replace(scaled_holding_cost=0)
                order = PlannedOrder(lot.arrival, units, lot.release, closing)
                updates += item.announce(order, context)
                receipt = ledger.add_order(item.last_order_number, lot.arrival, units, self.now)
                receipt.largest_earlier_lot = closing.largest_earlier_lot
                receipt.vanished_supply = closing.vanished_supply
                receipt.beyond_shelf_life, receipt.purchase_line = expiring, lot.purchase_line
        return updates


def _closing_for(planned: PlannedLot, plan: Plan, first_arrival: int) -> Closing:
    """Return a lot's reason and breakdown. No order could arrive before `first_arrival`."""
    (lot, too_long, next_period), need = planned.sized, planned.last_need
    through, net, anticipated = need.period, need.net, need.units - need.net
    ledger, today = plan.ledger, plan.today
    forecast = plan.forecast.total_through(through) if plan.forecast else None
    terms, short, ordered = ledger.terms, planned.shortage_period, sum(planned.quantities)
    gross = ledger.demand.total_between(today, through)
    left_for_later = max(need.units - lot.quantity, 0)
    adjusted = ledger.counted_stock(max(through, today)) - ledger.counted_stock(today)
    on_hand = ledger.opening_stock(today) + adjusted
    breakdown = LotBreakdown(
        first_short=_short_since(plan, short) if short == first_arrival else short,
        through=through,
        demand=gross,
        safety_stock=ledger.safety_stock,
        anticipated=anticipated,
        stock=on_hand,
        on_order=gross + (forecast or 0) + ledger.safety_stock - on_hand - net,
        added_by_packs=lot.quantity + left_for_later - need.units,
        added_by_minimum=ordered - lot.quantity,
        lot=ordered,
        short_notice_demand=ledger.short_notice_demand,
        forecast=forecast,
        season=ledger.season,
        shelf_life=terms.given.shelf_life if planned.ends_at_shelf_life else None,
        beyond_shelf_life=planned.beyond_shelf_life or None,
        not_coming=sum(receipt.not_coming for receipt in ledger.receipts) or None,
        left_for_later=left_for_later or None,
        stock_unknown=ledger.stock_unknown,
    )
    closing = Closing("deadline", (lot.period, through), [], lot.held, None)
    if too_long or left_for_later:
        covers, test = (lot.period, next_period - 1), too_long and failed_test(terms, too_long)
        closing = Closing("bound", covers, [], lot.held, test)
    return closing._replace(breakdown=breakdown, purchase_line=planned.purchase_line)


def _short_since(plan: Plan, period: int) -> int:
    """Follow a shortage back to the demand that began it, which no order could reach in time."""
    ledger, today = plan.ledger, plan.today
    reach = period + (ledger.expedite_window or 0)
    supply = sum(receipt.quantity for receipt in ledger.receipts if receipt.period <= reach)
    net, since = ledger.safety_stock - ledger.counted_stock(period) - supply, today
    for due, gross in gross_demand(ledger.demand, plan.forecast).after(NEVER):
        if due > period:
            break
        since = max(due, today) if net <= 0 else since
        net += gross
    return since if net > 0 else period
