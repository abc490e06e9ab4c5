"""One run of the planner over a table or recording, which gives the daemon's messages."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from lotstream.files.recording import Line, Recording
from lotstream.files.tables import Table
from lotstream.planning.decisions import Decision, Order, Passage
from lotstream.planning.events import Event, Flush, Refusal, Tick
from lotstream.planning.history import History, Record, closed_record, history
from lotstream.planning.planner import Planner
from lotstream.planning.policy import Policy
from lotstream.planning.ratio import Figures
from lotstream.planning.reach import Reach
from lotstream.replay.timeline import as_booked
from lotstream.store.scratch import ScratchMemory

Located = tuple[Event | Refusal, Line | None, int | None]
"""An event, its line in a recording, and its place if that line is an array."""


class Rejection(NamedTuple):
    refusal: Refusal
    line: Line | None
    place: int | None


@dataclass(frozen=True)
class Scenario:
    demand: Table | Recording
    policy: Policy
    recorded_terms: bool
    """Whether terms in the recording apply."""
    max_ahead: int | None
    flush: bool = True
    notice: int | None = None
    histories: bool = True
    """Whether anyone will ask for them."""
    rule: str | None = None
    """In place of the default rule of every policy."""


class _Memory(ScratchMemory):
    """Keeps only what the scenario needs. A table has no repeats and no revisions."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__()
        self._ids, self._histories = isinstance(scenario.demand, Recording), scenario.histories

    def record(self, event: Event, booked: int | None = None) -> None:
        if self._ids:
            super().record(event, booked)

    def passed(self, item: str, passages: Sequence[Record | Passage]) -> None:
        if self._histories:
            self.past[item] += passages


class Replay:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.memory = _Memory(scenario)
        # A table is sorted, and a journal was checked when it was written.
        demand, policy = scenario.demand, self._ruled(scenario.policy)
        unchecked = isinstance(demand, Recording) and not demand.policy
        reach = Reach(policy, scenario.max_ahead) if unchecked else None
        self._planner = Planner(self.memory, policy, reach)
        self._planner.apply(policy)
        self.accepted = self.rejected = self.repeats = 0

    def events(self) -> Iterator[Located]:
        demand, policy = self._scenario.demand, self._scenario.policy
        if isinstance(demand, Table):
            events: Iterable[Event] = demand.events()
            if "release" in policy.modes:
                events = as_booked(demand, self._scenario.notice, policy, self.memory)
            return ((event, None, None) for event in events)
        if self._scenario.recorded_terms:
            return demand.events()
        dropped = Policy if policy.clock else (Policy, Tick)
        return (located for located in demand.events() if not isinstance(located[0], dropped))

    def run(self, events: Iterable[Located] | None = None) -> Iterator[Decision | Rejection]:
        """Plan all of `events()`, which the caller may have wrapped."""
        for event, line, place in self.events() if events is None else events:
            if isinstance(event, Policy):
                event = self._ruled(event)
            if not place:
                self._planner.effort.next_message()
            steps = event if isinstance(event, Refusal) else self._planner.apply(event)
            if isinstance(steps, Refusal):
                self.rejected += 1
                yield Rejection(steps, line, place)
            else:
                self.accepted += not isinstance(event, Tick)
                self.repeats += steps is None and not isinstance(event, Tick)
                yield from self._decisions(steps or ())
        if self._scenario.flush:
            steps = self._planner.apply(Flush())
            assert not isinstance(steps, Refusal)
            yield from self._decisions(steps or ())

    def _decisions(self, steps: Iterable[list[Decision]]) -> Iterator[Decision]:
        for decisions in steps:
            for decision in decisions:
                if isinstance(decision, Order) and decision.closing:
                    self.memory.passed(decision.item, [closed_record(decision)])
                yield decision

    def _ruled(self, policy: Policy) -> Policy:
        rule = self._scenario.rule
        return replace(policy, defaults=policy.defaults._replace(rule=rule)) if rule else policy

    def figures(self) -> dict[str, Figures]:
        workdays = self.memory.stream.workdays
        return {name: item.figures(workdays) for name, item in sorted(self.memory.items.items())}

    def histories(self) -> dict[str, History]:
        memory = self.memory
        return {
            name: history(item, memory.past[name], memory.stream.workdays)
            for name, item in sorted(memory.items.items())
        }
