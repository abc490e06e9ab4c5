"""Adds the forecasts that a daemon gets from `send`, to planning without a daemon.

An item gets its part of a sheet at the tick after its first event, since until then nothing says
what it has in stock. The items of a table start with none, and get theirs at the first tick.

`auto` is worked out anew at the first tick of each month, from the sales that are known by then.
An item that has a forecast event of its own is left alone.
"""

from collections.abc import Container, Iterator
from typing import NamedTuple

from lotstream.files.cells import listed
from lotstream.files.errors import Note
from lotstream.files.formatting import counted
from lotstream.planning.events import Buckets, Forecast
from lotstream.planning.memory import PlainMemory
from lotstream.planning.mrp import last_year
from lotstream.planning.mrp.release import ReleaseMode
from lotstream.planning.terms import Policy
from lotstream.planning.time import FOREVER, NEVER
from lotstream.settings.model import Settings


class ForecastSources(NamedTuple):
    """What the setting `forecast` names."""

    is_auto: bool
    sheet: dict[str, Buckets]

    def check_codes(self, sold: Container[str], warn: Note) -> None:
        """Name the codes that a history lacks. A backtest would only buy those, so it does not."""
        if unknown := [item for item in self.sheet if item not in sold]:
            warn(
                f"no sale is of {len(unknown):,} of the {counted(len(self.sheet), 'code')} of the "
                f"forecast, so those are left out: {listed(unknown)}"
            )


def forecast_sources(
    settings: Settings, policy: Policy, note: Note, sheet: dict[str, Buckets] | None = None
) -> ForecastSources | None:
    """Read the forecasts, if any item is in mode release. Give a `sheet` that is read already."""
    if not (settings.forecast and "release" in policy.modes):
        return None
    if settings.forecast_is_auto:
        last_year.check_calendar(policy.calendar)
    if sheet is None and settings.files_of("forecast"):
        from lotstream.files.forecasts import read_forecast_sheet  # it needs numpy

        sheet = read_forecast_sheet(settings, policy.calendar, note)
    return ForecastSources(settings.forecast_is_auto, sheet or {})


class ForecastFeed:
    def __init__(self, sources: ForecastSources, policy: Policy, memory: PlainMemory) -> None:
        self.sources, self._policy, self._memory = sources, policy, memory
        self.shared = memory.shared
        self.last_booking = FOREVER
        """After this period no sale can come, and so the forecasts are withdrawn."""
        self.in_table: Container[str] = ()
        """The items of a table that is being replayed."""
        self._given: dict[str, Forecast] = {}
        self._sales: dict[str, dict[int, int]] = {}
        """Each item's sales by month."""
        self._first_due, self._month = FOREVER, NEVER
        terms = ((item, policy.terms_for(item)) for item in sources.sheet)
        self._in_sheet = [item for item, own in terms if own and own.mode == "release"]
        self._waiting = self._in_sheet
        """The items that have yet to get their part of the sheet."""

    def next_review_tick(self, horizon: int) -> int:
        """Add the ticks at which forecasts change to those that planning asks for."""
        ticks, now = [self._memory.next_review_tick(horizon)], self.shared.now
        if now is not None and now <= self.last_booking:
            change, calendar = min(self.last_booking + 1, FOREVER), self._policy.calendar
            if self.sources.is_auto:
                next_month = last_year.month_of(now, calendar) + 1
                change = min(change, last_year.first_period(next_month, calendar))
            if self._from_sheet():
                change = now
            ticks.append(max(change - 1, now + 1))  # a forecast comes in the period before its tick
        return min(ticks)

    def before_tick(self, period: int) -> list[Forecast]:
        """Return the forecasts that change at this tick."""
        if period > self.last_booking:
            return self.withdrawn()
        wanted = self._from_sheet()
        self._waiting = [item for item in self._waiting if item not in wanted]
        month = last_year.month_of(period, self._policy.calendar)
        if self.sources.is_auto and (month > self._month or self._has_new_items()):
            wanted |= self._from_last_year(period, month)
        self._month = max(self._month, month)
        return list(self._changes(wanted, period))

    def withdrawn(self) -> list[Forecast]:
        """Return what takes back all forecasts that were given, until the next tick."""
        self._month, self._waiting = NEVER, self._in_sheet
        return list(self._changes(dict.fromkeys(self._given, ()), NEVER))

    def _from_sheet(self) -> dict[str, Buckets]:
        """Return the buckets of the items that have waited for them, and are now known."""
        sheet, known, in_table = self.sources.sheet, self._memory.items, self.in_table
        return {item: sheet[item] for item in self._waiting if item in known or item in in_table}

    def _has_new_items(self) -> bool:
        return len(self._memory.items) > len(self._sales)

    def _from_last_year(self, today: int, this_month: int) -> dict[str, Buckets]:
        items, calendar = self._memory.items, self._policy.calendar
        names = [name for name in items if this_month > self._month or name not in self._sales]
        for name in names:
            known, mode = self._sales.setdefault(name, {}), items[name].mode
            sales = [sale[:2] for sale in mode.sales_due()] if isinstance(mode, ReleaseMode) else []
            self._first_due = min([self._first_due, *(period for period, _ in sales)])
            if mode.last_position() is None:  # it still has all sales of these, with any revisions
                known |= dict.fromkeys([self._month - 1, self._month], 0)
            for month, units in last_year.by_month(sales, calendar).items():
                if month < this_month:  # the item may have dropped some of an older month's sales
                    known[month] = max(known.get(month, 0), units)
        months = last_year.whole_months(min(self._first_due, today), today, today, calendar)
        return {
            name: last_year.last_years_months(
                [self._sales[name].get(month, 0) for month in months], months, today, calendar
            )
            for name in names
            if name not in self.sources.sheet
        }

    def _changes(self, wanted: dict[str, Buckets], period: int) -> Iterator[Forecast]:
        for name, buckets in wanted.items():
            item = self._memory.item(name)
            last = item.mode.last_forecast() if item else None
            if last is self._given.get(name) and buckets != (last.buckets if last else ()):
                as_of = last.as_of + 1 if last else NEVER  # so that any true one is later
                self._given[name] = Forecast(name, None, period, as_of, buckets)
                yield self._given[name]
