"""An item's terms, with what its position adds to the policy: a price, and how it is got."""

from fractions import Fraction

from lotstream.planning.events import Position
from lotstream.planning.latest_purchases import latest_supplier
from lotstream.planning.terms import PartialTerms, Policy, Terms, complete_terms
from lotstream.planning.units import MICRO

_NO_STOCK_KEPT = dict.fromkeys(["safety_stock", "safety_cover"])
_NO_ORDERS = dict.fromkeys(["made", "pack_size", "min_quantity", "max_quantity", "lead_workdays"])


def given_for_position(
    policy: Policy, position: Position, earlier_supplier: str | None = None
) -> PartialTerms:
    """Return the terms that are given for an item, as far as they apply with this position.

    What is passed on to other items takes no time, but the item's own purchases can be expedited as
    far as before. No safety stock is bought of a part that only a bill names, and nothing needs.
    An item that must be counted first is on no shared purchase order.
    """
    supplier = _supplier_of_purchases(policy, position, earlier_supplier)
    given = policy.given_for(position.item, position.made, supplier)
    if position.passed_on or position.stock_unknown:
        given = given.planned_alone()
    if position.passed_on:
        window = given.lead_time if given.expedite_window is None else given.expedite_window
        return given._replace(lead_time=0, expedite_window=window, **_NO_STOCK_KEPT, **_NO_ORDERS)
    is_idle = position.stock_unknown and not (position.demand or position.dependent)
    return given._replace(**_NO_STOCK_KEPT) if is_idle else given


def complete_for_position(given: PartialTerms, policy: Policy, position: Position) -> Terms | None:
    """Return the terms to plan a position under, or None if a cost is missing or they conflict.

    An item that passes its demand on needs no costs. Nor does one that no sheet has, since it can
    have no price.
    """
    needs_costs = not (position.passed_on or position.stock_unknown)
    return complete_terms(given, policy.calendar.per_year, needs_costs)


def item_terms(
    policy: Policy,
    item: str,
    position: Position | None,
    price: int,
    earlier_supplier: str | None = None,
) -> Terms | None:
    """Return an item's terms. The `price`, in millionths, is for a carrying rate that lacks one."""
    needs_price = price and not policy.term_for(item, "unit_price")
    if position and (
        position.made
        or position.passed_on
        or position.stock_unknown
        or _supplier_of_purchases(policy, position, earlier_supplier)
    ):
        given = given_for_position(policy, position, earlier_supplier)
        given = given._replace(unit_price=Fraction(price, MICRO)) if needs_price else given
        return complete_for_position(given, policy, position)
    if needs_price and (given := policy.given_for(item)).carrying_rate:
        priced = given._replace(unit_price=Fraction(price, MICRO))
        return complete_terms(priced, policy.calendar.per_year)
    return policy.terms_for(item)


def _supplier_of_purchases(policy: Policy, position: Position, earlier: str | None) -> str | None:
    """Return the supplier that only an item's purchases name or have named, if that can matter."""
    if policy.has_supplier_terms and not policy.term_for(position.item, "supplier"):
        return latest_supplier(position.supply) or earlier
    return None
