"""The conditions of --where, by the column that each is about."""

import re
from typing import NamedTuple

from lotstream.files.cells import clean
from lotstream.files.tables.errors import flag
from lotstream.files.tables.headings import is_dated, named, one_named
from lotstream.planning.terms.policy import matches
from lotstream.settings.values import SHEETS

_MOST_FLAGS = 30


class Condition(NamedTuple):
    """All that --where says about one column."""

    wanted: list[str]
    unwanted: list[str]

    def admits(self, cell: str) -> bool:
        text = clean(cell).casefold()
        wanted = not self.wanted or any(matches(pattern, text) for pattern in self.wanted)
        return wanted and not any(matches(pattern, text) for pattern in self.unwanted)


def sheet_of(condition: str) -> str | None:
    """Return which of the four sheets a condition names, as `sales.Status=Open` does."""
    sheet, dot, _ = condition.strip().partition(".")
    return sheet if dot and sheet in SHEETS else None


def read_conditions(
    header: list[str], where: list[str], sheet: str | None = None
) -> dict[int, Condition]:
    """Return the conditions for one of the four sheets, or without one for a table of demand."""
    conditions: dict[int, Condition] = {}
    for text in where:
        name, sign, value = (part.strip() for part in re.split("(!=|==?)", text, maxsplit=1))
        if sheet_of(name) == sheet or (not sheet and named(header, name)):
            column = one_named(header, name.removeprefix(f"{sheet}."), "where")
            condition = conditions.setdefault(column, Condition([], []))
            condition[sign == "!="].append(value.casefold())
    return conditions


def flags_to_leave_out(column: str, unwanted: list[str], others: list[str]) -> list[str]:
    """Spell the ways to settle whether the rows with the `unwanted` values count."""
    without = [f"{column}!={value}" for value in unwanted[:_MOST_FLAGS]]
    if not others and (len(unwanted) > 4 or is_dated(unwanted)):  # any value marks a row
        without = [f"{column}="]
    only = [f"{flag('where', f'{column}={value}')}  # only these" for value in others]
    only = only if 1 < len(only) <= 4 else []
    return [f"{flag('where', *without)}  # without them", *only, all_rows(column)]


def all_rows(column: str) -> str:
    return f"{flag('where', f'{column}=*')}  # with them"
