"""The items' plans as rows: advice, planned orders and late units, for a table, a CSV or a page."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

from lotstream.messages.encode import Message, action_fields, decision_message
from lotstream.planning.decisions import SAVINGS, Action, OrderUpdate
from lotstream.planning.mrp.advice.pegging import MOST_LINES_NAMED
from lotstream.planning.time import NEVER, Calendar
from lotstream.planning.units import MICRO, from_quantity
from lotstream.report.item_plan import ItemAdvice, ItemPlan
from lotstream.report.prices import with_supplier_and_value
from lotstream.report.reasons import line_names, note, reason, uses, why_it_joined

_ORDER = ("release_by", "item", "order_id", "period", "quantity")
COLUMNS = {
    "planned": _ORDER,
    "closed": (*_ORDER, "seq", "reason", "amended_period", "amended_quantity"),
    "late": ("item", "units", "since", "until"),
    "advice": (
        *("item", "action", "id", "order_id", "quantity", "period"),
        *("due", "at_risk", "closed", "needed", "as_of", "unusual"),
    ),
}
AFTER_AN_ORDER = ("why", "made", "stock_unknown")
"""The columns that follow a closed or a planned order in a CSV."""
DESCRIBED = ("on_hand", "supplier", "description", "unit_price", "value")
"""The columns that follow the advice in a CSV for the buyer."""
_OF_A_PURCHASE = {
    "purchase_id": "id",
    "purchase_value": "value",
    "supplier_minimum": "minimum",
    "short_of_minimum": "short_of_minimum",
    "called_by": "called_by",
}
PURCHASE = (*_OF_A_PURCHASE, "joined")
"""The columns about a line's purchase order."""
EXPLAINED = (
    *("basis", "needed_by", "keep", "saves", "note", "made", "stock_unknown", "for"),
    *PURCHASE,
)
"""The columns that come last in every list of advice."""
_ACTIONS = ("place", "expedite", "overdue", "cancel", *SAVINGS)


def action_row(item: str, action: Action, calendar: Calendar) -> Message:
    """Return an action as the wire has it, with its item, and a `note` if its fields need one."""
    row = {"item": item, **action_fields(action, calendar)}
    if "saves" in row:
        row["saves"] = Decimal(action.saves * 100 // MICRO).scaleb(-2)
    if text := note(row, in_kit=bool(action.line and action.line.in_kit)):
        row["note"] = text
    if action.uses:
        row["for"] = uses(action.uses, calendar)
    return with_purchase(row)


def with_purchase(order: Message) -> Message:
    """Add the columns about the purchase order that an order or an action is on, if any."""
    if (purchase := order.get("purchase")) is None:
        return order
    columns = {column: purchase.get(name) for column, name in _OF_A_PURCHASE.items()}
    return order | columns | {"joined": why_it_joined(order)}


def action_rows(advice: ItemAdvice, calendar: Calendar, described: bool) -> Iterator[Message]:
    """Give a row for each of an item's actions, with how the item stands.

    If they are to be `described`, they also have a supplier and a value.
    """
    stock = stock_fields(advice, calendar)
    for action in advice.actions:
        row = action_row(advice.item, action, calendar) | stock
        yield with_supplier_and_value(row, advice.terms, action.line) if described else row


def stock_fields(advice: ItemAdvice, calendar: Calendar) -> Message:
    """Return an item's `on_hand` if it is known, and its `as_of` if it has a position."""
    fields: Message = {}
    if advice.on_hand is not None:
        fields["on_hand"] = from_quantity(advice.on_hand)
    if advice.position:
        fields["as_of"] = calendar.instant_label(advice.position.as_of)
    return fields


def advice_rows(
    plans: Iterable[ItemPlan], calendar: Calendar, described: bool = False
) -> list[Message]:
    """Return a row for each action, with the kinds of action together."""
    rows = (row for plan in plans for row in action_rows(plan.advice, calendar, described))
    return sorted(rows, key=lambda row: (_ACTIONS.index(row["action"]), row["item"]))


def planned_orders(plans: Iterable[ItemPlan]) -> list[OrderUpdate]:
    """Return the orders that would close if no more demand came, by their release."""
    orders = (order for plan in plans for order in plan.planned_orders())
    return sorted(orders, key=lambda order: (order.release, order.item))


def planned_message(order: OrderUpdate, calendar: Calendar) -> Message:
    message = decision_message(order, calendar) | {"type": "planned"}
    del message["seq"], message["reason"]
    return message


def late_rows(plans: Iterable[ItemPlan], calendar: Calendar) -> list[Message]:
    """Return the backlogs that are not over yet, the earliest first."""
    found, label = [], calendar.label
    for plan in plans:
        for since, until, units in plan.backlogs():
            row: Message = {"item": plan.name, "units": from_quantity(units)}
            row |= {"since": None if since is None else label(since), "until": label(until)}
            found.append((NEVER if since is None else since, plan.name, row))
    return [row for *_, row in sorted(found, key=lambda entry: entry[:2])]


def with_lines_as_text(action: Message) -> Message:
    """Name the lines at risk in one cell."""
    return action | {"at_risk": line_names(action.get("at_risk", ()))}


def with_first_lines_as_text(action: Message) -> Message:
    """Do the same for a terminal, in which very many lines are only counted."""
    lines = action.get("at_risk", ())
    more = f" and {len(lines) - MOST_LINES_NAMED:,} more" if lines[MOST_LINES_NAMED:] else ""
    return action | {"at_risk": line_names(lines[:MOST_LINES_NAMED]) + more}


def as_amended(order: Message) -> Message:
    """Return an order with any amended quantity and period, and with the day of its release."""
    return order | {
        "quantity": order.get("amended_quantity", order["quantity"]),
        "period": order.get("amended_period", order["period"]),
        "release_by": order.get("release_by", order["period"]),
    }


def with_reason(order: Message) -> Message:
    return with_purchase(order) | {"why": reason(order)}


def order_row(action: str, order: Message) -> Message:
    """Return the row for a `closed` message, as any amendments have left it."""
    line = as_amended(with_purchase(order))
    names = *_ORDER, "made", "stock_unknown", "unusual", "purchase", *PURCHASE
    is_amended = "amended_quantity" in order or "amended_period" in order
    return {"action": action, "is_amended": is_amended} | {n: line[n] for n in names if n in line}
