"""The terms that one item is planned on."""

from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from lotstream.planning.units import MICRO, decimal_text, from_quantity
from lotstream.sizing.rules import RULES

MODES = ("order", "dispatch", "release")
MOST_PARTS = 10_000
"""One line may take this many orders of max_quantity. More is a typing error."""


class Supply(NamedTuple):
    """The terms of mode release alone. Quantities are millionths, and 0 means none."""

    safety_stock: int = 0
    pack_size: int = 0
    min_quantity: int = 0
    max_quantity: int = 0
    anticipate: int = 0

    def in_packs(self, quantity: int) -> int:
        return quantity + -quantity % (self.pack_size or 1)

    @property
    def least(self) -> int:
        return self.in_packs(self.min_quantity)

    @property
    def most(self) -> int:
        return self.max_quantity - self.max_quantity % (self.pack_size or 1)

    def split(self, quantity: int) -> list[int]:
        """Return the fewest orders of whole packs within the limits, the full ones first."""
        least, most = self.least, self.most
        if not most:
            return [max(quantity, least)]
        count = -(-quantity // most)
        rest = max(quantity - count * least, 0)
        return [least + min(max(rest - n * (most - least), 0), most - least) for n in range(count)]

    def conflict(self) -> str | None:
        """Say why no order could meet these terms, if none could."""
        pack, least, most = (decimal_text(from_quantity(n)) for n in self[1:4])
        if not self.max_quantity:
            return None
        if not self.most:
            return f"max_quantity {most} is less than one pack of pack_size {pack}"
        if self.least > self.most:
            packs = f" in whole packs of pack_size {pack}" if self.pack_size else ""
            return (
                f"no order{packs} is at least min_quantity {least} and at most max_quantity {most}"
            )
        if self.safety_stock > MOST_PARTS * self.most:
            return f"safety_stock would take over {MOST_PARTS:,} orders of max_quantity {most}"
        return None


class Terms:
    """Costs, rule, mode, lead time and supply. Build one with `make_terms` or `parse_terms`."""

    __slots__ = (
        "holding",
        "holding_cost",
        "key",
        "lead",
        "lead_time",
        "mode",
        "room",
        "rule",
        "setup",
        "setup_cost",
        "stretch",
        "supply",
        "unit",
    )

    def __init__(self, key: str) -> None:
        setup_cost, holding_cost, rule, self.mode, lead_time, *supply = parts = key.split()
        self.key = key
        # One optimum spans orders that differ in nothing but lead time and supply.
        self.stretch = " ".join(parts[:4])
        self.setup_cost = Fraction(setup_cost)
        self.holding_cost = Fraction(holding_cost)
        self.rule = RULES[rule]
        self.lead_time = None if lead_time == "-" else int(lead_time)
        self.lead = self.lead_time or 0
        self.supply = Supply(*map(int, supply))
        # K, and h for a millionth of a unit, as integer multiples of one `unit` of money.
        self.setup, self.holding = (self.setup_cost * MICRO / self.holding_cost).as_integer_ratio()
        self.room = self.setup // self.holding
        self.unit = self.setup_cost / self.setup

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Terms) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    def money(self, amount: int) -> Fraction:
        return Fraction(amount * self.unit.numerator, self.unit.denominator)

    def release_by(self, period: int) -> int | None:
        return None if self.lead_time is None else period - self.lead_time


parse_terms = lru_cache(2**16)(Terms)


def make_terms(
    setup_cost: Fraction,
    holding_cost: Fraction,
    rule: str = "hstar",
    mode: str = "order",
    lead_time: int | None = None,
    **supply: int,
) -> Terms:
    """Keep the terms that the mode has a use for."""
    if mode == "dispatch":  # it has one rule, and nothing to release ahead of time
        rule, lead_time = "hstar", None
    rest = (lead_time or 0, *Supply(**supply)) if mode == "release" else (lead_time,)
    words = (
        "-" if term is None else term for term in (setup_cost, holding_cost, rule, mode, *rest)
    )
    return parse_terms(" ".join(map(str, words)))
