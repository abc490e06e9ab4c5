"""The checks on a stock count, and on a change to a closed order."""

from lotstream.planning.events import Amend, Rejection, Stock
from lotstream.planning.mode import ItemState, PlanningContext
from lotstream.planning.mrp.ledger import Ledger


def check_correction(
    event: Stock | Amend, item: ItemState, ledger: Ledger, item_now: int, context: PlanningContext
) -> None:
    """Reject a count of a settled period, or a change to an order that is not on its way."""
    label, now = context.policy.calendar.label, context.now
    if isinstance(event, Stock):
        if now is not None and event.period < now - 1:
            ended = f"the later period {label(now - 1)} has already ended; count again"
            raise Rejection("count_too_old", f"the count is of {label(event.period)}, and {ended}")
        return
    order, now = f"order {item.name}-{event.number}", item_now if now is None else now
    if event.number > item.last_order_number - (item.open_period is not None):
        raise Rejection("unknown_order", f"{order} is not a closed order")
    receipt = next((r for r in ledger.receipts if r.number == event.number), None)
    if receipt is None or receipt.period < now:
        fate = "has arrived" if receipt else "has arrived, or never closed in mode release"
        raise Rejection("order_arrived", f"{order} {fate}; correct the stock with a count")
    if event.period is not None and event.period < now:
        advice = f"for an order that came early, give the current one, {label(now)}"
        raise Rejection("invalid_period", f"period {label(event.period)} has ended; {advice}")
