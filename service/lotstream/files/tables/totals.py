"""Tells totals from items with the word in their name: a total is a row whose numbers add up."""

import re
from collections.abc import Collection, Container, Sequence
from decimal import Decimal
from typing import NamedTuple

from lotstream.files.cells import words
from lotstream.files.tables.numbers import read_number

_TOTAL = re.compile("(sub|grand)?totals?|sum|(zwischen)?summe|gesamt|(gesamt)?ergebnis")
_STEMS = ("total", "sum", "gesamt", "ergebnis")
_BESIDE_TOTAL = re.compile(
    r"grand|sub|overall|report|page|row|year|annual|sales|qty|quantity|units|all|q\d|(fy)?20\d\d"
)


class Amount(NamedTuple):
    """The sum of a row's quantities."""

    line: int
    item: str
    units: Decimal


def is_total(cell: str) -> bool:
    """Tell whether a cell may label a total."""
    if not _has_stem(cell):
        return False
    parts = words(cell)
    return len(parts) <= 2 and any(map(_TOTAL.fullmatch, parts))


def total_labels(cells: Collection[str]) -> set[str]:
    """Return the cells that may label a total. It is quick where there is none."""
    return set(filter(is_total, cells)) if _has_stem("\n".join(cells)) else set()


def _has_stem(text: str) -> bool:
    return any(map(text.lower().__contains__, _STEMS))


def is_bare_total(cell: str) -> bool:
    """Tell whether a cell says 'total', and nothing that could be part of an item's name."""
    return is_total(cell) and all(
        _TOTAL.fullmatch(word) or _BESIDE_TOTAL.fullmatch(word) for word in words(cell)
    )


def units_in(cells: Sequence[str], mark: str) -> Decimal:
    return sum((read_number(cell, mark) or Decimal(0) for cell in cells), Decimal(0))


def adding_up(rows: Sequence[Amount], suspects: Container[int], totals: Container[int]) -> set[int]:
    """Return the lines of those `suspects` that are the sum of the rows above or below them.

    `totals` are the lines that are totals for sure.
    """
    return _sums_of_earlier(rows, suspects, totals) or _sums_of_earlier(
        rows[::-1], suspects, totals
    )


def nearly_adding_up(
    rows: Sequence[Amount], suspects: Container[int], totals: Container[int], columns: int
) -> list[Amount]:
    """Return the `suspects` that would be totals of rounded numbers, in so many columns."""
    found, running, count = [], Decimal(0), 0
    last_total = running, count

    def is_near(units: Decimal, before: Decimal, skipped: int) -> bool:
        rounding = min(abs(units) / 10, Decimal((count - skipped) * columns) / 2)
        return count - skipped > 1 and abs(running - before - units) <= rounding

    for row in rows:
        is_suspect = row.line in suspects and row.line not in totals and is_total(row.item)
        if is_suspect and (is_near(row.units, *last_total) or is_near(row.units, Decimal(0), 0)):
            found.append(row)
        if row.line in totals or found[-1:] == [row]:
            last_total = running, count
        else:
            running, count = running + row.units, count + 1
    return found


def _sums_of_earlier(
    rows: Sequence[Amount], suspects: Container[int], totals: Container[int]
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
