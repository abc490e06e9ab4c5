"""Tables whose columns are set apart by spaces."""

import re
from collections.abc import Iterator
from functools import reduce
from operator import or_

from lotstream.files.cells import Row

_TITLE_LINES = 10


def aligned_rows(text: str) -> Iterator[list[Row]]:
    """Offer the table as it would be with each of the first lines as its header."""
    lines = [
        (number, line.expandtabs().rstrip())
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(" \t-=+")  # also drops a rule under the header
    ]
    for start in range(min(_TITLE_LINES, len(lines))):
        if rows := _split_evenly(lines[start:]) or _split_by_position(lines[start:]):
            yield rows


def _split_evenly(lines: list[tuple[int, str]]) -> list[Row] | None:
    for gap in (" {2,}", " +"):
        rows = [(number, re.split(gap, line.strip())) for number, line in lines]
        widths = {len(cells) for _, cells in rows}
        if len(widths) == 1 and widths != {1}:
            return rows
    return None


def _split_by_position(lines: list[tuple[int, str]]) -> list[Row] | None:
    """Cut where every line is blank, which keeps empty cells in their place."""
    masks = {re.sub("[^ ]", "1", line).replace(" ", "0")[::-1] for _, line in lines}
    used = f"{reduce(or_, (int(mask, 2) for mask in masks)):b}"[::-1]

    def whole(start: int, end: int) -> bool:
        return bool(lines[0][1][start:end].strip()) and any(
            line[start:end].strip() for _, line in lines[1:]
        )

    spans: list[tuple[int, int]] = []
    for start, end in (match.span() for match in re.finditer("1+", used)):
        # Without a heading or without values, it is part of a cell or heading with a space in it.
        if spans and start - spans[-1][1] == 1 and not (whole(*spans[-1]) and whole(start, end)):
            start = spans.pop()[0]
        spans.append((start, end))
    if len(spans) < 2:
        return None
    return [(number, [line[start:end].strip() for start, end in spans]) for number, line in lines]
