"""The demand that is usually still to be booked, learnt from the notice that lines have given.

Let U(k) be the units that were booked with a notice of at most k periods, over n periods. The
period k ahead can then expect U(k) / n more than it has, since lines with more notice are in.
"""

from collections.abc import Iterator
from itertools import count

from msgspec import Struct, field

from lotstream.planning.units import MICRO


class Anticipation(Struct, omit_defaults=True, gc=False):
    length: int
    """The periods in a block. Only the current block and the one before it count."""
    first_seen: int
    blocks: dict[int, dict[int, int]] = field(default_factory=dict)
    """Units by notice, by the number of the block."""

    def note(self, now: int, period: int, quantity: int) -> None:
        block = self._block(now)
        if block not in self.blocks:
            self.blocks = {n: sums for n, sums in self.blocks.items() if n == block - 1}
        sums = self.blocks.setdefault(block, {})
        sums[period - now] = sums.get(period - now, 0) + quantity

    def expected(self, now: int) -> Iterator[int] | None:
        """Give, for each period from `now`, the whole units expected through it. None if none."""
        block = self._block(now)
        recent = [sums for n, sums in self.blocks.items() if n >= block - 1]
        if not any(units > 0 for sums in recent for units in sums.values()):
            return None
        lasted = now - self.first_seen - max(block - 1, 0) * self.length
        return _running(recent, halves=max(2 * lasted, self.length))

    def _block(self, now: int) -> int:
        return (now - self.first_seen) // self.length


def _running(recent: list[dict[int, int]], halves: int) -> Iterator[int]:
    units = total = 0
    for notice in count():
        units += sum(sums.get(notice, 0) for sums in recent)
        total += max(units, 0)
        yield 2 * total // (halves * MICRO) * MICRO
