"""Cost and service: the orders against the optimum for the same demand, and the units late."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass
from fractions import Fraction
from typing import NamedTuple

from msgspec import Struct, field, structs

from lotstream.planning.terms import Terms
from lotstream.planning.units import MICRO
from lotstream.sizing.lot import Series
from lotstream.sizing.optimum import Optimum
from lotstream.sizing.rules import Past

_ZERO = Fraction(0)


def ratio_millionths(online: Fraction, optimal: Fraction) -> int:
    """Return the ratio rounded half-even to 6 decimals, in millionths. It is 1 without demand."""
    if not optimal:
        return MICRO
    divisor = online.denominator * optimal.numerator
    whole, rest = divmod(online.numerator * optimal.denominator * MICRO, divisor)
    return whole + (2 * rest + (whole & 1) > divisor)


def fill_millionths(units: int, late_units: int) -> int:
    """Return the share of units in time. It is rounded down, so that only none late gives 1."""
    return (units - late_units) * MICRO // units if units else MICRO


class Figures(Struct, frozen=True, gc=False):
    """One item's cost and service, with the orders that have not closed yet."""

    online: Fraction
    optimal: Fraction
    orders: int
    deadline_closes: int
    units: int
    late_units: int
    guaranteed: bool
    short_until: int | None = None
    """The end of the last shortfall that the item's state holds."""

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
    units: int = 0
    late_units: int = 0
    items: int = 0
    unguaranteed: int = 0

    def add(self, figures: Figures, replacing: Figures | None = None) -> None:
        self.online += figures.online
        self.optimal += figures.optimal
        self.orders += figures.orders
        self.deadline_closes += figures.deadline_closes
        self.units += figures.units
        self.late_units += figures.late_units
        self.unguaranteed += not figures.guaranteed
        if replacing is None:
            self.items += 1
        else:
            self.online -= replacing.online
            self.optimal -= replacing.optimal
            self.orders -= replacing.orders
            self.deadline_closes -= replacing.deadline_closes
            self.units -= replacing.units
            self.late_units -= replacing.late_units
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
    return Summary(totals, _worst((item, found.ratio) for item, found in figures.items()))


def combine(summaries: list[Summary]) -> Summary:
    sums = map(sum, zip(*(astuple(totals) for totals, _ in summaries), strict=True))
    return Summary(Totals(*sums), _worst(worst for _, worst in summaries if worst))  # type: ignore[arg-type]


def _worst(ratios: Iterable[tuple[str, int]]) -> tuple[str, int] | None:
    return min(ratios, key=lambda pair: (-pair[1], pair[0]), default=None)


class Account(Struct, omit_defaults=True, gc=False):
    """What can no longer change of an item's figures. A stretch is a run on the same costs."""

    orders: int = 0
    deadline_closes: int = 0
    units: int = 0
    late_units: int = 0
    terms: Terms | None = None
    """Those of the stretch that `spent` and `optimum` cover."""
    spent: int = 0
    optimum: Optimum = field(default_factory=Optimum)
    """Closed periods never change, so the optimum through them is kept and only extended."""
    earlier: tuple[Fraction, Fraction] | None = None
    """The online and optimal cost of earlier stretches."""

    def start_stretch(self, terms: Terms) -> bool:
        """Go on with these terms, and return whether they ended a stretch."""
        ends = self.terms is not None and self.terms.stretch != terms.stretch
        if ends:
            self.earlier = self.costs()
            self.spent, self.optimum = 0, Optimum()
        self.terms = terms
        return ends

    def past(self, terms: Terms) -> Past:
        """Return the stretch that an order on these terms would join."""
        if self.terms and self.terms.stretch == terms.stretch:
            return Past(self.spent, self.optimum)
        return Past(0, Optimum())

    def start_order(self, terms: Terms) -> None:
        self.start_stretch(terms)
        self.add_order(terms)

    def add_order(self, terms: Terms) -> None:
        """Count an order at the cost that it closed with, even if that stretch has ended."""
        self.orders += 1
        if self.terms and terms.stretch == self.terms.stretch:
            self.spent += terms.setup
        else:
            online, optimal = self.earlier or (_ZERO, _ZERO)
            self.earlier = online + terms.setup_cost, optimal

    def serve(self, series: Series, held: int) -> None:
        """Add demand to the latest order, with what holding it costs."""
        terms = self.terms
        assert terms
        self.spent += held
        add = self.optimum.add_waiting if terms.mode == "dispatch" else self.optimum.add
        for period, demand in series:
            add(terms.holding * period, terms.setup, demand)

    def copy(self) -> "Account":
        return structs.replace(self, optimum=self.optimum.copy())

    def figures(self, guaranteed: bool, short_until: int | None) -> Figures:
        units = max(self.units, 0)
        late = min(self.late_units, units)  # a line can be cancelled after it came late
        counts = self.orders, self.deadline_closes, units, late
        return Figures(*self.costs(), *counts, guaranteed, short_until)

    def costs(self) -> tuple[Fraction, Fraction]:
        """Return the online and the optimal cost."""
        if self.terms is None:
            return self.earlier or (_ZERO, _ZERO)
        online, optimal = self.terms.money(self.spent), self.terms.money(self.optimum.cost)
        if self.earlier:
            return online + self.earlier[0], optimal + self.earlier[1]
        return online, optimal
