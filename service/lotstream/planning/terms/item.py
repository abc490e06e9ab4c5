"""The terms that one item is planned on."""

import math
from fractions import Fraction
from functools import lru_cache
from operator import attrgetter
from typing import Any, NamedTuple

from lotstream.planning.terms.given import SUPPLIER_TERMS, TERMS, PartialTerms
from lotstream.planning.terms.modifiers import OrderModifiers
from lotstream.planning.time.workdays import Workdays, add_workdays
from lotstream.planning.units import MICRO
from lotstream.sizing.rules import RULES, LotForLot

LOT_FOR_LOT = LotForLot.name
_FREE = Fraction(0)
_PLANNED_ON = [name for name, term in TERMS.items() if term.modes]
_NONE_IF_ZERO = (
    "safety_stock",
    *OrderModifiers._fields,
    "shelf_life",
    "booked_only",
    "delivery_tolerance",
    "made",
    *SUPPLIER_TERMS,
)
_planned_values = attrgetter(*_PLANNED_ON)


class Season(NamedTuple):
    """How a forecast changes the stock that `safety_cover` keeps."""

    factor: int = MICRO
    """The usual stock is multiplied by this, in millionths."""
    forecast_in_lead_time: int = 0
    """These units are then taken off."""


class Terms:
    """An item's costs, lot-sizing rule, mode, lead time, safety stock and order modifiers."""

    def __init__(self, setup_cost: Fraction, holding_cost: Fraction, given: PartialTerms) -> None:
        """`given` has the other terms that the item's mode plans on, with its rule and mode."""
        assert given.rule
        assert given.mode
        self.setup_cost, self.holding_cost, self.given = setup_cost, holding_cost, given
        self.rule, self.mode = RULES[given.rule], given.mode
        self.cost_regime = setup_cost, holding_cost, given.rule, given.mode
        """Orders are compared with one optimum while these stay."""
        self.scaled_setup, self.scaled_holding = (
            _scaled_costs(setup_cost, holding_cost) if setup_cost else (1, 1)
        )
        self.economic_part_periods = self.scaled_setup // self.scaled_holding
        """K / h: holding this many units for one period costs as much as one order."""
        self.lead_time = given.lead_time or 0
        """If `given.lead_workdays` counts workdays, this is about as many days."""
        self.safety_stock, self.modifiers = given.safety_stock or 0, given.modifiers()
        self.safety_cover, self.anticipation_span = given.safety_cover or 0, given.anticipate or 0
        self.shares_orders = bool(given.supplier_cost or given.supplier_minimum)
        """Whether the item is ordered together with the others of its supplier."""
        self._hash = hash((self.scaled_setup, self.scaled_holding, given))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Terms):
            return False
        if self is other:
            return True
        return self.cost_regime == other.cost_regime and self.given == other.given

    def __hash__(self) -> int:
        return self._hash

    @property
    def expedite_window(self) -> int:
        window = self.given.expedite_window
        return self.lead_time if window is None else window

    def money(self, scaled_cost: int) -> Fraction:
        """Convert a cost from the scale of `scaled_setup` and `scaled_holding` back to money."""
        cost = self.setup_cost
        return Fraction(scaled_cost * cost.numerator, self.scaled_setup * cost.denominator)

    def total_safety_stock(self, short_notice_demand: int, season: Season | None = None) -> int:
        """Return `safety_stock`, plus `safety_cover` times that demand in whole units."""
        kept = self.safety_cover * short_notice_demand
        if not kept:
            return self.safety_stock
        if season:
            kept = max(kept * season.factor // MICRO - season.forecast_in_lead_time * MICRO, 0)
        whole_units = -(-kept // MICRO**2)
        return self.safety_stock + whole_units * MICRO

    def arrival(self, period: int, workdays: Workdays) -> int:
        """Return when an order arrives that goes out on the first workday from this period."""
        if not (workdays.days_off or workdays.holidays):
            return period + self.lead_time
        if count := self.given.lead_workdays:
            return add_workdays(workdays, period, count)
        return workdays.on_or_after(workdays.on_or_after(period) + self.lead_time)

    def release(self, period: int, workdays: Workdays) -> int:
        """Return the last workday on which an order can go out and be there in this period."""
        if not (workdays.days_off or workdays.holidays):
            return period - self.lead_time
        if count := self.given.lead_workdays:
            return add_workdays(workdays, period, -count)
        return workdays.on_or_before(workdays.on_or_before(period) - self.lead_time)

    def release_by(self, period: int) -> int | None:
        """Offset an order's period by the lead time, if the item has one. Workdays are ignored."""
        return None if self.given.lead_time is None else period - self.lead_time


shared_terms = lru_cache(2**16)(Terms)
"""Items with equal terms share one object."""


def complete_terms(
    given: PartialTerms, periods_per_year: Fraction | None = None, needs_costs: bool = True
) -> Terms | None:
    """Return the terms that the mode uses, or None if a cost is missing or they conflict.

    Unless it `needs_costs`, an item that lacks one is planned lot for lot, with both at 0. So is a
    made item under that rule.
    """
    setup_cost, holding_cost = given.setup_cost, given.holding_cost
    if given.carrying_rate and given.unit_price and periods_per_year:
        factors = given.carrying_rate, given.unit_price, periods_per_year
        (a, b), (c, d), (e, f) = map(Fraction.as_integer_ratio, factors)
        holding_cost = Fraction(a * c * f, b * d * e)  # far quicker than multiplying fractions
    if given.conflict():
        return None
    if setup_cost is None or holding_cost is None:
        is_made_lot_for_lot = given.made and (given.mode, given.rule) == ("release", LOT_FOR_LOT)
        if needs_costs and not is_made_lot_for_lot:
            return None
        setup_cost, holding_cost, given = _FREE, _FREE, given._replace(rule=LOT_FOR_LOT)
    span = _default_span(periods_per_year) if given.safety_cover and periods_per_year else None
    used = _used_terms(_planned_values(given), bool(given.discontinued), span)
    return shared_terms(setup_cost, holding_cost, used)


@lru_cache(2**16)
def _used_terms(values: tuple[Any, ...], discontinued: bool, span: int | None) -> PartialTerms:
    """Keep those of the values that their mode plans on, and spell equal terms alike."""
    given = dict(zip(_PLANNED_ON, values, strict=True))
    mode = given["mode"] or "order"
    used = {name: value for name, value in given.items() if mode in TERMS[name].modes}
    if mode == "release":
        used |= {"lead_time": used["lead_time"] or 0, "anticipate": used["anticipate"] or span}
        used |= {name: used[name] or None for name in _NONE_IF_ZERO}
        if discontinued:
            used |= dict.fromkeys(["safety_stock", "anticipate", "safety_cover"])
    return PartialTerms(**used)._replace(mode=mode, rule=used.get("rule") or "hstar")


def _default_span(periods_per_year: Fraction) -> int:
    """Return 56 days in periods. Months are too few to learn from, so they take a year."""
    return 12 if periods_per_year == 12 else math.ceil(periods_per_year * 56 / 365)


def _scaled_costs(setup_cost: Fraction, holding_cost: Fraction) -> tuple[int, int]:
    """Return K and a millionth of h, scaled to integers so that ties are exact."""
    setup = setup_cost.numerator * holding_cost.denominator * MICRO
    holding = holding_cost.numerator * setup_cost.denominator
    common = math.gcd(setup, holding)
    return setup // common, holding // common
