"""The buyer's page of a daemon. It asks for the `status` often, and for `items` when that moves."""

import time
from collections.abc import Iterator
from itertools import chain, islice

from lotstream.daemon.monitoring.feed import data_as_of
from lotstream.daemon.monitoring.routes import Request
from lotstream.messages.encode import Message
from lotstream.planning.terms import Policy
from lotstream.planning.time import DAY, FOREVER, NEVER, SECOND
from lotstream.planning.units import MICRO
from lotstream.report.checks import Checks
from lotstream.report.item_plan import ItemPlan
from lotstream.report.page import calendar_for_script, render_page
from lotstream.report.page_item import (
    PageIssue,
    PageItem,
    PageReceipt,
    end_of_quarter,
    first_sale,
    page_item,
    row_to_place,
    start_of_sales,
)
from lotstream.report.prices import with_supplier_and_value
from lotstream.report.rows import action_rows, order_row
from lotstream.report.stored_plans import StoredPlans
from lotstream.store.reader import Reader

MOST_ITEMS = 5000
"""It bounds what an answer costs, however many items the store has."""


class LivePage:
    def __init__(self, name: str) -> None:
        self._name = name
        self._checked: tuple[int, Message] | None = None
        """The last row of the journal when the items were checked, and what that found."""

    def html(self, request: Request, plans: StoredPlans) -> str:
        calendar, status = calendar_for_script(plans.calendar), self.status(request, plans)
        return render_page("buyer", {"title": self._name, "calendar": calendar, "status": status})

    def status(self, request: Request, plans: StoredPlans) -> Message:
        """Return what stands above the lists. Its `version` changes whenever an item may have."""
        reader, policy, now = request.reader, request.policy, time.time()
        version, newest = reader.last_row("journal"), reader.shared().newest_position
        if not self._checked or self._checked[0] != version:
            self._checked = version, _checked(reader, plans, policy)
        checked, is_early = self._checked[1], policy.is_before_release_time(now)
        return checked | {
            "version": version,
            "made_at": now,
            "today": plans.calendar.today(now) if is_early else plans.today,
            "has_clock": plans.now is not None,
            "last": None if (last := _last_period(plans)) == FOREVER else last,
            "closes_at": f"{policy.release_at:%H:%M}" if is_early else None,
            "newest": None if newest == NEVER else newest / SECOND,
            "oldest": None if newest == NEVER else data_as_of(reader) / SECOND,
            "warnings": [*_warnings(request, now), *checked["warnings"]],
        }


def live_items(
    request: Request, plans: StoredPlans, found: list[str] | None, parts: list[str]
) -> Message:
    """Return the items that were `found`, or all. Of too many, the most urgent are returned.

    The `parts` come too, since the page learns from them which sales of the others are late.
    """
    reader, words = request.reader, request.query.get("q", "")
    wanted = None if found is None else found + parts
    count = reader.count("items") if wanted is None else len(wanted)
    has_all_urgent = True
    if count <= MOST_ITEMS or "all" in request.query:
        names = list(reader.names()) if wanted is None else wanted
    else:
        names, has_all_urgent = _most_urgent(reader, plans, wanted)
    items = [_live_item(plan, plans, request.policy) for plan in plans.of_items(names)]
    if words:
        _mark_as_found(items, set(parts), words, reader.periods_of_demand(words))
    return {"items": items, "count": count, "has_all_urgent": has_all_urgent}


def _most_urgent(
    reader: Reader, plans: StoredPlans, found: list[str] | None
) -> tuple[list[str], bool]:
    """Choose among too many items. Tell whether all are in that need anything today."""
    limit, wanted = (MOST_ITEMS + 1, None) if found is None else (FOREVER, set(found))

    def among_wanted(*lists: list[str]) -> dict[str, None]:
        return dict.fromkeys(n for n in chain(*lists) if wanted is None or n in wanted)

    released = [] if plans.today is None else reader.released_items(plans.today, limit)
    advised, short = reader.maybe_advised(limit), reader.maybe_short(plans.present, limit)
    urgent = among_wanted(found[:1] if found else [], released, advised, short)
    soon = among_wanted(reader.soonest_due(limit), reader.unfinished(limit))
    rest = islice(reader.names() if found is None else found, MOST_ITEMS)
    names = list(islice(urgent | soon | dict.fromkeys(rest), MOST_ITEMS))
    return names, len(urgent) <= MOST_ITEMS


def _last_period(plans: StoredPlans) -> int:
    """Return how far to plan ahead. Without a clock, orders wait for no date."""
    return FOREVER if plans.now is None else end_of_quarter(plans.now, plans.calendar)


def _live_item(plan: ItemPlan, plans: StoredPlans, policy: Policy) -> PageItem:
    advice, calendar, last = plan.advice, plans.calendar, _last_period(plans)
    rows, orders = list(action_rows(advice, calendar, described=True)), plan.unplaced_orders()
    if not advice.position:  # it has no `place`, so its orders are those that have closed today
        orders = {order["order_id"]: order for order in plans.closed_today(plan.name)}
        own = (order_row("place", order) for order in orders.values())
        rows += (with_supplier_and_value(row, advice.terms) for row in own if row["quantity"])
    for place, row in enumerate(rows):
        if row["action"] == "place":
            code = policy.code_of(plan.name)
            rows[place] = row_to_place(row, orders[row["order_id"]], advice.terms, code)
    item = page_item(advice, outlook := plan.outlook(last), rows, {})
    if outlook is None:
        item.receipts = [
            PageReceipt("ordered", due, float(order["quantity"]), order_id=order["order_id"])
            for due, order in plans.still_to_come(plan.name)
        ]
        item.receipts += [
            PageReceipt(
                "planned", one.order.period, one.order.quantity / MICRO, release=one.release
            )
            for one in plan.planned_orders()
        ]
        late = (backlog.units / MICRO for backlog in plan.backlogs())
        item.issues = [PageIssue(None, units, late=units) for units in late]
    return item


def _mark_as_found(
    items: list[PageItem], parts: set[str], words: str, events: dict[str, int]
) -> None:
    """Say how a search has found each item. `events` has the periods of those with this id.

    An item without a position has only totals by period. The event's total takes its id, and if
    there is no such total, the whole item is shown.
    """
    for item in items:
        item.found = None if item.name in parts else "line"
        if item.name in events and item.as_of is None:
            if totals := [issue for issue in item.issues if issue.period == events[item.name]]:
                totals[0].id = words
            else:
                item.found = "whole"


def _checked(reader: Reader, plans: StoredPlans, policy: Policy) -> Message:
    """Return what takes a look at many items: the checks, the suppliers, and the sales' start."""
    has_positions = reader.shared().newest_position > NEVER
    names = list(islice(reader.names(), MOST_ITEMS + 1)) if has_positions else []
    advice = [plan.advice for plan in plans.of_items(names[:MOST_ITEMS])]
    among = f"among the first {MOST_ITEMS:,} items, " if names[MOST_ITEMS:] else ""
    return {
        "warnings": [among + text for text in Checks.of(advice, policy).warnings()],
        "suppliers": sorted({terms.supplier for terms in policy.all_terms() if terms.supplier}),
        "start_of_sales": start_of_sales(first_sale(one.position) for one in advice),
    }


def _warnings(request: Request, now: float) -> Iterator[str]:
    yield from request.alarms
    if recent := [one for one in request.rejections if now - one["time"] < DAY / SECOND]:
        latest = ": ".join(filter(None, (recent[0]["item"], recent[0]["message"])))
        yield f"messages were rejected in the last day. The latest: {latest}. History lists them"
