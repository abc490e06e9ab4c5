"""The supplier and the price that an item takes from its latest purchases, if it has none."""

from collections.abc import Sequence
from fractions import Fraction
from statistics import median_low, mode

from lotstream.planning.events import SupplyLine
from lotstream.planning.terms import PartialTerms
from lotstream.planning.units import MICRO

LATEST = 5
"""How many purchases are looked at. One alone may be a typing error, or bought in an emergency."""
FAR_OFF = 10
"""Two prices of an item that differ by more than this factor are not both right."""


def are_far_apart(price: int, other: int) -> bool:
    return price > FAR_OFF * other or other > FAR_OFF * price


def latest_price(supply: Sequence[SupplyLine]) -> int:
    """Return the median price of the latest lines, in millionths, or 0 unless most are near it."""
    if not (priced := [(line.period, line.unit_price) for line in supply if line.unit_price]):
        return 0
    median = median_low(prices := [price for _, price in sorted(priced)[-LATEST:]])
    return median if 2 * sum(are_far_apart(price, median) for price in prices) < len(prices) else 0


def latest_supplier(supply: Sequence[SupplyLine]) -> str | None:
    """Return the commonest supplier of the latest lines that name one, and are not of a kit."""
    named = sorted([(s.period, s.supplier) for s in supply if s.supplier and not s.in_kit])
    return mode(name for _, name in named[::-1][:LATEST]) if named else None


def with_latest_purchases(given: PartialTerms, supply: Sequence[SupplyLine]) -> PartialTerms:
    """Fill in a missing supplier and a missing price."""
    if not given.supplier and (supplier := latest_supplier(supply)):
        given = given._replace(supplier=supplier)
    if not given.unit_price and (price := latest_price(supply)):
        given = given._replace(unit_price=Fraction(price, MICRO))
    return given
