"""A table's column of units of measure, and the factors that --unit gives for them."""

import re
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache

from lotstream.files.cells import clean, key
from lotstream.files.source import FileError
from lotstream.files.tables.demand.column_values import ColumnValues
from lotstream.files.tables.demand.layout import Layout
from lotstream.files.tables.errors import ambiguity, column_name, flag
from lotstream.files.tables.numbers import is_number

_UNIT_HEADING = re.compile(r".*(uom|einheit|unitof.*)(id|code|name)?|units?|um|me|bun|bme|vme|eun")
_PIECES = re.compile(r"pcs?|pce|pieces?|ea|each|units?|st|stk|stck|stück|un|nos?")
_UNITS = re.compile(
    rf"{_PIECES.pattern}|k?g|t|lbs?|m?l|[cm]?m|dozens?|do?z|box(es)?|bx|cases?|cs|ctn|cartons?"
    "|pal(lets?)?|packs?|pk|pairs?|sets?|rolls?|bags?"
)


def are_units(values: list[str]) -> bool:
    return all(_UNITS.fullmatch(key(value)) for value in values)


def _holds_units(heading: str, values: list[str]) -> bool:
    spelled_out = are_units(values) and any(len(value) > 1 for value in values)
    named = _UNIT_HEADING.fullmatch(key(heading))
    return bool(spelled_out or named) and not all(map(is_number, values))


class UnitsOfMeasure:
    """Converts the units that --unit names. Of the others, an item may have only one."""

    def __init__(self, layout: Layout, columns: list[ColumnValues], factors: list[str]) -> None:
        header = layout.head.header
        pairs = (text.rpartition("=") for text in factors)
        self._factors = {_unit(name): Decimal(factor) for name, _, factor in pairs}
        likely = [c for c in layout.other_columns if _holds_units(header[c], columns[c].values)]
        varied = [c for c in likely if len({*map(_unit, columns[c].values)} - {""}) > 1]
        if factors:
            varied = [c for c in likely if self._factors.keys() & map(_unit, columns[c].values)]
            if not varied:
                raise FileError(f"--unit {factors[0]} names no unit of measure of this table")
        self.column = varied[0] if varied else None
        self._name = "" if self.column is None else column_name(header, self.column)
        self._seen: dict[str, dict[str, str]] = defaultdict(dict)

    def factors(self, items: Iterable[object], cells: Iterable[str]) -> list[Decimal | None]:
        found = []
        for item, cell in zip(items, cells, strict=True):
            unit = _unit(cell)
            found.append(self._factors.get(unit))
            if unit and unit not in self._factors and isinstance(item, str):
                self._seen[item].setdefault(unit, clean(cell))
                if len(self._seen[item]) > 1:
                    raise self._mixed(item)
        return found

    def _mixed(self, item: str) -> FileError:
        units = sorted(self._seen[item].values(), key=lambda unit: _unit(unit) == "piece")
        factor = "12" if re.fullmatch("dozens?|do?z", key(units[0])) else "FACTOR"
        return ambiguity(
            f"the item {item!r} is counted in more than one unit",
            [(self._name, units)],
            [
                f"{flag('unit', f'{units[0]}={factor}')}  # how many {units[1]} that is",
                *(flag("where", f"{self._name}={unit}") for unit in units),
            ],
        )


@lru_cache(1000)
def _unit(cell: str) -> str:
    name = key(cell)
    return "piece" if _PIECES.fullmatch(name) else name.removesuffix("s").removesuffix("e")
