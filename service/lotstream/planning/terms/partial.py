"""The terms as they are given, for an item, a pattern or the defaults."""

import math
from fractions import Fraction
from functools import lru_cache
from operator import attrgetter
from typing import Any, NamedTuple

from lotstream.planning.terms.item import LISTED_TERMS, NAMED_TERMS, Terms, parse_terms
from lotstream.planning.terms.modifiers import OrderModifiers

_listed, _named = attrgetter("lead_time", *LISTED_TERMS), attrgetter(*NAMED_TERMS)


class PartialTerms(NamedTuple):
    """Some terms, with times in periods. A term that is None is inherited."""

    setup_cost: Fraction | None = None
    holding_cost: Fraction | None = None
    rule: str | None = None
    mode: str | None = None
    lead_time: int | None = None
    safety_stock: int | None = None
    pack_size: int | None = None
    min_quantity: int | None = None
    max_quantity: int | None = None
    anticipate: int | None = None
    safety_cover: int | None = None
    expedite_window: int | None = None
    ignore_overdue: int | None = None
    lead_workdays: int | None = None
    """The lead time in workdays, if it was given so."""
    discontinued: bool | None = None
    carrying_rate: Fraction | None = None
    unit_price: Fraction | None = None
    supplier: str | None = None
    description: str | None = None

    def given(self) -> dict[str, Any]:
        """Return the terms that are not None, by name."""
        return {name: value for name, value in self._asdict().items() if value is not None}

    def over(self, general: "PartialTerms") -> "PartialTerms":
        """Return these terms, with those that are missing taken from more general ones."""
        merged: list[Any] = [b if a is None else a for a, b in zip(self, general, strict=True)]
        terms = PartialTerms(*merged)
        if self.holding_cost and terms.carrying_rate:
            terms = terms._replace(carrying_rate=None)
        if self.lead_time is not None and terms.lead_workdays != self.lead_workdays:
            terms = terms._replace(lead_workdays=None)
        return terms

    def conflict(self) -> str | None:
        """Say why no order could meet these terms, or return None."""
        if not self.max_quantity or self.mode != "release":
            return None
        modifiers = OrderModifiers(*(getattr(self, name) or 0 for name in OrderModifiers._fields))
        return modifiers.conflict(self.safety_stock or 0)

    def complete(self, periods_per_year: Fraction | None = None) -> Terms | None:
        """Return the terms that the mode uses, or None if a cost is missing or they conflict."""
        holding_cost = self.holding_cost
        if self.carrying_rate and self.unit_price and periods_per_year:
            factors = self.carrying_rate, self.unit_price, periods_per_year
            (a, b), (c, d), (e, f) = map(Fraction.as_integer_ratio, factors)
            holding_cost = Fraction(a * c * f, b * d * e)  # far quicker than multiplying fractions
        if self.setup_cost is None or holding_cost is None or self.conflict():
            return None
        rule, mode = self.rule or "hstar", self.mode or "order"
        rest = "-" if self.lead_time is None else str(self.lead_time)
        if mode == "dispatch":  # it has one rule, and nothing to release ahead of time
            rule, rest = "hstar", "-"
        elif mode == "release":
            used = self
            if self.discontinued:
                used = self._replace(safety_stock=0, anticipate=0, safety_cover=None)
            elif self.safety_cover and periods_per_year and not self.anticipate:
                used = self._replace(anticipate=_default_span(periods_per_year))
            rest = _release_words(_listed(used), _named(used))
        return parse_terms(f"{self.setup_cost!s} {holding_cost!s} {rule} {mode} {rest}")


def _default_span(periods_per_year: Fraction) -> int:
    """Return 56 days in periods. Months are too few to learn from, so they take a year."""
    return 12 if periods_per_year == 12 else math.ceil(periods_per_year * 56 / 365)


@lru_cache(2**16)
def _release_words(listed: tuple[int | None, ...], named: tuple[int | None, ...]) -> str:
    pairs = (f"{name}={n}" for name, n in zip(NAMED_TERMS, named, strict=True) if n is not None)
    return " ".join([*(str(n or 0) for n in listed), *pairs])
