"""The entry point of planning: an event goes in, and decisions come out."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from lotstream.planning import exports
from lotstream.planning.admission import DateLimit, ReplanBudget, inherit_period, is_repeat
from lotstream.planning.context import PlanningContext
from lotstream.planning.decisions import Decision, LateUnits
from lotstream.planning.events import (
    Advance,
    Amend,
    Demand,
    Event,
    Export,
    Flush,
    Forecast,
    Position,
    Reading,
    RecoveredOrder,
    Recovery,
    Stock,
    Tick,
)
from lotstream.planning.item import Item
from lotstream.planning.latest_purchases import latest_price
from lotstream.planning.memory import Memory
from lotstream.planning.mrp.positions.mode import PositionMode
from lotstream.planning.mrp.positions.supply import highest_order_number
from lotstream.planning.position_terms import item_terms
from lotstream.planning.readings import enter_reading
from lotstream.planning.rejection import Rejection
from lotstream.planning.suppliers import SupplierOrders, ordering_group
from lotstream.planning.terms import Policy, Terms
from lotstream.planning.units import MICRO

DecisionsByItem = Iterable[list[Decision]]
"""One list of decisions for each item that an event affects."""
_ANY_PRICE = MICRO
"""The price at which orders are recovered for a new item, whose own comes with its position."""


class NetChangePlanner:
    """Plans each event once, and replans only the items that it affects."""

    def __init__(self, memory: Memory, policy: Policy, date_limit: DateLimit | None = None) -> None:
        """Without a `date_limit` no budget applies either. That suits events from a journal."""
        self.memory, self.policy, self.date_limit = memory, policy, date_limit
        self.budget = ReplanBudget()
        self.run_out: set[str] = set()
        """The items whose forecast has run out. Whoever warns of them takes them out."""
        self.noticed: dict[exports.ItemFault, set[str]] = defaultdict(set)
        """The items whose positions showed each fault. Whoever warns of them takes them out."""
        self.tally = exports.ExportTally()
        """It counts positions for receipts. Callers tell it of each rejection, also of decoding."""
        self._shared = memory.shared

    def apply(self, event: Event) -> DecisionsByItem | Rejection | None:
        """Plan an event. A repeat gives None, and like a rejection it changes no item.

        An event for many items is planned as the result is read, so that the caller can pause
        between items. Read it to the end before the next event.
        """
        try:
            if isinstance(event, Demand):
                return self._book(event)
            if isinstance(event, Tick):
                return self._tick(event)
            if isinstance(event, Policy):
                return self._change_policy(event)
            if isinstance(event, Position):
                return self._take_position(event)
            if isinstance(event, Forecast):
                return self._take_forecast(event)
            if isinstance(event, Recovery):
                return self._recover(event)
            if isinstance(event, Export):
                return self._check_export(event)
            seen = None if event.id is None else self.memory.seen(event.item, event.id)
            if seen and is_repeat(event, seen.event, self.policy.calendar):
                return None
            if isinstance(event, Reading):
                return self._read_meter(event)
            if isinstance(event, Stock | Amend):
                return self._count(event) if isinstance(event, Stock) else self._amend(event)
            return self._flush(event) if isinstance(event, Flush) else self._advance(event)
        except Rejection as rejection:
            rejection.item, rejection.id = getattr(event, "item", None), getattr(event, "id", None)
            rejection.is_of_position = isinstance(event, Position)
            return rejection

    def receipt(self, export: Export, today: int | None) -> exports.Receipt:
        """Say what has become of the positions before an export that `apply` has accepted."""
        held = self.memory.positions_since(export.as_of)
        period = self.next_release(export.period if today is None else today)
        return self.tally.receipt(export, held, period)

    def next_release(self, today: int) -> int:
        """Return the first period from today on in which a tick has yet to close orders."""
        now = self._shared.now
        return self.policy.workdays.on_or_after(today if now is None else max(today, now + 1))

    def terms_of(self, name: str) -> Terms | None:
        """Return the terms that an item is planned under, or is recovered with if it is new."""
        item = self.memory.item(name)
        if item:
            return self._current_terms(item)
        return item_terms(self.policy, name, None, _ANY_PRICE)

    def _book(self, line: Demand) -> DecisionsByItem | None:
        """Plan a demand line. Nearly every event is one, so it spares the shared helpers' calls."""
        seen = None if line.id is None else self.memory.seen(line.item, line.id)
        if seen and is_repeat(line, seen.event, self.policy.calendar):
            return None
        item, terms = self._item_and_terms(line.item)
        if not line.dated:
            line = inherit_period(line, seen, item.mode.period_of_line(line.id))
        # A cancellation says nothing about how far ahead demand is known.
        cancels = line.revision and not line.quantity
        if self.date_limit:
            self.budget.check(item.name, item.mode.open_demand())
            if not cancels:
                self.date_limit.check(line, item, self.memory, self.policy)
        context = self._context(line.id)
        booked_to, late = item.mode.book_demand(item, line, seen, context)
        self.memory.journal(line, booked_to)
        if not cancels:
            self._note_demand(item, booked_to)
        decisions = item.replan(terms, context)
        self.memory.save(item)
        return [[late, *decisions] if late else decisions]

    def _read_meter(self, reading: Reading) -> DecisionsByItem | None:
        """Plan a reading. One that changes nothing is not journalled, so an idle meter is free."""
        item, terms = self._item_and_terms(reading.item)
        if (meter := item.meters.get(reading.meter)) and meter.has_counted(reading):
            return None
        if self.date_limit:
            self.date_limit.check(reading, item, self.memory, self.policy)
        context = self._context(reading.id)
        if (entered := enter_reading(item, reading, context)) is None:
            return [[]]
        self.memory.journal(reading)
        if entered.booked_to is not None:
            self._note_demand(item, entered.booked_to)
        return self._replan_after(entered.late, item, terms, context)

    def _note_demand(self, item: Item, period: int) -> None:
        """Take it that demand is known up to this period, unless the clock says how far it is."""
        if period > self._shared.newest:
            self._shared.newest = period
        if not self.policy.clock:
            item.mode.advance_frontier(period - self.policy.grace)

    def _count(self, count: Stock) -> DecisionsByItem:
        item, terms = self._item_and_terms(count.item)
        if self.date_limit and item.mode.keeps_stock:
            self.date_limit.check(count, item, self.memory, self.policy)
        context = self._context(count.id)
        late = item.mode.enter_count(item, count, context)
        self.memory.journal(count)
        return self._replan_after(late, item, terms, context)

    def _amend(self, change: Amend) -> DecisionsByItem:
        order = self.memory.closed_order(change.item, change.number)
        item, terms = self._item_and_terms(change.item)
        if self.date_limit and item.mode.keeps_stock:
            self.date_limit.check(change, item, self.memory, self.policy)
        context = self._context(change.id)
        late = item.mode.amend_order(item, change, order, context)
        self.memory.journal(change)
        return self._replan_after(late, item, terms, context)

    def _take_position(self, position: Position) -> DecisionsByItem | None:
        item, terms = self._item_and_terms(position.item, latest_price(position.supply), position)
        last, shared = item.mode.last_position(), self._shared
        if last and position.as_of <= last.as_of:
            if exports.has_changed(position, last):
                self.tally.note_ignored(position)
            return None
        if self.date_limit:
            self.date_limit.check_position(position, self.memory, self.policy)
        context, is_new = self._context(None), exports.has_changed(position, last)
        if is_new:
            context.newest_change = max(shared.newest_change, position.as_of)
        erases_events = not position.demand and item.mode.has_sales_from_events(position.period)
        late = item.enter_position(position, terms, context)
        assert isinstance(item.mode, PositionMode)
        self.memory.journal_position(position, last)
        self.tally.note_planned(item.name)
        shared.newest_position = max(shared.newest_position, position.as_of)
        shared.newest_change = context.newest_change
        if not is_new and exports.should_have_changed(position, item.mode.ledger, context):
            shared.newest_copy = max(shared.newest_copy, position.as_of)
        if erases_events:
            self.noticed["events_erased"].add(item.name)
        decisions: list[Decision] = [late] if late else []
        if not item.has_closed(highest := highest_order_number(position)):
            self.noticed["unknown_order"].add(item.name)
            decisions += item.number_after(highest, context)
        context.is_tick = item.mode.resume_after_recovery(context)
        return [decisions + self._replan(item, terms, context)]

    def _check_export(self, export: Export) -> DecisionsByItem:
        if self.date_limit:
            self.date_limit.check_as_of(export, self.memory, self.policy)
        return []

    def _take_forecast(self, forecast: Forecast) -> DecisionsByItem | None:
        item, terms = self._item_and_terms(forecast.item)
        last = item.mode.last_forecast()
        if last and forecast.as_of <= last.as_of:
            return None
        if self.date_limit:
            self.date_limit.check_forecast(forecast, self.memory, self.policy)
        context = self._context(None)
        item.mode.enter_forecast(item, forecast, context)
        self.memory.journal_forecast(forecast, last)
        return [self._replan(item, terms, context)]

    def _replan_after(
        self, late: LateUnits | None, item: Item, terms: Terms, context: PlanningContext
    ) -> DecisionsByItem:
        """Replan an item, and put any notice of late units before its decisions."""
        decisions = self._replan(item, terms, context)
        return [[late, *decisions] if late else decisions]

    def _flush(self, event: Flush) -> DecisionsByItem:
        self.memory.journal(event)
        names = self.memory.unfinished() if event.item is None else [event.item]
        return self._replan_each(names, self._context(event.id, is_flush=True))

    def _advance(self, event: Advance) -> DecisionsByItem:
        item, terms = (None, None) if event.item is None else self._item_and_terms(event.item)
        if self.date_limit:
            self.date_limit.check(event, item, self.memory, self.policy)
        self.memory.journal(event)
        self._shared.newest = max(self._shared.newest, event.period)
        if item is None or terms is None:
            return self._advance_all(event.period, event.id)
        item.mode.advance_frontier(event.period)
        return [self._replan(item, terms, self._context(event.id))]

    def _tick(self, event: Tick) -> DecisionsByItem | None:
        if not self.policy.clock:
            raise Rejection("invalid_event", "a tick needs the setting clock")
        if self._shared.now is not None and event.period <= self._shared.now:
            return None
        self.memory.journal(event)
        self._shared.now = event.period
        return self._advance_all(event.period + self.policy.horizon, None, is_tick=True)

    def _advance_all(self, frontier: int, id: str | None, is_tick: bool = False) -> DecisionsByItem:
        """Move the shared frontier, and replan the items that are then due for review."""
        frontier = self._shared.frontier = max(self._shared.frontier, frontier)
        context = self._context(id, is_tick)
        period = frontier if context.now is None else context.now
        return self._replan_each(self.memory.due_for_review(frontier, period), context)

    def _change_policy(self, policy: Policy) -> DecisionsByItem:
        """New terms can bring a release date forward, so mode release is replanned at once."""
        shared, used_mode_release = self._shared, self._shared.uses_mode_release
        self.policy = policy
        self.memory.journal(policy)
        shared.workdays, shared.uses_mode_release = policy.workdays, "release" in policy.modes
        affected = self.memory.names() if used_mode_release or shared.uses_mode_release else []
        return self._apply_new_terms(affected)

    def _apply_new_terms(self, names: list[str]) -> Iterator[list[Decision]]:
        context = self._context(None)
        for item in self.memory.load(names):
            terms = self._current_terms(item)
            item.mode.discard_plan()
            yield self._replan(item, terms, context) if item.terms_apply_at_once(terms) else []

    def _recover(self, recovery: Recovery) -> DecisionsByItem:
        orders: dict[str, list[RecoveredOrder]] = defaultdict(list)
        for order in recovery.orders:
            orders[order.item].append(order)
        unknown = (name for name in orders if not self.memory.item(name))
        new = [self._item_and_terms(name, _ANY_PRICE)[0] for name in unknown]
        self.memory.journal(recovery)
        for item in new:
            self.memory.save(item)
        skips = recovery.numbers_after > self._shared.numbers_after
        self._shared.numbers_after = max(self._shared.numbers_after, recovery.numbers_after)
        names = self.memory.names() if skips else sorted(orders)
        return self._recover_each(names, orders, recovery)

    def _recover_each(
        self, names: list[str], orders: dict[str, list[RecoveredOrder]], recovery: Recovery
    ) -> Iterator[list[Decision]]:
        context = self._context(None)
        placed: dict[str, set[int]] = defaultdict(set)
        for name, number in recovery.placed:
            placed[name].add(number)
        for item in self.memory.load(names):
            item.skip_numbers(self._shared.numbers_after)
            item.mode.recover(item, orders[item.name], context)
            item.mode.mark_placed(placed[item.name], recovery.as_of)
            for order in orders[item.name]:
                item.guaranteed, item.largest_lot = False, max(item.largest_lot, order.quantity)
            yield self._replan(item, self._current_terms(item), context)

    def _replan_each(self, names: list[str], context: PlanningContext) -> Iterator[list[Decision]]:
        suppliers = SupplierOrders(self.memory, context, names)
        for item in self.memory.load(names):
            if context.is_tick and (group := ordering_group(item, self.policy)):
                yield suppliers.replan(group)
            else:
                yield self._replan(item, self._current_terms(item), context)

    def _replan(self, item: Item, terms: Terms, context: PlanningContext) -> list[Decision]:
        decisions = item.replan(terms, context)
        self.memory.save(item)
        return decisions

    def _item_and_terms(
        self, name: str, price: int = 0, position: Position | None = None
    ) -> tuple[Item, Terms]:
        """Return an item, new if need be, and its terms under the policy. Reject it without any.

        If the policy has no price for it, this one counts, or else that of its earlier purchases.
        Likewise this position counts, or else its last.
        """
        supplier = None
        if item := self.memory.item(name):
            supplier = item.mode.purchase_supplier()
            price = price or item.mode.purchase_price()
            position = position or item.mode.last_position()
        if (terms := item_terms(self.policy, name, position, price, supplier)) is not None:
            return item or Item.new(name, terms, self._shared.numbers_after), terms
        given = self.policy.given_for(name)
        lacks = "setup_cost and holding_cost"
        if given.setup_cost and given.carrying_rate:
            lacks = "unit_price for the carrying_rate, and no holding_cost"
        raise Rejection(
            "no_terms",
            given.conflict()
            or f"the item has no {lacks}; set defaults, or add it to the items file. A daemon "
            "reads that again before a position or a tick, and on SIGHUP",
        )

    def _current_terms(self, item: Item) -> Terms:
        """An item that the policy no longer has terms for keeps its last ones."""
        mode = item.mode
        bought = mode.last_position(), mode.purchase_price(), mode.purchase_supplier()
        return item_terms(self.policy, item.name, *bought) or item.terms

    def _context(
        self, event_id: str | None, is_tick: bool = False, is_flush: bool = False
    ) -> PlanningContext:
        now = self._shared.now if self.policy.clock else None
        frontier, memory = self._shared.frontier, self.memory
        return PlanningContext(
            self.policy,
            now,
            frontier,
            event_id,
            memory.archive,
            is_tick,
            is_flush,
            memory.note_consumption,
            self.run_out.add,
            self._shared.newest_change,
        )
