"""Numbers as people write them. One decimal mark holds for a whole file."""

import re
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

from lotstream.errors import excerpt
from lotstream.files.cells import WorkbookNumber, clean
from lotstream.files.doubts import Doubt, InDoubt, answer
from lotstream.planning.units import to_quantity

_NOTHING = ("", "NULL", "-", "\u2013", "\u2014")
CURRENCY = r"[$€£¥]|\b(?:eur|euros?|usd|dollars?|gbp|chf)\b"
_CURRENCY = re.compile(rf"(?i:{CURRENCY})|\b[A-Z]{{3}}\b(?=.*\d)|(?<=\d )[A-Z]{{3}}$")
_DIGITS = str.maketrans("012345678", "9" * 9)
_PLAIN = re.compile(r"[0-9]{1,12}\.[0-9]{1,20}")
_SIGNS = {"EUR": "€", "USD": "$", "DOL": "$", "GBP": "£", "JPY": "¥", "CHF": "CHF"}


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    mark = f"[{thousands} '\u2019\u00a0\u202f\u2009]"
    whole = f"[0-9]*|[1-9][0-9]{{0,2}}(?:{mark}[0-9]{{2,3}})*{mark}[0-9]{{3}}"
    return re.compile(
        f"(?=[{decimal}]?[0-9])({whole})(?:[{decimal}]([0-9]*))?([eE][+-]?[0-9]{{1,4}})?"
    )


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
MARKS = tuple(_PATTERNS)


def read_number(cell: str, decimal: str) -> Decimal | None:
    """Return the cell's value under one decimal mark, 0 for a blank, or None."""
    text = clean(cell).replace("\u2212", "-")
    if text in _NOTHING:
        return Decimal(0)
    sign = ""
    if text[0] in "+-":
        sign, text = text[0], text[1:]
    elif text[-1] == "-" or (text[0], text[-1]) == ("(", ")"):  # as SAP and accountants do
        sign, text = "-", text[:-1].removeprefix("(")
    match = _PATTERNS["point" if isinstance(cell, WorkbookNumber) else decimal].fullmatch(text)
    if match is None:
        return None
    whole, fraction, exponent = match.groups("")
    return Decimal(f"{sign}{re.sub('[^0-9]', '', whole)}.{fraction}{exponent}")


def read_quantity(mark: str, cell: str) -> int:
    """Return a cell's units in millionths, or raise ValueError."""
    is_plain = mark == "point" and _PLAIN.fullmatch(cell)  # as most are, and much quicker
    number = Decimal(cell) if is_plain else read_number(cell, mark)
    if number is None:
        raise ValueError(f"{excerpt(clean(cell))} is not a number with a decimal {mark}")
    try:
        return to_quantity(number)
    except ValueError as error:
        raise ValueError(f"the quantity {error}") from None


def read_factor(mark: str, cell: str) -> Fraction:
    """Return a factor between units, or raise ValueError. 0.3333 is a third that was rounded."""
    read_quantity(mark, cell)
    number = read_number(cell, mark) or Decimal(0)
    if (factor := Fraction(number)) < 0:
        raise ValueError(f"the factor {number} is negative")
    _, digits, exponent = number.normalize().as_tuple()
    if factor.denominator > 1 and len(digits) >= 3:
        for simple in (Fraction(round(12 * factor), 12), Fraction(1, round(1 / factor) or 1)):
            if abs(simple - factor) < Fraction(10) ** int(exponent) / (1 if factor < 1 else 2):
                return simple if 10**9 % simple.denominator else factor
    return factor


def currency_of(cell: str) -> str:
    """Return the currency that an amount of money names, if it does."""
    found = _CURRENCY.search(cell.unit + " 0" if isinstance(cell, WorkbookNumber) else cell)
    return _SIGNS.get(found[0].upper()[:3], found[0]) if found else ""


def without_currency(cell: str) -> str:
    return cell if isinstance(cell, WorkbookNumber) else _CURRENCY.sub("", cell)


def shape(cell: str) -> tuple[type, str]:
    """Blur a number's digits. Numbers of one shape say the same about the decimal mark."""
    return type(cell), re.sub("(?<=[0-9])0|[1-9]", "9", cell)


def one_of_each_shape(cells: Mapping[str, int]) -> dict[str, int]:
    """Keep one of the cells that differ only in their digits, for `decimal_mark`."""
    return dict(
        {(type(c), c.translate(_DIGITS), c[:1] == "0"): (c, n) for c, n in cells.items()}.values()
    )


def is_number(cell: str) -> bool:
    return any(read_number(cell, decimal) is not None for decimal in _PATTERNS)


def shows_its_mark(cell: str) -> bool:
    """Tell whether a cell is a number under only one decimal mark."""
    return not cell.isdigit() and [read_number(cell, mark) for mark in MARKS].count(None) == 1


def decimal_mark(cells: Mapping[str, int], delimiter: str, chosen: str | None) -> str:
    """Find the mark that the cells agree on. Each cell comes with a line that holds it."""
    if chosen:
        return chosen
    votes = dict.fromkeys(_PATTERNS, 0)
    doubts = []
    for cell, line in cells.items():
        point, comma = read_number(cell, "point"), read_number(cell, "comma")
        if point is None or comma is None:
            votes["point"] += point is not None
            votes["comma"] += comma is not None
        # Whoever puts commas between cells writes 1.125 for one and an eighth.
        elif point != comma and (delimiter != "," or "," in cell):
            doubts.append((line, cell, point, comma))
    if doubts and not any(votes.values()):
        line, cell, point, comma = min(doubts)
        question = (
            f"line {line}: {clean(cell)} is {point} with a decimal point, and {comma} with a comma"
        )
        answers = [
            answer("decimal", "point", meaning=f"it is {point}"),
            answer("decimal", "comma", meaning=f"it is {comma}"),
        ]
        raise InDoubt(Doubt(question, {"numbers": [d[1] for d in sorted(doubts)[:5]]}, answers))
    return max(votes, key=votes.__getitem__)
