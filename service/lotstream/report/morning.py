"""The page of `plan`: the planner takes each position and one tick, and is then read as a store."""

from collections.abc import Callable, Iterable
from heapq import nsmallest
from itertools import chain

from lotstream.messages.encode import Message, decision_message, dumps
from lotstream.planning.decisions import closed_orders
from lotstream.planning.events import Amend, Event, Position, Tick
from lotstream.planning.figures import summarise
from lotstream.planning.figures.history import History
from lotstream.planning.item import Item
from lotstream.planning.memory import PlainMemory, SharedState
from lotstream.planning.planner import NetChangePlanner
from lotstream.planning.terms import Policy
from lotstream.planning.time import Calendar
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


def morning_page(
    policy: Policy,
    positions: Iterable[Position],
    today: int,
    about: Message,
    progress: Callable[[list[str]], Iterable[str]],
) -> str:
    """`about` gives the page its `as_of` and `warnings`. An item without costs is left out."""
    planned = _Planned(policy, (p for p in positions if policy.terms_for(p.item)), today)
    lists, items = OrderLists(planned), planned.memory.items
    figures = {name: item.project(policy.workdays).figures for name, item in items.items()}
    work = worklist(lists, policy, progress(sorted(items))) | about
    work["late"] = lists.late(name for name, found in figures.items() if found.short_until)
    worst = nsmallest(ITEMS_WITH_FIGURES, figures, lambda n: figures[n].optimal - figures[n].online)
    histories = {name: History([], items[name].project(policy.workdays)) for name in worst}
    return render_page("plan", policy.calendar, summarise(figures), histories, [], work)
