"""Journals a position as its changes from the item's last one, so an unchanged night costs little.

A list of lines is written as pieces. Each piece is a run of the last position's lines, followed by
the lines that are new. A position whose lines are all as before has no pieces at all.
"""

from collections.abc import Sequence
from typing import TypeVar

from lotstream.planning.events import DemandLine, Position, SupplyLine

L = TypeVar("L", bound=DemandLine | SupplyLine)

Piece = tuple[int, int, list[L]]
"""Where a run of old lines starts, its length, and the new lines after it."""
LineChanges = tuple[list[Piece[DemandLine]], list[Piece[SupplyLine]]]


def changes_between(last: Position | None, position: Position) -> LineChanges | None:
    """Return None if no line has changed."""
    demand, supply = (last.demand, last.supply) if last else ((), ())
    if last and (demand, supply) == (position.demand, position.supply):
        return None
    return _pieces(demand, position.demand), _pieces(supply, position.supply)


def lines_after(
    last: Position | None, changes: LineChanges | None
) -> tuple[tuple[DemandLine, ...], tuple[SupplyLine, ...]]:
    demand, supply = (last.demand, last.supply) if last else ((), ())
    if changes is None:
        return demand, supply
    return _joined(demand, changes[0]), _joined(supply, changes[1])


def _pieces(old: Sequence[L], new: Sequence[L]) -> list[Piece[L]]:
    places = {line: index for index, line in reversed(list(enumerate(old)))}
    pieces: list[Piece[L]] = []
    start = end = 0
    added: list[L] = []
    for line in new:
        if not added and end < len(old) and old[end] == line:
            end += 1
        elif line in places:
            pieces.append((start, end - start, added))
            start, end, added = places[line], places[line] + 1, []
        else:
            added.append(line)
    return [*pieces, (start, end - start, added)]


def _joined(old: Sequence[L], pieces: list[Piece[L]]) -> tuple[L, ...]:
    return tuple(
        line for start, count, added in pieces for line in (*old[start : start + count], *added)
    )
