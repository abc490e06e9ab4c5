"""The conditions of the setting `where`, and the answers that set them."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from lotstream.files.cells import clean, value_of
from lotstream.files.dates import is_dated
from lotstream.files.doubts import Answer, AnyValues, Doubt, answer
from lotstream.files.tables.headings import one_named
from lotstream.planning.terms.policy import matches
from lotstream.settings.values import SHEETS

_MOST_VALUES = 30


class Condition(NamedTuple):
    """All that `where` says about one column."""

    wanted: list[str]
    unwanted: list[str]

    def admits(self, cell: str) -> bool:
        return (not self.wanted or _fits(self.wanted, cell)) and not self.refuses(cell)

    def refuses(self, cell: str) -> bool:
        """Tell whether a value is named as one that does not count."""
        return _fits(self.unwanted, cell)


def _fits(patterns: list[str], cell: str) -> bool:
    texts = clean(cell).casefold(), value_of(cell).casefold()
    return any(matches(pattern, text) for pattern in patterns for text in texts)


def sheet_of(condition: str) -> str | None:
    """Return the sheet or the file that a setting is for, as `sales2.Status=Open` says."""
    sheet, dot, _ = condition.strip().partition(".")
    return sheet if dot and sheet.rstrip("0123456789") in SHEETS else None


def heading_in(condition: str) -> str:
    return _parts(condition)[0]


def _parts(condition: str) -> list[str]:
    return [part.strip() for part in re.split("(!=|==?)", condition, maxsplit=1)]


def read_conditions(header: list[str], where: Iterable[str]) -> dict[int, Condition]:
    """Sort conditions such as Status=Open by their column."""
    conditions: dict[int, Condition] = {}
    for name, sign, value in map(_parts, where):
        condition = conditions.setdefault(one_named(header, name, "where"), Condition([], []))
        values = condition.unwanted if sign == "!=" else condition.wanted
        values.append(value.casefold())
    return conditions


def without(column: str, *values: str, meaning: str = "without them") -> Answer:
    return answer("where", *(f"{column}!={value}" for value in values), meaning=meaning)


def only(column: str, value: str, meaning: str = "") -> Answer:
    return answer("where", f"{column}={value}", meaning=meaning or f"only {value}")


def all_rows(column: str) -> Answer:
    return only(column, "*", "with all rows")


def doubt_about_rows(
    question: str, prefix: str, name: str, odd: list[str], values: list[str]
) -> Doubt:
    """Ask whether the rows count that have `odd` values, among all `values` of a column.

    A setting calls the column `prefix` and `name`.
    """
    column, others = prefix + name, [value for value in values if value not in odd]
    in_all_files = re.sub(r"\d+\.$", ".", prefix) + name
    answers = [without(in_all_files, *odd[:_MOST_VALUES])]
    if not others and (len(odd) > 4 or is_dated(odd)):  # any value marks a row
        answers = [only(column, "", "without them")]
    if 1 < len(others) <= 4:
        answers += (only(column, value) for value in others)
    samples, choice = {name: [*odd[:3], *others]}, _any_values(column, values)
    return Doubt(question, samples, [*answers, all_rows(column)], any_values=choice)


def choice_of_rows(question: str, prefix: str, name: str, values: list[str]) -> Doubt:
    """Ask which of a column's values count, where none is more likely to than another."""
    answers = [only(prefix + name, value) for value in values[:8]]
    choice = _any_values(prefix + name, values)
    return Doubt(question, {name: values}, [*answers, all_rows(prefix + name)], any_values=choice)


def _any_values(column: str, values: list[str]) -> AnyValues | None:
    return AnyValues(column, values) if 2 < len(values) <= _MOST_VALUES else None
