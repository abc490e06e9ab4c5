"""The plan for a position, from nothing but that position, any forecast and the item's terms.

It equals the planner's after an item's first position and the tick of its period. But it keeps no
state and works out no figures, which makes it several times as fast.
"""

from collections.abc import Iterator
from itertools import chain, takewhile

from lotstream.planning.decisions import Action
from lotstream.planning.events import Forecast, Position
from lotstream.planning.mrp.advice import ExpectedDemand, Pegging, advise
from lotstream.planning.mrp.anticipation import Anticipation
from lotstream.planning.mrp.checks import check_forecast, check_position
from lotstream.planning.mrp.forecast import NetForecast, net_forecast, sales_in
from lotstream.planning.mrp.ledger import Ledger
from lotstream.planning.mrp.lot_sizing import PlannedLot, lot_for_lot, planned_lots
from lotstream.planning.mrp.netting import Requirement, first_shortage
from lotstream.planning.mrp.positions.bookings import learn_history
from lotstream.planning.mrp.positions.supply import as_receipts, reschedule_receipts
from lotstream.planning.terms import PartialTerms, Policy, Terms
from lotstream.planning.time import Workdays
from lotstream.sizing.rules import LotForLot


def fresh_advice(
    position: Position, sent: Forecast | None, terms: Terms, policy: Policy
) -> tuple[list[Action], int]:
    """Return today's actions and savings, and the safety stock."""
    check_position(position, terms)
    today, workdays = position.period, policy.workdays
    forecast = forecast_left(sent, position, terms)
    surplus = position.on_hand - position.open_demand - (forecast.total if forecast else 0)
    if not (position.supply or terms.safety_cover) and surplus >= terms.safety_stock:
        return [], terms.safety_stock
    ledger, anticipation = _open_ledger(position, forecast, terms, workdays)
    if position.passed_on:
        ledger.pass_on()

    requirements = ledger.requirements(today, workdays, forecast)
    next_arrival = terms.arrival(today + 1, workdays)
    shortage, _ = first_shortage(takewhile(lambda row: row[0] < next_arrival, requirements))
    if shortage and terms.release(shortage[0], workdays) == today:
        lot = next(_lots(chain([shortage], requirements), ledger, anticipation, forecast, workdays))
        for number, (units, expiring) in enumerate(lot.parts(), 1):
            ledger.add_order(number, lot.arrival, units, today).beyond_shelf_life = expiring
    if not ledger.receipts:
        return [], ledger.safety_stock
    known = policy.is_discontinued(position.item), position.demand, position.dependent_through
    demand = ExpectedDemand(ledger, anticipation, forecast, today, policy, *known)
    pegging = Pegging((line for line in position.demand if line.open), position.dependent)
    actions = advise(position.item, ledger, ledger.receipts, demand, policy, pegging, True)
    return actions, ledger.safety_stock


def fresh_lots(
    position: Position, forecast: NetForecast | None, terms: Terms, workdays: Workdays
) -> list[tuple[int, int, int]]:
    """Return the release, the arrival and the units of every order that a position calls for.

    For an item that passes its demand on, these are the units that other items must meet.
    """
    check_position(position, terms)
    ledger, anticipation = _open_ledger(position, forecast, terms, workdays)
    if position.passed_on:
        return [(period, period, units) for period, units in ledger.uncovered(forecast)]
    requirements = ledger.requirements(position.period, workdays, forecast)
    if isinstance(terms.rule, LotForLot) and not (anticipation or terms.given.shelf_life):
        return lot_for_lot(requirements, terms, workdays)
    lots = _lots(requirements, ledger, anticipation, forecast, workdays)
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


def _open_ledger(
    position: Position, forecast: NetForecast | None, terms: Terms, workdays: Workdays
) -> tuple[Ledger, Anticipation | None]:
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
    return ledger, anticipation


def _lots(
    requirements: Iterator[Requirement],
    ledger: Ledger,
    anticipation: Anticipation | None,
    forecast: NetForecast | None,
    workdays: Workdays,
) -> Iterator[PlannedLot]:
    last_due = max(ledger.demand.periods, default=ledger.first_unsettled)
    expected = anticipation, last_due, forecast
    return planned_lots(requirements, ledger.terms, ledger.safety_stock, workdays, *expected)
