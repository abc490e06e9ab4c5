"""A table as mode `release` would have met it, with the ticks that a daemon gets from its clock."""

from collections.abc import Iterator

from lotstream.files.table import Table
from lotstream.planning.calendar import FOREVER
from lotstream.planning.events import Demand, Tick
from lotstream.planning.memory import PlainMemory
from lotstream.planning.policy import Policy


def as_booked(table: Table, policy: Policy, memory: PlainMemory) -> Iterator[Demand | Tick]:
    """Book all of it before the first order must go out. Plan each event before taking the next."""
    firsts: dict[str, int] = {}
    for period, item, _ in table.net:
        firsts.setdefault(item, period)
    leads = {item: terms.lead if (terms := policy.terms_for(item)) else 0 for item in firsts}
    if firsts:
        yield Tick(min(policy.workdays.release(firsts[i], leads[i]) for i in firsts) - 1)
    yield from table.events()
    yield from _ticks(memory, policy, FOREVER)


def _ticks(memory: PlainMemory, policy: Policy, before: int) -> Iterator[Tick]:
    """Leave out the ticks at which nothing would happen."""
    while (period := memory.next_alarm(policy.horizon)) < before:
        yield Tick(period)
