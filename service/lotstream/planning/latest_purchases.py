"""The supplier and the price that an item takes from its latest purchases, if it has none."""

from collections.abc import Sequence
from fractions import Fraction
from statistics import median_low, mode

from lotstream.planning.events import Position, SupplyLine
from lotstream.planning.terms import PartialTerms, Policy, Terms, complete_terms
from lotstream.planning.units import MICRO

LATEST = 5
"""How many purchases are looked at. One alone may be a typing error, or bought in an emergency."""


def with_latest_purchases(given: PartialTerms, supply: Sequence[SupplyLine]) -> PartialTerms:
    """Fill in the commonest supplier and the median price of the latest lines that have them."""
    if not given.supplier and (named := [(s.period, s.supplier) for s in supply if s.supplier]):
        given = given._replace(supplier=mode(name for _, name in sorted(named)[::-1][:LATEST]))
    if not given.unit_price and (
        priced := [(s.period, s.unit_price) for s in supply if s.unit_price]
    ):
        price = median_low(price for _, price in sorted(priced)[-LATEST:])
        given = given._replace(unit_price=Fraction(price, MICRO))
    return given


def terms_with_position(policy: Policy, item: str, position: Position | None) -> Terms | None:
    """Return an item's terms. If it has no price, its holding cost may rest on its purchases."""
    if position and any(line.unit_price for line in position.supply):
        given = policy.given_for(item)
        if lacks_price(given):
            priced = with_latest_purchases(given, position.supply)
            return complete_terms(priced, policy.calendar.per_year)
    return policy.terms_for(item)


def lacks_price(given: PartialTerms) -> bool:
    """Tell whether terms have a carrying rate, and no price to apply it to."""
    return bool(given.carrying_rate and not given.unit_price)
