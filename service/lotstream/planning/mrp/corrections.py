"""The checks on a stock count, and on a change to a closed order."""

from lotstream.planning.events import Amend, Rejection, Stock
from lotstream.planning.mode import ItemState, PlanningContext
from lotstream.planning.mrp.ledger import Ledger, ScheduledReceipt


def check_count(event: Stock, context: PlanningContext) -> None:
    """Reject a count of a period that the ledger has closed."""
    if context.now is not None and event.period < context.now - 1:
        label = context.policy.calendar.label
        raise Rejection(
            "count_too_old",
            f"the count is of {label(event.period)}, and the later period "
            f"{label(context.now - 1)} has already ended; count again",
        )


def receipt_to_amend(
    event: Amend, item: ItemState, ledger: Ledger, last_updated: int, context: PlanningContext
) -> ScheduledReceipt:
    """Return the receipt that an amendment is for. Reject it unless that is still on its way."""
    order, label = f"order {item.name}-{event.number}", context.policy.calendar.label
    now = last_updated if context.now is None else context.now
    if event.number > item.last_order_number - (item.open_period is not None):
        raise Rejection("unknown_order", f"{order} is not a closed order")
    receipt = next((r for r in ledger.receipts if r.number == event.number), None)
    if receipt is None or receipt.period < now:
        doubt = "" if receipt else ", or never closed in mode release"
        raise Rejection(
            "order_arrived", f"{order} has arrived{doubt}; correct the stock with a count"
        )
    if event.period is not None and event.period < now:
        raise Rejection(
            "invalid_period",
            f"period {label(event.period)} has ended; for an order that came early, "
            f"give the current one, {label(now)}",
        )
    return receipt
