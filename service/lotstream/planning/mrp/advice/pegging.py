"""Pegging: which demand lines wait for which receipt."""

from bisect import bisect_right
from collections.abc import Iterable
from itertools import accumulate

from lotstream.planning.decisions import LinePart
from lotstream.planning.events import DemandLine

MOST_LINES_NAMED = 20


class Pegging:
    """Finds the demand lines that a receipt serves. They are read only if a receipt is late."""

    def __init__(self, lines: Iterable[DemandLine]) -> None:
        self._unread = lines
        self._lines: list[DemandLine] = []
        self._totals: list[int] = []
        """The units that are open before each line."""

    def served(self, available: int, units: int, before: int) -> tuple[LinePart, ...]:
        """Return the first lines due before a period that need the `units` after `available`."""
        if not self._totals:
            self._lines = list(self._unread)
            self._totals = list(accumulate([line.open for line in self._lines], initial=0))
        lines, totals = self._lines, self._totals
        first, found = max(bisect_right(totals, available) - 1, 0), []
        for n, line in enumerate(lines[first : first + MOST_LINES_NAMED], first):
            share = min(totals[n + 1], available + units) - max(totals[n], available)
            if share <= 0 or line.period >= before:
                break
            found.append(LinePart(line.id or None, line.period, share))
        return tuple(found)
