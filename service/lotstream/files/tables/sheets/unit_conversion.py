"""Brings quantities to one unit of measure an item, across all sheets."""

import re
from collections import defaultdict
from collections.abc import Callable, Container, Mapping
from fractions import Fraction

from lotstream.errors import LotstreamError
from lotstream.files.cells import clean, listed
from lotstream.files.errors import FileError
from lotstream.files.tables.errors import ambiguity, flag
from lotstream.files.tables.sheets.erp_sheet import ErpSheet
from lotstream.files.tables.units import (
    FACTOR_HEADING,
    has_factors,
    likely_factor,
    read_factors,
    unit_name,
)
from lotstream.planning.units import MICRO


def is_in_stock_units(sheet: ErpSheet, columns: list[int]) -> bool:
    """Tell whether these headings all say so, as Quantity (Base) does. Stop if only some do."""
    in_base = [c for c in columns if re.search("base$|insku$", sheet.headings[c])]
    if in_base and (others := [c for c in columns if c not in in_base and sheet.has_quantities(c)]):
        raise FileError(
            f"{listed(sheet.header[c] for c in in_base)} is in the unit of the stock, and "
            f"{listed(sheet.header[c] for c in others)} may not be; "
            "name columns of one unit with --column"
        )
    return bool(in_base)


def kept_in_their_units(
    units: Mapping[str, Mapping[str, str]],
    converted: Mapping[str, Mapping[str, str]],
    spell: Callable[[str], str],
) -> dict[str, str]:
    """Return the items that --unit has converted although they are stocked in that very unit.

    `units` and `converted` have each sheet's units by item, and `spell` makes an item's codes one.
    The items sheet says how an item is stocked, or else the stock does, if no unit differs.
    """
    named: dict[str, set[str]] = defaultdict(set)
    for own in (*units.values(), *converted.values()) if any(converted.values()) else ():
        for item, unit in own.items():
            named[spell(item)] |= {unit_name(unit)} - {""}
    stocked = {spell(i): u for i, u in converted["stock"].items() if len(named[spell(i)]) == 1}
    stocked |= {spell(item): unit for item, unit in units["items"].items() if named and unit}
    return {
        item: unit
        for own in converted.values()
        for item, unit in own.items()
        if unit_name(stocked.get(spell(item), "")) == unit_name(unit)
    }


def in_stock_units(
    sheet: ErpSheet, items: list[str], mark: str, *quantities: list[int]
) -> list[list[int]]:
    """Convert these columns of quantities by a column of factors, or else as --unit says."""
    factors = _by_column(sheet, mark) or _by_name(sheet, items)
    if not any(factors):
        return list(quantities)
    rows = (zip(column, factors, strict=True) for column in quantities)
    return [[round(units * n) if n else units for units, n in pairs] for pairs in rows]


def check_same_units(units: Mapping[str, Mapping[str, str]], left_out: Container[str]) -> None:
    """Stop if two sheets count an item in different units. `units` has those of each sheet."""
    known: dict[str, tuple[str, str]] = {}
    for sheet, own in units.items():
        for item, unit in own.items():
            first = (
                known.setdefault(item, (sheet, unit))
                if unit_name(unit) and item not in left_out
                else None
            )
            if first and unit_name(first[1]) != unit_name(unit):
                raise _mixed(item, first, (sheet, unit), first[0] == "items")


def _by_column(sheet: ErpSheet, mark: str) -> list[Fraction | None]:
    for column in () if "factor" in sheet.told else sheet.unread:
        if FACTOR_HEADING.fullmatch(sheet.headings[column]) and has_factors(sheet.values(column)):
            flags = [
                f"{sheet.column_flag('factor', column)}  # multiply the quantities by it",
                f"{sheet.column_flag('factor', 'none')}  # they are in the unit of the stock",
            ]
            raise sheet.ask("some quantities may be in another unit", [column], flags)
    if not sheet.choose("factor", sheet.is_numeric):
        return []
    return [Fraction(n, MICRO) for n in sheet.quantities("factor", mark)]


def _by_name(sheet: ErpSheet, items: list[str]) -> list[Fraction | None]:
    """Return each row's factor from --unit, and keep the one other unit that an item may have."""
    if not sheet.choose_first("unit", lambda c: sheet.is_filled(c) and not sheet.is_numeric(c)):
        return []
    units = sheet.convert(sheet.chosen["unit"][0], clean)
    named = {name: Fraction(n) for name, n in read_factors(sheet.settings.unit).items()}
    kept = dict(sheet.stock_units)
    for column in sheet.likely("stock_unit", sheet.is_filled)[:1]:
        kept |= zip(items, sheet.convert(column, clean), strict=True)
    sheet.units = {item: unit for item, unit in kept.items() if unit_name(unit)}
    factors: dict[tuple[str, str], Fraction | None] = dict.fromkeys(zip(items, units, strict=True))
    for item, unit in factors:
        if (name := unit_name(unit)) in named and name != unit_name(kept.get(item, "")):
            factors[item, unit], sheet.converted[item] = named[name], unit
        elif name and unit_name(first := sheet.units.setdefault(item, unit)) != name:
            raise _mixed(item, (sheet.name, first), (sheet.name, unit), item in kept)
    return list(map(factors.__getitem__, zip(items, units, strict=True)))


def _mixed(
    item: str, first: tuple[str, str], second: tuple[str, str], is_stocked: bool
) -> LotstreamError:
    """Ask about two units, each given with its sheet. If the first `is_stocked`, it stays."""
    smaller, larger = first[1], second[1]
    if not is_stocked and unit_name(larger) == "piece":
        smaller, larger = larger, smaller
    return ambiguity(
        f"the item {item!r} is counted in more than one unit",
        [(sheet, [unit]) for sheet, unit in (first, second)],
        [
            f"{flag('unit', f'{larger}={likely_factor(larger)}')}  # how many {smaller} that is",
            f"{flag('column', f'{second[0]}.unit=none')}  # they mean the same",
        ],
    )
