"""The rows of a template that hold names such as {item}, and what they become for each line."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from lotstream.errors import LotstreamError, excerpt, suggestion
from lotstream.files.errors import FileError
from lotstream.files.formatting import printable


class OrderLine(NamedTuple):
    """A line to order. Its fields are the names that a template can hold."""

    supplier: str | None
    purchase_id: str
    line: int
    """Its place in its purchase order, from 1."""
    order_id: str
    item: str
    site: str | None
    code: str
    """The item without its site and its variant."""
    variant: str | None
    description: str | None
    quantity: Decimal
    unit: str | None
    """The unit of purchase, which the quantity and the price are for."""
    unit_price: Decimal | None
    stock_quantity: Decimal
    stock_unit_price: Decimal | None
    value: Decimal | None
    ordered: date | int
    arrives: date | int


Value = str | int | Decimal | date | None

_QUANTITIES, _PRICES = ("quantity", "stock_quantity"), ("unit_price", "stock_unit_price")
_NUMBERS, _DATES = ("line", "value", *_QUANTITIES, *_PRICES), ("ordered", "arrives")
_LEEWAY = {**dict.fromkeys(_QUANTITIES, Decimal(0)), **dict.fromkeys(_PRICES, Decimal("0.01"))}
"""The share by which a format may change each of these."""
_BRACES = re.compile(r"\{\{|\}\}|\{([^{}]*)\}|[{}]")
_NUMBER_FORMAT = re.compile(r"0(?:([.,])(0{1,9}))?")
_DATE_FORMAT = re.compile(r"(?:[^%]|%[YymdbB])*%[YymdbB][^%]*")


class _Name(NamedTuple):
    """A name in braces, with any format after its colon."""

    name: str
    format: str

    def value(self, line: OrderLine) -> Value:
        value: Value = getattr(line, self.name)
        if isinstance(value, date) and self.format:
            return value.strftime(self.format)
        if self.name in _NUMBERS and value is not None and self.format:
            return self._spelled(Decimal(str(value)), line)
        return value

    def _spelled(self, number: Decimal, line: OrderLine) -> str:
        mark, zeros = self.format[1:2], self.format[2:]
        rounded = number.quantize(Decimal(1).scaleb(-len(zeros)), ROUND_HALF_UP)
        if self.name in _LEEWAY and abs(rounded - number) > _LEEWAY[self.name] * number:
            raise LotstreamError(
                f"the {self.name} of {excerpt(line.item)} is {number:f}, which the template's "
                f"format {self.format} would make {rounded:f}. Give that more decimals"
            )
        return f"{rounded:f}".replace(".", mark)


class Cell:
    """A cell of the template: fixed text, with any names in it."""

    def __init__(self, text: str) -> None:
        self.parts: list[str | _Name] = []
        end = 0
        for found in _BRACES.finditer(text):
            self.parts += filter(None, [text[end : found.start()], _part(found, text)])
            end = found.end()
        self.parts += filter(None, [text[end:]])
        self.names = {part.name for part in self.parts if isinstance(part, _Name)}
        first = next((p for p in self.parts if not isinstance(p, str) or p.strip()), None)
        has_text = bool(self.names - {*_NUMBERS, *_DATES})
        self.may_start_with_users_text = isinstance(first, _Name) and has_text

    def value(self, line: OrderLine) -> Value:
        """Return a number or a date as such if the cell holds nothing else, and otherwise text."""
        values = [
            part if isinstance(part, str) else _printable_value(part, line) for part in self.parts
        ]
        return values[0] if len(values) == 1 else "".join(map(as_text, values))


class LineRows:
    """The template's row for the first line of a purchase order, and that for its further lines."""

    def __init__(self, rows: Sequence[tuple[int, Sequence[str]]]) -> None:
        """Take the number and the cells of each row. Those before the first name are headings."""
        filled = [(number, cells) for number, cells in rows if any(map(str.strip, cells))]
        named = [(number, cells) for number, cells in filled if has_name(cells)]
        if not named:
            raise FileError(f"has no row with names in braces. {_known_names()}")
        self.numbers = [number for number, _ in named]
        """Those of the one or two rows with names."""
        first = self.numbers[0]
        if self.numbers not in ([first], [first, first + 1]):
            raise FileError(
                f"has names in the rows {', '.join(map(str, self.numbers[:5]))}. It takes one such "
                "row, and at most one more right below for an order's further lines"
            )
        if (last := filled[-1][0]) > self.numbers[-1]:
            raise FileError(f"row {last} has no names, and would be imported each time. Delete it")
        self.headings = [number for number, _ in filled if number < first]
        """Those of the rows above them."""
        self.cells = [_cells(number, cells) for number, cells in named]
        self.names = set[str]()
        for number, cells in zip(self.numbers, self.cells, strict=True):
            names = {name for cell in cells for name in cell.names}
            if names.isdisjoint(_QUANTITIES) or names.isdisjoint({"item", "code"}):
                raise FileError(f"row {number} needs both {{item}} and {{quantity}}")
            self.names |= names

    def for_lines(self, lines: Iterable[OrderLine]) -> Iterator[tuple[OrderLine, int]]:
        """Give each line with the place of its row among `cells`."""
        return ((line, min(line.line, len(self.cells)) - 1) for line in lines)


def has_name(cells: Iterable[str]) -> bool:
    """Tell whether any of these cells has a name in braces."""
    return any(re.search(r"\{\s*\w", cell.replace("{{", "")) for cell in cells)


def as_text(value: Value) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}"
    return "" if value is None else str(value)


def _printable_value(name: _Name, line: OrderLine) -> Value:
    value = name.value(line)
    return printable(value) if isinstance(value, str) else value


def _cells(row: int, texts: Sequence[str]) -> list[Cell]:
    try:
        return list(map(Cell, texts))
    except ValueError as error:
        raise FileError(f"row {row}: {error}") from None


def _part(found: re.Match[str], text: str) -> str | _Name:
    """Return what some braces stand for: a name, or a brace that is written twice."""
    if found[0] in ("{{", "}}"):
        return found[0][0]
    if found[1] is None:
        raise ValueError(
            f"{excerpt(text)} has a brace without its pair. Write a plain brace twice, and put a "
            "cell in quotes if it holds the delimiter"
        )
    name, _, format = found[1].partition(":")
    if (name := name.strip()) not in OrderLine._fields:
        hint = suggestion(name.lower(), OrderLine._fields)
        raise ValueError(f"{excerpt(name)} is not a name.{hint} {_known_names()}")
    if format and name in _NUMBERS and not _NUMBER_FORMAT.fullmatch(format):
        raise ValueError(
            f"the format of {name} must be such as 0.00 or 0,00, not {excerpt(format)}"
        )
    if format and name in _DATES and not _DATE_FORMAT.fullmatch(format):
        raise ValueError(f"the format of {name} must be such as %d.%m.%Y, not {excerpt(format)}")
    if format and name not in (*_NUMBERS, *_DATES):
        raise ValueError(f"{name} is text, and takes no format")
    return _Name(name, format)


def _known_names() -> str:
    return f"The names are {', '.join(f'{{{name}}}' for name in OrderLine._fields)}"
