"""Explains a lot that is released: why it ends where it does, and how its quantity adds up."""

from lotstream.planning.decisions import Closing, LotBreakdown, failed_test
from lotstream.planning.mrp.ledger import Ledger
from lotstream.planning.mrp.lot_sizing import PlannedLot


def closing_for(planned: PlannedLot, ledger: Ledger, today: int, first_arrival: int) -> Closing:
    """Return a lot's reason and breakdown. No order could arrive before `first_arrival`."""
    (lot, too_long, next_period), (through, net, anticipated) = planned.sized, planned.last_need
    terms, short, ordered = ledger.terms, planned.shortage_period, sum(planned.quantities)
    gross = ledger.demand.total_through(through) - ledger.demand.total_through(today - 1)
    adjusted = ledger.counted_stock(max(through, today)) - ledger.counted_stock(today)
    on_hand = ledger.opening_stock(today) + adjusted
    breakdown = LotBreakdown(
        first_short=_short_since(ledger, short, today) if short == first_arrival else short,
        through=through,
        demand=gross,
        safety_stock=ledger.safety_stock,
        anticipated=anticipated,
        stock=on_hand,
        on_order=gross + ledger.safety_stock - on_hand - net,
        added_by_packs=lot.quantity - net - anticipated,
        added_by_minimum=ordered - lot.quantity,
        lot=ordered,
        short_notice_demand=ledger.short_notice_demand,
    )
    if too_long is None:
        return Closing("deadline", (lot.period, through), [], lot.held, None, breakdown=breakdown)
    covers, test = (lot.period, next_period - 1), failed_test(terms, too_long)
    return Closing("bound", covers, [], lot.held, test, breakdown=breakdown)


def _short_since(ledger: Ledger, period: int, today: int) -> int:
    """Follow a shortage back to the demand that began it, which no order could reach in time."""
    reach = period + (ledger.expedite_window or 0)
    supply = sum(receipt.quantity for receipt in ledger.receipts if receipt.period <= reach)
    net, since = ledger.safety_stock - ledger.counted_stock(period) - supply, today
    for due, gross in ledger.demand.through(period):
        since = max(due, today) if net <= 0 else since
        net += gross
    return since
