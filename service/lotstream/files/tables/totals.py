"""Finds the totals among a table's rows.

A row labelled Total, and nothing else, is one. But the word may be part of an item's name, and a
total may have no label. Such a row is a total only if the rows around it add up to it.
"""

import re
from collections.abc import Collection, Container, Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from lotstream.files.cells import Row, clean, words
from lotstream.files.dates import is_period
from lotstream.files.tables.numbers import MARKS, read_number

_TOTAL = re.compile("(sub|grand)?totals?|sum|(zwischen)?summe|gesamt|(gesamt)?ergebnis")
_STEMS = ("total", "sum", "gesamt", "ergebnis")
_BESIDE_TOTAL = re.compile(
    r"grand|sub|overall|report|page|row|year|annual|sales|qty|quantity|units|all|q\d|(fy)?20\d\d"
)


def is_total(cell: str) -> bool:
    """Tell whether a cell may label a total."""
    if not _has_stem(cell):
        return False
    parts = _label(cell)
    return len(parts) <= 2 and any(map(_TOTAL.fullmatch, parts))


def is_bare_total(cell: str) -> bool:
    """Tell whether a cell says 'total', and nothing that could be part of an item's name."""
    return is_total(cell) and all(
        _TOTAL.fullmatch(word) or _BESIDE_TOTAL.fullmatch(word) for word in _label(cell)
    )


def total_labels(cells: Collection[str]) -> set[str]:
    """Return the cells that may label a total. It is quick where there is none."""
    return set(filter(is_total, cells)) if _has_stem("\n".join(cells)) else set()


def _label(cell: str) -> list[str]:
    """Return a cell's words, without a remark such as (12 rows)."""
    return words(re.sub(r"\(.*?\)|\[.*?\]", " ", cell))


def _has_stem(text: str) -> bool:
    return any(map(text.lower().__contains__, _STEMS))


def units_in(cells: Iterable[str], mark: str) -> Decimal:
    return sum((read_number(cell, mark) or Decimal(0) for cell in cells), Decimal(0))


class Amount(NamedTuple):
    """The sum of a row's quantities."""

    line: int
    item: str
    units: Decimal


@dataclass
class OtherCodes:
    """The codes that the other sheets have, once they are read."""

    elsewhere: set[str] = field(default_factory=set)
    asked_about: set[str] = field(default_factory=set)
    """The codes for which that has mattered."""

    def ask_for(self, code: str) -> bool:
        """Tell whether another sheet has a code, and keep it among those `asked_about`."""
        self.asked_about.add(code)
        return code in self.elsewhere


@dataclass(frozen=True)
class Totals:
    """The rules for totals, given the columns of a table's items, quantities and dates."""

    items: Sequence[int]
    quantities: Sequence[int]
    dates: Sequence[int] = ()
    needs_dates: bool = False
    """Whether every row but a total must have a date."""
    codes: OtherCodes = field(default_factory=OtherCodes)

    def labelled(self, rows: Iterable[Row]) -> tuple[set[int], set[int]]:
        """Return the lines that can only be totals, and those that may also be items."""
        sure, suspects = set[int](), set[int]()
        for line, cells in rows:
            if total_labels(cells) and not any(is_period(cells[c]) for c in self.dates):
                (sure if self._is_sure(cells) else suspects).add(line)
        return sure, suspects

    def _is_sure(self, cells: list[str]) -> bool:
        names = [cells[column] for column in self.items]
        if not (names and all(map(clean, names))):
            return True
        if any(map(is_bare_total, names)):
            return self.needs_dates or not self.codes.ask_for(clean(names[-1]))
        labels = [*names, *(cells[column] for column in self.dates)]
        return self.needs_dates and (any(map(is_total, labels)) or any(map(is_bare_total, cells)))

    def adding_up(
        self, rows: Iterable[Row], suspects: set[int], sure: Container[int]
    ) -> tuple[set[int], list[Amount]]:
        """Return the `suspects` that are sums of other rows, and those that nearly are."""
        amounts: dict[str, list[Amount]] = {mark: [] for mark in MARKS}
        labels = []
        for line, cells in rows:
            item = "/".join(filter(None, (clean(cells[column]) for column in self.items)))
            labels.append((line, item and line in suspects and (item, total_labels(cells))))
            for mark, found in amounts.items():
                found.append(
                    Amount(line, item, units_in((cells[c] for c in self.quantities), mark))
                )
        for (first, label), (second, next_label) in pairwise(labels):
            if label and label == next_label:  # a brand or a description, on each row of its item
                suspects = suspects - {first, second}
        return self._without_items(list(amounts.values()), suspects, sure)

    def _without_items(
        self, amounts: list[list[Amount]], suspects: set[int], sure: Container[int]
    ) -> tuple[set[int], list[Amount]]:
        """Add up under each decimal mark. The only row of an item that is known is no total."""
        with_rows = {row.item for row in amounts[0] if row.line not in suspects}
        while True:
            sums = max((_sums(found, suspects, sure) for found in amounts), key=len)
            each = (self._rounded(found, suspects - sums, sure, sums) for found in amounts)
            rounded = next(filter(None, each), [])
            lone = (r for r in amounts[0] if r.line in sums and r.item not in with_rows)
            if not (
                items := {
                    r.line for r in (*lone, *rounded) if r.item and self.codes.ask_for(r.item)
                }
            ):
                return sums, rounded
            suspects = suspects - items

    def _rounded(
        self, rows: list[Amount], suspects: set[int], *totals: Container[int]
    ) -> list[Amount]:
        """Return the `suspects` that would be totals of rounded numbers."""
        found, running, count = [], Decimal(0), 0
        last_total = running, count

        def is_near(units: Decimal, before: Decimal, skipped: int) -> bool:
            rounding = min(abs(units) / 10, Decimal((count - skipped) * len(self.quantities)) / 2)
            return count - skipped > 1 and abs(running - before - units) <= rounding

        for row in rows:
            is_suspect = row.line in suspects and is_total(row.item)
            if is_suspect and (
                is_near(row.units, *last_total) or is_near(row.units, Decimal(0), 0)
            ):
                found.append(row)
            if found[-1:] == [row] or any(row.line in lines for lines in totals):
                last_total = running, count
            else:
                running, count = running + row.units, count + 1
        return found


def _sums(rows: list[Amount], suspects: Container[int], totals: Container[int]) -> set[int]:
    """Return the `suspects` that are the sum of the rows above them, or else below them."""
    above = _sums_of_earlier(rows, suspects, totals)
    return above or _sums_of_earlier(rows[::-1], suspects, totals)


def _sums_of_earlier(
    rows: list[Amount], suspects: Container[int], totals: Container[int]
) -> set[int]:
    """Return the `suspects` that sum the rows from the top, from a total, or of one item."""
    found = set()
    running, count = Decimal(0), 0
    starts = {running: count}
    last_item, before_item = "", running
    for line, item, units in rows:
        if line in suspects:
            names_last = not item or (last_item != "" and last_item in item)
            of_item = names_last and running - before_item == units
            # An item of its own may well equal the one row above it.
            of_group = count - starts.get(running - units, count) >= (1 if names_last else 2)
            if of_item or of_group:
                found.add(line)
        if line in found or line in totals:
            starts.setdefault(running, count)
            continue
        if item != last_item:
            last_item, before_item = item, running
        running, count = running + units, count + 1
    return found
