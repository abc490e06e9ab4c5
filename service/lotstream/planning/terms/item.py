"""The terms that one item is planned on."""

import re
from fractions import Fraction
from functools import lru_cache

from lotstream.planning.terms.modifiers import OrderModifiers
from lotstream.planning.time.workdays import Workdays, add_workdays
from lotstream.planning.units import MICRO
from lotstream.sizing.rules import RULES

LISTED_TERMS = ("safety_stock", *OrderModifiers._fields, "anticipate")
"""A key of mode release lists these after the lead time, with 0 for one that is not given."""
NAMED_TERMS = ("expedite_window", "ignore_overdue", "lead_workdays", "safety_cover")
"""A key ends with `name=value` for each of these that is given."""
RELEASE_TERMS = (*LISTED_TERMS, "expedite_window", "ignore_overdue", "safety_cover")
"""The terms that only mode release has."""


class Terms:
    """An item's costs, lot-sizing rule, mode, lead time, safety stock and order modifiers."""

    def __init__(self, key: str) -> None:
        """`key` is all the terms as one text, which is also how the store keeps them."""
        setup_cost, holding_cost, rule, self.mode, rest = key.split(" ", 4)
        self.key = key
        self.cost_regime = key[: -len(rest) - 1]
        """The costs, rule and mode. Orders are compared with one optimum while these stay."""
        costs = _read_costs(setup_cost, holding_cost)
        self.setup_cost, self.holding_cost, self.scaled_setup, self.scaled_holding = costs
        self.economic_part_periods = self.scaled_setup // self.scaled_holding
        """K / h: holding this many units for one period costs as much as one order."""
        self.rule = RULES[rule]
        lead_time, self.safety_stock, self.modifiers, self.forecast_span, named = _read_rest(rest)
        self.has_lead_time, self.lead_time = lead_time is not None, lead_time or 0
        self.lead_workdays = named.get("lead_workdays", 0)
        """The lead time if it counts workdays. `lead_time` is then about as many days."""
        self.expedite_window = named.get("expedite_window", self.lead_time)
        self.ignore_overdue = named.get("ignore_overdue")
        self.safety_cover = named.get("safety_cover", 0)
        """In millionths, like a quantity."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Terms) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    def money(self, scaled_cost: int) -> Fraction:
        """Convert a cost from the scale of `scaled_setup` and `scaled_holding` back to money."""
        cost = self.setup_cost
        return Fraction(scaled_cost * cost.numerator, self.scaled_setup * cost.denominator)

    def total_safety_stock(self, short_notice_demand: int) -> int:
        """Return `safety_stock`, plus `safety_cover` times that demand in whole units."""
        whole_units = -(-self.safety_cover * short_notice_demand // MICRO**2)
        return self.safety_stock + whole_units * MICRO

    def arrival(self, period: int, workdays: Workdays) -> int:
        """Return when an order arrives that goes out on the first workday from this period."""
        if not (workdays.days_off or workdays.holidays):
            return period + self.lead_time
        if self.lead_workdays:
            return add_workdays(workdays, period, self.lead_workdays)
        return workdays.on_or_after(workdays.on_or_after(period) + self.lead_time)

    def release(self, period: int, workdays: Workdays) -> int:
        """Return the last workday on which an order can go out and be there in this period."""
        if not (workdays.days_off or workdays.holidays):
            return period - self.lead_time
        if self.lead_workdays:
            return add_workdays(workdays, period, -self.lead_workdays)
        return workdays.on_or_before(workdays.on_or_before(period) - self.lead_time)

    def release_by(self, period: int) -> int | None:
        """Offset an order's period by the lead time, if the item has one. Workdays are ignored."""
        return period - self.lead_time if self.has_lead_time else None


@lru_cache(2**16)
def _read_costs(setup_cost: str, holding_cost: str) -> tuple[Fraction, Fraction, int, int]:
    """Return K and h, then K and a millionth of h scaled to integers, so that ties are exact."""
    setup, holding = Fraction(setup_cost), Fraction(holding_cost)
    return setup, holding, *(setup * MICRO / holding).as_integer_ratio()


@lru_cache(2**16)
def _read_rest(text: str) -> tuple[int | None, int, OrderModifiers, int, dict[str, int]]:
    """Return the lead time, the `LISTED_TERMS` and the `NAMED_TERMS` of a key."""
    lead_time, *listed = (word for word in text.split() if "=" not in word)
    safety_stock, *modifiers, span = map(int, listed or ["0", "0"])
    named = {name: int(value) for name, value in re.findall(r"(\w+)=(\d+)", text)}
    periods = None if lead_time == "-" else int(lead_time)
    return periods, safety_stock, OrderModifiers(*modifiers), span, named


parse_terms = lru_cache(2**16)(Terms)
"""Items with equal terms share one object."""
