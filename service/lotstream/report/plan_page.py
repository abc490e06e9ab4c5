"""The page of `plan`: the planner takes each position and one tick, and is then read as a store."""

from collections.abc import Iterable
from fractions import Fraction
from heapq import nlargest
from itertools import chain
from typing import NamedTuple

from lotstream.files.positions import Sheets
from lotstream.messages.encode import Message, decision_message, dumps
from lotstream.parallel import Progress, in_parallel
from lotstream.planning.decisions import closed_orders
from lotstream.planning.events import Amend, Event, Position, Tick
from lotstream.planning.figures.history import History
from lotstream.planning.figures.totals import Summary, combine, summarise
from lotstream.planning.item import Item
from lotstream.planning.memory import PlainMemory, SharedState
from lotstream.planning.planner import NetChangePlanner
from lotstream.planning.terms import Policy
from lotstream.planning.time import SECOND, Calendar
from lotstream.report.order_lists import OrderLists
from lotstream.report.page import ITEMS_WITH_FIGURES, render_page
from lotstream.report.worklist import worklist
from lotstream.store import codec


class _Planned:
    """A planner's state after one morning, with the queries that `OrderLists` asks of a store."""

    def __init__(self, policy: Policy, positions: Iterable[Position], today: int) -> None:
        self.memory, self._calendar = PlainMemory(keeps_histories=False), policy.calendar
        self._closed: dict[str, list[str]] = {}
        planner = NetChangePlanner(self.memory, policy)
        events: Iterable[Event] = chain([policy], positions, [Tick(today)])
        for event in events:
            result = planner.apply(event)
            assert isinstance(result, Iterable)
            for order in closed_orders(chain.from_iterable(result)):
                message = dumps(decision_message(order, policy.calendar))
                self._closed.setdefault(order.item, []).append(message)
            if isinstance(event, Position):  # nothing says whether its finished lines were on time
                finished = sum(line.quantity for line in event.demand if not line.open)
                self.memory.items[event.item].account.units -= finished

    def shared(self) -> SharedState:
        return self.memory.shared

    def calendar(self) -> Calendar:
        return self._calendar

    def item(self, name: str) -> Item:
        copy: Item = codec.unpack(bytes(codec.pack(self.memory.items[name])), Item)
        return copy

    def amendments(self) -> list[Amend]:
        return []

    def closed_messages(self, item: str, latest: int) -> list[str]:
        return self._closed[item][-latest:]


class _Part(NamedTuple):
    """What one batch of items adds to the page."""

    work: Message
    summary: Summary
    losses: list[tuple[Fraction, str]]
    """Each item's cost above its optimum."""


def plan_page(
    sheets: Sheets, policy: Policy, as_of: int, about: Message, progress: Progress
) -> str:
    """Return the page for all items that have costs. `about` has its `as_of` and `warnings`."""
    today, batches = policy.calendar.at(as_of / SECOND), sheets.batches()

    def plan(places: Iterable[range]) -> _Planned:
        positions = chain.from_iterable(sheets.positions(as_of, some) for some in places)
        return _Planned(policy, (p for p in positions if policy.terms_for(p.item)), today)

    parts = list(
        progress(
            in_parallel(lambda places: _part(plan([places]), policy), batches),
            len(batches),
            "batches for the page",
        )
    )
    worst = {name for _, name in nlargest(ITEMS_WITH_FIGURES, chain(*(p.losses for p in parts)))}
    planned = plan(range(at, at + 1) for at, name in enumerate(sheets.items) if name in worst)
    histories = {
        name: History([], item.project(policy.workdays))
        for name, item in planned.memory.items.items()
    }
    work = worklist(OrderLists(planned), policy, []) | about
    work["rows"] = [row for part in parts for row in part.work["rows"]]
    work["charts"] = {name: chart for part in parts for name, chart in part.work["charts"].items()}
    late = (row for part in parts for row in part.work["late"])
    work["late"] = sorted(late, key=lambda row: (row["since"] or "", row["item"]))
    summary = combine([part.summary for part in parts])
    return render_page("plan", policy.calendar, summary, histories, [], work)


def _part(planned: _Planned, policy: Policy) -> _Part:
    lists, names = OrderLists(planned), list(planned.memory.items)
    work = worklist(lists, policy, names) | {"late": lists.late(names)}
    figures = {name: found.figures for name in names if (found := lists.projection(name))}
    losses = [(own.online - own.optimal, name) for name, own in figures.items()]
    return _Part(work, summarise(figures), losses)
