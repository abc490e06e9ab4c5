"""One run of the `Planner` over a table or a recording."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from lotstream.files.forecast_feed import ForecastSources
from lotstream.files.recordings.lines import LocatedEvent
from lotstream.files.recordings.recording import Recording
from lotstream.files.tables import Table
from lotstream.files.timeline import is_unchecked
from lotstream.planner import Planner, RejectedEvent
from lotstream.planning.admission import DateLimit
from lotstream.planning.decisions import Decision
from lotstream.planning.events import Tick
from lotstream.planning.figures import Figures
from lotstream.planning.figures.history import History
from lotstream.planning.item import Item
from lotstream.planning.terms import Policy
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
    forecasts: ForecastSources | None = None
    rule: str | None = None
    """If given, this replaces the default rule of every policy."""
    alone: bool = False
    """Whether each item is planned alone, whatever its supplier's orders cost."""


class Counts(NamedTuple):
    """How many events of a run had each outcome."""

    accepted: int
    repeats: int
    """They are among the accepted ones, as are those without the id that `id_field` names."""
    rejected: int
    without_id: int


class Replay(Planner):
    """A planner that takes its events and its policy from a scenario."""

    def __init__(self, scenario: Scenario, memory: ScratchMemory | None = None) -> None:
        self._scenario = scenario
        demand, settings, policy = scenario.demand, scenario.settings, self._varied(scenario.policy)
        memory = memory or ScratchMemory(isinstance(demand, Recording), scenario.keeps_histories)
        limit = DateLimit(policy, settings.max_ahead) if is_unchecked(demand) else None
        self._start(settings, policy, memory, limit, scenario.forecasts)

    @property
    def counts(self) -> Counts:
        return Counts(self._accepted, self._repeats, self._rejected, self._without_id)

    @property
    def items(self) -> dict[str, Item]:
        return self._memory.items

    @property
    def policy(self) -> Policy:
        """The policy in force."""
        return self._core.policy

    def events(self) -> Iterator[LocatedEvent]:
        scenario = self._scenario
        demand, policy = scenario.demand, scenario.policy
        events = self._events_in(demand, policy)
        if scenario.uses_recorded_terms or isinstance(demand, Table):
            return events
        dropped = Policy if policy.clock else (Policy, Tick)
        return (located for located in events if not isinstance(located[0], dropped))

    def run(self, events: Iterable[LocatedEvent]) -> Iterator[Decision | RejectedEvent]:
        """Plan all of `events()`, which the caller may have wrapped in a progress bar."""
        if self._scenario.rule or self._scenario.alone:
            events = ((self._varied(e) if type(e) is Policy else e, at, n) for e, at, n in events)
        yield from self._plan_all(events)
        if self._scenario.flushes_at_end:
            yield from self._flush()

    @property
    def run_out(self) -> set[str]:
        """The items whose forecasts have run out."""
        return self._core.run_out

    def figures(self) -> dict[str, Figures]:
        return self._figures()

    def histories(self) -> dict[str, History]:
        return {name: self._memory.history(name) for name in sorted(self.items)}

    def _varied(self, policy: Policy) -> Policy:
        if self._scenario.alone:
            suppliers = {name: row.planned_alone() for name, row in policy.suppliers.items()}
            policy = replace(policy, defaults=policy.defaults.planned_alone(), suppliers=suppliers)
        rule = self._scenario.rule
        return replace(policy, defaults=policy.defaults._replace(rule=rule)) if rule else policy
