"""The page of `plan`. Each batch of items is planned once, and gives its part of the page."""

from collections import defaultdict
from heapq import nlargest
from itertools import chain
from typing import NamedTuple

from lotstream.messages.encode import Message, decision_message
from lotstream.planning.decisions import closed_orders
from lotstream.planning.events import Event, Forecast, Position, Tick
from lotstream.planning.figures.history import History
from lotstream.planning.figures.totals import Summary, combine, summarise
from lotstream.planning.memory import PlainMemory
from lotstream.planning.planner import NetChangePlanner
from lotstream.planning.rejection import Rejection
from lotstream.planning.terms import Policy
from lotstream.planning.time import Calendar
from lotstream.report.item_plan import ItemPlan
from lotstream.report.page import ITEMS_WITH_FIGURES, render_page
from lotstream.report.rows import late_rows
from lotstream.report.worklist import Worklist, two_weeks_from, worklist


class PagePart(NamedTuple):
    """What one batch of items adds to the page."""

    work: Worklist
    late: list[Message]
    summary: Summary
    histories: dict[str, History]
    """Those of its items that cost the most above their optimum."""


def plan_morning(
    positions: list[Position], forecasts: list[Forecast], policy: Policy, today: int
) -> list[ItemPlan]:
    """Plan as a new daemon would, from each item's position, any forecast, and the day's tick."""
    memory = PlainMemory(keeps_histories=False)
    planner, closed = NetChangePlanner(memory, policy), defaultdict(list)
    events: list[Event] = [policy, *positions, *forecasts, Tick(today)]
    for event in events:
        if isinstance(result := planner.apply(event), Rejection):
            raise result
        for order in closed_orders(chain.from_iterable(result or ())):
            closed[order.item].append(decision_message(order, policy.calendar))
    for position in positions:  # nothing says whether its finished lines were on time
        finished = sum(line.quantity for line in position.demand if not line.open)
        memory.items[position.item].account.units -= finished

    def latest_closed(item: str, count: int) -> list[Message]:
        return closed[item][-count:]

    return [ItemPlan(item, policy, memory.shared, latest_closed) for item in memory.items.values()]


def page_part(plans: list[ItemPlan], calendar: Calendar, today: int) -> PagePart:
    worst = nlargest(ITEMS_WITH_FIGURES, plans, lambda p: (p.projection.figures.loss, p.name))
    return PagePart(
        worklist(plans, calendar, two_weeks_from(today, calendar)),
        late_rows(plans, calendar),
        summarise({plan.name: plan.projection.figures for plan in plans}),
        {plan.name: History([], plan.outlook) for plan in worst},
    )


def plan_page(parts: list[PagePart], calendar: Calendar, today: int, about: Message) -> str:
    """Put the parts together. `about` has the page's `as_of`, `warnings` and the like."""
    late = (row for part in parts for row in part.late)
    work = about | {
        "today": today,
        "has_clock": True,
        "rows": [row for part in parts for row in part.work.rows],
        "charts": {name: chart for part in parts for name, chart in part.work.charts.items()},
        "late": sorted(late, key=lambda row: (row["since"] or "", row["item"])),
    }
    histories = {name: history for part in parts for name, history in part.histories.items()}
    worst = nlargest(ITEMS_WITH_FIGURES, histories, lambda n: (histories[n].figures.loss, n))
    summary = combine([part.summary for part in parts])
    return render_page(
        "plan", calendar, summary, {n: histories[n] for n in sorted(worst)}, [], work
    )
