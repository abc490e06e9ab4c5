"""The competitive ratio: what the orders cost, against the optimum for the same demand."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from lotstream.planning.terms import Terms
from lotstream.planning.units import MICRO
from lotstream.sizing.lot import Series
from lotstream.sizing.optimum import Optimum

_ZERO = Fraction(0)


def ratio_millionths(online: Fraction, optimal: Fraction) -> int:
    """Return the ratio rounded half-even to 6 decimals, in millionths. It is 1 without demand."""
    if not optimal:
        return MICRO
    divisor = online.denominator * optimal.numerator
    whole, rest = divmod(online.numerator * optimal.denominator * MICRO, divisor)
    return whole + (2 * rest + (whole & 1) > divisor)


class Figures(NamedTuple):
    """One item's costs up to its frontier, the open order included."""

    online: Fraction
    optimal: Fraction
    orders: int
    deadline_closes: int
    guaranteed: bool

    @property
    def ratio(self) -> int:
        return ratio_millionths(self.online, self.optimal)


@dataclass
class Totals:
    """The figures of all items."""

    online: Fraction = _ZERO
    optimal: Fraction = _ZERO
    orders: int = 0
    deadline_closes: int = 0
    items: int = 0
    unguaranteed: int = 0

    def add(self, figures: Figures, replacing: Figures | None = None) -> None:
        self.online += figures.online
        self.optimal += figures.optimal
        self.orders += figures.orders
        self.deadline_closes += figures.deadline_closes
        self.unguaranteed += not figures.guaranteed
        if replacing is None:
            self.items += 1
        else:
            self.online -= replacing.online
            self.optimal -= replacing.optimal
            self.orders -= replacing.orders
            self.deadline_closes -= replacing.deadline_closes
            self.unguaranteed -= not replacing.guaranteed

    @property
    def ratio(self) -> int:
        return ratio_millionths(self.online, self.optimal)


class Summary(NamedTuple):
    totals: Totals
    worst: tuple[str, int] | None
    """The item with the highest ratio, the first by name among equals, and that ratio."""


def summarise(figures: dict[str, Figures]) -> Summary:
    totals = Totals()
    for item_figures in figures.values():
        totals.add(item_figures)
    ratios = ((item, item_figures.ratio) for item, item_figures in figures.items())
    return Summary(totals, min(ratios, key=lambda pair: (-pair[1], pair[0]), default=None))


@dataclass(slots=True)
class Account:
    """The costs of an item's closed orders. A stretch is a run of orders on the same terms."""

    orders: int = 0
    deadline_closes: int = 0
    terms: Terms | None = None
    """Those of the last closed order, and so of the stretch that `spent` and `optimum` cover."""
    spent: int = 0
    optimum: Optimum = field(default_factory=Optimum)
    """Closed periods never change, so the optimum through them is kept and only extended."""
    earlier: tuple[Fraction, Fraction] | None = None
    """The online and optimal cost of earlier stretches."""

    def start_order(self, terms: Terms) -> None:
        if self.terms and self.terms.stretch != terms.stretch:
            self.earlier = self.costs()
            self.spent, self.optimum = 0, Optimum()
        self.terms = terms
        self.orders += 1
        self.spent += terms.setup

    def serve(self, series: Series, held: int) -> None:
        """Add demand to the latest order, with what holding it costs."""
        terms = self.terms
        assert terms
        self.spent += held
        add = self.optimum.add_waiting if terms.dispatch else self.optimum.add
        for period, demand in series:
            add(terms.holding * period, terms.setup, demand)

    def copy(self) -> "Account":
        optimum = self.optimum.copy()
        return Account(
            self.orders, self.deadline_closes, self.terms, self.spent, optimum, self.earlier
        )

    def costs(self) -> tuple[Fraction, Fraction]:
        """Return the online and the optimal cost."""
        if self.terms is None:
            return _ZERO, _ZERO
        online, optimal = self.terms.money(self.spent), self.terms.money(self.optimum.cost)
        if self.earlier:
            return online + self.earlier[0], optimal + self.earlier[1]
        return online, optimal
