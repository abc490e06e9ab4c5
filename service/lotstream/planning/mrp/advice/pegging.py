"""Pegging: which demand lines wait for which receipt."""

from bisect import bisect_right
from collections.abc import Iterable
from functools import cached_property
from itertools import accumulate

from lotstream.planning.decisions import LinePart
from lotstream.planning.events import DemandLine

MOST_LINES_NAMED = 20


class Pegging:
    """Finds the demand lines that a receipt serves. They are read only if a receipt is late."""

    def __init__(self, lines: Iterable[DemandLine]) -> None:
        self._unread = lines

    @cached_property
    def _lines(self) -> tuple[list[DemandLine], list[int]]:
        """The lines, and the units that are open before each."""
        lines = list(self._unread)
        return lines, list(accumulate((line.open for line in lines), initial=0))

    def served(self, available: int, units: int, before: int) -> tuple[LinePart, ...]:
        """Return the first lines due before a period that need the `units` after `available`."""
        lines, totals = self._lines
        first, found = max(bisect_right(totals, available) - 1, 0), []
        for n, line in enumerate(lines[first : first + MOST_LINES_NAMED], first):
            share = min(totals[n + 1], available + units) - max(totals[n], available)
            if share <= 0 or line.period >= before:
                break
            found.append(LinePart(line.id or None, line.period, share))
        return tuple(found)
