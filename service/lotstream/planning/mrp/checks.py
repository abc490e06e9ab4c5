"""The checks that only mode `release` makes. Each comes before the event changes anything."""

from lotstream.planning.context import PlanningContext
from lotstream.planning.events import Amend, Forecast, Position, Stock
from lotstream.planning.figures.records import OrderRecord
from lotstream.planning.item_state import ItemState
from lotstream.planning.mrp.ledger import Ledger
from lotstream.planning.order_ids import format_order_id
from lotstream.planning.rejection import Rejection
from lotstream.planning.terms import Terms
from lotstream.planning.terms.modifiers import MOST_ORDERS


def check_order_count(what: str, need: int, terms: Terms) -> None:
    """Reject a need that is so many times the largest order that it must be a typing error."""
    most = terms.modifiers.max_quantity
    if most and need > MOST_ORDERS * most:
        problem = f"{what} would take over {MOST_ORDERS:,} orders of the item's max_quantity"
        raise Rejection("invalid_quantity", problem)


def check_position(position: Position, terms: Terms) -> None:
    """Reject a position whose whole need would take too many orders."""
    if terms.modifiers.max_quantity:
        check_order_count("demand less on_hand", position.open_demand - position.on_hand, terms)


def check_forecast(forecast: Forecast, terms: Terms) -> None:
    """Reject a forecast that would take too many orders."""
    if terms.modifiers.max_quantity:
        check_order_count("the forecast", sum(b.quantity for b in forecast.buckets), terms)


def check_count(count: Stock, ledger: Ledger, item: ItemState, context: PlanningContext) -> None:
    """Reject a count of a period that is settled, or that lies before the item's position."""
    label, now, cause = context.policy.calendar.label, context.now, None
    if now is not None and count.period < now - 1:
        cause = f"the later period {label(now - 1)} has already ended; count again"
    elif ledger.from_position and count.period < ledger.first_unsettled:
        cause = f"the item has a position of {label(ledger.first_unsettled)}"
    if cause:
        raise Rejection("count_too_old", f"the count is of {label(count.period)}, and {cause}")
    check_order_count("quantity", -count.quantity, item.terms)


def check_amendment(
    change: Amend,
    order: OrderRecord | None,
    ledger: Ledger,
    item: ItemState,
    context: PlanningContext,
) -> OrderRecord:
    """Return the order, or reject a change to one that the ledger does not answer for."""
    name = f"order {format_order_id(item.name, change.number)}"
    label = context.policy.calendar.label
    is_open = change.number == item.last_order_number and item.open_period is not None
    if is_open or change.number > item.last_order_number:
        raise Rejection("unknown_order", f"{name} is not a closed order")
    receipts = ledger.receipts_of(change.number)
    if ledger.from_position and not receipts:
        raise Rejection("order_arrived", f"{name} is not in the item's position; send a new one")
    if order is None or not (receipts or order.period < ledger.first_unsettled):
        fate = "did not close in mode release, or the item has changed its mode since"
        raise Rejection("order_arrived", f"{name} {fate}; correct the stock with a count")
    if receipts and change.period is not None and change.period < receipts[0].closed_in:
        closed = f"the order closed only in {label(receipts[0].closed_in)}"
        raise Rejection("invalid_period", f"period {label(change.period)} has ended, and {closed}")
    return order
