"""Orders as an ERP reports them after a restore, and the journal's line for a recovery."""

from typing import Any

from lotstream.errors import excerpt
from lotstream.messages.encode import Message
from lotstream.planning.events import RecoveredOrder, Recovery
from lotstream.planning.order_ids import format_order_id, order_number
from lotstream.planning.rejection import Rejection
from lotstream.planning.time import Calendar
from lotstream.planning.units import from_quantity, to_count


def order_fields(order: RecoveredOrder, calendar: Calendar) -> Message:
    """Return the fields that a recovered order shares with a `closed` message."""
    return {
        "item": order.item,
        "order_id": format_order_id(order.item, order.number),
        "period": calendar.label(order.period),
        "quantity": from_quantity(order.quantity),
    }


def read_order(fields: Message, calendar: Calendar) -> RecoveredOrder:
    """Read `order_id`, `period` and `quantity`, or raise ValueError. It closed by its period."""
    order_id = fields.get("order_id")
    item = str(order_id).rpartition("-")[0]
    if not (item and (number := order_number(item, str(order_id)))):
        raise ValueError(f"order_id must be such as bolt-7, not {excerpt(order_id)}")
    values = []
    for name, read in (("period", calendar.parse), ("quantity", to_count)):
        try:
            values.append(read(fields.get(name)))
        except ValueError as error:
            raise ValueError(f"{name} {error}") from None
    period, quantity = values
    return RecoveredOrder(item, number, period, quantity, closed_in=period)


def recovery_message(recovery: Recovery, calendar: Calendar) -> Message:
    orders = [
        order_fields(order, calendar) | {"closed": calendar.label(order.closed_in)}
        for order in recovery.orders
    ]
    return {
        "type": "recovery",
        "as_of": calendar.instant_label(recovery.as_of),
        "numbers_after": recovery.numbers_after,
        "orders": orders,
        "placed": recovery.placed,
    }


def read_recovery(fields: Any, calendar: Calendar) -> Recovery:
    try:
        orders = [
            read_order(order, calendar)._replace(closed_in=calendar.parse(order["closed"]))
            for order in fields["orders"]
        ]
        placed = tuple((str(item), int(number)) for item, number in fields["placed"])
        as_of = calendar.instant(fields["as_of"])
        return Recovery(int(fields["numbers_after"]), tuple(orders), placed, as_of)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise Rejection(
            "invalid_event", f"recovery is not as `export` writes it: {error}"
        ) from None
