"""A forecast of the demand that is usually still to be booked. The term `anticipate` turns it on.

A line's notice is its due period less the period of its booking. Let U(k) be the units that were
booked with a notice of at most k, over n periods. The period k ahead can then expect U(k) / n more
than it has, since the lines with more notice are booked already.
"""

from collections.abc import Iterator
from itertools import accumulate, count, islice

from msgspec import Struct, field

from lotstream.planning.units import MICRO


class UnbookedForecast(Struct, omit_defaults=True, gc=False):
    span: int = field(name="length")
    """Bookings are added up in spans of this many periods. The last two spans count."""
    started: int = field(name="first_seen")
    """The period in which the first span began."""
    bookings: dict[int, dict[int, int]] = field(default_factory=dict, name="blocks")
    """For each span by its number, the units that were booked with each notice."""

    def learn(self, now: int, due: int, quantity: int) -> None:
        """Count a change to the book under its notice."""
        current = (now - self.started) // self.span
        if current not in self.bookings:
            self.bookings = {n: sums for n, sums in self.bookings.items() if n == current - 1}
        sums = self.bookings.setdefault(current, {})
        sums[due - now] = sums.get(due - now, 0) + quantity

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
