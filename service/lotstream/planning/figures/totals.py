"""The figures that are published for one item, and their sum over all items."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass
from fractions import Fraction
from typing import NamedTuple

from msgspec import Struct

from lotstream.planning.units import MICRO


def ratio_millionths(online: Fraction, optimal: Fraction) -> int | None:
    """Return the competitive ratio in millionths, rounded half-even.

    It is 1 without any cost. A cost over an optimum of 0, as of safety stock alone, has none.
    """
    if not optimal:
        return None if online else MICRO
    return round(online * MICRO / optimal)


def ranked(ratio: int | None) -> int:
    """Return a ratio as the wire has it and the worst is chosen by, where none counts as 1."""
    return MICRO if ratio is None else ratio


def fill_millionths(units: int, late_units: int) -> int:
    """Return the fill rate in millionths. It is rounded down, so only no unit late gives 1."""
    return (units - late_units) * MICRO // units if units else MICRO


class Figures(Struct, frozen=True, gc=False):
    """One item's cost and service, including the orders that have not closed yet."""

    online: Fraction
    """What the orders cost. They were decided online, that is without knowing later demand."""
    optimal: Fraction
    """What the best plan in hindsight would have cost."""
    orders: int
    deadline_closes: int
    units: int
    late_units: int
    guaranteed: bool
    """Whether a theorem keeps `online` at or below twice `optimal`."""
    short_until: int | None = None
    """The period in which the item's last current or projected backlog is cleared."""
    purchase_orders: int = 0
    """Those that the item has called for."""
    supplier_cost: Fraction = Fraction(0)
    """What they have cost. It is not in `online`."""

    @property
    def ratio(self) -> int | None:
        return ratio_millionths(self.online, self.optimal)

    @property
    def loss(self) -> Fraction:
        """The cost above the optimum."""
        return self.online - self.optimal

    @property
    def breaks_guarantee(self) -> bool:
        """True only through a bug."""
        return self.guaranteed and self.online > 2 * self.optimal


@dataclass
class Totals:
    """The sum of the figures of many items."""

    online: Fraction = Fraction(0)
    optimal: Fraction = Fraction(0)
    orders: int = 0
    deadline_closes: int = 0
    units: int = 0
    late_units: int = 0
    items: int = 0
    unguaranteed: int = 0
    purchase_orders: int = 0
    supplier_cost: Fraction = Fraction(0)

    def add(self, figures: Figures, sign: int = 1) -> None:
        """Count an item in, or with the sign -1 take it out again."""
        self.online += sign * figures.online
        self.optimal += sign * figures.optimal
        self.orders += sign * figures.orders
        self.deadline_closes += sign * figures.deadline_closes
        self.units += sign * figures.units
        self.late_units += sign * figures.late_units
        self.items += sign
        self.unguaranteed += 0 if figures.guaranteed else sign
        if figures.purchase_orders:
            self.purchase_orders += sign * figures.purchase_orders
            self.supplier_cost += sign * figures.supplier_cost


class Summary(NamedTuple):
    totals: Totals
    worst: tuple[str, int | None] | None
    """The item with the highest ratio, the first by name among equals, and that ratio."""


def summarise(figures: dict[str, Figures]) -> Summary:
    totals = Totals()
    for item_figures in figures.values():
        totals.add(item_figures)
    return Summary(totals, _worst((item, found.ratio) for item, found in figures.items()))


def combine(summaries: list[Summary]) -> Summary:
    """Join the summaries of several instances into one."""
    sums = map(sum, zip(*(astuple(totals) for totals, _ in summaries), strict=True))
    return Summary(Totals(*sums), _worst(worst for _, worst in summaries if worst))  # type: ignore[arg-type]


def _worst(ratios: Iterable[tuple[str, int | None]]) -> tuple[str, int | None] | None:
    return min(ratios, key=lambda pair: (-ranked(pair[1]), pair[0]), default=None)
