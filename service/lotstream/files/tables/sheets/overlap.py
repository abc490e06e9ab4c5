"""Stops at rows that two files share, and that would so count twice."""

from itertools import combinations

from lotstream.errors import LotstreamError
from lotstream.files.tables.sheets.reading import Reading

_LINES = {"sales": "sale", "purchases": "purchase", "production": "work order"}


def check_no_overlap(readings: list[Reading]) -> None:
    for first, second in combinations(readings, 2):
        sheets = {first.layout.sheet, second.layout.sheet}
        if len(sheets) == 1 and (shared := _shared(first, second)):
            raise LotstreamError(
                f"{first.layout.path} and {second.layout.path} both have {shared}, which would "
                "count twice. If they are other rows after all, join the two files into one"
            )
        if len(sheets & _LINES.keys()) == 2 and _source(first) == _source(second):
            _check_sides_differ(first, second)


def _shared(first: Reading, second: Reading) -> str | None:
    """Name a line of an order that two files share, or say if they share most of their rows."""
    if first.layout.sheet == "history":
        return "most sales of one time" if _share_a_time(first, second) else None
    if first.layout.sheet == "bom":
        mine, others = (
            {one.bom.names[row.parent] for row in one.bom.rows} for one in (first, second)
        )
        return f"a bill for {min(mine & others)!r}" if mine & others else None
    own, theirs = (
        {(item, id, n) for item, id, _, n in one.lines.each() if id} for one in (first, second)
    )
    if both := own & theirs:
        item, id, _ = min(both)
        return f"{item!r} on the order {id!r}"
    return "the same rows" if _mostly_alike(first.rows, second.rows) else None


def _share_a_time(first: Reading, second: Reading) -> bool:
    start = max(first.lines.periods.min(), second.lines.periods.min())
    end = min(first.lines.periods.max(), second.lines.periods.max())
    own, theirs = (
        {hash(line) for line in one.lines.each() if start <= line[2] <= end}
        for one in (first, second)
    )
    return _mostly_alike(own, theirs)


def _mostly_alike(first: set[int], second: set[int]) -> bool:
    return 2 * len(first & second) > min(len(first), len(second))


def _source(one: Reading) -> object:
    return one.table, one.layout.fields.get("quantity"), one.layout.fields.get("open")


def _check_sides_differ(first: Reading, second: Reading) -> None:
    if both := {*first.lines.numbers.tolist()} & {*second.lines.numbers.tolist()}:
        sheets = first.layout.sheet, second.layout.sheet
        one, other = (_LINES[sheet] for sheet in sheets)
        flags = (f"--where {sheet}.Type={_LINES[sheet].split()[0].title()}" for sheet in sheets)
        raise LotstreamError(
            f"line {min(both)} is read as a {one} and as a {other}. Tell the rows apart, as with "
            f"{' '.join(flags)}"
        )
