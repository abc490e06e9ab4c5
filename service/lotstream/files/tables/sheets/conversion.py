"""The units in which a sheet counts its rows.

A sheet with a column of factors converts its own rows. A sheet that only names its units keeps the
rows of each item and unit together, until `stock_units` knows how each item is stocked.
"""

import re
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial

from lotstream.files.cells import listed, value_of
from lotstream.files.errors import FileError
from lotstream.files.tables.column import Column
from lotstream.files.tables.item_columns import item_names
from lotstream.files.tables.numbers import read_factor
from lotstream.files.tables.sheet import Sheet, check_one_column
from lotstream.files.tables.sheets.kinds import STOCK_UNIT
from lotstream.files.tables.unit_converter import converted, rounding_for
from lotstream.files.tables.units import FACTOR_HEADING, has_factors


@dataclass
class Counted:
    """The different pairs of an item and a unit that the rows of a sheet have."""

    items: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    """The unit of each of the `items`. It is empty if no column names units."""
    stock_units: dict[str, str] = field(default_factory=dict)
    """The unit in which each item is stocked, where a column says so."""
    own_codes: dict[str, str] = field(default_factory=dict)
    """The own code of each item that has a site or a variant."""
    is_unit_known: bool = False
    """Whether a column, a heading or a setting says in which unit the rows count."""

    def respell(self, codes: dict[str, str]) -> None:
        """Give items other names, or other codes within their names."""

        def spelled(item: str) -> str:
            if (code := self.own_codes.get(item)) in codes:
                return f"/{item}/".replace(f"/{code}/", f"/{codes[code]}/", 1)[1:-1]
            return codes.get(item, item)

        self.items[:] = map(spelled, self.items)
        self.stock_units = {spelled(item): unit for item, unit in self.stock_units.items()}
        self.own_codes = {spelled(item): codes.get(c, c) for item, c in self.own_codes.items()}


def with_units(
    sheet: Sheet, mark: str, deciding: list[Column], *quantities: list[int]
) -> tuple[Counted, list[int], list[list[int]]]:
    """Return a sheet's items and units, the place of each row among them, and its quantities.

    `deciding` are the columns that the quantities come from.
    """
    items, own_codes = item_names(sheet)
    counted, units, is_converted = Counted(own_codes=own_codes), None, is_in_stock_units(deciding)
    if not is_converted and (factors := row_factors(sheet, mark)):
        convert = partial(converted, rounded=rounding_for(sheet.name))
        quantities = tuple(list(map(convert, column, factors)) for column in quantities)
    elif not is_converted and sheet.choose_first(
        "unit", lambda c: c.is_filled and not c.is_numeric
    ):
        units = sheet.convert(sheet.chosen["unit"][0], value_of)
        for column in sheet.take("stock_unit", sheet.likely(STOCK_UNIT, lambda c: c.is_filled)[:1]):
            counted.stock_units = dict(zip(items, sheet.convert(column, value_of), strict=True))
    is_told = {"unit", "factor"} & sheet.told.keys()
    counted.is_unit_known = bool(is_converted or units or is_told)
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


def is_in_stock_units(columns: list[Column]) -> bool:
    """Tell whether these headings all say so, as Quantity (Base) does. Stop if only some do."""
    in_base = [c for c in columns if re.search("base$|insku$", c.heading.letters)]
    if in_base and (others := [c for c in columns if c not in in_base and c.has_quantities]):
        raise FileError(
            f"{listed(c.name for c in in_base)} is in the unit of the stock, and "
            f"{listed(c.name for c in others)} may not be; name columns of one unit with --column"
        )
    return bool(in_base)


def row_factors(sheet: Sheet, mark: str) -> list[Fraction]:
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
    check_one_column("factor", sheet.chosen["factor"])
    factors = sheet.convert(sheet.chosen["factor"][0], partial(read_factor, mark))
    sheet.bad.raise_any()
    return factors
