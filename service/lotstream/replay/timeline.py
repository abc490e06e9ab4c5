"""A table as mode `release` would have met it, with the ticks that a daemon gets from its clock."""

from collections.abc import Iterable, Iterator

from lotstream.files.tables import Table
from lotstream.planning.events import Demand, Tick
from lotstream.planning.memory import PlainMemory
from lotstream.planning.terms import Policy
from lotstream.planning.time import FOREVER


def as_booked(
    table: Table, notice: int | None, policy: Policy, memory: PlainMemory
) -> Iterator[Demand | Tick]:
    """Give each line after the tick of its booking. Plan each event before taking the next."""
    now = None
    for booked, period, item, quantity in table_bookings(table, notice, policy):
        if booked != now:
            yield from _ticks(memory, policy, before=booked)
            yield Tick(now := booked)
        yield Demand(item, None, period, quantity)
    yield from _ticks(memory, policy, before=FOREVER)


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


def _ticks(memory: PlainMemory, policy: Policy, before: int) -> Iterator[Tick]:
    """Leave out the ticks at which nothing would happen."""
    while (period := memory.next_review_tick(policy.horizon)) < before:
        yield Tick(period)
