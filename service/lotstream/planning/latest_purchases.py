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


def with_latest_purchases(given: PartialTerms, supply: Sequence[SupplyLine]) -> PartialTerms:
    """Fill in the commonest supplier and the median price of the latest lines that have them."""
    if not given.supplier and (named := [(s.period, s.supplier) for s in supply if s.supplier]):
        given = given._replace(supplier=mode(name for _, name in sorted(named)[::-1][:LATEST]))
    if not given.unit_price and (price := latest_price(supply)):
        given = given._replace(unit_price=Fraction(price, MICRO))
    return given
