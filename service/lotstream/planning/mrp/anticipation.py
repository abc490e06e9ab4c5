"""Anticipation: the demand that is usually still to be booked, as learnt from past bookings.

The term `anticipate` enlarges lots by it, and `safety_cover` sizes the safety stock from it.

A line's notice is its due period less the period of its booking. Let U(k) be the units that were
booked with a notice of at most k, over n periods. The period k ahead can then expect U(k) / n more
than it has, since the lines with more notice are booked already.

An order that goes out now arrives after the lead time L, so it cannot meet what is still to be
booked for the periods until then. That has the mean (U(0) + ... + U(L)) / n. The short-notice
demand is this mean plus one standard deviation, with the periods taken to be independent. The
deviation keeps more of an erratic item, which on real demand reaches a fill rate at less cost.

Two limits keep a single line from being taken for a trend. Both allow for K / (h * span) units,
which cost no more to hold for a whole span than one order costs.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate
from operator import mul

from msgspec import Struct, field

from lotstream.planning.mrp.forecast import NetForecast, RecentDemand
from lotstream.planning.terms import Terms
from lotstream.planning.units import MICRO

_SPANS_AHEAD = 4
_FEWEST_SALES = 3


def net_bookings(
    old: Iterable[tuple[int, int]], new: Iterable[tuple[int, int]]
) -> list[tuple[int, int]]:
    """Return what there is to learn when lines of (due period, quantity) replace others.

    Units that stay or are put off were known before, and so teach nothing.
    """
    known, added = [[due, quantity] for due, quantity in old if quantity > 0], []
    for due, quantity in new:
        for line in known:
            if line[0] <= due and quantity > 0:
                kept = min(line[1], quantity)
                line[1], quantity = line[1] - kept, quantity - kept
        added.append((due, quantity))
    return [*((due, -quantity) for due, quantity in known), *added]


class Anticipation(Struct, omit_defaults=True, gc=False):
    span: int = field(name="length")
    """Bookings are added up in spans of this many periods. The last two spans count."""
    started: int = field(name="first_seen")
    """The period in which the first span began."""
    bookings: dict[int, dict[int, dict[int, int]]] = field(default_factory=dict)
    """The units by the number of their span, their notice, and their due period.

    So lines with the same two dates count as one.
    """

    @property
    def reach(self) -> int:
        """How many periods past its arrival a lot may anticipate."""
        return _SPANS_AHEAD * self.span

    def learn(self, booked: int, due: int, quantity: int) -> None:
        """Count a line under its notice, unless it came before the first span.

        A negative quantity takes back what was counted for its due period.
        """
        number, notice = (booked - self.started) // self.span, max(due - booked, 0)
        if quantity < 0:
            self._take_back(due, -quantity)
        elif quantity and number >= 0:
            if number not in self.bookings:
                self.bookings = {n: kept for n, kept in self.bookings.items() if n >= number - 1}
            lines = self.bookings.setdefault(number, {}).setdefault(notice, {})
            lines[due] = lines.get(due, 0) + quantity

    def known_since(self) -> int:
        """Return the period from which all bookings are still held."""
        return self.started + max(max(self.bookings, default=0) - 1, 0) * self.span

    def lines(self) -> Iterator[tuple[int, int, int]]:
        """Give (period of booking, due period, units) for all that is held."""
        for number, by_notice in sorted(self.bookings.items()):
            first = self.started + number * self.span  # a line can be booked after it was due
            for notice, lines in by_notice.items():
                yield from ((max(due - notice, first), due, units) for due, units in lines.items())

    def with_span(self, span: int) -> "Anticipation":
        """Return what this has learnt, in spans of another length."""
        anticipation = Anticipation(span, self.known_since())
        for line in sorted(self.lines()):
            anticipation.learn(*line)
        return anticipation

    def recent_demand(self, release: int, terms: Terms) -> RecentDemand:
        """Return what sizes the safety stock of an order that goes out in this period."""
        twice_n = self._twice_observed_periods(release)
        rate = mean = variance = 0  # scaled by twice_n, and the variance by its square
        for notice, lines in self._recent(release, terms).items():
            rate += (units := 2 * sum(lines))
            if (periods := terms.lead_time + 1 - notice) > 0:
                squares = 2 * sum(map(mul, lines, lines))
                mean += periods * units
                variance += periods * max(squares * twice_n - units**2, 0)
        busy = mean + math.isqrt(variance)
        return RecentDemand(busy // twice_n, mean // twice_n, rate // twice_n)

    def has_learnt(self, today: int) -> bool:
        """Tell whether it knows a quarter of a span of bookings, with a few recent past sales."""
        first = self._first_span(today)
        recent = (span for number, span in self.bookings.items() if number >= first)
        lines = (line for span in recent for lines in span.values() for line in lines.items())
        has_watched = 4 * (today - self.started) >= self.span
        return (
            has_watched and sum(units > 0 and due < today for due, units in lines) >= _FEWEST_SALES
        )

    def total_through(
        self, release: int, terms: Terms, forecast: NetForecast | None
    ) -> Callable[[int], int] | None:
        """Return a function that gives for any period what `cumulative_demand` does, uncapped."""
        recent = sorted((k, sum(lines)) for k, lines in self._recent(release, terms).items())
        notices, twice_n = [k for k, _ in recent], self._twice_observed_periods(release)
        booked = list(accumulate((units for _, units in recent), initial=0))
        weighted = list(accumulate((k * units for k, units in recent), initial=0))
        if not booked[-1]:
            return None
        forecast_runs = forecast.runs() if forecast else []

        def without_forecast(period: int) -> int:
            """Add up U(0) to U(n - 1), for the n periods from the release through this one."""
            shorter = bisect_left(notices, n := period + 1 - release)
            return n * booked[shorter] - weighted[shorter]

        def expected(period: int) -> int:
            total = without_forecast(period)
            for first, last in forecast_runs:
                if first <= period:
                    total -= without_forecast(min(last, period)) - without_forecast(first - 1)
            return 2 * total // (twice_n * MICRO) * MICRO

        return expected

    def cumulative_demand(
        self, release: int, periods: range, terms: Terms, forecast: NetForecast | None
    ) -> Iterator[tuple[int, int]] | None:
        """Give each period with the whole units that are expected from `release` through it.

        They never exceed what was booked lately, or else what is cheap to hold. A period that the
        `forecast` reaches adds none. Return None if nothing was booked lately.
        """
        by_notice = {notice: sum(lines) for notice, lines in self._recent(release, terms).items()}
        if not (booked := sum(by_notice.values())):
            return None
        twice_n = self._twice_observed_periods(release)
        most = max(booked, terms.economic_part_periods // self.span) // MICRO * MICRO

        def expected() -> Iterator[tuple[int, int]]:
            within_notice = total = 0
            for period in range(release, periods.stop):
                within_notice += by_notice.get(period - release, 0)
                if not (forecast and forecast.bucket_at(period)):
                    total += within_notice
                if period >= periods.start:
                    units = 2 * total // (twice_n * MICRO) * MICRO
                    yield period, units if units < most else most

        return expected()

    def _first_span(self, release: int) -> int:
        """Return the number of the older of the two spans that count in this period."""
        return max((release - self.started) // self.span - 1, 0)

    def _twice_observed_periods(self, release: int) -> int:
        """Return twice the periods that those spans have lasted, and at least one span."""
        observed = release - self.started - self._first_span(release) * self.span
        return max(2 * observed, self.span)

    def _recent(self, release: int, terms: Terms) -> dict[int, list[int]]:
        """Return the units of each line of the last two spans, by notice.

        The largest counts for no more than all the others, or else four times what is cheap.
        """
        by_notice: dict[int, list[int]] = defaultdict(list)
        for number, span in self.bookings.items():
            if number >= self._first_span(release):
                for notice, lines in span.items():
                    by_notice[notice] += lines.values()
        if own := max(by_notice.values(), key=max, default=None):
            largest = max(own)
            others = sum(map(sum, by_notice.values())) - largest
            limit = max(others, 4 * terms.economic_part_periods // self.span)
            own[own.index(largest)] = min(largest, limit)
        return by_notice

    def _take_back(self, due: int, units: int) -> None:
        """Take units off the lines of a due period, the smallest that has as many first.

        If those lack the units, they were booked before these spans or are a return.
        """
        holders = [
            lines for span in self.bookings.values() for lines in span.values() if due in lines
        ]
        if sum(lines[due] for lines in holders) >= units:
            for lines in sorted(holders, key=lambda own: (own[due] < units, own[due])):
                taken = min(lines[due], units)
                lines[due], units = lines[due] - taken, units - taken
