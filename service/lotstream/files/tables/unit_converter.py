"""Converts a quantity from its unit of measure to the one in which its item is stocked."""

import math
import re
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from lotstream.files.cells import clean, key, listed
from lotstream.files.doubts import Answer, Doubt, InDoubt, answer
from lotstream.files.errors import FileError
from lotstream.files.tables.numbers import read_factor
from lotstream.files.tables.units import REMARK, unit_name

OWN = "own"
"""Stands in the setting `unit` for a factor that each item has in the items sheet."""

Rounding = Callable[[Fraction], int]


def converted(units: int, factor: Fraction | None, rounded: Rounding = round) -> int:
    return rounded(units * factor) if factor else units


def rounding_for(sheet: str) -> Rounding:
    """Round demand down and supply up, so that thirds of a box never add up to a shortage."""
    return math.ceil if sheet in ("stock", "purchases", "production") else math.floor


class StockUnit(NamedTuple):
    unit: str
    source: str
    """The sheet or the column that has it."""
    is_stated: bool = True
    """False if it is only one of the units in which the item is counted."""


class UnitConverter:
    """Converts the units that the setting `unit` names. Of the others, an item may have one."""

    def __init__(self, setting: list[str], more_answers: Callable[[str, str], list[Answer]]):
        """`more_answers` gives further ways to settle a doubt between two units."""
        self._more_answers = more_answers
        self._contents: dict[str, dict[str, Fraction]] = {}
        """How many of some other units each unit holds. A blank is any item's unit of stock."""
        self.own_units: set[str] = set()
        """The units that the setting leaves to each item's own factor."""
        for name, _, content in (text.rpartition("=") for text in setting):
            factor, _, smaller = content.partition(" ")
            if factor == OWN:
                self.own_units.add(unit_name(name))
            else:
                contents = self._contents.setdefault(unit_name(name), {})
                contents[smaller.strip()] = read_factor("point", factor)
        self.stock_units: dict[str, StockUnit] = {}
        self.own_factors: dict[tuple[str, str], Fraction] = {}
        """The factor for an item and the name of a unit, where the items sheet has one."""
        self.pairs: dict[str, set[str]] = {}
        """For a unit that the setting names, the units of stock that it is converted to."""
        self.warnings: list[str] = []
        self._sizes = cache(self._find_sizes)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def contents(self, unit: str) -> dict[str, Fraction]:
        """Return what the setting says a unit holds. Box stands for Box (12) if the sizes agree."""
        if (name := unit_name(unit)) in self._contents or not (remark := REMARK.search(unit)):
            return self._contents.get(name, {})
        plain = self._contents.get(unit_name(REMARK.sub("", unit)), {})
        size = re.search(r"\d+", remark[0])
        return {smaller: n for smaller, n in plain.items() if not size or int(size[0]) == n}

    def factor(self, item: str, unit: str, source: str) -> Fraction | None:
        """Return how many units of an item's stock a unit is, or None if it is that very unit."""
        name, stocked = unit_name(unit), self.stock_units.get(item)
        if not name or (stocked and unit_name(stocked.unit) == name):
            return None
        for held, size in self._sizes(unit).items():
            if factor := self.own_factors.get((item, unit_name(held))):
                return size * factor
        if not stocked:
            return self._to_smallest(item, unit, source)
        if factor := self._between(unit, stocked.unit) or self._plain_factor(unit, stocked.unit):
            return factor
        raise InDoubt(self._mixed(item, stocked, StockUnit(clean(unit), source)))

    def _find_sizes(self, unit: str) -> dict[str, Fraction]:
        """Return a unit's size in itself, in the units that it holds, and in those they hold."""
        sizes, left = {unit: Fraction(1)}, [(unit, Fraction(1))]
        for larger, size in left:
            for smaller, factor in self.contents(larger).items():
                if smaller and unit_name(smaller) not in map(unit_name, sizes):
                    sizes[smaller] = size * factor
                    left.append((smaller, size * factor))
        return sizes

    def _between(self, unit: str, stocked: str) -> Fraction | None:
        """Return the factor between two units that the setting gives in one and the same unit."""
        own, theirs = (
            {unit_name(name): size for name, size in self._sizes(one).items()}
            for one in (unit, stocked)
        )
        shared = (name for name in (unit_name(stocked), *own) if name in own and name in theirs)
        return next((own[name] / theirs[name] for name in shared), None)

    def _plain_factor(self, unit: str, stocked: str) -> Fraction | None:
        """Return the factor that follows from entries without a second unit, such as Box=12."""
        factor, reverse = self.contents(unit).get(""), self.contents(stocked).get("")
        if factor and any(size != 1 for size in self.contents(stocked).values()):
            unit, size = clean(unit), f"{float(factor):.9g}"
            self.warn(
                f"one {unit} is taken for {size} {stocked} of an item that is stocked so. "
                f'Say what the {size} are, as in --unit "{unit}={size} pcs"'
            )
        is_paired = unit_name(unit) in self.pairs.get(unit_name(stocked), ["piece"])
        return factor or (1 / reverse if reverse and is_paired else None)

    def _to_smallest(self, item: str, unit: str, source: str) -> Fraction | None:
        """Take an item to be stocked in the smallest unit that its first unit holds."""
        sizes = self._sizes(unit)
        for name, size in sizes.items():
            if factor := self.contents(name).get(""):
                return size * factor
        smallest = [name for name in list(sizes)[1:] if not any(self.contents(name))]
        if smallest[1:]:
            raise FileError(
                f"--unit gives {clean(unit)} in {listed(smallest)}, and nothing says in which of "
                f"them the item {item!r} is stocked"
            )
        if smallest:
            self.stock_units[item] = StockUnit(smallest[0], "--unit", is_stated=False)
            return sizes[smallest[0]]
        self.stock_units[item] = StockUnit(clean(unit), source, is_stated=False)
        return None

    def _mixed(self, item: str, first: StockUnit, second: StockUnit) -> Doubt:
        smaller, larger = first.unit, second.unit
        if unit_name(larger) == "piece":
            smaller, larger = larger, smaller
        is_dozen = re.fullmatch("dozens?|do?z", key(larger)) and unit_name(smaller) == "piece"
        blank, meaning = "" if is_dozen else "FACTOR", f"how many {smaller} one {larger} is"
        # The items that have a factor of their own for this unit must keep it.
        is_own = unit_name(larger) in {name for _, name in self.own_factors} - self.own_units
        own = [f"{larger}={OWN}"] if is_own else []
        samples = {first.source: [first.unit]}
        samples.setdefault(second.source, []).append(second.unit)
        answers = [
            answer("unit", *own, f"{larger}={blank or 12} {smaller}", meaning=meaning, blank=blank),
            answer("unit", *own, f"{larger}=1 {smaller}", meaning="they mean the same"),
        ]
        if larger == second.unit or not first.is_stated:  # it may be stocked in the smaller unit
            answers += self._more_answers(larger, smaller)
        return Doubt(f"the item {item!r} is counted in more than one unit", samples, answers)
