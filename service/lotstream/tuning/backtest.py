"""The orders that mode release would have closed for one item, under several covers at once.

They equal those of `replay`, which a test holds. But the book, the anticipation and the forecast
are kept once for all covers, and nothing is announced or costed, which makes each cover several
times as fast.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import NamedTuple

from lotstream.planning.book import DemandBook
from lotstream.planning.events import Forecast
from lotstream.planning.mrp.anticipation import Anticipation
from lotstream.planning.mrp.forecast import NetForecast, gross_demand, net_forecast
from lotstream.planning.mrp.lot_sizing import PlannedLot, planned_lots
from lotstream.planning.mrp.netting import net_requirements
from lotstream.planning.terms import Season, Terms
from lotstream.planning.time import FOREVER, NEVER, Workdays
from lotstream.tuning.history import Booking, SentForecast


class _Review(NamedTuple):
    """What a review of the item finds, whatever its cover."""

    forecast: NetForecast | None = None
    short_notice_demand: int = 0
    season: Season | None = None
    next_review: int = FOREVER


@dataclass
class _Orders:
    """An item's orders so far, under one cover."""

    terms: Terms
    lots: list[PlannedLot] = field(default_factory=list)
    units: int = 0
    review: _Review = field(default_factory=_Review)
    """The last, after a booking or at a tick. Until the next, the item is planned on it."""
    safety_stock: int = 0

    def take(self, review: _Review) -> None:
        self.review = review
        self.safety_stock = self.terms.total_safety_stock(review.short_notice_demand, review.season)


def backtest(
    bookings: list[Booking],
    forecasts: Sequence[SentForecast],
    choices: list[Terms],
    workdays: Workdays,
    last: int,
) -> list[list[PlannedLot]]:
    """Return the lots through the period `last`, for terms that differ only in their cover.

    The last of the `choices` must have a cover.
    """
    item, plans = _Item(bookings, forecasts, choices[-1], workdays), list(map(_Orders, choices))
    for today in _possible_releases(bookings, forecasts, choices[-1], workdays, last):
        if (booked := item.advance_to(today)) is not None:
            review = item.review(booked, booked + 1)
            for plan in plans:
                plan.take(review)
        at_tick = None
        for plan in plans:
            if today >= plan.review.next_review or item.is_short(plan, today):
                plan.take(at_tick := at_tick or item.review(today, today))
                if item.is_short(plan, today):
                    item.order(plan, today)
    return [plan.lots for plan in plans]


def _possible_releases(
    bookings: list[Booking],
    forecasts: Sequence[SentForecast],
    terms: Terms,
    workdays: Workdays,
    last: int,
) -> list[int]:
    """Return the periods in which a lot may go out: after a booking, or in time for a due date.

    From the first forecast on, that is every period.
    """
    releases = set(range(forecasts[0].known_in + 1, last + 1)) if forecasts else set()
    for booked, due, *_ in bookings:
        soonest = terms.arrival(booked + 1, workdays)
        releases |= {terms.release(soonest, workdays), terms.release(max(due, soonest), workdays)}
    return sorted(period for period in releases if period <= last)


class _Item:
    """What is known of an item as time goes by."""

    def __init__(
        self,
        bookings: list[Booking],
        forecasts: Sequence[SentForecast],
        terms: Terms,
        workdays: Workdays,
    ) -> None:
        self._bookings, self._forecasts = deque(bookings), deque(forecasts)
        self._terms, self._workdays = terms, workdays
        starts = [max(sent.known_in, sent.forecast.period) for sent in forecasts[:1]]
        self._anticipation = Anticipation(
            terms.anticipation_span, min([bookings[0].booked, *starts])
        )
        self._book, self._sales = DemandBook(), DemandBook()
        self._forecast: Forecast | None = None
        self._needs: dict[NetForecast | None, int] = {}
        """What cannot wait beyond today, by the forecast that it is netted with."""

    def advance_to(self, today: int) -> int | None:
        """Enter what came before today's tick. Return the period of the last, if anything came."""
        self._needs, periods = {}, []
        while self._bookings and self._bookings[0].booked < today:
            booked, due, quantity, units, learnt, late_by = self._bookings.popleft()
            self._book.add(due, quantity)
            self._sales.add(due - late_by, units)
            self._anticipation.learn(booked, due, learnt)
            periods.append(booked)
        while self._forecasts and self._forecasts[0].known_in < today:
            known_in, self._forecast = self._forecasts.popleft()
            periods.append(known_in)
        return max(periods, default=None)

    def review(self, now: int, release: int) -> _Review:
        terms, workdays, forecast = self._terms, self._workdays, self._net_forecast(now)
        release = max(release, forecast.today) if forecast else release
        recent = self._anticipation.recent_demand(release, terms)
        if forecast is None:
            return _Review(None, recent.short_notice)
        season = forecast.season(terms.arrival(release, workdays), recent)
        next_review = forecast.next_review(release, terms, workdays)
        return _Review(forecast, recent.short_notice, season, next_review)

    def is_short(self, plan: _Orders, today: int) -> bool:
        """Tell whether a plan lacks units that cannot wait for a later order than today's."""
        if (forecast := plan.review.forecast) not in self._needs:
            terms, workdays = self._terms, self._workdays
            demand = gross_demand(self._book, forecast)
            rows = net_requirements({}, demand, (), terms, today, workdays, None, 0)
            urgent = takewhile(lambda row: terms.release(row[0], workdays) <= today, rows)
            self._needs[forecast] = max((units for _, units in urgent), default=NEVER)
        return plan.units < self._needs[forecast] + plan.safety_stock

    def order(self, plan: _Orders, today: int) -> None:
        """Add the lot that goes out today."""
        terms, workdays, forecast = plan.terms, self._workdays, plan.review.forecast
        stock, demand = {NEVER: plan.units}, gross_demand(self._book, forecast)
        needs = net_requirements(stock, demand, (), terms, today, workdays, None, plan.safety_stock)
        last_due = max([today, *self._book.periods[-1:]])
        anticipation = self._anticipation if terms.anticipation_span else None
        kept = plan.safety_stock
        lot = next(planned_lots(needs, terms, kept, workdays, anticipation, last_due, forecast))
        plan.lots.append(lot)
        plan.units += sum(lot.quantities)

    def _net_forecast(self, now: int) -> NetForecast | None:
        if not (self._forecast and (buckets := self._forecast.buckets)):
            return None
        today = max(now, self._forecast.period)
        since = next((bucket.first for bucket in buckets if bucket.last >= today), today)
        sales = ((due, units, units) for due, units in self._sales.after(since - 1))
        return net_forecast(buckets, today, sales)
