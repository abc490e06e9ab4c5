"""From settings and an items table to the policy that planning runs on."""

import math
from collections.abc import Collection, Mapping
from datetime import date
from fractions import Fraction

from lotstream.errors import LotstreamError
from lotstream.planning.terms import RELEASE_TERMS, PartialTerms, Policy
from lotstream.planning.time import Calendar
from lotstream.planning.time.workdays import read_workdays
from lotstream.settings.model import DURATIONS, Settings, TermsSettings
from lotstream.settings.values import Span

_HOURS = {"hour": 1, "day": 24, "week": 7 * 24, "month": 30 * 24}

ItemRows = Mapping[str, TermsSettings]


def make_policy(
    settings: Settings, calendar: Calendar, items: ItemRows, holidays: Collection[date]
) -> Policy:
    clock = settings.clock or (
        settings.mode == "release" and "clock" not in settings.model_fields_set
    )
    if clock and settings.grace:
        raise LotstreamError(
            "grace has no effect in mode release, which sees the whole book"
            if settings.mode == "release"
            else "grace has no effect with the clock; horizon sets the frontier then"
        )
    if settings.horizon and not clock:
        raise LotstreamError("horizon needs the clock; add --clock")
    defaults = _partial_terms(settings, calendar, "")
    if not items and (defaults.setup_cost is None or defaults.holding_cost is None):
        raise LotstreamError(
            "the costs are missing: give --setup-cost (per order) and --holding-cost "
            "(per unit and period), or --items FILE"
        )
    places = {name: f"{settings.items or 'items'}, item {name!r}: " for name in items}
    rows = {name: _partial_terms(terms, calendar, places[name]) for name, terms in items.items()}
    timing = settings.grace, settings.late, clock, settings.horizon
    workdays = read_workdays(settings.workdays, holidays)
    policy = Policy(calendar, defaults, rows, *timing, workdays, settings.release_at)
    _check_release_at(policy)
    _check_workdays(settings, policy)
    # Items in mode release may be the only ones that the defaults are for.
    _check(defaults, defaults, policy, "", used="release" in policy.modes)
    for name, own in policy.items.items():
        merged = policy.given_for(name)
        _check(own, merged, policy, places[name], used=merged.mode == "release")
    return policy


def _partial_terms(terms: TermsSettings, calendar: Calendar, where: str) -> PartialTerms:
    holding = Fraction(terms.holding_cost) if terms.holding_cost else None
    if terms.holding_cost_per_year:
        if holding:
            raise LotstreamError(f"{where}give holding_cost or holding_cost_per_year, not both")
        if calendar.per_year is None:
            raise LotstreamError(f"{where}holding_cost_per_year needs a calendar of dates")
        holding = Fraction(terms.holding_cost_per_year) / calendar.per_year
    if terms.mode == "dispatch" and (terms.rule not in (None, "hstar") or terms.lead_time):
        raise LotstreamError(f"{where}mode dispatch takes no lead_time, and no rule but hstar")
    setup = Fraction(terms.setup_cost) if terms.setup_cost else None
    rest = {name: getattr(terms, name) for name in ("lead_time", *RELEASE_TERMS)}
    rest |= {name: _periods(name, rest[name], calendar, where) for name in DURATIONS}
    return PartialTerms(setup, holding, terms.rule, terms.mode, **rest)


def _periods(name: str, time: int | Span | None, calendar: Calendar, where: str) -> int | None:
    """Convert a time to periods. It is rounded up, so that no order goes out too late."""
    if not isinstance(time, Span):
        return time
    if calendar.per_year is None:
        raise LotstreamError(f"{where}{name} in {time.unit}s needs a calendar of dates")
    period = _HOURS.get(calendar.name) or 365 * 24 / calendar.per_year
    return math.ceil(Fraction(time.number) * _HOURS[time.unit] / period)


def _check(own: PartialTerms, merged: PartialTerms, policy: Policy, where: str, used: bool) -> None:
    """Check a row's `own` terms, and what they make with those that it inherits."""
    mode = merged.mode or "order"
    if not used and (unused := [name for name in RELEASE_TERMS if getattr(own, name)]):
        raise LotstreamError(f"{where}{unused[0]} needs mode release, but the mode is {mode}")
    if conflict := merged.conflict():
        raise LotstreamError(where + conflict)
    if mode == "release" and not policy.clock:
        raise LotstreamError(f"{where}mode release needs the clock; add --clock")
    if mode == "order" and policy.clock and (merged.lead_time or 0) > policy.horizon:
        raise LotstreamError(
            f"{where}lead_time {merged.lead_time} is longer than horizon {policy.horizon}, so "
            "orders would be late before their demand is seen; use --mode release, or raise "
            "--horizon"
        )


def _check_release_at(policy: Policy) -> None:
    if policy.release_at is None:
        return
    if not policy.clock:
        raise LotstreamError("release_at needs the clock; add --mode release or --clock")
    if (name := policy.calendar.name) not in ("day", "week", "month"):
        raise LotstreamError(f"release_at needs the calendar day, week or month, not {name}")


def _check_workdays(settings: Settings, policy: Policy) -> None:
    for name in ("workdays", "holidays"):
        if getattr(settings, name):
            if "release" not in policy.modes:
                raise LotstreamError(f"{name} needs mode release; other modes order on any day")
            if policy.calendar.name != "day":
                raise LotstreamError(
                    f"{name} needs the calendar day, not {policy.calendar.name}; say --calendar day"
                )
