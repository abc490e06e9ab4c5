"""Each item's past demand, as the changes to its order book in the order of their booking."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

from lotstream.files.tables import Table
from lotstream.files.timeline import table_bookings
from lotstream.planning.events import Forecast
from lotstream.planning.terms import Policy
from lotstream.planning.time import NEVER


class Booking(NamedTuple):
    """A change to an item's demand: a new line, a return, or the taking back of either."""

    booked: int
    due: int
    quantity: int = 0
    units: int = 0
    """What it adds to the units of the fill rate, which leave returns out."""
    learnt: int = 0
    """The part of it that `anticipate` learns from."""
    late_by: int = 0
    """For a line that came after its own period, how long before `due` that was."""


class SentForecast(NamedTuple):
    known_in: int
    """The period of the last tick before it came."""
    forecast: Forecast


BookingsByItem = dict[str, list[Booking]]
ForecastsByItem = dict[str, list[SentForecast]]


def from_table(table: Table, notice: int, policy: Policy) -> BookingsByItem:
    """Return a table's lines. Without a column for their booking, each has this `notice`."""
    by_item = defaultdict(list)
    for booked, due, item, quantity in table_bookings(table, notice, policy):
        booking = Booking(booked, max(due, booked), quantity, max(quantity, 0), learnt=quantity)
        by_item[item].append(booking._replace(late_by=booked - due) if booked > due else booking)
    return by_item


def periods_covered(items: Iterable[list[Booking]], longest_gap: int) -> range:
    """Return the periods from the first due date to the last one whose bookings are all known.

    Lines that lie more than `longest_gap` apart from 99% of the rest are taken for mistyped dates.
    """
    lines, last_booked = Counter[int](), dict[int, int]()
    for one in chain.from_iterable(items):
        lines[one.due] += 1
        last_booked[one.due] = max(last_booked.get(one.due, NEVER), one.booked)
    runs: list[list[int]] = []
    for period in sorted(lines):
        if not runs or period - runs[-1][-1] > longest_gap:
            runs.append([])
        runs[-1].append(period)
    bulk = (run for run in runs if 100 * sum(map(lines.__getitem__, run)) >= 99 * lines.total())
    periods = next(bulk, sorted(lines))
    return range(periods[0], min(periods[-1], max(map(last_booked.__getitem__, periods))) + 1)
