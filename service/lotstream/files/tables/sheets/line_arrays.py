"""The lines of a sheet as arrays. These are small, and quick to pass between processes."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from itertools import pairwise, repeat
from pathlib import Path
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from lotstream.files.errors import FileError
from lotstream.files.tables.unit_converter import Rounding, converted
from lotstream.planning.bom.arrays import spans
from lotstream.planning.units import MAX_QUANTITY, MICRO

L = TypeVar("L")

_SHORT_TEXT = 20


@dataclass
class Lines:
    """The lines of the sales, the purchases or the work orders, with an array for each field."""

    names: list[str]
    """The items. One that is counted in several units is there several times."""
    files: dict[int, Path]
    """The files, by the first row that each gives."""
    items: NDArray[Any]
    """Each line's item, as its place among the `names`."""
    numbers: NDArray[Any]
    """The line of the file."""
    periods: NDArray[Any]
    ids: NDArray[Any]
    quantities: NDArray[Any]
    """What was ordered, and not cancelled."""
    open: NDArray[Any]
    booked: NDArray[Any]
    order_ids: NDArray[Any]
    suppliers: NDArray[Any]
    values: NDArray[Any]
    """What the `quantities` of a purchase cost, in millionths. It is 0 without a price."""
    work_orders: NDArray[Any]
    """Whether each is a work order. The last two fields are only for those."""
    issued: NDArray[Any]
    """Whether its components have left the stock, or None if nothing says."""
    starts: NDArray[Any]
    """The period in which it starts, or None."""

    @classmethod
    def of(cls, names: list[str], file: Path, **columns: Sequence[Any]) -> Self:
        """Make them from a list for each field from `items` on. `blank_fields` fills the rest."""
        arrays = {name: _as_array(own) for name, own in columns.items()}
        return cls(names, {0: file}, **blank_fields(len(columns["items"])) | arrays)

    @classmethod
    def none(cls) -> Self:
        lines = cls.of([], Path(), **{field.name: () for field in fields(cls)[2:]})
        return replace(lines, items=np.empty(0, np.int64), values=np.empty(0))

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        if len(parts := [part for part in parts if part.names]) < 2:
            return parts[0] if parts else cls.none()
        names, files, items = list[str](), dict[int, Path](), list[NDArray[Any]]()
        for part in parts:
            files |= {sum(map(len, items)) + row: file for row, file in part.files.items()}
            items.append(part.items + len(names))
            names += part.names
        arrays = ([getattr(part, field.name) for part in parts] for field in fields(cls)[3:])
        return cls(names, files, np.concatenate(items), *map(np.concatenate, arrays))

    def where(self, row: int) -> str:
        """Say which line of which file a row is."""
        return f"line {self.numbers[row]} of {self.files[max(n for n in self.files if n <= row)]}"

    def each(self) -> Iterator[tuple[str, str, int, int]]:
        """Give the item, the order, the period and the quantity of each line."""
        items = map(self.names.__getitem__, self.items.tolist())
        columns = self.ids.tolist(), self.periods.tolist(), self.quantities.tolist()
        return zip(items, *columns, strict=True)

    def convert(self, factors: list[Fraction | None], rounded: Rounding) -> None:
        """Multiply the quantities of each of the `names` by its factor, if it has one."""
        for column in (self.quantities, self.open):
            convert_rows(column, self.items, self.numbers, factors, rounded)

    def send_back(self, stock: dict[str, int]) -> list[str]:
        """Take each return off its item's stock, and the rest off its purchases. Name the items."""
        returns, rows = Counter[str](), np.flatnonzero(self.open < 0)
        for place, units in zip(self.items[rows].tolist(), self.open[rows].tolist(), strict=True):
            returns[self.names[place]] -= units
        self.open[rows] = 0
        for item in returns.keys() & stock.keys():
            stock[item] -= (units := min(returns[item], max(stock[item], 0)))
            returns[item] -= units
        places = [place for place, name in enumerate(self.names) if returns.get(name)]
        rows = np.flatnonzero(np.isin(self.items, places))
        for row in sorted(rows.tolist(), key=self.periods.__getitem__):
            item = self.names[self.items[row]]
            self.open[row] -= (units := min(returns[item], int(self.open[row])))
            returns[item] -= units
        return list(returns)

    def open_items(self, among: NDArray[Any] | None = None) -> set[str]:
        """Return the items that have an open line. With `among`, only the marked lines count."""
        rows = self.open > 0 if among is None else (self.open > 0) & among.astype(bool)
        return {self.names[place] for place in np.unique(self.items[rows])}

    def unissued(self) -> NDArray[Any]:
        """Mark the work orders that are not known to have their components."""
        return np.where(self.issued.astype(bool), False, self.work_orders.astype(bool))

    def open_units(self) -> dict[str, int]:
        """Return about how much is open of each item that has any line."""
        sums = np.bincount(self.items, self.open.astype(float), len(self.names))
        units: dict[str, int] = {}
        for name, own in zip(self.names, sums.tolist(), strict=True):
            units[name] = units.get(name, 0) + int(own)
        return units

    def open_before(self, period: int) -> list[int]:
        """Return the rows of the open lines that are due before a period."""
        return list(np.flatnonzero((self.periods < period) & (self.open > 0)).tolist())


def blank_fields(count: int) -> dict[str, NDArray[Any]]:
    """Return the fields from `suppliers` on, for so many lines that have none of them."""
    zeros = {name: np.zeros(count, bool) for name in ("values", "work_orders", "issued", "starts")}
    return {"suppliers": np.zeros(count, "U1"), **zeros}


def convert_rows(
    quantities: NDArray[Any],
    items: NDArray[Any],
    lines: NDArray[Any],
    factors: list[Fraction | None],
    rounded: Rounding,
) -> None:
    """Multiply each quantity in place by the factor of its item, if that has one."""
    rows = np.flatnonzero(np.array(list(map(bool, factors)))[items])
    own = [factors[place] for place in items[rows].tolist()]
    units = list(map(converted, quantities[rows].tolist(), own, repeat(rounded)))
    check_sizes(units, lines[rows].tolist())
    quantities[rows] = units


def check_sizes(quantities: list[int], lines: Sequence[int]) -> None:
    if (most := max(quantities, default=0)) > MAX_QUANTITY * MICRO:
        line = lines[quantities.index(most)]
        raise FileError(f"line {line}: the quantity is past the limit of {MAX_QUANTITY:,} units")


def _as_array(column: Sequence[Any]) -> NDArray[Any]:
    """Store numbers and short text in the array itself, and anything else by reference."""
    with suppress(TypeError):  # None among numbers
        if column and type(column[0]) is int:
            return np.fromiter(column, np.int64, len(column))
        if column and type(column[0]) is float:
            return np.fromiter(column, float, len(column))
        if column and type(column[0]) is str and (width := max(map(len, column))) <= _SHORT_TEXT:
            return np.fromiter(column, f"U{width or 1}", len(column))
    return np.fromiter(column, object, len(column))


class RowsOfItems(Protocol):
    names: list[str]
    items: NDArray[Any]


def places_of(rows: RowsOfItems, places: Mapping[str, int]) -> NDArray[Any]:
    """Return the place of each row's item, or -1 if it has none."""
    return np.array([places.get(name, -1) for name in rows.names], np.int64).take(rows.items)


class LinesByItem(Generic[L]):
    """Sorts lines by item, and makes objects of an item's only when they are wanted."""

    def __init__(
        self,
        places: Mapping[str, int],
        lines: RowsOfItems,
        wanted: NDArray[Any],
        make: Callable[..., L],
        *columns: NDArray[Any],
    ) -> None:
        """Take the `wanted` lines whose item has a place. `make` gets a line's `columns`."""
        keys = np.where(wanted, places_of(lines, places), -1)
        order = np.argsort(keys, kind="stable")
        self._make, self._columns = make, [column[order] for column in columns]
        self._starts = np.searchsorted(keys[order], np.arange(len(places) + 1))
        self.counts: list[int] = np.diff(self._starts).tolist()
        """The number of lines of the item at each place."""

    def at(self, places: Sequence[int]) -> Iterator[list[L]]:
        """Give the lines of each of the items at these places."""
        wanted = np.array(places, np.int64)
        counts = self._starts[wanted + 1] - self._starts[wanted]
        rows = spans(self._starts[wanted], counts)
        lines = list(map(self._make, *(column[rows].tolist() for column in self._columns)))
        return (lines[start:end] for start, end in pairwise([0, *np.cumsum(counts).tolist()]))
