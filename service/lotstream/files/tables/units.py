"""The names of units of measure."""

import re
from decimal import Decimal
from functools import lru_cache

from lotstream.files.cells import key
from lotstream.files.tables.numbers import is_number

FACTOR_HEADING = re.compile(
    ".*conversion(factor|rate)?|(.*(uom|unit))?factor|qtyper(uom|unit.*)|umrechnung(sfaktor)?"
)
"""The heading of a column that says how many units of stock another unit holds."""
_UNIT_HEADING = re.compile(r".*(uom|einheit|unitof.*)(id|code|name)?|units?|um|me|bun|bme|vme|eun")
_PIECES = re.compile(r"pcs?|pce|pieces?|ea|each|units?|st|stk|stck|stück|un|nos?")
_UNITS = re.compile(
    rf"{_PIECES.pattern}|k?g|t|lbs?|m?l|[cm]?m|dozens?|do?z|box(es)?|bx|cases?|cs|ctn|cartons?"
    "|pal(lets?)?|packs?|pk|pairs?|sets?|rolls?|bags?"
)


def are_units(values: list[str]) -> bool:
    return all(_UNITS.fullmatch(key(value)) for value in values)


def holds_units(heading: str, values: list[str]) -> bool:
    spelled_out = are_units(values) and any(len(value) > 1 for value in values)
    named = _UNIT_HEADING.fullmatch(key(heading))
    return bool(spelled_out or named) and not all(map(is_number, values))


@lru_cache(1000)
def unit_name(cell: str) -> str:
    """Return one name for all spellings of a unit, such as Box and boxes."""
    name = key(cell)
    return "piece" if _PIECES.fullmatch(name) else name.removesuffix("s").removesuffix("e")


def likely_factor(unit: str) -> str:
    """Return what to offer as a unit's factor in a flag."""
    return "12" if re.fullmatch("dozens?|do?z", key(unit)) else "FACTOR"


def read_factors(setting: list[str]) -> dict[str, Decimal]:
    """Return what the setting `unit` says each unit counts."""
    pairs = (text.rpartition("=") for text in setting)
    return {unit_name(name): Decimal(factor) for name, _, factor in pairs}


def has_factors(values: list[str]) -> bool:
    """Tell whether a column of conversion factors has one that changes a quantity."""
    return any(is_number(value) and not re.fullmatch(r"[01]([.,]0*)?", value) for value in values)
