"""From settings and the rows of an items file to the policy that planning runs on."""

from collections.abc import Callable, Collection
from datetime import date
from operator import attrgetter

from lotstream.errors import LotstreamError
from lotstream.planning.terms import RELEASE_TERMS, ItemCodes, PartialTerms, Policy, complete_terms
from lotstream.planning.terms.given import SUPPLIER_TERMS
from lotstream.planning.time import Calendar
from lotstream.planning.time.workdays import read_workdays
from lotstream.settings.model import Settings
from lotstream.settings.terms import in_periods

COVER_NEEDS_SPAN = "under the calendar numbered, safety_cover needs anticipate as its span"
_checked = attrgetter("rule", "mode", "lead_time", "lead_workdays", *RELEASE_TERMS)


def make_policy(
    settings: Settings,
    calendar: Calendar,
    rows: dict[str, PartialTerms],
    holidays: Collection[date],
    codes: ItemCodes,
    suppliers: dict[str, PartialTerms] | None = None,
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
    defaults = in_periods(settings, calendar, settings.workdays)
    # In mode release, the prices for a carrying rate may come with the purchases.
    awaits_prices = settings.mode == "release" and defaults.setup_cost and defaults.carrying_rate
    suppliers = suppliers or {}
    if not (
        rows
        or suppliers
        or awaits_prices
        or complete_terms(defaults._replace(mode=None), calendar.per_year)
    ):
        raise LotstreamError(
            "the costs are missing: give --setup-cost (per order) and --holding-cost "
            "(per unit and period), or --items FILE"
        )
    timing = settings.grace, settings.late, clock, settings.horizon
    workdays = read_workdays(settings.workdays, holidays)
    policy = Policy(
        calendar, defaults, rows, *timing, workdays, settings.release_at, codes, suppliers
    )
    _check_release_at(policy)
    _check_workdays(settings, policy)
    # Items in mode release may be the only ones that the defaults are for.
    if problem := _problem(defaults, defaults, policy, used="release" in policy.modes):
        raise LotstreamError(problem)
    for name, own in suppliers.items():
        if problem := _problem(own, own.over(defaults), policy, used="release" in policy.modes):
            raise LotstreamError(f"{settings.suppliers or 'suppliers'}, {name!r}: {problem}")
    # Rows that differ only in costs and labels pass or fail together, so the first stands for all.
    alike = {
        (_checked(own), own.supplier if suppliers else None, *policy.patterns_for(name)): name
        for name, own in reversed(rows.items())
    }
    for name in reversed(alike.values()):
        own, merged = rows[name], policy.given_for(name)
        if problem := _problem(own, merged, policy, used=merged.mode == "release"):
            raise LotstreamError(f"{settings.items or 'items'}, item {name!r}: {problem}")
    return policy


def _problem(own: PartialTerms, merged: PartialTerms, policy: Policy, used: bool) -> str | None:
    """Say what is wrong with a row's `own` terms, or with them and those that it inherits."""
    mode = merged.mode or "order"
    if own.mode == "dispatch" and (own.rule not in (None, "hstar") or own.lead_time):
        return "mode dispatch takes no lead_time, and no rule but hstar"
    unused = [name for name in (*RELEASE_TERMS, *SUPPLIER_TERMS) if getattr(own, name)]
    if unused and not used:
        return f"{unused[0]} needs mode release, but the mode is {mode}; add --mode release"
    if not used and own.lead_workdays:
        return f"a lead_time in workdays needs mode release, but the mode is {mode}"
    if used and merged.safety_cover and policy.calendar.numbered and not merged.anticipate:
        return COVER_NEEDS_SPAN
    if mode == "release" and not policy.clock:
        return "mode release needs the clock; add --clock"
    if mode == "order" and policy.clock and (merged.lead_time or 0) > policy.horizon:
        return (
            f"lead_time {merged.lead_time} is longer than horizon {policy.horizon}, so orders "
            "would be late before their demand is seen; use --mode release, or raise --horizon"
        )
    return merged.conflict()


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


def check_sources(settings: Settings, policy: Policy, warn: Callable[[str], object]) -> None:
    """Refuse a source whose readings no item's terms could plan."""
    rows = list(policy.all_terms())
    for number, table in enumerate(settings.source, 1):
        if table.kind == "signal" and not (table.quantity or any(r.pack_size for r in rows)):
            raise LotstreamError(
                f"source {number}: quantity is missing, and no item has a pack_size to stand for it"
            )
        if table.kind == "level" and "release" not in policy.modes:
            raise LotstreamError(f"source {number}: kind level needs mode release")
        if table.kind == "level" and not any(r.safety_stock or r.safety_cover for r in rows):
            warn(
                f"source {number}: a bin never holds less than nothing, so its level alone calls "
                "for no order; set safety_stock or safety_cover"
            )
