"""A caller's numbers, checked and scaled to integers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, pairwise
from math import lcm
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from lotstream.sizing.lot import Series

if TYPE_CHECKING:
    import numpy as np

Number: TypeAlias = "int | float | Fraction | Decimal | np.integer[Any] | np.floating[Any]"
Numbers: TypeAlias = "Sequence[Number] | np.ndarray[tuple[int], Any]"
Table: TypeAlias = "Sequence[Numbers] | np.ndarray[tuple[int, int], Any]"
Cost: TypeAlias = "Number | Numbers"


class Order(NamedTuple):
    period: int
    """Counted from 1."""
    quantity: Fraction


@dataclass(frozen=True)
class Plan:
    """Orders and what they cost in all, exactly."""

    orders: tuple[Order, ...]
    setup_cost: Fraction
    holding_cost: Fraction

    @property
    def cost(self) -> Fraction:
        return self.setup_cost + self.holding_cost

    @property
    def periods(self) -> list[int]:
        return [order.period for order in self.orders]

    @property
    def quantities(self) -> list[Fraction]:
        return [order.quantity for order in self.orders]


def exact(value: object, name: str) -> int | Fraction:
    """Return a number of at least 0 exactly. A float means its shortest decimal spelling."""
    number: int | Fraction
    if type(value) is int or isinstance(value, Fraction):
        number = value
    elif isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise TypeError(f"{name} must be a number, not {value!r}")
    elif isinstance(value, Integral):
        number = int(value)
    else:
        try:
            number = Fraction(str(value))
        except ValueError:
            raise ValueError(f"{name} must be finite, not {value}") from None
    if number < 0:
        raise ValueError(f"{name} must not be negative, but is {value}")
    return number


def is_sequence(value: object) -> bool:
    return isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0 and type(value) is not str


def exact_series(values: Any, name: str, each: str = "period") -> list[int | Fraction]:
    if not is_sequence(values) or isinstance(values, dict | set):
        raise TypeError(f"{name} must be a sequence of numbers, one per {each}, not {values!r}")
    if getattr(getattr(values, "dtype", None), "kind", "") in ("i", "u"):
        values = values.tolist()  # not for floats: it would widen float32 and change its spelling
    return [
        value if type(value) is int and value >= 0 else exact(value, f"{name} of {each} {number}")
        for number, value in enumerate(values, 1)
    ]


class Problem:
    """One item's demand and costs as integers, indexed from 0."""

    def __init__(self, demand: Numbers, setup_cost: Cost, holding_cost: Cost) -> None:
        amounts = exact_series(demand, "demand")
        setups = _per_period(setup_cost, "setup_cost", len(amounts))
        holdings = _per_period(holding_cost, "holding_cost", len(amounts))
        self.units = _denominator(amounts)
        self.money = _denominator(setups) * _denominator(holdings) * self.units
        self.demand = _scaled(amounts, self.units, len(amounts))
        self.setup = _scaled(setups, self.money, len(amounts))
        self.holding = _scaled(holdings, self.money // self.units, len(amounts))
        self.level = [0, *accumulate(self.holding)]

    def series(self) -> Series:
        return [(index, demand) for index, demand in enumerate(self.demand) if demand]

    def constant(self, name: str, method: str) -> int:
        """Return the `setup` or `holding` cost for a method that needs it to stay the same."""
        costs: list[int] = getattr(self, name) or [0]
        if min(costs) != max(costs):
            raise ValueError(f"{method} needs one {name}_cost for all periods")
        return costs[0]

    def held(self, start: int, end: int) -> int:
        """Return the holding cost of an order at `start` for the periods before `end`."""
        level, demand = self.level, self.demand
        return sum((level[index] - level[start]) * demand[index] for index in range(start + 1, end))

    def plan(self, starts: Sequence[int]) -> Plan:
        intervals = list(pairwise([*starts, len(self.demand)]))
        return Plan(
            tuple(Order(s + 1, Fraction(sum(self.demand[s:e]), self.units)) for s, e in intervals),
            Fraction(sum(self.setup[start] for start in starts), self.money),
            Fraction(sum(self.held(*interval) for interval in intervals), self.money),
        )


def _per_period(cost: Cost, name: str, periods: int) -> list[int | Fraction]:
    if not is_sequence(cost):
        return [exact(cost, name)]
    costs = exact_series(cost, name)
    if len(costs) != periods:
        raise ValueError(f"{name} has {len(costs)} periods, but demand has {periods}")
    return costs


def _denominator(values: list[int | Fraction]) -> int:
    return lcm(*{value.denominator for value in values})


def _scaled(values: list[int | Fraction], scale: int, periods: int) -> list[int]:
    scaled = [value.numerator * (scale // value.denominator) for value in values]
    return scaled * periods if len(scaled) == 1 else scaled
