"""The buyer's worklist on the page: what to order, chase and cancel today, and what comes next."""

from collections.abc import Iterable
from typing import NamedTuple

from lotstream.messages.encode import Message
from lotstream.planning.figures.history import History
from lotstream.planning.time import FOREVER, Calendar
from lotstream.report.charts import stock_chart
from lotstream.report.item_plan import ItemPlan
from lotstream.report.prices import with_supplier_and_value
from lotstream.report.reasons import reason
from lotstream.report.rows import (
    PURCHASE,
    advice_rows,
    as_amended,
    planned_message,
    stock_fields,
    with_purchase,
)

_DAYS_AHEAD = 14


class Worklist(NamedTuple):
    rows: list[Message]
    charts: dict[str, Message]
    """The projected stock of each item that has a row."""


def two_weeks_from(now: int | None, calendar: Calendar) -> int:
    """Return the last period of the next two weeks. Without a clock, orders wait for no date."""
    if now is None or calendar.per_year is None:
        return FOREVER
    return now + calendar.periods_in(_DAYS_AHEAD)


def worklist(
    plans: Iterable[ItemPlan], calendar: Calendar, last: int, closed_today: Iterable[Message] = ()
) -> Worklist:
    """Return the items' actions, and the orders that are planned through the period `last`.

    An item without a position has no `place`, so its orders are those that have `closed_today`.
    """
    closed: dict[str, list[Message]] = {}
    for order in closed_today:
        closed.setdefault(order["item"], []).append(order)
    rows: list[Message] = []
    charts = {}
    for plan in plans:
        advice = plan.advice
        orders = [order_row("place", o) for o in closed.get(plan.name, ()) if not advice.position]
        orders = [row for row in orders if row["quantity"]]
        orders += (
            order_row("planned", planned_message(o, calendar)) for o in plan.planned_orders(last)
        )
        if advice.actions or orders:
            stock = stock_fields(advice, calendar)
            rows += _advice_with_reasons(plan, calendar)
            rows += (with_supplier_and_value(row | stock, advice.terms) for row in orders)
            charts[plan.name] = stock_chart(History([], plan.outlook))
    return Worklist(rows, charts)


def _advice_with_reasons(plan: ItemPlan, calendar: Calendar) -> list[Message]:
    rows, unplaced = advice_rows([plan], calendar, described=True), plan.unplaced_orders()
    for row in rows:
        if row["action"] == "place":
            row |= _explained(unplaced[row["order_id"]])
    return rows


def order_row(action: str, order: Message) -> Message:
    """Return the row for a `closed` or `planned` message, as any amendments have left it."""
    line = as_amended(with_purchase(order))
    return {
        "action": action,
        "item": order["item"],
        "order_id": order["order_id"],
        "quantity": line["quantity"],
        "period": line["period"],
        "release_by": line["release_by"],
        "past_release": order.get("past_release", False),
        "made": order.get("made", False),
        "stock_unknown": order.get("stock_unknown", False),
        "is_amended": "amended_quantity" in order or "amended_period" in order,
        **{name: line[name] for name in ("purchase", *PURCHASE) if name in line},
    } | _explained(order)


def _explained(order: Message) -> Message:
    return {
        "why": reason(order),
        "netting": order["trigger"].get("netting"),
        "unusual": order.get("unusual"),
    }
