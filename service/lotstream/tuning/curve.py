"""The outcome of every cover, for one item and added up over many."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from fractions import Fraction
from heapq import nlargest
from itertools import chain
from typing import NamedTuple

from lotstream.parallel import Progress, in_parallel
from lotstream.planning.terms import Policy, Terms, complete_terms
from lotstream.planning.units import MICRO, to_quantity
from lotstream.tuning.backtest import backtest
from lotstream.tuning.history import Booking, BookingsByItem, ForecastsByItem, SentForecast
from lotstream.tuning.outcome import Outcome, Scorer, total

COVERS = [*range(0, 4 * MICRO, MICRO // 4), *map(to_quantity, (4, 5, 6, 8, 12, 16))]
"""Those that are tried. Most answers lie below 4, where a coarser step would buy needless stock."""
_FEW_LINES = 5
_LEAST_BATCHES, _LARGEST_BATCH = 16, 20


class LateLine(NamedTuple):
    """An item's demand of one period, which came late under some covers."""

    item: str
    period: int
    units: int
    late_units: list[int]
    """Under each cover."""


class Curve(NamedTuple):
    """The outcome of each of the `COVERS`, in the two halves of the periods that are scored."""

    items: int
    first_half: list[Outcome]
    second_half: list[Outcome]
    worst_lines: list[LateLine]
    """The few lines with the most units late."""

    @property
    def whole(self) -> list[Outcome]:
        return list(map(total, zip(self.first_half, self.second_half, strict=True)))

    def without_worst_lines(self) -> list[Outcome]:
        """Return the whole as if those lines did not count in the fill rate."""
        units = sum(line.units for line in self.worst_lines)
        late = (sum(line.late_units[n] for line in self.worst_lines) for n in range(len(COVERS)))
        return [
            total([outcome, Outcome(-units, -late_units)])
            for outcome, late_units in zip(self.whole, late, strict=True)
        ]


def halves(periods: range) -> tuple[range, range]:
    return periods[: len(periods) // 2], periods[len(periods) // 2 :]


def with_cover(policy: Policy, item: str, cover: int) -> Terms | None:
    """Return an item's terms, with this cover in place of any that it has."""
    given = policy.given_for(item)._replace(safety_cover=cover)
    return complete_terms(given, policy.calendar.per_year)


def item_curve(
    item: str,
    bookings: list[Booking],
    forecasts: list[SentForecast],
    policy: Policy,
    periods: range,
) -> Curve:
    """Plan an item from its first booking under each cover, and score these periods."""
    choices = [terms for cover in COVERS if (terms := with_cover(policy, item, cover))]
    first_arrival = choices[0].arrival(bookings[0].booked + 1, policy.workdays)
    scorer = Scorer(bookings, choices[0], policy.given_for(item).unit_price, first_arrival)
    first_half, second_half, late = [], [], []
    for lots in backtest(bookings, forecasts, choices, policy.workdays, periods[-1]):
        (first, late_first), (second, late_second) = (
            scorer.score(lots, p) for p in halves(periods)
        )
        first_half.append(first)
        second_half.append(second)
        late.append(Counter(late_first | late_second))
    lines = [
        LateLine(item, period, scorer.units[period], [by_period[period] for by_period in late])
        for period, _ in sum(late, Counter[int]()).most_common(_FEW_LINES)
    ]
    return Curve(1, first_half, second_half, lines)


def combine(curves: Sequence[Curve]) -> Curve:
    lines = chain.from_iterable(curve.worst_lines for curve in curves)
    return Curve(
        sum(curve.items for curve in curves),
        list(map(total, zip(*(curve.first_half for curve in curves), strict=True))),
        list(map(total, zip(*(curve.second_half for curve in curves), strict=True))),
        nlargest(_FEW_LINES, lines, key=lambda line: sum(line.late_units)),
    )


def group_curves(
    groups: dict[str | None, list[str]],
    bookings: BookingsByItem,
    forecasts: ForecastsByItem,
    policy: Policy,
    periods: range,
    progress: Progress,
) -> dict[str | None, Curve]:
    """Return the curve of each group of items, worked out in batches on every core."""

    def work(batch: tuple[str | None, list[str]]) -> tuple[str | None, Curve]:
        group, items = batch
        known = ((item, bookings[item], forecasts.get(item, [])) for item in items)
        return group, combine([item_curve(*own, policy, periods) for own in known])

    size = min(len(bookings) // _LEAST_BATCHES + 1, _LARGEST_BATCH)
    batches = [
        (group, items[at : at + size])
        for group, items in groups.items()
        for at in range(0, len(items), size)
    ]
    parts = defaultdict(list)
    for group, curve in progress(in_parallel(work, batches), len(batches), "batches of items"):
        parts[group].append(curve)
    return {group: combine(curves) for group, curves in parts.items()}


def least_cover_reaching(outcomes: list[Outcome], fill_rate: Fraction) -> int | None:
    """Return the place in `COVERS` of the least cover that reaches a fill rate, if any does."""
    return next((n for n, outcome in enumerate(outcomes) if outcome.fill_rate >= fill_rate), None)


def cost_at(outcomes: list[Outcome], fill_rate: Fraction) -> Fraction | None:
    """Return the cost of just this fill rate, between the covers on either side of it."""
    place = least_cover_reaching(outcomes, fill_rate)
    if not place:
        return None if place is None else outcomes[0].cost
    below, above = outcomes[place - 1 : place + 1]
    share = (fill_rate - below.fill_rate) / (above.fill_rate - below.fill_rate)
    return below.cost + share * (above.cost - below.cost)
