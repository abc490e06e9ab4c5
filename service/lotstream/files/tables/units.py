"""Units of measure: their names, and the headings of the columns that have them."""

import re
from functools import lru_cache

from lotstream.files.cells import is_error, key, value_of
from lotstream.files.tables.headings import Heading
from lotstream.files.tables.numbers import is_number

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
REMARK = re.compile(r"\((.*)\)|\[(.*)\]")


def are_units(values: list[str]) -> bool:
    return all(re.fullmatch(UNIT_NAMES, key(REMARK.sub("", value))) for value in values)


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


def has_factors(values: list[str]) -> bool:
    """Tell whether a column of conversion factors has one that changes a quantity."""
    numbers = (value for value in values if is_number(value) or is_error(value))
    return not all(re.fullmatch(r"[01]([.,]0*)?", value) for value in numbers)


def is_counted_whole(unit: str) -> bool:
    """Tell whether a unit is one of things, and no measure such as a weight or a length."""
    return unit_name(unit) in ("piece", "set", "pair")
