"""The page of `plan`. Each batch of items is planned once, and gives its part of the page."""

import zlib
from base64 import b64encode
from typing import NamedTuple

from lotstream.messages.encode import Message, decision_message, dumps
from lotstream.planning.mrp.fresh_plan import FreshItem, FreshOutlook, fresh_outlooks
from lotstream.planning.terms import Policy, complete_terms
from lotstream.planning.time import Calendar
from lotstream.report.item_plan import ItemAdvice, SheetItem, advice_of_position
from lotstream.report.page import calendar_for_script, render_page
from lotstream.report.page_item import (
    PageItem,
    end_of_quarter,
    first_sale,
    page_item,
    row_to_place,
    start_of_sales,
)
from lotstream.report.plan_tables import order_rows
from lotstream.report.prices import with_supplier_and_value
from lotstream.report.rows import action_row


class PagePart(NamedTuple):
    """What one batch of items adds to the page."""

    packed: str
    """Its items as JSON, compressed and in base64. That makes a large page a sixth as large."""
    first_sales: list[int | None]


def plan_with_page(
    items: list[SheetItem], policy: Policy, today: int, codes: dict[str, str]
) -> tuple[list[ItemAdvice], PagePart]:
    """Return the advice of the items that have costs, and the page's part for all of them.

    `codes` has the code of each item whose name also holds a site or a variant.
    """
    fresh = [item.as_fresh() if item.terms else _without_costs(item) for item in items]
    plans = fresh_outlooks(fresh, policy, end_of_quarter(today, policy.calendar))
    all_advice, shown = [], []
    for item, plan in zip(items, plans, strict=True):
        advice = advice_of_position(item, plan.advice)
        if item.terms:
            all_advice.append(advice)
            code = codes.get(advice.item, advice.item)
            shown.append(_planned_item(advice, plan, policy.calendar, code))
        else:
            shown.append(page_item(advice, plan.outlook, [], {}))
            shown[-1].lacks_costs = True
    packed = b64encode(zlib.compress(dumps(shown).encode(), 2)).decode()
    return all_advice, PagePart(packed, [first_sale(item.position) for item in items])


def plan_page(parts: list[PagePart], calendar: Calendar, today: int, about: Message) -> str:
    """Put the parts together. `about` has the page's `oldest` sheet, `warnings` and the like."""
    status = about | {
        "today": today,
        "last": end_of_quarter(today, calendar),
        "start_of_sales": start_of_sales(period for part in parts for period in part.first_sales),
    }
    data = {"title": "plan", "calendar": calendar_for_script(calendar), "status": status}
    return render_page("buyer", data | {"packed": [part.packed for part in parts]})


def _without_costs(item: SheetItem) -> FreshItem:
    """Give an item terms under which its lines can be laid out. Its stock meets all its demand."""
    given = item.given.planned_alone()._replace(max_quantity=None, safety_cover=None)
    terms = complete_terms(given, needs_costs=False)
    assert terms
    return FreshItem(item.position, item.forecast, terms, item.given)


def _planned_item(
    advice: ItemAdvice, plan: FreshOutlook, calendar: Calendar, code: str
) -> PageItem:
    terms, rows = advice.terms, []
    for row, order in zip(order_rows(advice, calendar), plan.orders, strict=True):
        described = with_supplier_and_value(row, terms)
        rows.append(row_to_place(described, decision_message(order, calendar), terms, code))
    order_ids = {number: row["order_id"] for number, row in enumerate(rows, 1)}
    for action in advice.actions:
        if action.action != "place":
            row = action_row(advice.item, action, calendar)
            rows.append(with_supplier_and_value(row, terms, action.line))
    return page_item(advice, plan.outlook, rows, order_ids)
