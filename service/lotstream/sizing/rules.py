"""The lot-sizing rules.

A rule looks at the open lot with the newest period already in it, and keeps that period while
`left <= right`. Ties therefore extend the lot. In a rule's `test`, `n` counts the periods from
the order to the newest one, `demand` is that period's, and `quantity` and `held` include it.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

from lotstream.sizing.lot import Lot, Series, extend_lot, open_lot
from lotstream.sizing.optimum import Optimum, optimal_starts


class Past(NamedTuple):
    """What the closed orders cost, and the optimum for their demand."""

    spent: int
    optimum: Optimum


class Rule(Protocol):
    name: str
    test: str
    """The inequality, as a planner would redo it."""
    in_money: bool = True
    """Whether its sides are costs."""
    proved: bool = False
    """Whether it is known to cost at most twice the optimum."""
    guarded: bool = False
    """Whether it owes that to a guard, which looks at the `Past`."""

    def sides(self, lot: Lot, setup: int) -> tuple[int, int]: ...

    def keep(self, series: Series, setup: int, holding: int, past: Past) -> int:
        """Say how many entries stay in the order, given that the last one failed the test."""
        return len(series) - 1


class HStar(Rule):
    """Extend while no second order would save more than it costs."""

    name = "hstar"
    test = "h * gap * units <= K"
    proved = True

    def sides(self, lot: Lot, setup: int) -> tuple[int, int]:
        return lot.pivot_rate * (lot.quantity - lot.before_pivot), setup


class Lookback(HStar):
    """Test as H* does, then close only the first order of the open periods' optimal plan."""

    name = "lookback"
    proved = False

    def keep(self, series: Series, setup: int, holding: int, past: Past) -> int:
        # A second order pays, so the optimal plan has one.
        return optimal_starts([(holding * period, setup, units) for period, units in series])[1]


class Guarded(HStar):
    """Test as H* does, then cut where that pays most, unless the bound of 2 would be at risk.

    With C the cost of closed orders and F the optimum, the bound follows from C + K <= 2 F(s)
    whenever an order opens in s. H*'s own cut always keeps that, and any other is checked.
    """

    name = "guarded"
    guarded = True

    def keep(self, series: Series, setup: int, holding: int, past: Past) -> int:
        cut = self.propose(series, setup, holding)
        optimum = past.optimum.copy()
        optimum.extend(series[: cut + 1], setup, holding)
        spent = past.spent + setup + whole_lot(series[:cut], setup, holding).held
        return cut if spent + setup <= 2 * optimum.cost else len(series) - 1

    def propose(self, series: Series, setup: int, holding: int) -> int:
        """Return the index of the entry in which a second order has the best `split_score`."""
        start, end = series[0][0], series[-1][0]
        scores, units = [], 0
        for index in range(len(series) - 1, 0, -1):
            gap, units = series[index][0] - start, units + series[index][1]
            scores.append((split_score(holding * gap * units, setup, gap, end - start), index))
        return max(scores)[1]


def split_score(saving: int, setup: int, gap: int, length: int) -> int:
    """Rank a second order that comes `gap` periods into a lot whose last period is `length` on.

    It scores its saving, plus a credit for being young, since it will also serve demand that is not
    seen yet. The credit is Stadtler's idea, and its weight is tuned.
    """
    return saving * (2 * length + 1) ** 2 + 3 * setup * gap**2


class SilverMeal(Rule):
    """Extend while the cost per period does not rise."""

    name = "silver-meal"
    test = "h * n * (n + 1) * demand <= K + held"

    def sides(self, lot: Lot, setup: int) -> tuple[int, int]:
        return lot.rate * (lot.last - lot.period + 1) * lot.demand, setup + lot.held


class LeastUnitCost(Rule):
    """Extend while the cost per unit does not rise."""

    name = "least-unit-cost"
    test = "h * n * quantity <= K + held"

    def sides(self, lot: Lot, setup: int) -> tuple[int, int]:
        return lot.rate * lot.quantity, setup + lot.held


class PartPeriod(Rule):
    """Extend while the holding cost is at most the cost of an order."""

    name = "part-period"
    test = "held <= K"

    def sides(self, lot: Lot, setup: int) -> tuple[int, int]:
        return lot.held, setup


class Groff(Rule):
    """Extend while the marginal holding cost is at most the marginal saving in set-ups."""

    name = "groff"
    test = "h * n * (n + 1) * demand <= 2 * K"

    def sides(self, lot: Lot, setup: int) -> tuple[int, int]:
        return lot.rate * (lot.last - lot.period + 1) * lot.demand, 2 * setup


class LotForLot(Rule):
    """Never extend."""

    name = "lot-for-lot"
    test = "n <= 0"
    in_money = False

    def sides(self, lot: Lot, setup: int) -> tuple[int, int]:
        return lot.last - lot.period, 0


RULES: dict[str, Rule] = {
    rule.name: rule()
    for rule in (HStar, SilverMeal, LeastUnitCost, PartPeriod, Groff, LotForLot, Lookback, Guarded)
}


def run_rule(
    rule: Rule, series: Series, setup: int, holding: int, level: Callable[[int], int] | None = None
) -> list[Lot]:
    """Plan a whole series.

    For holding costs that vary in time, `level(t)` is their sum over the periods before t.
    """
    lots = []
    first, past = 0, Past(0, Optimum())
    while first < len(series):
        rest = map(series.__getitem__, range(first, len(series)))
        lot = first_lot(rule, rest, setup, holding, level, past).lot
        lots.append(lot)
        end = bisect_left(series, (lot.last + 1,), first)
        if rule.guarded:
            past.optimum.extend(series[first:end], setup, holding)
            past = Past(past.spent + setup + lot.held, past.optimum)
        first = end
    return lots


class FirstLot(NamedTuple):
    lot: Lot
    too_long: Lot | None
    """The longer lot that failed the rule's test, or None if the series ended first."""
    next_period: int
    """The period in which the next lot starts."""


def first_lot(
    rule: Rule,
    series: Iterable[tuple[int, int]],
    setup: int,
    holding: int,
    level: Callable[[int], int] | None = None,
    past: Past | None = None,
) -> FirstLot:
    """Size the first lot of a series, and read no further than that takes."""
    entries = iter(series)
    read = [next(entries)]
    lot = open_lot(*read[0])
    for period, demand in entries:
        read.append((period, demand))
        rate = level(period) - level(lot.period) if level else holding * (period - lot.period)
        longer = extend_lot(lot, period, demand, rate, setup)
        left, right = rule.sides(longer, setup)
        if left > right:
            kept = rule.keep(read, setup, holding, past or Past(0, Optimum()))
            if kept < len(read) - 1:
                lot = whole_lot(read[:kept], setup, holding)
            return FirstLot(lot, longer, read[kept][0])
        lot = longer
    return FirstLot(lot, None, lot.last + 1)


def whole_lot(series: Series, setup: int, holding: int) -> Lot:
    """Put all of a series in one lot."""
    lot = open_lot(*series[0])
    for period, demand in series[1:]:
        lot = extend_lot(lot, period, demand, holding * (period - lot.period), setup)
    return lot
