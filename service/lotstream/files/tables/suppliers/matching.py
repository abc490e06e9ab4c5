"""Matches the table's suppliers with those of the items. One that is missed gets the defaults."""

import re
from collections.abc import Mapping

from lotstream.files.cells import clean, label_of, listed, loosely
from lotstream.files.doubts import Doubt, InDoubt, answer
from lotstream.files.tables.column import Column
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.statuses import is_no
from lotstream.messages.names import canonical
from lotstream.planning.terms import PartialTerms

_BLOCKED = re.compile("(is|purchas(e|ing))?(blocked|inactive|disabled|archived|gesperrt|onhold)")

Rows = Mapping[str, PartialTerms]
"""The terms of each item, or of each supplier."""


def named_suppliers(items: Rows, default: str | None) -> set[str]:
    return set(filter(None, [default, *(terms.supplier for terms in items.values())]))


def columns_with(named: set[str], columns: list[Column]) -> list[Column]:
    """Return the columns that hold the most of these suppliers, or none if no column has any."""
    wanted = set(map(loosely, named))
    counts = {
        column: len(wanted.intersection(loosely(label_of(cell) or "") for cell in column.distinct))
        for column in columns
    }
    most = max(counts.values(), default=0)
    return [column for column, count in counts.items() if count == most > 0]


def spelled_as_in_items(sheet: Sheet, suppliers: Rows, named: set[str]) -> dict[str, PartialTerms]:
    """Return each supplier's terms, also under the name as the items spell it.

    Names that differ in case or leading zeros stop the run, unless `match_codes` is set.
    """
    composed = {canonical(name): row for name, row in suppliers.items()}
    suppliers = {
        **suppliers,
        **{n: composed[canonical(n)] for n in named if canonical(n) in composed},
    }
    unused = {loosely(name): name for name in suppliers if name not in named}
    missing = sorted(named - suppliers.keys())
    twins = {name: unused[loosely(name)] for name in missing if loosely(name) in unused}
    if twins and sheet.settings.match_codes is None:
        name, twin = next(iter(twins.items()))
        question = (
            f"the supplier {name!r} is in the items, and {twin!r} here. These match only without "
            "their leading zeros or case"
        )
        answers = [
            answer("match_codes", "loose", meaning="they are one supplier"),
            answer("match_codes", "exact", meaning="they are two"),
        ]
        raise InDoubt(Doubt(question, {}, answers))
    if sheet.settings.match_codes == "loose":
        return {**suppliers, **{name: suppliers[twin] for name, twin in twins.items()}}
    return dict(suppliers)


def warn_of_mismatches(sheet: Sheet, suppliers: Rows, items: Rows, named: set[str]) -> None:
    """Warn of suppliers that are missing or blocked, and of items whose lead time of 0 wins."""
    if missing := sorted(named - suppliers.keys()):
        sheet.note(f"warning: not in this table, and so on the default terms: {listed(missing)}")
    no_row = PartialTerms()
    if at_once := [
        item
        for item, terms in items.items()
        if terms.lead_time == 0 and suppliers.get(terms.supplier or "", no_row).lead_time
    ]:
        sheet.note(
            f"warning: their own lead time of 0 goes before their supplier's: {listed(at_once)}. "
            "Leave it blank to take that"
        )
    names = list(map(label_of, sheet.chosen["supplier"][0].cells))
    for column in sheet.unread:
        if _BLOCKED.fullmatch(column.heading.bare):
            marked = zip(names, map(clean, column.cells), strict=True)
            if blocked := sorted(
                named.intersection(n for n, mark in marked if mark and not is_no(mark))
            ):
                sheet.note(
                    f"warning: marked in {column.name!r}, but still ordered from: {listed(blocked)}"
                    ". Give their items another supplier"
                )
