"""Brings quantities to one unit of measure an item, across all sheets."""

from fractions import Fraction

from lotstream.files.cells import clean
from lotstream.files.source import FileError
from lotstream.files.tables.errors import flag
from lotstream.files.tables.sheets.export import Export
from lotstream.files.tables.units import (
    FACTOR_HEADING,
    has_factors,
    likely_factor,
    read_factors,
    unit_name,
)
from lotstream.planning.units import MICRO
from lotstream.settings.model import Settings


class Measures:
    """Converts the units that --unit or a factor gives. Of the others, an item may have one."""

    def __init__(self, settings: Settings, stock_units: dict[str, str]) -> None:
        self._factors = {name: Fraction(n) for name, n in read_factors(settings.unit).items()}
        self._known = {item: (unit, "items") for item, unit in stock_units.items() if unit}
        """Each item's unit, and the sheet that has named it."""

    def convert(
        self, sheet: Export, items: list[str], mark: str, *quantities: list[int]
    ) -> list[list[int]]:
        """Return these columns of quantities in the units that their items are stocked in."""
        factors = self._by_column(sheet, mark) or self._by_name(sheet, items)
        if not any(factors):
            return list(quantities)
        rows = (zip(column, factors, strict=True) for column in quantities)
        return [[round(units * n) if n else units for units, n in pairs] for pairs in rows]

    def _by_column(self, sheet: Export, mark: str) -> list[Fraction | None]:
        for column in () if "factor" in sheet.told else sheet.unread:
            if FACTOR_HEADING.fullmatch(sheet.headings[column]) and has_factors(
                sheet.values(column)
            ):
                flags = [
                    f"{sheet.column_flag('factor', column)}  # multiply the quantities by it",
                    f"{sheet.column_flag('factor', 'none')}  # they are in the unit of the stock",
                ]
                raise sheet.ask("some quantities may be in another unit", [column], flags)
        if not sheet.choose("factor", sheet.is_numeric):
            return []
        return [Fraction(n, MICRO) for n in sheet.quantities("factor", mark)]

    def _by_name(self, sheet: Export, items: list[str]) -> list[Fraction | None]:
        if not sheet.choose_first("unit", lambda c: sheet.is_filled(c) and not sheet.is_numeric(c)):
            return []
        column = sheet.chosen["unit"][0]
        units = sheet.convert(column, clean)
        for item, unit in dict.fromkeys(zip(items, units, strict=True)):
            if not unit or unit_name(unit) in self._factors:
                continue
            known, _ = self._known.setdefault(item, (unit, sheet.name))
            if unit_name(known) != unit_name(unit):
                raise self._mixed(sheet, column, item, unit)
        return sheet.convert(column, lambda cell: self._factors.get(unit_name(cell)))

    def _mixed(self, sheet: Export, column: int, item: str, unit: str) -> FileError:
        known, source = self._known[item]
        larger, smaller = sorted((unit, known), key=lambda name: unit_name(name) == "piece")
        return sheet.ask(
            f"the item {item!r} is counted in {unit!r}, and in the {source} in {known!r}",
            [column],
            [
                f"{flag('unit', f'{larger}={likely_factor(larger)}')}  # so many {smaller}",
                f"{sheet.column_flag('unit', 'none')}  # they mean the same",
            ],
        )
