"""From terms as people write them to terms in the periods of a calendar."""

import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction

from lotstream.errors import LotstreamError
from lotstream.messages.limits import LEAD_WORKDAYS
from lotstream.planning.terms import PartialTerms
from lotstream.planning.terms.given import SUPPLIER_TERMS
from lotstream.planning.time import Calendar
from lotstream.planning.time.workdays import read_workdays
from lotstream.settings.model import DURATIONS, TermsSettings
from lotstream.settings.values import Span

_HOURS = {"hour": 1, "day": 24, "week": 7 * 24, "month": 30 * 24, "year": 365 * 24}


def in_periods(terms: TermsSettings, calendar: Calendar, workdays: str | None) -> PartialTerms:
    """Convert times and yearly costs to the calendar. `workdays` is that setting."""
    given = {name: getattr(terms, name) for name in TermsSettings.model_fields}
    given |= {name: getattr(terms, name, None) for name in SUPPLIER_TERMS}
    given = {name: Fraction(n) if isinstance(n, Decimal) else n for name, n in given.items()}
    for name in ("holding_cost_per_year", "carrying_rate"):
        if given[name] and calendar.per_year is None:
            raise LotstreamError(f"{name} needs a calendar of dates")
    if yearly := given.pop("holding_cost_per_year"):
        if given["holding_cost"]:
            raise LotstreamError("give holding_cost or holding_cost_per_year, not both")
        given["holding_cost"] = yearly / calendar.per_year
    given |= {name: _periods(name, given[name], calendar, workdays) for name in DURATIONS}
    if isinstance(terms.lead_time, Span) and terms.lead_time.unit == "workday":
        given["lead_workdays"] = math.ceil(terms.lead_time.number) or None
    return PartialTerms(**given)


def note_bare_time(
    name: str, periods: int, calendar: Calendar, note: Callable[[str], None]
) -> None:
    """Say what a time without a unit means, where that is not days."""
    if periods and calendar.name not in ("day", "numbered"):
        unit = f"periods of {calendar.name}" if "min" in calendar.name else f"{calendar.name}s"
        note(f"{name} {periods} means {periods} {unit}; for days write {periods}d")


def _periods(
    name: str, time: int | Span | None, calendar: Calendar, workdays: str | None
) -> int | None:
    """Convert a time to periods. It is rounded up, so that no order goes out too late.

    Only a shelf life is rounded down, to no less than one period.
    """
    if not isinstance(time, Span):
        return time
    if calendar.per_year is None:
        raise LotstreamError(f"{name} in {time.unit}s needs a calendar of dates")
    if time.unit == "workday":
        if workdays is None:
            raise LotstreamError(f"{name} is in workdays, so name them: --workdays mon-fri")
        if time.number > LEAD_WORKDAYS:
            raise LotstreamError(f"{name} is past the limit of {LEAD_WORKDAYS:,} workdays")
        each_week = 7 - len(read_workdays(workdays).days_off)
        periods = Fraction(7 * math.ceil(time.number), each_week)
    else:
        hours = _HOURS.get(calendar.name) or 365 * 24 / calendar.per_year
        periods = Fraction(time.number) * _HOURS[time.unit] / hours
    return math.floor(periods) if name == "shelf_life" and periods > 1 else math.ceil(periods)
