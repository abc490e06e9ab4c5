"""The terms that one item is planned on."""

from fractions import Fraction
from functools import lru_cache

from lotstream.planning.units import MICRO
from lotstream.sizing.rules import RULES

MODES = ("order", "dispatch")


class Terms:
    """Costs, rule, mode and lead time. Build one with `make_terms` or `parse_terms`."""

    __slots__ = (
        "dispatch",
        "holding",
        "holding_cost",
        "key",
        "lead_time",
        "rule",
        "setup",
        "setup_cost",
        "stretch",
        "unit",
    )

    def __init__(self, key: str) -> None:
        setup_cost, holding_cost, rule, mode, lead_time = key.split()
        self.key = key
        # One optimum spans orders that differ in nothing but the lead time.
        self.stretch = key.rpartition(" ")[0]
        self.setup_cost = Fraction(setup_cost)
        self.holding_cost = Fraction(holding_cost)
        self.rule = RULES[rule]
        self.dispatch = mode == "dispatch"
        self.lead_time = None if lead_time == "-" else int(lead_time)
        # K, and h for a millionth of a unit, as integer multiples of one `unit` of money.
        self.setup, self.holding = (self.setup_cost * MICRO / self.holding_cost).as_integer_ratio()
        self.unit = self.setup_cost / self.setup

    def money(self, amount: int) -> Fraction:
        return Fraction(amount * self.unit.numerator, self.unit.denominator)


parse_terms = lru_cache(2**16)(Terms)


def make_terms(
    setup_cost: Fraction,
    holding_cost: Fraction,
    rule: str = "hstar",
    mode: str = "order",
    lead_time: int | None = None,
) -> Terms:
    if mode == "dispatch":  # it has one rule, and nothing to release ahead of time
        rule, lead_time = "hstar", None
    lead = "-" if lead_time is None else lead_time
    return parse_terms(f"{setup_cost} {holding_cost} {rule} {mode} {lead}")
