"""A table's column of units of measure, and the factors that --unit gives for them."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from lotstream.files.cells import clean
from lotstream.files.errors import FileError
from lotstream.files.tables.demand.column_values import ColumnValues
from lotstream.files.tables.demand.layout import Layout
from lotstream.files.tables.errors import ambiguity, column_name, flag
from lotstream.files.tables.units import holds_units, likely_factor, read_factors, unit_name


class UnitsOfMeasure:
    """Converts the units that --unit names. Of the others, an item may have only one."""

    def __init__(self, layout: Layout, columns: list[ColumnValues], factors: list[str]) -> None:
        header = layout.head.header
        self._factors = read_factors(factors)
        likely = [c for c in layout.other_columns if holds_units(header[c], columns[c].values)]
        varied = [c for c in likely if len({*map(unit_name, columns[c].values)} - {""}) > 1]
        if factors:
            varied = [c for c in likely if self._factors.keys() & map(unit_name, columns[c].values)]
            if not varied:
                raise FileError(f"--unit {factors[0]} names no unit of measure of this table")
        self.column = varied[0] if varied else None
        self._name = "" if self.column is None else column_name(header, self.column)
        self._seen: dict[str, dict[str, str]] = defaultdict(dict)

    def factors(self, items: Iterable[object], cells: Iterable[str]) -> list[Decimal | None]:
        found = []
        for item, cell in zip(items, cells, strict=True):
            unit = unit_name(cell)
            found.append(self._factors.get(unit))
            if unit and unit not in self._factors and isinstance(item, str):
                self._seen[item].setdefault(unit, clean(cell))
                if len(self._seen[item]) > 1:
                    raise self._mixed(item)
        return found

    def _mixed(self, item: str) -> FileError:
        units = sorted(self._seen[item].values(), key=lambda unit: unit_name(unit) == "piece")
        factor = likely_factor(units[0])
        return ambiguity(
            f"the item {item!r} is counted in more than one unit",
            [(self._name, units)],
            [
                f"{flag('unit', f'{units[0]}={factor}')}  # how many {units[1]} that is",
                *(flag("where", f"{self._name}={unit}") for unit in units),
            ],
        )
