"""A forecast of the demand that is usually still to be booked. The term `anticipate` turns it on.

A line's notice is its due period less the period of its booking. Let U(k) be the units that were
booked with a notice of at most k, over n periods. The period k ahead can then expect U(k) / n more
than it has, since the lines with more notice are booked already.
"""

from collections.abc import Iterator
from itertools import accumulate, count, islice

from msgspec import Struct, field

from lotstream.planning.units import MICRO

_SPANS_AHEAD = 4


class UnbookedForecast(Struct, omit_defaults=True, gc=False):
    span: int = field(name="length")
    """Bookings are added up in spans of this many periods. The last two spans count."""
    started: int = field(name="first_seen")
    """The period in which the first span began."""
    bookings: dict[int, dict[int, int]] = field(default_factory=dict, name="blocks")
    """For each span by its number, the units that were booked with each notice."""

    @property
    def reach(self) -> int:
        """How many periods past its arrival a lot may anticipate."""
        return _SPANS_AHEAD * self.span

    def learn(self, booked: int, due: int, quantity: int) -> None:
        """Count a change to the book under its notice, unless it came before the first span."""
        number, notice = (booked - self.started) // self.span, max(due - booked, 0)
        if number < 0:
            return
        if number not in self.bookings:
            self.bookings = {n: sums for n, sums in self.bookings.items() if n >= number - 1}
        sums = self.bookings.setdefault(number, {})
        sums[notice] = sums.get(notice, 0) + quantity

    def total_within_reach(self, today: int, lead_time: int) -> int:
        """Return the most units that a lot which is released today could anticipate."""
        last = today + lead_time + self.reach
        return sum(units for _, units in self.cumulative_demand(today, range(last, last + 1)) or ())

    def cumulative_demand(self, release: int, periods: range) -> Iterator[tuple[int, int]] | None:
        """Give each period with the whole units that are expected from `release` through it.

        Return None if nothing was booked lately.
        """
        current = (release - self.started) // self.span
        recent = [sums for n, sums in self.bookings.items() if n >= current - 1]
        if not any(units > 0 for sums in recent for units in sums.values()):
            return None
        observed = release - self.started - max(current - 1, 0) * self.span
        twice_n = max(2 * observed, self.span)  # n is at least half a span
        within_notice = accumulate(sum(sums.get(k, 0) for sums in recent) for k in count())
        totals = accumulate(max(units, 0) for units in within_notice)
        expected = (2 * total // (twice_n * MICRO) * MICRO for total in totals)
        return zip(periods, islice(expected, periods.start - release, None), strict=False)
