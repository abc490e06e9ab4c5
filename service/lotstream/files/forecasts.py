"""Each item's forecast, from the forecast sheet or from last year's sales."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lotstream.errors import LotstreamError
from lotstream.files.cells import listed
from lotstream.files.errors import Note
from lotstream.files.formatting import counted
from lotstream.files.tables import ForecastRows, Lines, LinesByItem, places_of, read_contents
from lotstream.messages.forecasts import RUN_OUT
from lotstream.messages.limits import FORECAST_BUCKETS, FORECAST_PERIODS
from lotstream.planning.admission import max_ahead_with_clock
from lotstream.planning.events import Bucket, Buckets, in_separate_periods
from lotstream.planning.mrp import last_year
from lotstream.planning.terms import Policy
from lotstream.planning.time import Calendar
from lotstream.planning.units import MICRO
from lotstream.settings.model import FILE_LISTS, Settings

_FEW_UNITS = 10 * MICRO
"""Sales can be ahead of a forecast by so many through chance alone."""
_IDLE_DAYS = 4
"""So many days in a row may have no bucket or no sale, as a long weekend has."""


class Forecasts:
    def __init__(
        self,
        settings: Settings,
        policy: Policy,
        today: int,
        places: dict[str, int],
        rows: ForecastRows,
        sales: Lines,
        note: Note,
    ) -> None:
        """`places` has the items that are planned. Buckets that are over are left out."""
        self._settings, self._policy, self._calendar = settings, policy, policy.calendar
        self._today, self._rows, self._items = today, rows, list(places)
        self.warnings: list[str] = []
        self._firsts, self._lasts = _periods_of(rows, policy.calendar)
        self._places = places_of(rows, places)
        self._sales, self._places_of_sales = sales, places_of(sales, places)
        self._is_current = is_current = (self._lasts >= today) & (self._places >= 0)
        columns = self._firsts, self._lasts, rows.quantities
        self._from_sheet = LinesByItem(places, rows, is_current, Bucket, *columns)
        self._check_size()
        self._from_last_year = self._last_years_months(note) if settings.forecast_is_auto else {}
        self.from_last_year = [self._items[place] for place in self._from_last_year]
        """The items whose forecast `auto` has made."""
        self._warn_of_ends()
        self._warn_of_gaps()
        self._warn_of_sales()

    def at(self, places: Sequence[int]) -> Iterator[Buckets]:
        """Give the buckets of each of the items at these places."""
        is_by_day = self._calendar.name == "day"
        for place, own in zip(places, self._from_sheet.at(places), strict=True):
            from_sheet = tuple(own) if is_by_day else in_separate_periods(own)
            yield from_sheet or self._from_last_year.get(place, ())

    def _check_size(self) -> None:
        """Stop at a forecast that a daemon would reject."""
        if (most := max(self._from_sheet.counts, default=0)) > FORECAST_BUCKETS:
            item = self._items[self._from_sheet.counts.index(most)]
            raise LotstreamError(
                f"the forecast of {item!r} has {most:,} buckets to come, past the limit of "
                f"{FORECAST_BUCKETS:,}"
            )
        given = self._settings.max_ahead
        limit = max_ahead_with_clock(self._calendar) if given is None else given
        limit = min(limit, FORECAST_PERIODS)
        if (is_too_far := self._is_current & (self._lasts > self._today + limit)).any():
            bucket = self._rows.described(
                int(is_too_far.argmax()), self._settings.files_of("forecast")
            )
            raise LotstreamError(f"{bucket} ends past the limit of {limit:,} periods ahead")

    def _last_years_months(self, note: Note) -> dict[int, Buckets]:
        """Return the forecast of each item that has a season, and none in the sheet."""
        calendar, sales, today = self._calendar, self._sales, self._today
        last_year.check_calendar(calendar)
        finished = sales.periods[(sales.open == 0) & (sales.quantities > 0)].tolist() or [today]
        months = last_year.whole_months(min(finished), max(finished), today, calendar)
        if len(months) < last_year.LEAST_MONTHS:
            self.warnings.append(
                f"no item gets a forecast from auto, which needs {last_year.LEAST_MONTHS} whole "
                f"months of finished sales, and has {len(months)}; give a longer --history"
            )
            return {}
        if months.stop < last_year.month_of(today, calendar) - 1:
            self.warnings.append(
                f"the finished sales end on {calendar.label(max(finished))}, so auto has no "
                "forecast for the months from a year after that"
            )
        starts = [last_year.first_period(month, calendar) for month in (*months, months.stop)]
        in_month = np.searchsorted(starts, sales.periods, side="right") - 1
        rows = (self._places_of_sales >= 0) & (sales.quantities > 0)
        rows &= (in_month >= 0) & (in_month < len(months))
        sums = np.zeros((len(self._items), len(months)), np.int64)
        np.add.at(sums, (self._places_of_sales[rows], in_month[rows]), sales.quantities[rows])
        found = {}
        for place in np.flatnonzero(sums.any(axis=1)).tolist():
            buckets = last_year.last_years_months(sums[place].tolist(), months, today, calendar)
            if buckets and not self._from_sheet.counts[place]:
                found[place] = buckets
        named = f": {listed(self._items[place] for place in found)}" if found else ""
        items = counted(len(self._items), "item")
        note(f"last year's months are the forecast of {len(found):,} of {items}{named}")
        return found

    def _warn_of_ends(self) -> None:
        """Name the items whose forecast is over, or will be when an order of today arrives."""
        ends = np.full(len(self._items) + 1, np.iinfo(np.int64).min)  # the last is for no item
        np.maximum.at(ends, self._places, self._lasts)
        given = self._policy
        longest = max(terms.lead_time or 0 for terms in given.all_terms())
        over, too_short = [], []
        for place in np.unique(self._places[self._places >= 0]).tolist():
            if (end := ends[place]) < self._today + longest:
                terms = given.given_for(item := self._items[place])
                if end < self._today and not terms.discontinued:
                    over.append(item)
                elif end < self._today + (terms.lead_time or 0) and not terms.discontinued:
                    too_short.append(item)
        if over:
            self.warnings.append(f"{RUN_OUT}: {listed(over)}")
        if too_short:
            self.warnings.append(
                f"the forecast runs out before an order of today could arrive: {listed(too_short)}"
            )

    def _warn_of_gaps(self) -> None:
        """Name the items with days between two buckets. The first may be meant to hold those."""
        rows = self._rows
        is_gap = (rows.items[1:] == rows.items[:-1]) & self._is_current[1:]
        is_gap &= rows.firsts[1:] - rows.lasts[:-1] > _IDLE_DAYS + 1
        is_gap &= self._firsts[1:] > self._today
        if items := [self._items[place] for place in np.unique(self._places[1:][is_gap])]:
            self.warnings.append(
                f"the forecast says nothing of some days between its buckets: {listed(items)}; "
                "write 0 where none sell, or a From and a To where a bucket is longer"
            )

    def _warn_of_sales(self) -> None:
        """Compare the buckets that have begun with the sales that were due in them."""
        sales, today = self._sales, self._today
        rows = np.flatnonzero(self._is_current & (self._firsts < today))
        columns = self._places, self._firsts, self._lasts, self._rows.quantities
        own = [(p, b[0].first, b[0].last, b[0].quantity) for p, b in self._from_last_year.items()]
        begun = np.column_stack([column[rows] for column in columns])
        begun = np.vstack([begun, *(bucket for bucket in own if bucket[1] < today)])
        if not len(begun):
            return
        places, firsts, lasts, quantities = begun.T
        recently = min(firsts.min(), today - self._calendar.periods_in(_IDLE_DAYS + 1))
        has_shipped = (sales.quantities > sales.open) & (sales.periods >= recently)
        if quantities.any() and not has_shipped.any():
            self.warnings.append(
                "a bucket of the forecast has begun, but no sheet has the sales that have shipped "
                "in it, so too much of it may be left; export finished lines too, or give a "
                "--history"
            )
        since = np.full(len(self._items) + 1, today)
        since[places] = firsts
        at = self._places_of_sales
        is_in = (sales.periods >= since[at]) & (sales.periods < today) & (sales.quantities > 0)
        units = sales.quantities[is_in].astype(float)
        sold, squares = (np.bincount(at[is_in], n, len(since))[places] for n in (units, units**2))
        so_far = quantities / (lasts + 1 - firsts) * (today - firsts)
        # A few large lines early in a bucket show little, unless they exceed all of it.
        is_no_chance = (sold - so_far > 2 * np.sqrt(squares)) | (sold > 1.5 * quantities)
        is_ahead = (sold > 2 * so_far + _FEW_UNITS) & is_no_chance
        if ahead := [self._items[place] for place in places[is_ahead]]:
            self.warnings.append(
                f"sales run at over twice the forecast, so too little is bought: {listed(ahead)}"
            )


def read_forecast_sheet(settings: Settings, calendar: Calendar, note: Note) -> dict[str, Buckets]:
    """Do as `all_buckets` does, for planning that has no other sheets."""
    if calendar.numbered:
        raise LotstreamError("a forecast sheet needs a calendar of dates, not numbered")
    alone = settings.model_copy(update={name: [] for name in FILE_LISTS if name != "forecast"})
    today = calendar.of(datetime.now().astimezone())
    contents = read_contents(alone, calendar, today, note, lambda steps, total, unit: steps)
    for warning in contents.warnings:
        note(f"warning: {warning}")
    return all_buckets(contents.forecast, contents.items, calendar)


def all_buckets(rows: ForecastRows, items: list[str], calendar: Calendar) -> dict[str, Buckets]:
    """Return the buckets of each of these items that has any, with those that are over."""
    places = {item: place for place, item in enumerate(items)}
    columns = *_periods_of(rows, calendar), rows.quantities
    buckets = LinesByItem(places, rows, rows.items >= 0, Bucket, *columns).at(range(len(places)))
    return {item: in_separate_periods(own) for item, own in zip(items, buckets, strict=True) if own}


def _periods_of(rows: ForecastRows, calendar: Calendar) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the first and the last period of each bucket."""

    def at(clock: time, days: NDArray[Any]) -> NDArray[Any]:
        distinct, places = np.unique(days, return_inverse=True)
        moments = (datetime.combine(date.fromordinal(day), clock) for day in distinct.tolist())
        return np.array(list(map(calendar.of, moments)), np.int64)[places]

    if calendar.name == "day":
        return rows.firsts, rows.lasts
    return at(time.min, rows.firsts), at(time.max, rows.lasts)
