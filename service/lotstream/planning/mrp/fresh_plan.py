"""The advice for a position, from nothing but that position, any forecast and the item's terms.

It equals what the planner advises after an item's first position and the tick of its period. But it
keeps no state and works out no figures, which makes it several times as fast.
"""

from itertools import chain, takewhile

from lotstream.planning.book import DemandBook
from lotstream.planning.decisions import Action
from lotstream.planning.events import Forecast, Position
from lotstream.planning.mrp.advice import ExpectedDemand, advise
from lotstream.planning.mrp.anticipation import Anticipation
from lotstream.planning.mrp.checks import check_forecast, check_position
from lotstream.planning.mrp.forecast import net_forecast, sales_in
from lotstream.planning.mrp.ledger import Ledger
from lotstream.planning.mrp.lot_sizing import planned_lots
from lotstream.planning.mrp.netting import first_shortage
from lotstream.planning.mrp.positions.bookings import learn_history
from lotstream.planning.mrp.positions.supply import as_receipts, reschedule_receipts
from lotstream.planning.terms import Policy, Terms


def fresh_advice(
    position: Position, sent: Forecast | None, terms: Terms, policy: Policy
) -> tuple[list[Action], int]:
    """Return today's actions and savings, and the safety stock."""
    check_position(position, terms)
    today, sales = position.period, [line for line in position.demand if line.open]
    workdays, forecast = policy.workdays, None
    if sent:
        check_forecast(sent, terms)
        forecast = net_forecast(sent.buckets, today, sales_in(position.demand))
    due: dict[int, int] = {}
    for line in sales:
        period = line.period if line.period > today else today
        due[period] = due.get(period, 0) + line.open
    surplus = position.on_hand - sum(due.values()) - (forecast.total if forecast else 0)
    if not (position.supply or terms.safety_cover) and surplus >= terms.safety_stock:
        return [], terms.safety_stock
    ledger = Ledger.for_position(terms, position.on_hand, today, DemandBook(due, due.values()))
    ledger.receipts = as_receipts(position)
    reschedule_receipts(ledger, position)
    anticipation = None
    if terms.anticipation_span:
        anticipation = Anticipation(terms.anticipation_span, today - 1)
        learn_history(anticipation, position.demand, today)
    ledger.size_safety_stock(anticipation, forecast, today, workdays)
    kept = ledger.safety_stock

    requirements = ledger.requirements(today, workdays, forecast)
    next_arrival = terms.arrival(today + 1, workdays)
    shortage, _ = first_shortage(takewhile(lambda row: row.period < next_arrival, requirements))
    if shortage and terms.release(shortage.period, workdays) == today:
        needs, last_due = chain([shortage], requirements), max(due, default=today)
        lots = planned_lots(needs, terms, kept, workdays, anticipation, last_due, forecast)
        lot = next(lots)
        for number, (units, expiring) in enumerate(lot.parts(), 1):
            ledger.add_order(number, lot.arrival, units, today).beyond_shelf_life = expiring
    if not ledger.receipts:
        return [], kept
    is_discontinued = policy.is_discontinued(position.item)
    demand = ExpectedDemand(
        ledger, anticipation, forecast, today, policy, is_discontinued, position.demand
    )
    return advise(
        position.item, ledger, ledger.receipts, demand, policy, sales, for_people=True
    ), kept
