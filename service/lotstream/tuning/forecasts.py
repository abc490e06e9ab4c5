"""The forecasts that each item would have had in the past, and whether `auto` pays."""

from collections import Counter, deque
from collections.abc import Iterator
from fractions import Fraction

from lotstream.files.forecast_feed import ForecastSources
from lotstream.messages.encode import Message
from lotstream.parallel import Progress
from lotstream.planning.events import Forecast
from lotstream.planning.mrp import last_year
from lotstream.planning.terms import Policy
from lotstream.planning.time import NEVER, Calendar
from lotstream.tuning.curve import cost_at, group_curves
from lotstream.tuning.history import Booking, BookingsByItem, ForecastsByItem, SentForecast

_TWO_YEARS = 2 * 365 - 10
"""In days, less some for holidays at either end."""


def from_sources(
    sources: ForecastSources, bookings: BookingsByItem, periods: range, calendar: Calendar
) -> ForecastsByItem:
    """Return the forecasts for a history of these periods. A sheet is known from the start."""
    found = from_last_year(bookings, periods, calendar) if sources.is_auto else {}
    start = min(own[0].booked for own in bookings.values())
    for item in sources.sheet.keys() & bookings.keys():
        forecast = Forecast(item, None, start, NEVER, sources.sheet[item])
        found[item] = [SentForecast(start - 1, forecast)]
    return found


def from_last_year(bookings: BookingsByItem, periods: range, calendar: Calendar) -> ForecastsByItem:
    """Return what `auto` would have said in each month, for the items that it ever picks."""
    found = ((item, list(_monthly(item, own, periods, calendar))) for item, own in bookings.items())
    return {item: forecasts for item, forecasts in found if forecasts}


def try_auto(
    bookings: BookingsByItem,
    policy: Policy,
    periods: range,
    fill_rate: Fraction,
    progress: Progress,
) -> Message | None:
    """Backtest the items that `auto` picks, with it and without. It takes two years of history."""
    calendar = policy.calendar
    if calendar.name not in last_year.CALENDARS or len(periods) < calendar.periods_in(_TWO_YEARS):
        return None
    forecasts = from_last_year(bookings, periods, calendar)
    result: Message = {"items": len(forecasts), "from": None, "pays": False}
    if (first := first_forecast(forecasts)) is None:
        return result
    picked, scored = {item: bookings[item] for item in forecasts}, range(first, periods.stop)

    def cost_with(given: ForecastsByItem) -> Fraction | None:
        curves = group_curves({None: list(picked)}, picked, given, policy, scored, progress)
        return cost_at(curves[None].whole, fill_rate)

    without, with_auto = cost_with({}), cost_with(forecasts)
    return result | {
        "from": calendar.label(first),
        "pays": with_auto is not None and (without is None or with_auto < without),
        "cost": with_auto and round(with_auto, 2),
        "cost_without": without and round(without, 2),
    }


def first_forecast(forecasts: ForecastsByItem) -> int | None:
    """Return the first period that any forecast reached."""
    starts = (
        max(known_in + 1, forecast.buckets[0].first)
        for own in forecasts.values()
        for known_in, forecast in own
        if forecast.buckets
    )
    return min(starts, default=None)


def _monthly(
    item: str, bookings: list[Booking], periods: range, calendar: Calendar
) -> Iterator[SentForecast]:
    waiting, sales, had_one = deque(bookings), Counter[int](), False
    first, last = (last_year.month_of(period, calendar) for period in (periods[0], periods[-1]))
    for month in range(first + last_year.LEAST_MONTHS, last + 1):
        today = last_year.first_period(month, calendar)
        while waiting and waiting[0].booked < today:
            booking = waiting.popleft()
            sales[last_year.month_of(booking.due - booking.late_by, calendar)] += booking.units
        months = last_year.whole_months(periods[0], today, today, calendar)
        buckets = last_year.last_years_months([sales[n] for n in months], months, today, calendar)
        if buckets or had_one:
            yield SentForecast(today - 1, Forecast(item, None, today, NEVER, buckets))
        had_one = bool(buckets)
