"""One column of a sheet, and what its cells look like.

A sheet repeats few values in many rows, so each distinct cell is looked at only once.
"""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import cached_property
from itertools import compress
from operator import not_

from lotstream.files.cells import clean_all, is_error, value_of
from lotstream.files.dates import any_moment
from lotstream.files.tables.conditions import Condition
from lotstream.files.tables.headings import Heading
from lotstream.files.tables.numbers import is_number

UNITS = "qty|quantity|quantities|units|pcs|pieces|menge|stück|anzahl"
"""The words with which a heading says that it counts units."""
MONEY = "price|amount|value|cost|preis|wert|[$€£¥]"

_SHARED_CELLS = 200_000
_MOST_VALUES, _SAMPLE = 2000, 50
_FROM_CELLS = ("distinct", "values", "is_numeric", "is_dated")


class Column:
    def __init__(self, number: int, name: str, heading: Heading) -> None:
        self.number, self.heading = number, heading
        self.name = name
        """What a setting calls it."""
        self.cells: list[str] = []
        self.condition: Condition | None = None
        self.passed_over: list[str] = []
        """The values that `where` has left out without naming them."""
        self._seen: dict[str, str] | None = {}
        self._is_repetitive = True

    def extend(self, cells: Sequence[str]) -> None:
        """Add cells. Equal ones share one string, unless nearly all differ."""
        if self._seen is None:
            self.cells += cells
            return
        self.cells += map(self._seen.setdefault, cells, cells)
        if len(self._seen) >= _SHARED_CELLS:
            self._seen, self._is_repetitive = None, False

    def replace(self, cells: list[str]) -> None:
        self.cells, self._seen = cells, None
        for name in _FROM_CELLS:
            vars(self).pop(name, None)

    @cached_property
    def distinct(self) -> list[str]:
        """Its different cells, in the order in which they first appear."""
        distinct, self._seen = list(self._seen or dict.fromkeys(self.cells)), None
        return distinct

    @property
    def each_cell(self) -> list[str]:
        """Every cell that it has: without repeats, unless nearly all differ."""
        return self.distinct if self._is_repetitive else self.cells

    @cached_property
    def values(self) -> list[str]:
        """Its first different values, trimmed and without the blank."""
        return list(dict.fromkeys(filter(None, map(value_of, self.each_cell[:_MOST_VALUES]))))

    def rows_with(self, cells: set[str]) -> Iterator[int]:
        matches = map(cells.__contains__, self.cells) if cells else ()
        return compress(range(len(self.cells)), matches)

    def blank_rows(self) -> Iterator[int]:
        return self.rows_with(set(compress(self.distinct, map(not_, clean_all(self.distinct)))))

    @property
    def is_selected(self) -> bool:
        """Whether `where` names the values that are wanted."""
        return bool(self.condition and self.condition.wanted)

    @property
    def is_filled(self) -> bool:
        return bool(self.values)

    @property
    def has_values(self) -> bool:
        """Whether it holds anything but blanks and zeros."""
        return not all(re.fullmatch(r"([A-Z]{3} ?(?=0))?[0.,-]*", v) for v in self.values)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether it holds numbers, or errors that may stand for them."""
        values = self.values[:_SAMPLE]
        return 2 * sum(is_number(v) or is_error(v) for v in values) >= max(len(values), 1)

    @property
    def has_quantities(self) -> bool:
        """Whether it holds numbers, and one of them is not 0."""
        return self.is_numeric and any(re.search("[1-9#]", value) for value in self.values)

    @property
    def is_yes_no(self) -> bool:
        """Whether it has only 0 and 1, and its heading does not say that they count units."""
        return {"1"} <= set(self.values) <= {"0", "1"} and not re.search(
            UNITS, self.heading.letters
        )

    @property
    def has_amounts(self) -> bool:
        """Whether most of its values have a number, such as a cost or a time, and are no marks."""
        return (
            2 * sum(bool(re.search(r"\d", v)) for v in self.values) > len(self.values)
            and not self.is_yes_no
        )

    @cached_property
    def is_dated(self) -> bool:
        """Whether it holds dates, weeks, or a spreadsheet's counts of days."""
        values = self.values[:_SAMPLE]
        if "week" in self.heading.letters and any(
            re.fullmatch(r"20\d\d\D?\d\d", v) for v in values
        ):
            return True
        moments = map(any_moment, values)
        return any(isinstance(m, datetime) or 20_000 < (m or 0) < 80_000 for m in moments)

    @property
    def has_written_dates(self) -> bool:
        """Whether it holds dates that cannot be numbers."""
        return self.is_dated and not self.is_numeric
