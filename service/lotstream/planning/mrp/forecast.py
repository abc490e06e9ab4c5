"""What is left of a forecast, once sales have consumed it and the past has lapsed.

    left = min(quantity - sales due in the bucket,
               quantity * periods left / periods - open sales due in those periods), and at least 0

The first line keeps a sale from being bought for twice. The second keeps what did not sell from
piling up at the bucket's end. What is left is spread evenly over the periods left, and its running
total is rounded to whole units. Nothing here keeps state.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from lotstream.planning.book import DemandBook
from lotstream.planning.events import Bucket, DemandLine
from lotstream.planning.terms import Season, Terms
from lotstream.planning.time import FOREVER, Workdays
from lotstream.planning.units import MICRO

_HALF = MICRO // 2
_LEAST_PER_CENT, _MOST_PER_CENT = 25, 200

Sale = tuple[int, int, int]
"""The period in which units are due, how many, and how many of them are still open."""


class RecentDemand(NamedTuple):
    """What an item's recent bookings say about its safety stock."""

    short_notice: int = 0
    """What is booked too late for an order in a busy lead time."""
    short_notice_mean: int = 0
    """The same for an average lead time."""
    rate: int = 0
    """All that is booked in a period, on average."""


def sales_in(lines: Iterable[DemandLine]) -> list[Sale]:
    """Return the sales among a position's lines. A return consumes no forecast."""
    return [(line.period, line.quantity, line.open) for line in lines if line.quantity > 0]


class NetForecast:
    """The part of a forecast that is still expected from `today` on."""

    def __init__(self, buckets: list[Bucket], today: int, sales: Iterable[Sale]) -> None:
        """The `buckets` must be in date order, and none may be over."""
        self.today, self._buckets = today, buckets
        self._lasts = lasts = [bucket.last for bucket in buckets]
        self.last = lasts[-1]
        """The last period that it reaches."""
        self._next_rise = FOREVER
        self._spreads: list[tuple[int, int, int]] = []
        """For each bucket its first period from today, what is left of it, and of those before."""
        sold: dict[int, list[Sale]] = {}
        for sale in sales:
            place = bisect_left(lasts, sale[0])
            if place < len(lasts) and buckets[place].first <= sale[0]:
                sold.setdefault(place, []).append(sale)
        before = 0
        for place, bucket in enumerate(buckets):
            left = bucket.quantity
            if place in sold or bucket.first < today:
                left = self._left_of(bucket, sold.get(place, []))
            self._spreads.append(
                (bucket.first if place else max(bucket.first, today), left, before)
            )
            before += left
        self.total = (before + _HALF) // MICRO * MICRO

    def _left_of(self, bucket: Bucket, sales: list[Sale]) -> int:
        start, unsold = max(bucket.first, self.today), bucket.quantity
        share = bucket.quantity * (bucket.last + 1 - start) // bucket.periods
        first_open = bucket.last
        for period, units, still_open in sales:
            unsold -= units
            if still_open and period >= start:
                share, first_open = share - still_open, min(first_open, period)
        if first_open < bucket.last and unsold > max(share, 0):
            self._next_rise = min(self._next_rise, first_open + 1)
        return max(min(unsold, share), 0)

    def bucket_at(self, period: int) -> Bucket | None:
        """Return the bucket that holds a period, or None if the forecast says nothing of it."""
        if period > self.last:
            return None
        bucket = self._buckets[bisect_left(self._lasts, period)]
        return bucket if bucket.first <= period else None

    def runs(self) -> list[tuple[int, int]]:
        """Return the first and last period of each stretch that it reaches without a gap."""
        runs: list[tuple[int, int]] = []
        for bucket in self._buckets:
            first = runs.pop()[0] if runs and runs[-1][1] + 1 == bucket.first else bucket.first
            runs.append((first, bucket.last))
        return runs

    def total_through(self, period: int) -> int:
        if period >= self.last:
            return self.total
        place = bisect_left(self._lasts, period)
        start, left, before = self._spreads[place]
        share = left * max(period + 1 - start, 0) // (self._lasts[place] + 1 - start)
        return (before + share + _HALF) // MICRO * MICRO

    def after(self, period: int) -> Iterator[tuple[int, int]]:
        """Give each later period in which units are expected, with those units."""
        total = self.total_through(period)
        for place in range(bisect_left(self._lasts, period + 1), len(self._lasts)):
            (start, left, before), stop = self._spreads[place], self._lasts[place] + 1
            for due in range(max(start, period + 1), stop) if left else ():
                new = (before + left * (due + 1 - start) // (stop - start) + _HALF) // MICRO * MICRO
                if new > total:
                    yield due, new - total
                    total = new

    def buckets_left(self) -> list[Bucket]:
        """Return each bucket from today on, with what is left of it."""
        pairs = zip(self._spreads, self._lasts, strict=True)
        return [Bucket(first, last, left) for (first, left, _), last in pairs]

    def season(self, arrival: int, recent: RecentDemand) -> Season:
        """Say how the forecast changes what `safety_cover` keeps, for an order that arrives then.

        The square root follows a season by about as much as the spread of demand does. What is
        expected until the arrival is netted anyway, and so needs no safety stock as well.
        """
        per_cent = 100
        if (bucket := self.bucket_at(arrival)) and recent.rate:
            per_cent = math.isqrt(100**2 * bucket.quantity // (bucket.periods * recent.rate))
        factor = min(max(per_cent, _LEAST_PER_CENT), _MOST_PER_CENT) * MICRO // 100
        return Season(factor, min(self.total_through(arrival), recent.short_notice_mean))

    def next_review(self, release: int, terms: Terms, workdays: Workdays) -> int:
        """Return the first period in which time alone may raise the need, or end the forecast.

        What lapses only puts orders off. But an open sale stops consuming the periods left once its
        own has passed, and the safety stock changes when the arrival moves on to another bucket.
        """
        review, arrival = min(self._next_rise, self.last + 1), terms.arrival(release, workdays)
        if terms.safety_cover and arrival <= self.last:
            bucket = self._buckets[bisect_left(self._lasts, arrival)]
            last_alike = bucket.last if bucket.first <= arrival else bucket.first - 1
            review = min(review, terms.release(last_alike, workdays) + 1)
        return review


def net_forecast(
    buckets: Iterable[Bucket], today: int, sales: Iterable[Sale]
) -> NetForecast | None:
    """Return what is left of the buckets, or None if they are all over."""
    current = [bucket for bucket in buckets if bucket.last >= today]
    return NetForecast(current, today, sales) if current else None


class GrossDemand(NamedTuple):
    """The booked demand and the forecast together, as netting reads them."""

    book: DemandBook
    forecast: NetForecast

    def total_through(self, period: int) -> int:
        return self.book.total_through(period) + self.forecast.total_through(period)

    def after(self, period: int) -> Iterator[tuple[int, int]]:
        """Give each later period with its amount."""
        booked, end = self.book.after(period), (FOREVER, 0)
        line = next(booked, end)
        for due, units in self.forecast.after(period):
            while line[0] < due:
                yield line
                line = next(booked, end)
            if line[0] == due:
                units, line = units + line[1], next(booked, end)
            yield due, units
        if line is not end:
            yield line
            yield from booked


def gross_demand(book: DemandBook, forecast: NetForecast | None) -> DemandBook | GrossDemand:
    return GrossDemand(book, forecast) if forecast else book
