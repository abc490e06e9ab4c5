"""The rows of a bill that must not be added up: other versions, and copies of the same row.

A part on two lines is needed twice. But an export that joins the routing has each row once for
each operation, and one of many levels has a subassembly's rows once for each use of it.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable
from datetime import date, timedelta
from fractions import Fraction
from math import gcd
from typing import NamedTuple

from lotstream.files.cells import value_of
from lotstream.files.doubts import InDoubt, answer
from lotstream.files.errors import FileError
from lotstream.files.tables.column import Column
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.sheets.kinds import LEVEL

_LINE_NUMBER = re.compile("(bom)?(line|pos(ition)?|seq(uence)?|find|balloon)(no|nr|number)?")
_DAY = timedelta(1)


class Row(NamedTuple):
    place: int
    """Its place in the sheet's columns."""
    head: int
    """The line on which its parent is written, in a sheet that does that only once. Else 0."""
    parent: str
    component: str
    quantity: Fraction | None
    per_unit: Fraction
    unit: str
    batch_unit: str
    first: date
    last: date


class Repeats:
    """Picks the rows that count from each parent's bill, and keeps those that it drops."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet, self._setting = sheet, sheet.settings.repeated_rows
        self._operations, self._versions = sheet.chosen["operation"], sheet.chosen["version"]
        self._numbers = [c for c in sheet.unread if _LINE_NUMBER.fullmatch(c.heading.bare)]
        self._has_levels, self._has_ends = bool(sheet.likely(LEVEL, bool)), bool(sheet.chosen["to"])
        self._dropped: list[Row] = []

    def rows_that_count(self, rows: list[Row]) -> list[Row]:
        """Return those of one parent's rows, or raise a doubt about them."""
        if self._versions:
            rows = self._one_version_at_a_time(rows)
        if self._has_ends:
            rows = _without_shared_days(rows)
        if self._setting == "add":
            return rows
        if len({row.component for row in rows}) < len(rows):
            rows = self._without_replaced(self._without_copies(rows))
        self._check_one_bill(rows)
        return rows

    def note(self) -> None:
        if self._dropped:
            first = self._sheet.lines[min(self._dropped).place]
            count = len(self._dropped)
            self._sheet.note(
                f"rows that repeat another, and count once: {count:,}, as line {first}"
            )

    def _one_version_at_a_time(self, rows: list[Row]) -> list[Row]:
        """End each version on the day before a higher one begins. Without dates, that is always."""
        cells, kept, next_begins = self._versions[0].cells, list[Row](), date.max
        versions = _grouped(rows, lambda row: value_of(cells[row.place]))
        for own in sorted(versions, key=lambda own: _rank(cells[own[0].place]), reverse=True):
            last = next_begins if next_begins in (date.min, date.max) else next_begins - _DAY
            kept += (r._replace(last=min(r.last, last)) for r in own if r.first < next_begins)
            next_begins = min(next_begins, *(row.first for row in own))
        return sorted(kept)

    def _without_copies(self, rows: list[Row]) -> list[Row]:
        groups = _grouped(rows, lambda r: (r.component, r.per_unit, r.unit, r.first, r.last))
        times = gcd(*map(len, groups))
        in_several = [own for own in groups if _differ(self._operations, own)]
        unnumbered = [own for own in in_several if not _differ(self._numbers, own)]
        is_for_each_operation = len(in_several) == len(groups) and bool(groups[1:] or unnumbered)
        if is_for_each_operation:
            copies = [row for own in groups for row in self._beyond_one_operation(own)]
        elif times > 1 and (
            groups[1:] or self._has_levels or self._setting or _is_written_twice(rows)
        ):
            copies = [row for own in groups for row in own[len(own) // times :]]
        else:
            copies = [row for own in unnumbered for row in self._beyond_one_operation(own)]
        if copies and not (is_for_each_operation or self._setting):
            question = "has the same parent, component and quantity as an earlier one"
            raise self._doubt(copies[0], question, "the export repeats rows")
        self._dropped += copies
        return sorted(set(rows).difference(copies)) if copies else rows

    def _beyond_one_operation(self, rows: list[Row]) -> list[Row]:
        return rows[max(Counter(self._operations[0].cells[r.place] for r in rows).values()) :]

    def _without_replaced(self, rows: list[Row]) -> list[Row]:
        """End an open-ended row before a later one for its component begins, or ask about it."""
        kept = []
        for own in _grouped(rows, lambda row: row.component):
            for row in own:
                later = [other for other in own if row.first < other.first and row.last == date.max]
                if later and not self._setting:
                    question = "begins while an earlier row for its component has no end"
                    raise self._doubt(later[0], question, "it replaces that row")
                kept.append(row._replace(last=min(r.first for r in later) - _DAY) if later else row)
        return sorted(kept)

    def _check_one_bill(self, rows: list[Row]) -> None:
        """Stop if a parent is written twice, or if all its components stand twice at one time."""
        is_twice = _is_written_twice(rows) and _overlap(rows[0], rows[-1])
        if not is_twice and len({row.component for row in rows}) < len(rows):
            groups = _grouped(rows, lambda row: row.component)
            is_twice = all(own[1:] and _overlap(*own[:2]) for own in groups)
            is_twice &= bool(groups[1:]) or (self._has_levels and not _differ(self._numbers, rows))
            is_twice &= not all(_differ(self._operations, own) for own in groups)
        if is_twice:
            lines = (
                f"lines {self._sheet.lines[rows[0].place]} and {self._sheet.lines[rows[-1].place]}"
            )
            raise FileError(
                f"{lines} seem to be of two bills, or to have quantities for a whole product. Keep "
                "one bill, as with --where, or say --repeated-rows add if each row is needed"
            )

    def _doubt(self, row: Row, question: str, once: str) -> InDoubt:
        sheet = self._sheet
        columns = [*sheet.chosen["parent"], *sheet.chosen["item"], *sheet.chosen["quantity"]]
        doubt = sheet.doubt(
            f"line {sheet.lines[row.place]} {question}",
            [],
            answer("repeated_rows", "once", meaning=once),
            answer("repeated_rows", "add", meaning="each row is needed"),
        )
        return InDoubt(doubt._replace(samples={c.name: [c.cells[row.place]] for c in columns}))


def _without_shared_days(rows: list[Row]) -> list[Row]:
    """End a row a day sooner if another begins on its last day. Some systems write it so."""
    firsts = {row.first for row in rows}
    return [
        row._replace(last=row.last - _DAY) if row.last in firsts and row.first < row.last else row
        for row in rows
    ]


def _grouped(rows: Iterable[Row], key: Callable[[Row], Hashable]) -> list[list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return list(groups.values())


def _is_written_twice(rows: list[Row]) -> bool:
    """Tell whether a parent that is written above its rows stands in more than one place."""
    return len({row.head for row in rows}) > 1


def _differ(columns: list[Column], rows: list[Row]) -> bool:
    return any(len({column.cells[row.place] for row in rows}) > 1 for column in columns)


def _overlap(one: Row, other: Row) -> bool:
    return one.first <= other.last and other.first <= one.last


def _rank(version: str) -> list[str]:
    """Return a key that puts V9 before V10."""
    return [part.zfill(20) for part in re.split(r"(\d+)", value_of(version))]
