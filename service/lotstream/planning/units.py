"""Exact numbers. A quantity is an integer count of millionths; a cost is a fraction."""

import re
from decimal import ROUND_HALF_EVEN, Context, Decimal, InvalidOperation
from fractions import Fraction

from lotstream.errors import excerpt

MICRO = 10**6
MAX_QUANTITY = 10**12  # in millionths it still fits SQLite's 64 bits

_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_LONGEST_TEXT = 100
_CONTEXT = Context(prec=40, rounding=ROUND_HALF_EVEN)
_MILLIONTH = Decimal("0.000001")
_PLACES = 18  # 6 of a quantity and 12 of a cost


def to_decimal(value: object) -> Decimal:
    """Read a finite number, or text that spells one as JSON would."""
    if isinstance(value, Decimal) and value.is_finite():
        return value
    if type(value) is int:
        return Decimal(value)
    if isinstance(value, str) and len(value) > _LONGEST_TEXT:
        raise ValueError(f"is text past the limit of {_LONGEST_TEXT} characters")
    if isinstance(value, str | float) and _NUMBER.fullmatch(text := str(value).strip()):
        try:
            return Decimal(text)
        except InvalidOperation:
            raise ValueError(f"has an exponent out of range: {excerpt(text)}") from None
    shown = str(value).lower() if isinstance(value, bool) else excerpt(value)
    shown = "null" if value is None else shown + _comma_hint(str(value))
    raise ValueError(f"must be a finite number, not {shown}")


def _comma_hint(text: str) -> str:
    readings = []
    if re.fullmatch(r"-?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?", text):
        readings.append(text.replace(",", ""))
    if re.fullmatch(r"-?[0-9.]*,[0-9]+", text):
        readings.append(text.replace(".", "").replace(",", "."))
    return f"; write {' or '.join(readings)}" if readings else ""


def to_quantity(value: object) -> int:
    """Read a number of units, round it half-even to 6 decimals, and return millionths."""
    if type(value) is int and -MAX_QUANTITY <= value <= MAX_QUANTITY:
        return value * MICRO
    number = to_decimal(value)
    if number.copy_abs() > MAX_QUANTITY:
        raise ValueError(f"is past the limit of {MAX_QUANTITY:,} units: {excerpt(number)}")
    return int(number.quantize(_MILLIONTH, context=_CONTEXT).scaleb(6, _CONTEXT))


def to_count(value: object) -> int:
    """Read a quantity that must not be negative."""
    if (millionths := to_quantity(value)) < 0:
        raise ValueError(f"must not be negative, but is {excerpt(value)}")
    return millionths


def to_cost(value: object) -> Decimal:
    number = to_decimal(value)
    if not 0 < number <= 10**15:
        raise ValueError(f"must be above 0 and at most 10^15, not {excerpt(number)}")
    if number != number.quantize(Decimal("1e-12"), context=_CONTEXT):
        raise ValueError(f"has more than 12 decimals: {excerpt(number)}")
    return number


def from_quantity(millionths: int) -> int | Fraction:
    whole, rest = divmod(millionths, MICRO)
    return Fraction(millionths, MICRO) if rest else whole


def quantity_text(millionths: int) -> str:
    return decimal_text(from_quantity(millionths))


def decimal_text(number: int | Fraction) -> str:
    """Spell a number without an exponent. Only a share of a yearly cost can need rounding."""
    numerator, denominator = number.numerator, number.denominator
    if denominator == 1:
        return str(numerator)
    scaled = (2 * abs(numerator) * 10**_PLACES + denominator) // (2 * denominator)
    digits = str(scaled).zfill(_PLACES + 1)
    text = f"{digits[:-_PLACES]}.{digits[-_PLACES:]}".rstrip("0").rstrip(".")
    return f"-{text}" if numerator < 0 else text


def value_in_cents(units: int | Fraction, price: Fraction) -> int:
    """Return the value of a quantity in units, not in millionths. Half a cent is rounded up."""
    money, per = price.numerator * units.numerator, price.denominator * units.denominator
    return (200 * money + per) // (2 * per)
