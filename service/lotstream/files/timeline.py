"""Adds the ticks that a daemon gets from its clock, to a table or to a recording without any."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Protocol

from lotstream.files.recordings.lines import Line, LocatedEvent
from lotstream.files.recordings.recording import Recording
from lotstream.files.tables import Table
from lotstream.planning.events import Demand, Event, Forecast, Reading, Snapshot, Tick
from lotstream.planning.memory import SharedState
from lotstream.planning.terms import Policy
from lotstream.planning.time import FOREVER, NEVER, SECOND, Calendar

_LONGEST_GAP_DAYS = 300


class Schedule(Protocol):
    """The part of planning's memory that says which ticks would matter."""

    shared: SharedState

    def next_review_tick(self, horizon: int) -> int: ...


def events_in_order(
    demand: Table | Recording, notice: int | None, policy: Policy, memory: Schedule
) -> Iterator[LocatedEvent]:
    """Give a file's events as a daemon would get them. Plan each before taking the next."""
    if isinstance(demand, Table):
        events: Iterable[Event] = demand.events()
        if "release" in policy.modes:
            events = _as_booked(demand, notice, policy, memory)
        return ((event, None, None) for event in events)
    if policy.clock and not (demand.has_ticks or demand.policy):
        return _as_received(demand.events(), policy, memory)
    return demand.events()


def moves_the_clock(demand: Table | Recording, policy: Policy) -> bool:
    """Tell whether `events_in_order` may give ticks."""
    if isinstance(demand, Table):
        return "release" in policy.modes
    if demand.policy:
        return policy.clock or demand.policy.clock
    return policy.clock and (demand.has_ticks or demand.has_times)


def is_unchecked(demand: Table | Recording) -> bool:
    """Tell whether the dates need checking. A table is sorted, and a journal was checked."""
    return isinstance(demand, Recording) and not demand.policy


def _as_booked(
    table: Table, notice: int | None, policy: Policy, memory: Schedule
) -> Iterator[Demand | Tick]:
    """Give each line after the tick of its booking."""
    now = None
    for booked, period, item, quantity in table_bookings(table, notice, policy):
        if booked != now:
            yield from _ticks(memory, policy, before=booked)
            yield Tick(now := booked)
        yield Demand(item, None, period, quantity)
    yield from _ticks(memory, policy, before=FOREVER)


def last_booking(demand: Table | Recording, notice: int | None, policy: Policy) -> int:
    """Return the last period in which a table has a line booked. For a recording it is FOREVER.

    It is NEVER if the whole book is known from the start.
    """
    if isinstance(demand, Recording):
        return FOREVER
    if notice is None and not demand.bookings:
        return NEVER
    return max((booked for booked, *_ in table_bookings(demand, notice, policy)), default=NEVER)


def table_bookings(
    table: Table, notice: int | None, policy: Policy
) -> Iterable[tuple[int, int, str, int]]:
    """Give each line as (period of booking, due period, item, quantity), in order of booking."""
    if table.bookings:
        return table.bookings
    if notice is not None:
        return ((period - notice, period, item, units) for period, item, units in table.net)
    releases: dict[str, int] = {}
    for period, item, _ in table.net:
        if item not in releases:
            terms = policy.terms_for(item)
            releases[item] = terms.release(period, policy.workdays) if terms else period
    start = min(releases.values(), default=0) - 1
    return ((start, *line) for line in table.net)


def _as_received(
    events: Iterable[LocatedEvent], policy: Policy, memory: Schedule
) -> Iterator[LocatedEvent]:
    """Give each event after the ticks that came before it, and end with the tick of its last day.

    An event came when it was captured, or else at its own time if it has one, as a position has.
    """
    today = NEVER

    def ticks_through(period: int) -> Iterator[LocatedEvent]:
        if (now := memory.shared.now) is None or period > now:
            earlier = () if now is None else _ticks(memory, policy, before=period)
            yield from ((tick, None, None) for tick in chain(earlier, [Tick(period)]))

    for event, line, index in events:
        if arrival := _arrival(event, line, policy.calendar, today):
            period, instant = arrival
            today = max(today, period)
            yield from ticks_through(period - 1 if instant < policy.tick_time(period) else period)
        yield event, line, index
    if today > NEVER:
        yield from ticks_through(today)


def _arrival(
    event: object, line: Line | None, calendar: Calendar, today: int
) -> tuple[int, int] | None:
    """Return the period and the instant at which an event came, if that is known.

    An `as_of` far past `today` moves no clock, so that it is rejected as a mistyped year.
    """
    if line and line.arrival and not calendar.numbered:
        return calendar.at(line.arrival), int(line.arrival * SECOND)
    if not isinstance(event, Snapshot | Reading):
        return None
    if isinstance(event, Forecast) and today == NEVER:  # it may have been made long before
        return None
    if (instant := event.as_of if isinstance(event, Snapshot) else event.time) is None:
        return None
    limit = FOREVER if calendar.numbered else today + calendar.periods_in(_LONGEST_GAP_DAYS)
    return (event.period, instant) if today == NEVER or event.period <= limit else None


def _ticks(memory: Schedule, policy: Policy, before: int) -> Iterator[Tick]:
    """Leave out the ticks at which nothing would happen."""
    while (period := memory.next_review_tick(policy.horizon)) < before:
        yield Tick(period)
