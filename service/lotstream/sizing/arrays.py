"""The costs of H* and of the optimum for many items at once, in 64-bit integers.

Both walk through the periods as `lot` and `optimum` do, with one lane of each array to an item.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]

_BLOCK = 4096  # items at a time, so that their arrays stay in the processor's cache
_MOST_DECIMALS = 6
_SAFE = 2**62


def exact_costs(
    table: NDArray[Any], setups: Sequence[int | Fraction], holdings: Sequence[int | Fraction]
) -> list[tuple[Fraction, Fraction] | None]:
    """Return both costs of each row, or None for a row that 64 bits cannot hold exactly."""
    found: list[tuple[Fraction, Fraction] | None] = [None] * len(table)
    periods = table.shape[1]
    for first in range(0, len(table) if table.dtype.kind in "iuf" else 0, _BLOCK):
        block, scale, exact = _scaled(table[first : first + _BLOCK])
        lanes = []
        for lane, total in enumerate(block.sum(axis=1, dtype=np.float64).tolist()):
            setup, holding = setups[first + lane], holdings[first + lane]
            money = setup.denominator * holding.denominator * scale
            k = setup.numerator * holding.denominator * scale
            h = holding.numerator * setup.denominator
            # No cost exceeds K + h * periods * total, and the envelope multiplies one by a period.
            if exact[lane] and 4 * periods * (k + (h + 1) * periods * (int(total) + 1)) < _SAFE:
                lanes.append((lane, k, h, money))
        if lanes and periods:
            rows, ks, hs, moneys = zip(*lanes, strict=True)
            problem = np.ascontiguousarray(block[list(rows)].T), np.array(ks), np.array(hs)
            results = _hstar(*problem).tolist(), _optimum(*problem).tolist()
            for row, money, online, optimal in zip(rows, moneys, *results, strict=True):
                found[first + row] = Fraction(online, money), Fraction(optimal, money)
    return found


def _scaled(block: NDArray[Any]) -> tuple[Integers, int, Any]:
    """Return the block times a power of ten, that power, and the rows in which that is exact."""
    if block.dtype.kind != "f":
        return block.astype(np.int64), 1, ((block >= 0) & (block < _SAFE)).all(axis=1)
    # Within a float's sure digits, only its shortest spelling reads back as that float.
    limit = 10.0 ** min(np.finfo(block.dtype).precision, 15)
    with np.errstate(all="ignore"):
        for scale in (10**decimals for decimals in range(_MOST_DECIMALS + 1)):
            whole = np.rint(block.astype(np.float64) * scale)
            same = (whole / scale).astype(block.dtype) == block
            exact = same & (whole >= 0) & (whole < limit)
            if same.all():
                break
    return np.where(exact, whole, 0).astype(np.int64), scale, exact.all(axis=1)


def _hstar(demand: Integers, setup: Integers, holding: Integers) -> Integers:
    cost, start = np.zeros_like(setup), np.zeros_like(setup)
    headroom = np.zeros_like(setup)  # so that the first demand opens an order
    for period, units in enumerate(demand):
        rate = holding * (period - start)
        room = np.where(rate > 0, setup // np.maximum(rate, 1), _SAFE)
        left = np.minimum(headroom, room) - units
        opens = left < 0
        cost += np.where(opens, setup, rate * units)
        start[opens] = period
        headroom = np.where(opens, _SAFE, np.where(units > 0, left, headroom))
    return cost


def _optimum(demand: Integers, setup: Integers, holding: Integers) -> Integers:
    """An order in period s is the line b - s * h * D. Each item's deque of them is a slice."""
    periods, items = demand.shape
    s, b = np.zeros((2, items * periods), np.int64)
    front = np.arange(items) * periods
    back = front - 1
    cost, rate, weighted = np.zeros((3, items), np.int64)  # F, h * D and W

    for period, units in enumerate(demand):
        due = np.flatnonzero(units)
        offer = cost + setup - weighted + period * rate
        lanes = due
        while (lanes := lanes[back[lanes] > front[lanes]]).size:
            last = back[lanes]
            b2, s2 = b[last], s[last]
            b1, s1 = b[last - 1], s[last - 1]
            lanes = lanes[(b2 - b1) * (period - s2) >= (offer[lanes] - b2) * (s2 - s1)]
            back[lanes] -= 1
        back[due] += 1
        s[back[due]], b[back[due]] = period, offer[due]

        rate += holding * units
        weighted += holding * units * period
        lanes = due
        while (lanes := lanes[back[lanes] > front[lanes]]).size:
            first = front[lanes]
            lanes = lanes[b[first + 1] - b[first] <= (s[first + 1] - s[first]) * rate[lanes]]
            front[lanes] += 1
        cost[due] = weighted[due] + b[front[due]] - s[front[due]] * rate[due]
    optimal: Integers = cost
    return optimal
