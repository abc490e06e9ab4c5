"""Units of measure: their names, and the factors that bring them to the unit of an item's stock."""

import re
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from lotstream.files.cells import clean, is_error, key, value_of
from lotstream.files.doubts import Answer, Doubt, InDoubt, answer
from lotstream.files.tables.headings import Heading
from lotstream.files.tables.numbers import is_number, read_factor

FACTOR_HEADING = re.compile(
    ".*conversion(factor|rate)?|(.*(uom|unit))?factor|qtyper(uom|unit.*)|umrechnung(sfaktor)?"
)
"""The heading of a column that says how many units of stock another unit holds."""
PURCHASE_UNIT = re.compile(
    "(purch(ase|asing)?|order|buy(ing)?|supplier|vendor)(uom|unit(ofmeasure)?)"
)
UNIT_HEADING = re.compile(r".*(uom|einheit|unitof.*)(id|code|name)?|units?|um|me|bun|bme|vme|eun")
_PIECES = "pcs?|pce|pieces?|ea|each|units?|st|stk|stck|stück|un|nos?"
UNIT_NAMES = (
    f"{_PIECES}|k?g|t|lbs?|m?l|[cm]?m|dozens?|do?z|box(es)?|bx|cases?|cs|ctn|cartons?"
    "|pal(lets?)?|packs?|pk|pairs?|sets?|rolls?|bags?"
)
_PACKAGES = "box|bx|cas|c|ctn|carton|pack|pk|roll|bag"  # as `unit_name` spells them
_REMARK = re.compile(r"\((.*)\)|\[(.*)\]")


def are_units(values: list[str]) -> bool:
    return all(re.fullmatch(UNIT_NAMES, key(_REMARK.sub("", value))) for value in values)


def holds_units(heading: Heading, values: list[str]) -> bool:
    spelled_out = are_units(values) and any(len(value) > 1 for value in values)
    named = UNIT_HEADING.fullmatch(heading.bare)
    return bool(spelled_out or named) and not all(map(is_number, values))


@lru_cache(1000)
def unit_name(cell: str) -> str:
    """Return one name for all spellings of a unit, such as Box and boxes."""
    name = key(value_of(cell))
    if re.fullmatch(f"({_PIECES}){{1,2}}", name):  # as in Each (EA)
        return "piece"
    return name.removesuffix("s").removesuffix("e")


def is_package(unit: str) -> bool:
    """Tell whether a unit is one whose size differs from item to item."""
    return bool(re.fullmatch(_PACKAGES, unit_name(unit)))


def converted(units: int, factor: Fraction | None) -> int:
    return round(units * factor) if factor else units


def has_factors(values: list[str]) -> bool:
    """Tell whether a column of conversion factors has one that changes a quantity."""
    numbers = (value for value in values if is_number(value) or is_error(value))
    return not all(re.fullmatch(r"[01]([.,]0*)?", value) for value in numbers)


class StockUnit(NamedTuple):
    unit: str
    source: str
    """The sheet or the column that has it."""
    is_stated: bool = True
    """False if it is only the first unit in which the item was counted."""


class UnitConverter:
    """Converts the units that the setting `unit` names. Of the others, an item may have one."""

    def __init__(self, setting: list[str], more_answers: Callable[[str, str], list[Answer]]):
        """`more_answers` gives further ways to settle a doubt between two units."""
        pairs = (text.rpartition("=") for text in setting)
        self._named = {unit_name(name): read_factor("point", factor) for name, _, factor in pairs}
        self._more_answers = more_answers
        self.stock_units: dict[str, StockUnit] = {}
        self.own_factors: dict[tuple[str, str], Fraction] = {}
        """The factor for an item and the name of a unit, where the items sheet has one."""
        self.pairs: dict[str, set[str]] = {}
        """For a unit that the setting names, the units of stock that it is converted to."""

    def named_factor(self, unit: str) -> Fraction | None:
        """Return the setting's factor for a unit. Box stands for Box (12) if the sizes agree."""
        if (name := unit_name(unit)) in self._named or not (remark := _REMARK.search(unit)):
            return self._named.get(name)
        factor, size = (
            self._named.get(unit_name(_REMARK.sub("", unit))),
            re.search(r"\d+", remark[0]),
        )
        return None if size and int(size[0]) != factor else factor

    def factor(self, item: str, unit: str, source: str) -> Fraction | None:
        """Return how many units of an item's stock a unit is, or None if it is that very unit."""
        name, stocked = unit_name(unit), self.stock_units.get(item)
        if not name or (stocked and unit_name(stocked.unit) == name):
            return None
        if factor := self.own_factors.get((item, name)):
            return factor
        reverse = self.named_factor(stocked.unit) if stocked else None
        if factor := self.named_factor(unit):
            # With Box=12 and Case=144, a box of an item that is stocked in cases is a twelfth.
            return factor / reverse if reverse and 1 < factor < reverse else factor
        if stocked:
            if reverse and name in self.pairs.get(unit_name(stocked.unit), ["piece"]):
                return 1 / reverse
            raise InDoubt(self._mixed(item, stocked, StockUnit(clean(unit), source)))
        self.stock_units[item] = StockUnit(clean(unit), source, is_stated=False)
        return None

    def _mixed(self, item: str, first: StockUnit, second: StockUnit) -> Doubt:
        smaller, larger = first.unit, second.unit
        if not first.is_stated and unit_name(larger) == "piece":
            smaller, larger = larger, smaller
        blank = "" if re.fullmatch("dozens?|do?z", key(larger)) else "FACTOR"
        meaning = f"how many {smaller} one {larger} is"
        samples = {first.source: [first.unit]}
        samples.setdefault(second.source, []).append(second.unit)
        answers = [
            answer("unit", f"{larger}={blank or 12}", meaning=meaning, blank=blank),
            answer("unit", f"{larger}=1", meaning="they mean the same"),
            *self._more_answers(larger, smaller),
        ]
        return Doubt(f"the item {item!r} is counted in more than one unit", samples, answers)
