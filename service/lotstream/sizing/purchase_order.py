"""H* one level up: the lines of a purchase order that goes out now, in period 0.

A purchase order costs S, and a line for item i costs K_i. Let D_i(p, t) be what the item must have
ordered in the periods p through t. If the order lasted through t, a second one in p would save

    saving(p, t) = sum over i of max(0, h_i * p * D_i(p, t) - K_i)

where K_i counts only if the item is also needed before p, and so would get a second line. As in H*,
t grows until some saving(p, t) exceeds S. The next order is then expected in the best p. Each item
that is needed before that gets a line, which its own rule sizes as if an order went out every p
periods. To reach a minimum value, p grows further.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from lotstream.sizing.lot import Lot, Series
from lotstream.sizing.rules import Rule, first_lot, split_score

NO_LIMIT = 2**62


class Needs:
    """What an item must have ordered in each period. It is read no further than is asked for."""

    def __init__(self, series: Iterator[tuple[int, int]], earliest: int = 0) -> None:
        """Nothing is needed before the period `earliest`, so until then nothing is read."""
        self._unread, self._known_before = series, earliest
        self._read: Series = []

    def __iter__(self) -> Iterator[tuple[int, int]]:
        place = 0
        while place < len(self._read) or self._read_next():
            yield self._read[place]
            place += 1

    def through(self, last: int) -> Series:
        while self._known_before <= last:
            self._read_next()
        return self._read[: bisect_left(self._read, (last + 1,))]

    def may_go_past(self, last: int) -> bool:
        """Tell whether there may be more than `through` has given for this period."""
        return self._known_before < NO_LIMIT or len(self.through(last)) < len(self._read)

    def _read_next(self) -> bool:
        if (need := next(self._unread, None)) is None:
            self._known_before = NO_LIMIT
            return False
        self._read.append(need)
        self._known_before = need[0]
        return True


@dataclass(eq=False)
class SupplierItem:
    """One of a supplier's items."""

    needs: Needs
    rule: Rule
    setup: int
    """What a line costs, on a scale that it shares with `holding`."""
    holding: int
    money: Fraction
    """What 1 on that scale is worth."""
    price: Fraction | None = None
    round_up: Callable[[int], int] = int
    """A function that raises a part of a need to a quantity that can be ordered."""


class Line(NamedTuple):
    """What an order has of one item."""

    quantity: int
    too_long: Lot | None
    """The longer lot that failed the test of the item's rule, if one did."""
    for_minimum: int = 0
    """The units that it has only so that the order reaches its minimum."""


class PurchaseOrder(NamedTuple):
    lines: dict[SupplierItem, Line]
    next_order: int
    """The period in which the next order is expected. Every need before it is met."""


def purchase_order(
    items: Sequence[SupplierItem], cost: Fraction, minimum: Fraction, latest: int = NO_LIMIT
) -> PurchaseOrder:
    """Size an order that costs `cost`. Another goes out by the period `latest` in any case.

    It stays below the `minimum` if a line has no price to judge by, if all needs together are worth
    less, or if holding those that would reach it costs more than the whole minimum.
    """
    gap = _next_order(items, cost, latest) if cost else 1
    usual = PurchaseOrder(lines := _lines(items, gap), gap)
    if not minimum or _value(lines) >= minimum or not all(item.price for item in lines):
        return usual
    longer = _reaching_minimum([item for item in items if item.price], gap, cost, minimum)
    if longer is None or _holding_cost(longer.lines) - _holding_cost(lines) > minimum:
        return usual
    for item, line in longer.lines.items():
        added = line.quantity - (lines[item].quantity if item in lines else 0)
        longer.lines[item] = line._replace(for_minimum=max(added, 0))
    unpriced = _periods([item for item in items if not item.price], 0, longer.next_order)
    return longer._replace(next_order=min(longer.next_order, latest, *unpriced[:1]))


def _next_order(items: Sequence[SupplierItem], cost: Fraction, latest: int) -> int:
    """Return the period in which the next order is best placed."""
    scale = math.lcm(cost.denominator, *{item.money.denominator for item in items})
    weights = [item.money.numerator * (scale // item.money.denominator) for item in items]
    limit = int(cost * scale)

    def second_order_pays(last: int) -> bool:
        return max(_savings(items, weights, last).values()) > limit

    last = _first_period(items, second_order_pays, 1, latest - 1)
    if last is None:
        return latest if latest < NO_LIMIT else max(_periods(items, 0, latest - 1), default=0) + 1
    savings = _savings(items, weights, last)
    return max(savings, key=lambda p: (split_score(savings[p], limit, p, last), p))


def _savings(items: Sequence[SupplierItem], weights: list[int], last: int) -> dict[int, int]:
    """Return saving(p, last) for each period p after 0 that has a need.

    From one of its needs to the next, an item's saving is a straight line in p. So it is enough to
    note where each of those lines begins and ends.
    """
    slopes, line_costs, periods = defaultdict[int, int](int), defaultdict[int, int](int), set[int]()
    for item, weight in zip(items, weights, strict=True):
        if not (needs := item.needs.through(last)):
            continue
        rest, previous, line_cost = sum([units for _, units in needs]), 0, 0
        for period, units in needs:
            slope = weight * item.holding * rest
            if (first := max(previous, line_cost // slope) + 1) <= period:
                slopes[first] += slope
                slopes[period + 1] -= slope
                line_costs[first] += line_cost
                line_costs[period + 1] -= line_cost
            periods.add(period)
            rest, previous, line_cost = rest - units, period, weight * item.setup
    savings, slope, line_cost = {}, 0, 0
    for period in sorted(periods | slopes.keys()):
        slope, line_cost = slope + slopes[period], line_cost + line_costs[period]
        if period > 0 and period in periods:
            savings[period] = slope * period - line_cost
    return savings


def _first_period(
    items: Sequence[SupplierItem], holds: Callable[[int], bool], first: int, last: int
) -> int | None:
    """Find the first period with a need, from `first` through `last`, from which a test holds."""
    reach = min(first, last)
    while not ((periods := _periods(items, first, reach)) and holds(periods[-1])):
        if reach >= last or not any(item.needs.may_go_past(reach) for item in items):
            return None
        first, reach = reach + 1, min(2 * reach, last)
    return periods[bisect_left(periods, True, hi=len(periods) - 1, key=holds)]


def _periods(items: Sequence[SupplierItem], first: int, last: int) -> list[int]:
    return sorted({t for item in items for t, _ in item.needs.through(last) if t >= first})


def _lines(items: Sequence[SupplierItem], gap: int) -> dict[SupplierItem, Line]:
    """Size each item that is needed before `gap`, as if an order went out every `gap` periods."""
    lines = {}
    for item in items:
        if item.needs.through(gap - 1):
            by_order = groupby(item.needs, lambda need: need[0] // gap * gap)
            series = ((period, sum([units for _, units in own])) for period, own in by_order)
            lot, too_long, _ = first_lot(item.rule, series, item.setup, item.holding)
            lines[item] = Line(lot.quantity, too_long)
    return lines


def _reaching_minimum(
    items: Sequence[SupplierItem], gap: int, cost: Fraction, minimum: Fraction
) -> PurchaseOrder | None:
    """Return the shortest order beyond `gap` that is worth the minimum, if there is one.

    It leaves out what its last period adds beyond that, if those units are enough for an order of
    their own, and cost more to hold than one.
    """
    last = _first_period(items, lambda t: _value(_lines(items, t + 1)) >= minimum, gap, NO_LIMIT)
    if last is None:
        return None
    whole = _lines(items, last + 1)
    cut, spare, saving = dict(whole), _value(whole) - minimum, -cost
    for item, line in whole.items():
        assert item.price
        before = sum([units for _, units in item.needs.through(last - 1)])
        kept = max(math.ceil((_worth(item, line.quantity) - spare) / item.price), before)
        kept = kept and min(item.round_up(kept), line.quantity)
        if (own := item.money * (item.holding * last * (line.quantity - kept) - item.setup)) > 0:
            cut[item], saving = Line(kept, None), saving + own
            spare -= _worth(item, line.quantity) - _worth(item, kept)
    if saving > 0 and _value(whole) - _value(cut) >= minimum:
        return PurchaseOrder({item: line for item, line in cut.items() if line.quantity}, last)
    return PurchaseOrder(whole, last + 1)


def _worth(item: SupplierItem, units: int) -> Fraction:
    """Return what a line is worth in whole cents, so that no rounding can leave an order short."""
    return Fraction(math.floor(100 * units * (item.price or 0)), 100)


def _value(lines: dict[SupplierItem, Line]) -> Fraction:
    return sum((_worth(item, line.quantity) for item, line in lines.items()), Fraction(0))


def _holding_cost(lines: dict[SupplierItem, Line]) -> Fraction:
    total = Fraction(0)
    for item, line in lines.items():
        left, part_periods = line.quantity, 0
        for period, units in item.needs:
            part_periods, left = part_periods + period * min(units, left), left - units
            if left <= 0:
                break
        total += item.money * item.holding * part_periods
    return total
