"""The buyer's worklist on the page: what to order, chase and cancel today, and what comes next."""

import time
from collections.abc import Iterable
from decimal import Decimal

from lotstream.messages.encode import Message
from lotstream.planning.figures.history import History
from lotstream.planning.terms import PartialTerms, Policy
from lotstream.planning.time import FOREVER, Calendar
from lotstream.planning.units import MICRO
from lotstream.report.charts import stock_chart
from lotstream.report.order_lists import OrderLists
from lotstream.report.reasons import reason

DESCRIBED = ("on_hand", "supplier", "description", "unit_price", "value")
"""The columns that follow the advice in a CSV for the buyer."""
_DAYS_AHEAD = 14
_MILLIONTH = Decimal("0.000001")


def with_supplier_and_value(row: Message, terms: PartialTerms) -> Message:
    """Add the item's supplier, description and price to a row, and its value to the cent."""
    price = value = None
    if terms.unit_price:
        money, per = terms.unit_price.as_integer_ratio()
        units, parts = row["quantity"].as_integer_ratio()
        price = Decimal(money) / per
        price = price.quantize(_MILLIONTH) if MICRO % per else price
        value = Decimal((200 * money * units + per * parts) // (2 * per * parts)).scaleb(-2)
    return row | {
        "supplier": terms.supplier,
        "description": terms.description,
        "unit_price": price,
        "value": value,
    }


def two_weeks_from(now: int | None, calendar: Calendar) -> int:
    """Return the last period of the next two weeks. Without a clock, orders wait for no date."""
    if now is None or calendar.per_year is None:
        return FOREVER
    return now + calendar.periods_in(_DAYS_AHEAD)


def worklist(
    lists: OrderLists, policy: Policy, items: Iterable[str], closed_today: Iterable[Message] = ()
) -> Message:
    """Return the rows of these items, and the projected stock of each that has any.

    An item without a position has no `place`, so its orders are those that have `closed_today`.
    """
    closed: dict[str, list[Message]] = {}
    for order in closed_today:
        closed.setdefault(order["item"], []).append(order)
    rows, charts = [], {}
    for name in items:
        if (own := _rows_of(name, lists, closed.get(name, []))) and (
            found := lists.projection(name)
        ):
            terms, facts = policy.given_for(name), lists.stock_facts(name)
            rows += [with_supplier_and_value(row | facts, terms) for row in own]
            charts[name] = stock_chart(History([], found))
    return {
        "today": lists.today,
        "has_clock": lists.now is not None,
        "made_at": time.time(),
        "rows": rows,
        "charts": charts,
    }


def _rows_of(name: str, lists: OrderLists, closed_today: list[Message]) -> list[Message]:
    rows = lists.advice([name])
    if unplaced := [row for row in rows if row["action"] == "place"]:
        orders = lists.closed_since(name, [row["order_id"] for row in unplaced])
        for row in unplaced:
            row |= _explained(orders[row["order_id"]])
    elif "as_of" not in lists.stock_facts(name):
        rows += filter(lambda row: row["quantity"], (order_row("place", o) for o in closed_today))
    last = two_weeks_from(lists.now, lists.calendar)
    return rows + [order_row("planned", order) for _, order in lists.planned([name], last)]


def order_row(action: str, order: Message) -> Message:
    """Return the row for a `closed` or `planned` message, as any amendments have left it."""
    return {
        "action": action,
        "item": order["item"],
        "order_id": order["order_id"],
        "quantity": order.get("amended_quantity", order["quantity"]),
        "period": order.get("amended_period", order["period"]),
        "release_by": order.get("release_by", order["period"]),
        "past_release": order.get("past_release", False),
        "is_amended": "amended_quantity" in order or "amended_period" in order,
    } | _explained(order)


def _explained(order: Message) -> Message:
    return {
        "why": reason(order),
        "netting": order["trigger"].get("netting"),
        "unusual": order.get("unusual"),
    }
