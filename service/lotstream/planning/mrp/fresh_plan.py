"""The plan for a day, from nothing but the positions, any forecasts and the items' terms.

It equals the planner's after an item's first position and the tick of its period. But it keeps no
state and works out no figures, which makes it several times as fast.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from lotstream.planning.decisions import Action, OrderUpdate, PlannedOrder
from lotstream.planning.events import Forecast, Position
from lotstream.planning.figures.outlook import Outlook
from lotstream.planning.mrp.advice import Adviser, ExpectedDemand, Pegging
from lotstream.planning.mrp.anticipation import Anticipation
from lotstream.planning.mrp.checks import check_forecast, check_position
from lotstream.planning.mrp.forecast import NetForecast, net_forecast, sales_in
from lotstream.planning.mrp.ledger import Ledger
from lotstream.planning.mrp.lot_sizing import PlannedLot, lot_for_lot
from lotstream.planning.mrp.outlook import outlook
from lotstream.planning.mrp.plan import Plan
from lotstream.planning.mrp.positions.bookings import learn_history
from lotstream.planning.mrp.positions.supply import as_receipts, reschedule_receipts
from lotstream.planning.mrp.purchase_lines import BoughtItem, purchase_lines
from lotstream.planning.order_ids import format_order_id
from lotstream.planning.rejection import Rejection
from lotstream.planning.terms import PartialTerms, Policy, Terms
from lotstream.planning.time import Workdays
from lotstream.sizing.rules import LotForLot


class FreshItem(NamedTuple):
    """An item as one export has it."""

    position: Position
    forecast: Forecast | None
    terms: Terms
    given: PartialTerms
    """The terms as they were given, with the supplier and the price."""


FreshAdvice = tuple[list[Action], int]
"""Today's actions and savings, and the safety stock."""


class FreshOutlook(NamedTuple):
    """All that the page shows of an item."""

    advice: FreshAdvice
    outlook: Outlook
    orders: list[OrderUpdate]
    """Today's, as the planner would close them."""


_Planned = tuple[FreshItem, Plan, PlannedLot | None]
"""An item with its plan, and any lot for today, which is not entered in the plan yet."""


def fresh_advice(items: list[FreshItem], policy: Policy) -> list[FreshAdvice]:
    """Return the advice of each item. All that share a supplier's orders must be among them."""
    found = {item.position.item: (list[Action](), item.terms.safety_stock) for item in items}
    for item, plan, lot in _with_todays_lots(items, policy, skips_idle=True):
        _enter(lot, plan)
        actions = _adviser(item.position, plan, policy).actions() if plan.ledger.receipts else []
        found[item.position.item] = actions, plan.ledger.safety_stock
    return list(found.values())


def fresh_outlooks(items: list[FreshItem], policy: Policy, last: int) -> list[FreshOutlook]:
    """Do as `fresh_advice` does, and also plan ahead through the period `last`."""
    found = {}
    for item, plan, lot in _with_todays_lots(items, policy, skips_idle=False):
        orders = list(_closed(item, plan, lot)) if lot else []
        _enter(lot, plan)
        adviser = _adviser(item.position, plan, policy)
        advice = adviser.actions(), plan.ledger.safety_stock
        found[item.position.item] = FreshOutlook(advice, outlook(adviser, plan, last), orders)
    return [found[item.position.item] for item in items]


def _with_todays_lots(
    items: list[FreshItem], policy: Policy, skips_idle: bool
) -> Iterator[_Planned]:
    """Plan the items. With `skips_idle`, leave out those that plainly have no advice."""
    together = defaultdict[tuple[str, str], list[FreshItem]](list)
    for item in items:
        if item.terms.shares_orders and item.given.supplier:
            together[item.given.supplier, policy.site_of(item.position.item)].append(item)
            continue
        forecast = _checked_forecast(item)
        if not (skips_idle and _is_idle(item, forecast)):
            plan = _fresh_plan(item.position, forecast, item.terms, policy.workdays)
            if item.position.passed_on:
                plan.ledger.pass_on()
            yield item, plan, plan.due_lot()
    for (supplier, _), own in together.items():
        yield from _planned_together(own, supplier, policy)


def _is_idle(item: FreshItem, forecast: NetForecast | None) -> bool:
    """Tell whether an item has nothing on order, and stock for all that is asked of it."""
    position, terms = item.position, item.terms
    if position.supply or terms.safety_cover:
        return False
    wanted = position.open_demand + (forecast.total if forecast else 0) + terms.safety_stock
    return position.on_hand >= wanted


def _planned_together(items: list[FreshItem], supplier: str, policy: Policy) -> list[_Planned]:
    by_name = dict(sorted((item.position.item, item) for item in items))
    plans = {
        name: _fresh_plan(item.position, _checked_forecast(item), item.terms, policy.workdays)
        for name, item in by_name.items()
    }
    lots = {}
    if due := next((name for name, plan in plans.items() if plan.is_due()), None):
        bought = {
            name: BoughtItem(name, item.terms, item.given.unit_price, partial(plans.get, name))
            for name, item in by_name.items()
        }
        id, today = format_order_id(due, 1), plans[due].now
        lots = purchase_lines([*bought.values()], supplier, bought[due], id, today)
    return [(by_name[name], plan, lots.get(name)) for name, plan in plans.items()]


def _checked_forecast(item: FreshItem) -> NetForecast | None:
    """Return what is left of an item's forecast, or reject the item as the planner would."""
    try:
        check_position(item.position, item.terms)
        return forecast_left(item.forecast, item.position, item.terms)
    except Rejection as rejection:
        rejection.item = item.position.item
        raise


def _closed(item: FreshItem, plan: Plan, lot: PlannedLot) -> Iterator[OrderUpdate]:
    name, closing = item.position.item, plan.closing_of(lot)
    for number, units in enumerate(lot.quantities, 1):
        order = PlannedOrder(lot.arrival, units, lot.release, closing)
        yield OrderUpdate("closed", name, number, number, item.terms, None, plan.now, order)


def _enter(lot: PlannedLot | None, plan: Plan) -> None:
    """Put today's lot into a fresh plan, if there is one."""
    if lot:
        for number, (units, expiring) in enumerate(lot.parts(), 1):
            order = plan.ledger.add_order(number, lot.arrival, units, plan.now)
            order.beyond_shelf_life, order.purchase_line = expiring, lot.purchase_line


def _adviser(position: Position, plan: Plan, policy: Policy) -> Adviser:
    ledger, today = plan.ledger, position.period
    known = policy.is_discontinued(position.item), position.demand, position.dependent_through
    demand = ExpectedDemand(ledger, plan.anticipation, plan.forecast, today, policy, *known)
    pegging = Pegging((line for line in position.demand if line.open), position.dependent)
    return Adviser(position.item, ledger, ledger.receipts, demand, policy, pegging, True)


def fresh_lots(
    position: Position, forecast: NetForecast | None, terms: Terms, workdays: Workdays
) -> list[tuple[int, int, int]]:
    """Return the release, the arrival and the units of every order that a position calls for.

    For an item that passes its demand on, these are the units that other items must meet.
    """
    check_position(position, terms)
    plan = _fresh_plan(position, forecast, terms, workdays)
    if position.passed_on:
        return [(period, period, units) for period, units in plan.ledger.uncovered(forecast)]
    requirements = plan.requirements(position.period)
    if isinstance(terms.rule, LotForLot) and not (plan.anticipation or terms.given.shelf_life):
        return lot_for_lot(requirements, terms, workdays)
    lots = plan.lots(requirements)
    return [(lot.release, lot.arrival, units) for lot in lots for units in lot.quantities]


def forecast_that_counts(forecast: Forecast | None, given: PartialTerms) -> Forecast | None:
    """Return a forecast, unless it is empty or its item is discontinued."""
    return forecast if forecast and forecast.buckets and not given.discontinued else None


def forecast_left(sent: Forecast | None, position: Position, terms: Terms) -> NetForecast | None:
    """Return what a position's sales have left of a forecast."""
    if sent is None:
        return None
    check_forecast(sent, terms)
    return net_forecast(sent.buckets, position.period, sales_in(position.demand))


def _fresh_plan(
    position: Position, forecast: NetForecast | None, terms: Terms, workdays: Workdays
) -> Plan:
    """Return the plan of a position, before any order of its day."""
    today, sales = position.period, dict[int, int]()
    for line in position.demand:
        if line.open:
            period = line.period if line.period > today else today
            sales[period] = sales.get(period, 0) + line.open
    ledger = Ledger.for_position(terms, position, today, sales)
    ledger.receipts = as_receipts(position)
    reschedule_receipts(ledger, position)
    anticipation = None
    if terms.anticipation_span:
        anticipation = Anticipation(terms.anticipation_span, today - 1)
        learn_history(anticipation, position.demand, today)
    ledger.size_safety_stock(anticipation, forecast, today, workdays)
    last_due = max(ledger.demand.periods, default=today)
    return Plan(ledger, anticipation, today, workdays, last_due, forecast)
