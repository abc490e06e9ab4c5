"""Reads the files that settings name: the items and holidays of the policy, and the password."""

from pydantic import SecretStr

from lotstream.files.errors import Note
from lotstream.files.source import read_text
from lotstream.files.tables import read_holidays, read_items
from lotstream.planning.terms import PartialTerms, Policy
from lotstream.planning.time import Calendar
from lotstream.settings.model import Settings
from lotstream.settings.policy import make_policy
from lotstream.settings.terms import note_bare_lead_time


def load_policy(
    settings: Settings,
    note: Note,
    calendar: Calendar | None = None,
    items: dict[str, PartialTerms] | None = None,
) -> Policy:
    """Build the policy. Give the `calendar` or the `items` if they have been read already."""
    calendar = calendar or settings.own_calendar()
    if items is None:
        items = read_items(settings.items, settings, calendar, note).terms if settings.items else {}
    if type(settings.lead_time) is int:
        note_bare_lead_time(settings.lead_time, calendar, note)
    return make_policy(settings, calendar, items, read_holidays(settings, note))


def with_password(settings: Settings) -> Settings:
    """Read the password file. Only commands that connect do, since few may read it."""
    if settings.password_file is None:
        return settings
    password = read_text(settings.password_file, lambda encoding: None).rstrip("\n")
    return settings.model_copy(update={"password": SecretStr(password)})
