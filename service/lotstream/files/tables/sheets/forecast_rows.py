"""The buckets of the forecast sheets as arrays, and their sums for each item."""

from dataclasses import dataclass, fields, replace
from datetime import date
from fractions import Fraction
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lotstream.errors import LotstreamError
from lotstream.files.errors import Note
from lotstream.files.tables.sheets.line_arrays import convert_rows
from lotstream.files.tables.unit_converter import Rounding
from lotstream.planning.units import MAX_QUANTITY, MICRO


@dataclass
class ForecastRows:
    names: list[str]
    """The items. One that is counted in several units is there several times."""
    items: NDArray[Any]
    """Each bucket's item, as its place among the `names`."""
    files: NDArray[Any]
    """Its file, as the place of that among the sheet's files."""
    numbers: NDArray[Any]
    """The line of that file."""
    firsts: NDArray[Any]
    """Its first day, as an ordinal."""
    lasts: NDArray[Any]
    quantities: NDArray[Any]

    @classmethod
    def none(cls) -> Self:
        return cls([], *(np.empty(0, np.int64) for _ in fields(cls)[1:]))

    @classmethod
    def added_up(cls, parts: list[Self], paths: list[Path], warn: Note) -> Self:
        """Return one row for each item and bucket, in that order. Stop if buckets overlap."""
        places: dict[str, int] = {}
        items = [
            np.array([places.setdefault(name, len(places)) for name in part.names], int)[part.items]
            for part in parts
        ]
        if not places:
            return cls.none()
        others = ([getattr(part, field.name) for part in parts] for field in fields(cls)[2:])
        rows = cls(list(places), *map(np.concatenate, (items, *others)))
        rows = rows._only(np.lexsort((rows.lasts, rows.firsts, rows.items)))
        is_new = np.diff(rows.items, prepend=-1) | np.diff(rows.firsts, prepend=0)
        starts = np.flatnonzero(is_new | np.diff(rows.lasts, prepend=0))
        sums = replace(rows._only(starts), quantities=np.add.reduceat(rows.quantities, starts))
        is_too_large = np.add.reduceat(rows.quantities / MICRO, starts) > MAX_QUANTITY
        if is_too_large.any():
            row = int(is_too_large.argmax())
            limit = f"past the limit of {MAX_QUANTITY:,} units"
            raise LotstreamError(f"{sums.described(row, paths)} adds up {limit}")
        if (is_shared := np.maximum.reduceat(rows.files, starts) > sums.files).any():
            bucket = sums.described(int(is_shared.argmax()), paths)
            warn(f"several files have the same buckets, which are added up, such as {bucket}")
        overlaps = (sums.items[1:] == sums.items[:-1]) & (sums.firsts[1:] <= sums.lasts[:-1])
        if overlaps.any():
            row = int(overlaps.argmax())
            raise LotstreamError(
                f"{sums.described(row + 1, paths)} overlaps {sums.described(row, paths)}. "
                "A bucket includes its last day, and no day may be in two"
            )
        return sums

    def has_repeats(self) -> bool:
        """Tell whether an item has several rows that start on one day."""
        keys = np.sort(self.items * date.max.toordinal() + self.firsts)
        return bool((keys[1:] == keys[:-1]).any())

    def convert(self, factors: list[Fraction | None], rounded: Rounding) -> None:
        """Multiply the quantities of each of the `names` by its factor, if it has one."""
        convert_rows(self.quantities, self.items, self.numbers, factors, rounded)

    def described(self, row: int, paths: list[Path]) -> str:
        first, last = (date.fromordinal(days[row]) for days in (self.firsts, self.lasts))
        where = f"line {self.numbers[row]} of {paths[self.files[row]]}"
        return f"the forecast of {self.names[self.items[row]]!r} from {first} to {last} ({where})"

    def _only(self, rows: NDArray[Any]) -> Self:
        return type(self)(self.names, *(getattr(self, f.name)[rows] for f in fields(self)[1:]))
