"""One run of the `Planner` over a table or a recording."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from lotstream.files.recordings.lines import LocatedEvent
from lotstream.files.recordings.recording import Recording
from lotstream.files.tables import Table
from lotstream.planner import Planner, RejectedEvent
from lotstream.planning.admission import DateLimit
from lotstream.planning.decisions import Decision
from lotstream.planning.events import Event, Flush, Tick
from lotstream.planning.figures import Figures
from lotstream.planning.figures.history import History
from lotstream.planning.item import Item
from lotstream.planning.terms import Policy
from lotstream.replay.timeline import as_booked, as_received
from lotstream.settings.model import Settings
from lotstream.store.scratch import ScratchMemory


@dataclass(frozen=True)
class Scenario:
    demand: Table | Recording
    settings: Settings
    policy: Policy
    uses_recorded_terms: bool
    flushes_at_end: bool
    keeps_histories: bool
    rule: str | None = None
    """If given, this replaces the default rule of every policy."""


class Replay(Planner):
    """A planner that takes its events and its policy from a scenario."""

    def __init__(self, scenario: Scenario, memory: ScratchMemory | None = None) -> None:
        self._scenario = scenario
        demand, settings, policy = scenario.demand, scenario.settings, self._ruled(scenario.policy)
        # A table is sorted and has no repeats, and a journal was checked when it was written.
        unchecked = isinstance(demand, Recording) and not demand.policy
        memory = memory or ScratchMemory(isinstance(demand, Recording), scenario.keeps_histories)
        limit = DateLimit(policy, settings.max_ahead) if unchecked else None
        self._start(settings, policy, memory, limit)
        self.accepted = self.rejected = self.repeats = 0

    @property
    def items(self) -> dict[str, Item]:
        return self._memory.items

    def events(self) -> Iterator[LocatedEvent]:
        demand, policy = self._scenario.demand, self._scenario.policy
        if isinstance(demand, Table):
            events: Iterable[Event] = demand.events()
            if "release" in policy.modes:
                events = as_booked(demand, self._scenario.settings.notice, policy, self._memory)
            return ((event, None, None) for event in events)
        if policy.clock and not (demand.has_ticks or demand.policy):
            return as_received(demand.events(), policy, self._memory)
        if self._scenario.uses_recorded_terms:
            return demand.events()
        dropped = Policy if policy.clock else (Policy, Tick)
        return (located for located in demand.events() if not isinstance(located[0], dropped))

    def run(self, events: Iterable[LocatedEvent]) -> Iterator[Decision | RejectedEvent]:
        """Plan all of `events()`, which the caller may have wrapped in a progress bar."""
        for event, line, index in events:
            result = self._plan(self._ruled(event) if type(event) is Policy else event, line, index)
            if isinstance(result, RejectedEvent):
                self.rejected += 1
                yield result
                continue
            if not isinstance(event, Tick):
                self.accepted += 1
                if result is None:
                    self.repeats += 1
            yield from result or ()
        if self._scenario.flushes_at_end:
            flushed = self._plan(Flush(), None, None)
            assert isinstance(flushed, Iterator)
            yield from flushed

    def figures(self) -> dict[str, Figures]:
        return self._figures()

    def histories(self) -> dict[str, History]:
        return {name: self._memory.history(name) for name in sorted(self.items)}

    def _ruled(self, policy: Policy) -> Policy:
        rule = self._scenario.rule
        return replace(policy, defaults=policy.defaults._replace(rule=rule)) if rule else policy
