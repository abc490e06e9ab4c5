"""A lower bound on what a supplier's items cost together. Their exact optimum is NP-hard.

Give each demand a price. In each period that could order for it, it bids what is left of that price
after its holding cost from there. The bids of an item go toward its line in that period, and
whatever exceeds the line's cost goes toward the purchase order. While no purchase order is bid more
than it costs, every plan costs at least the sum of the prices, since its own costs pay for them.

The demands are priced in turn, each as high as it can be. That is one pass of dual ascent on the
facility-location form of the problem. For a single item it gives the optimum.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from lotstream.sizing.lot import Series


class BookedItem(NamedTuple):
    """An item with all its demand."""

    series: Series
    setup_cost: Fraction
    """What a line costs."""
    holding_cost: Fraction
    release: Callable[[int], int] = int
    """A function that gives the last period in which to order for a demand."""
    arrival: Callable[[int], int] = int
    """One that gives the period in which an order arrives."""


def lower_bound(items: Sequence[BookedItem], supplier_cost: Fraction) -> Fraction:
    """Return a cost below which no plan meets all demand in time."""
    costs = [supplier_cost, *(c for item in items for c in (item.setup_cost, item.holding_cost))]
    scale = math.lcm(*{cost.denominator for cost in costs})
    demands = sorted(
        (item.release(due), -int(item.holding_cost * scale) * units, number, due)
        for number, item in enumerate(items)
        for due, units in item.series
    )
    periods = sorted({release for release, *_ in demands})
    order_left = dict.fromkeys(periods, int(supplier_cost * scale))
    line_costs = [int(item.setup_cost * scale) for item in items]
    line_paid = [defaultdict[int, int](int) for _ in items]
    total = 0
    for release, negated_rate, number, due in demands:
        paid, line_cost, holding = line_paid[number], line_costs[number], dict[int, int]()
        price: int | None = None
        for place in reversed(range(bisect_right(periods, release))):
            period = periods[place]
            held = -negated_rate * (due - items[number].arrival(period))
            if price is not None and held >= price:  # it bids nothing here, nor any earlier
                break
            holding[period] = held
            most = held + line_cost - paid[period] + order_left[period]
            price = most if price is None else min(price, most)
        assert price is not None
        for period, held in holding.items():
            bid = max(price - held, 0)
            for_line = min(bid, line_cost - paid[period])
            paid[period] += for_line
            order_left[period] -= bid - for_line
        total += price
    return Fraction(total, scale)
