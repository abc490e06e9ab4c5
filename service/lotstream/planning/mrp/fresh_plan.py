"""The plan for a day, from nothing but the positions, any forecasts and the items' terms.

It equals the planner's after an item's first position and the tick of its period. But it keeps no
state and works out no figures, which makes it several times as fast.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from lotstream.planning.decisions import Action
from lotstream.planning.events import Forecast, Position
from lotstream.planning.mrp.advice import ExpectedDemand, Pegging, advise
from lotstream.planning.mrp.anticipation import Anticipation
from lotstream.planning.mrp.checks import check_forecast, check_position
from lotstream.planning.mrp.forecast import NetForecast, net_forecast, sales_in
from lotstream.planning.mrp.ledger import Ledger
from lotstream.planning.mrp.lot_sizing import PlannedLot, lot_for_lot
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


def fresh_advice(items: list[FreshItem], policy: Policy) -> list[FreshAdvice]:
    """Return the advice of each item. All that share a supplier's orders must be among them."""
    found, together = dict[str, FreshAdvice](), defaultdict[tuple[str, str], list[FreshItem]](list)
    for item in items:
        if item.terms.shares_orders and item.given.supplier:
            together[item.given.supplier, policy.site_of(item.position.item)].append(item)
        else:
            found[item.position.item] = _advice_alone(item, policy)
    for (supplier, _), own in together.items():
        found.update(_advice_together(own, supplier, policy))
    return [found[item.position.item] for item in items]


def _advice_alone(item: FreshItem, policy: Policy) -> FreshAdvice:
    position, terms, forecast = item.position, item.terms, _checked_forecast(item)
    surplus = position.on_hand - position.open_demand - (forecast.total if forecast else 0)
    if not (position.supply or terms.safety_cover) and surplus >= terms.safety_stock:
        return [], terms.safety_stock
    plan = _fresh_plan(position, forecast, terms, policy.workdays)
    if position.passed_on:
        plan.ledger.pass_on()
    return _advice_with_lot(position, plan, plan.due_lot(), policy), plan.ledger.safety_stock


def _advice_together(
    items: list[FreshItem], supplier: str, policy: Policy
) -> Iterator[tuple[str, FreshAdvice]]:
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
    for name, plan in plans.items():
        actions = _advice_with_lot(by_name[name].position, plan, lots.get(name), policy)
        yield name, (actions, plan.ledger.safety_stock)


def _checked_forecast(item: FreshItem) -> NetForecast | None:
    """Return what is left of an item's forecast, or reject the item as the planner would."""
    try:
        check_position(item.position, item.terms)
        return forecast_left(item.forecast, item.position, item.terms)
    except Rejection as rejection:
        rejection.item = item.position.item
        raise


def _advice_with_lot(
    position: Position, plan: Plan, lot: PlannedLot | None, policy: Policy
) -> list[Action]:
    """Enter today's lot in a fresh plan, if there is one, and return the actions and savings."""
    ledger, today = plan.ledger, position.period
    if lot:
        for number, (units, expiring) in enumerate(lot.parts(), 1):
            order = ledger.add_order(number, lot.arrival, units, today)
            order.beyond_shelf_life, order.purchase_line = expiring, lot.purchase_line
    if not ledger.receipts:
        return []
    known = policy.is_discontinued(position.item), position.demand, position.dependent_through
    demand = ExpectedDemand(ledger, plan.anticipation, plan.forecast, today, policy, *known)
    pegging = Pegging((line for line in position.demand if line.open), position.dependent)
    return advise(position.item, ledger, ledger.receipts, demand, policy, pegging, True)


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
