"""From settings and an items table to the policy that planning runs on."""

from collections.abc import Mapping
from fractions import Fraction

from lotstream.errors import LotstreamError
from lotstream.planning.calendar import Calendar
from lotstream.planning.policy import Entry, Policy
from lotstream.settings.model import Settings, TermsSettings


def make_policy(
    settings: Settings, calendar: Calendar, items: Mapping[str, TermsSettings] | None = None
) -> Policy:
    if settings.clock and settings.grace:
        raise LotstreamError("grace has no effect with the clock; horizon sets the frontier then")
    if settings.horizon and not settings.clock:
        raise LotstreamError("horizon needs the clock; add --clock")
    defaults = _entry(settings, settings, calendar, "")
    if not items and (defaults.setup_cost is None or defaults.holding_cost is None):
        raise LotstreamError(
            "the costs are missing: give --setup-cost (per order) and --holding-cost "
            "(per unit and period), or --items FILE"
        )
    entries = {
        name: _entry(terms, settings, calendar, f"{settings.items}, item {name!r}: ")
        for name, terms in (items or {}).items()
    }
    return Policy(
        calendar, defaults, entries, settings.grace, settings.late, settings.clock, settings.horizon
    )


def _entry(terms: TermsSettings, settings: Settings, calendar: Calendar, where: str) -> Entry:
    holding = Fraction(terms.holding_cost) if terms.holding_cost else None
    if terms.holding_cost_per_year:
        if holding:
            raise LotstreamError(f"{where}give holding_cost or holding_cost_per_year, not both")
        if calendar.per_year is None:
            raise LotstreamError(f"{where}holding_cost_per_year needs a calendar of dates")
        holding = Fraction(terms.holding_cost_per_year) / calendar.per_year
    if terms.mode == "dispatch" and (terms.rule not in (None, "hstar") or terms.lead_time):
        raise LotstreamError(f"{where}mode dispatch takes no lead_time, and no rule but hstar")
    if settings.clock and (terms.lead_time or 0) > settings.horizon:
        raise LotstreamError(
            f"{where}lead_time {terms.lead_time} is longer than horizon {settings.horizon}, "
            "so orders would be late before their demand is seen; raise --horizon"
        )
    setup = Fraction(terms.setup_cost) if terms.setup_cost else None
    return Entry(setup, holding, terms.rule, terms.mode, terms.lead_time)
