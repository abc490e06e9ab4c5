"""The Wagner-Whitin optimum, in amortised constant time per period.

Let L(t) be the cost of holding a unit from the start to period t, and D and W the running sums
of d_t and L(t) * d_t. The cheapest plan through t, with its last order in period s, costs

    F(t) = W(t) + min over s of [F(s-1) + K_s - W(s-1) + L(s) * D(s-1)  -  L(s) * D(t)]

Each s is a line in D(t). Slopes only fall and D only rises, so a deque holds the lower envelope,
and each line enters and leaves it once. When demand waits for its order instead, L and D swap:

    F(t) = K + L(t) * D(t) - W(t) + min over s of [F(s-1) + W(s-1)  -  D(s-1) * L(t)]
"""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

# (a, b, tag) stands for the line b - a * x.
Line = tuple[int, int, int]


@dataclass(slots=True)
class Optimum:
    """The optimal cost of a series that grows one period at a time."""

    cost: int = 0
    units: int = 0
    weighted: int = 0
    lines: deque[Line] = field(default_factory=deque)

    def copy(self) -> "Optimum":
        return Optimum(self.cost, self.units, self.weighted, self.lines.copy())

    def add(self, level: int, setup: int, demand: int, tag: int = 0) -> int:
        """Add a period that may order, and return the tag of the best plan's last order."""
        self._offer(level, self.cost + setup - self.weighted + level * self.units, tag)
        if not demand:
            return tag
        self.units += demand
        self.weighted += level * demand
        lowest, tag = self._lowest(self.units)
        self.cost = self.weighted + lowest
        return tag

    def extend(self, series: Iterable[tuple[int, int]], setup: int, holding: int) -> None:
        """Add (period, demand) pairs at costs that stay the same."""
        for period, demand in series:
            self.add(holding * period, setup, demand)

    def add_waiting(self, level: int, setup: int, demand: int) -> None:
        """Add a period whose demand, which must be positive, waits for a batch."""
        self._offer(self.units, self.cost + self.weighted, 0)
        self.units += demand
        self.weighted += level * demand
        self.cost = setup + level * self.units - self.weighted + self._lowest(level)[0]

    def _offer(self, a: int, b: int, tag: int) -> None:
        lines = self.lines
        if lines and lines[-1][0] == a:
            if lines[-1][1] < b:
                return
            lines.pop()
        while len(lines) > 1:
            a1, b1, _ = lines[-2]
            a2, b2, _ = lines[-1]
            # The middle line stays only if it takes over before the new one does.
            if (b2 - b1) * (a - a2) < (b - b2) * (a2 - a1):
                break
            lines.pop()
        lines.append((a, b, tag))

    def _lowest(self, x: int) -> tuple[int, int]:
        lines = self.lines
        a, b, tag = lines[0]
        lowest = b - a * x
        while len(lines) > 1:
            a, b, next_tag = lines[1]
            value = b - a * x
            if value > lowest:
                break
            lines.popleft()
            lowest, tag = value, next_tag
        return lowest, tag


def optimal_starts(periods: Sequence[tuple[int, int, int]]) -> list[int]:
    """Return the indices that order in an optimal plan for these (level, K, demand) periods.

    Among optimal plans it has the fewest orders, and among those the latest.
    """
    # Scale costs past the number of periods and charge 1 more per order: that only breaks ties.
    scale = len(periods) + 1
    optimum = Optimum()
    last_order = [
        optimum.add(level * scale, setup * scale + 1, demand, index)
        for index, (level, setup, demand) in enumerate(periods)
    ]
    starts = []
    index = len(periods) - 1
    while index >= 0:
        if periods[index][2]:
            index = last_order[index]
            starts.append(index)
        index -= 1
    return starts[::-1]
