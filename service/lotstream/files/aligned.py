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
    spans = [match.span() for match in re.finditer("1+", used)]
    header = lines[0][1]
    # A column without a heading is the rest of a cell with a space in it, such as a time.
    while nameless := next(
        (
            i
            for i in range(1, len(spans))
            if spans[i][0] - spans[i - 1][1] == 1
            and not all(header[start:end].strip() for start, end in spans[i - 1 : i + 1])
        ),
        None,
    ):
        spans[nameless - 1 : nameless + 1] = [(spans[nameless - 1][0], spans[nameless][1])]
    if len(spans) < 2:
        return None
    return [(number, [line[start:end].strip() for start, end in spans]) for number, line in lines]
