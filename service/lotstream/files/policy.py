"""Reads the files that settings name: the tables and holidays of the policy, and the password."""

from collections.abc import Iterable
from pathlib import Path

from pydantic import SecretStr

from lotstream.files.errors import Note
from lotstream.files.source import read_text
from lotstream.files.tables import (
    code_place,
    read_holidays,
    read_items,
    read_suppliers,
    split_sheet,
)
from lotstream.planning.terms import ItemCodes, PartialTerms, Policy
from lotstream.planning.time import Calendar
from lotstream.settings.model import Settings
from lotstream.settings.policy import make_policy
from lotstream.settings.terms import note_bare_time


def load_policy(
    settings: Settings,
    note: Note,
    calendar: Calendar | None = None,
    items: dict[str, PartialTerms] | None = None,
    plain: Iterable[str] = (),
    suppliers: dict[str, PartialTerms] | None = None,
) -> Policy:
    """Build the policy. Give the `calendar`, `items` or `suppliers` if they have been read already.

    `plain` are names that other sheets have shown to be items, and no patterns.
    """
    calendar = calendar or settings.own_calendar()
    if items is None:
        items = read_items(settings.items, settings, calendar, note).terms if settings.items else {}
    if suppliers is None and settings.suppliers:
        suppliers = read_suppliers(settings.suppliers, settings, calendar, items, note)
    for name in ("lead_time", "shelf_life"):
        if type(periods := getattr(settings, name)) is int:
            note_bare_time(name, periods, calendar, note)
    codes = item_codes(settings, items if settings.patterns is False else plain)
    return make_policy(settings, calendar, items, read_holidays(settings, note), codes, suppliers)


def terms_files(settings: Settings) -> list[Path]:
    """Return the files of the items and the suppliers, without the name of a tab."""
    return [split_sheet(path)[0] for path in (settings.items, settings.suppliers) if path]


def item_codes(settings: Settings, plain: Iterable[str]) -> ItemCodes:
    """Say whether the settings keep sites or variants apart, and which names are no patterns."""
    columns = {"": settings.item_column}
    for field, _, heading in (text.partition("=") for text in settings.column):
        if field.endswith(".item"):
            columns[field] = [*columns.get(field, ()), heading]
    places = [(code_place(own), len(own)) for own in columns.values() if own]
    have_sites, have_variants = any(at > 0 for at, _ in places), any(at < n - 1 for at, n in places)
    return ItemCodes(frozenset(name for name in plain if "*" in name), have_sites, have_variants)


def with_password(settings: Settings) -> Settings:
    """Read the password file. Only commands that connect do, since few may read it."""
    if settings.password_file is None:
        return settings
    password = read_text(settings.password_file, lambda encoding: None).rstrip("\n")
    return settings.model_copy(update={"password": SecretStr(password)})
