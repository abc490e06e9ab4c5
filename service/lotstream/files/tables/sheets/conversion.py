"""Brings quantities to the unit in which each item is stocked.

A sheet with a column of factors converts its own rows. A sheet that only names its units keeps the
rows of each item and unit together, until all sheets are read and the item's own unit is known.
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial

from lotstream.files.cells import clean, listed
from lotstream.files.errors import FileError
from lotstream.files.tables.column import Column
from lotstream.files.tables.numbers import read_factor
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.sheets.kinds import STOCK_UNIT
from lotstream.files.tables.units import (
    FACTOR_HEADING,
    StockUnit,
    UnitConverter,
    has_factors,
    unit_name,
)


@dataclass
class Counted:
    """The different pairs of an item and a unit that the rows of a sheet have."""

    items: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    """The unit of each of the `items`. It is empty if no column names units."""
    stock_units: dict[str, str] = field(default_factory=dict)
    """The unit in which each item is stocked, where a column says so."""


def with_units(
    sheet: Sheet, items: list[str], mark: str, deciding: list[Column], *quantities: list[int]
) -> tuple[Counted, list[int], list[list[int]]]:
    """Return a sheet's items and units, the place of each row among them, and its quantities.

    `deciding` are the columns that the quantities come from.
    """
    counted, units = Counted(), None
    if _is_in_stock_units(deciding):
        pass
    elif factors := _factors(sheet, mark):
        quantities = tuple(list(map(converted, column, factors)) for column in quantities)
    elif sheet.choose_first("unit", lambda column: column.is_filled and not column.is_numeric):
        units = sheet.convert(sheet.chosen["unit"][0], clean)
        for column in sheet.take("stock_unit", sheet.likely(STOCK_UNIT, lambda c: c.is_filled)[:1]):
            counted.stock_units = dict(zip(items, sheet.convert(column, clean), strict=True))
    keys: list[str] | list[tuple[str, str]] = items
    if units:
        keys = list(zip(items, units, strict=True))
        counted.items, counted.units = map(list, zip(*dict.fromkeys(keys), strict=True))
    else:
        first = sheet.chosen["item"][0]
        counted.items = first.distinct if items is first.cells else list(dict.fromkeys(items))
    distinct = zip(counted.items, counted.units, strict=True) if units else counted.items
    places = {key: place for place, key in enumerate(distinct)}
    return counted, list(map(places.__getitem__, keys)), list(quantities)


def converted(units: int, factor: Fraction | None) -> int:
    return round(units * factor) if factor else units


def _is_in_stock_units(columns: list[Column]) -> bool:
    """Tell whether these headings all say so, as Quantity (Base) does. Stop if only some do."""
    in_base = [c for c in columns if re.search("base$|insku$", c.heading.letters)]
    if in_base and (others := [c for c in columns if c not in in_base and c.has_quantities]):
        raise FileError(
            f"{listed(c.name for c in in_base)} is in the unit of the stock, and "
            f"{listed(c.name for c in others)} may not be; name columns of one unit with --column"
        )
    return bool(in_base)


def _factors(sheet: Sheet, mark: str) -> list[Fraction]:
    """Return each row's factor, if the settings name a column of them. Ask about any other."""
    for column in sheet.unread:
        is_factor = FACTOR_HEADING.fullmatch(column.heading.letters) and has_factors(column.values)
        if is_factor and "factor" not in sheet.told:
            raise sheet.stop(
                "some quantities may be in another unit",
                [column],
                sheet.giving("factor", column, meaning="multiply the quantities by it"),
                sheet.giving("factor", "none", meaning="they are in the unit of the stock"),
            )
    if not sheet.take("factor", sheet.told_columns("factor")):
        return []
    if len(sheet.chosen["factor"]) > 1:
        raise FileError("two columns are given for factor, and it takes one")
    factors = sheet.convert(sheet.chosen["factor"][0], partial(read_factor, mark))
    sheet.bad.raise_any()
    return factors


def state_stock_units(converter: UnitConverter, sheets: list[tuple[str, Counted]]) -> None:
    """Tell the converter how each item is stocked.

    A column says so, or else the stock does, if no other sheet has another unit.
    """
    for name, counted in reversed(sheets):
        stated = ((item, unit) for item, unit in counted.stock_units.items() if unit_name(unit))
        converter.stock_units |= {item: StockUnit(unit, name) for item, unit in stated}
    used: dict[str, set[str]] = defaultdict(set)
    for _, counted in sheets:
        for item, unit in _pairs(counted):
            used[item].add(unit_name(unit))
    for item, unit in (pair for name, own in sheets if name == "stock" for pair in _pairs(own)):
        if len(used[item]) == 1:
            converter.stock_units.setdefault(item, StockUnit(unit, "stock"))


def _pairs(counted: Counted) -> Iterable[tuple[str, str]]:
    return (pair for pair in zip(counted.items, counted.units, strict=False) if unit_name(pair[1]))


def factors_of(
    converter: UnitConverter, sheet: str, counted: Counted, left_out: set[str]
) -> list[Fraction | None]:
    """Return the factor for each of a sheet's items and units. It is empty if none has one."""
    pairs = zip(counted.items, counted.units, strict=False)
    factors = [None if i in left_out else converter.factor(i, unit, sheet) for i, unit in pairs]
    return factors if any(factors) else []
