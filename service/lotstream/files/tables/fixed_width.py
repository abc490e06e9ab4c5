"""Tables whose columns are set apart by spaces. The start of the file shows where."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial, reduce
from operator import or_

from lotstream.files.cells import Row
from lotstream.files.errors import FileError

_TITLE_LINES = 10

Split = Callable[[str], list[str]]
"""Splits a line into cells, or into none if the line does not keep to the columns."""


def splitters(start: str) -> Iterator[tuple[int, Split]]:
    """Offer a way to split the table with each of the first lines as its header."""
    numbered = list(_filled(start.split("\n")))
    for first in range(min(_TITLE_LINES, len(numbered))):
        lines = [line for _, line in numbered[first:]]
        if split := _evenly(lines) or _by_position(lines):
            yield numbered[first][0], split


def fixed_width_rows(lines: Iterable[str], first: int, split: Split) -> Iterator[Row]:
    for number, line in _filled(lines):
        if number >= first:
            if not (cells := split(line)):
                raise FileError(f"line {number} does not keep to the columns of the lines above")
            yield number, cells


def _filled(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(lines, 1):
        if line.strip(" \t\n-=+"):  # also drops a rule under the header
            yield number, line.expandtabs().rstrip()


def _evenly(lines: list[str]) -> Split | None:
    for gap in (" {2,}", " +"):
        widths = {len(re.split(gap, line.strip())) for line in lines}
        if len(widths) == 1 and widths != {1}:
            return partial(_at_gaps, gap, widths.pop())
    return None


def _at_gaps(gap: str, width: int, line: str) -> list[str]:
    cells = re.split(gap, line.strip())
    return cells if len(cells) == width else []


def _by_position(lines: list[str]) -> Split | None:
    """Cut where every line is blank, which keeps empty cells in their place."""
    masks = {re.sub("[^ ]", "1", line).replace(" ", "0")[::-1] for line in lines}
    used = f"{reduce(or_, (int(mask, 2) for mask in masks)):b}"[::-1]

    def whole(start: int, end: int) -> bool:
        heading, *cells = (line[start:end].strip() for line in lines)
        return bool(heading) and any(cells)

    spans: list[tuple[int, int]] = []
    for start, end in (match.span() for match in re.finditer("1+", used)):
        # Without a heading or without values, it is part of a cell or heading with a space in it.
        if spans and start - spans[-1][1] == 1 and not (whole(*spans[-1]) and whole(start, end)):
            start = spans.pop()[0]
        spans.append((start, end))
    return partial(_at_spans, spans) if len(spans) > 1 else None


def _at_spans(spans: list[tuple[int, int]], line: str) -> list[str]:
    cells = [line[start:end].strip() for start, end in spans]
    return cells if _letters(cells) == _letters([line]) else []


def _letters(texts: list[str]) -> str:
    return "".join("".join(texts).split())
