"""Pegging: which demand lines a receipt is for, and which sales wait for it."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import accumulate, islice
from operator import attrgetter

from lotstream.planning.decisions import LinePart
from lotstream.planning.events import DemandLine, DependentLine, PeggedSale

MOST_LINES_NAMED, MOST_USES_NAMED = 20, 8


class Pegging:
    """Finds the demand lines that a receipt serves. They are read only if an action needs them."""

    def __init__(
        self, sales: Iterable[DemandLine] = (), dependent: Iterable[DependentLine] = ()
    ) -> None:
        """Both are open lines in date order. Within a period, the sales are served first."""
        self._sales, self._dependent = sales, dependent
        self._lines: list[DemandLine | DependentLine] | None = None
        self._totals: list[int] = []
        """The units that are open before each line."""

    @property
    def lines(self) -> list[DemandLine | DependentLine]:
        """All lines, in the order in which they are served."""
        if self._lines is None:
            self._lines = sorted([*self._sales, *self._dependent], key=attrgetter("period"))
        return self._lines

    def at_risk(
        self, available: int, units: int, before: int, most: int | None
    ) -> tuple[LinePart, ...]:
        """Return the sales that need the `units` after `available` before a period, up to `most`.

        A product's sale is among them only if its work orders leave it no time to wait that long.
        """
        found: list[LinePart] = []
        products: set[LinePart] = set()
        for line, share in islice(self._served(available, units), most):
            if line.period >= before or (most and len(found) >= most):
                break
            if isinstance(line, DemandLine):
                found.append(LinePart(line.id or None, line.period, share))
                continue
            if line.parent and not line.sales:  # all that is known is the parent's order
                found.append(LinePart(None, line.period, share, line.parent))
            for sale in line.sales:
                needed_by = line.period if sale.needed_by is None else sale.needed_by
                if sale.period is not None and needed_by < before:
                    part = LinePart(sale.id or None, sale.period, sale.quantity, sale.item)
                    if part not in products:
                        products.add(part)
                        found.append(part)
        return tuple(found[:most])

    def uses(self, available: int, units: int) -> tuple[PeggedSale, ...]:
        """Return the first sales and products that these units are for. Its own have no item.

        If there are more than are named, it returns one more.
        """
        found: dict[tuple[str, str, int | None], PeggedSale] = {}
        for line, _ in islice(self._served(available, units), MOST_LINES_NAMED):
            if isinstance(line, DemandLine):
                sales: tuple[PeggedSale, ...] = (PeggedSale("", line.id, line.period, line.open),)
            elif line.parent and not line.sales:
                sales = (PeggedSale(line.parent),)
            else:
                sales = line.sales
            for sale in sales:
                found.setdefault((sale.item, sale.id, sale.period), sale)
                if len(found) > MOST_USES_NAMED:
                    return tuple(found.values())
        return tuple(found.values())

    def _served(
        self, available: int, units: int
    ) -> Iterator[tuple[DemandLine | DependentLine, int]]:
        """Give the lines that take some of the `units` after `available`, with that share."""
        lines = self.lines
        if not self._totals:
            sizes = [n.open if isinstance(n, DemandLine) else n.quantity for n in lines]
            self._totals = list(accumulate(sizes, initial=0))
        totals = self._totals
        for n in range(max(bisect_right(totals, available) - 1, 0), len(lines)):
            if (share := min(totals[n + 1], available + units) - max(totals[n], available)) <= 0:
                return
            yield lines[n], share
