"""The policy that settings make, together with the items file and the holidays that they name."""

from lotstream.files.source import Note
from lotstream.files.tables import read_holidays, read_items
from lotstream.planning.terms import Policy
from lotstream.planning.time import Calendar
from lotstream.settings.model import Settings
from lotstream.settings.policy import ItemRows, make_policy


def load_policy(
    settings: Settings, note: Note, calendar: Calendar | None = None, items: ItemRows | None = None
) -> Policy:
    """`calendar` and `items` are for a caller that has them from elsewhere than the settings."""
    calendar = calendar or Calendar(settings.calendar or "day", settings.timezone)
    items = read_items(settings.items, settings, note) if settings.items else items or {}
    leads = (terms.lead_time for terms in (settings, *items.values()))
    bare = next((lead for lead in leads if type(lead) is int and lead), None)
    if bare and calendar.name not in ("day", "numbered"):
        unit = f"periods of {calendar.name}" if "min" in calendar.name else f"{calendar.name}s"
        note(f"lead_time {bare} means {bare} {unit}, by the calendar; for days write {bare}d")
    return make_policy(settings, calendar, items, read_holidays(settings, note))
