"""Spells single values for people."""

import math
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

from lotstream.planning.units import decimal_text

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ufffe\uffff]")


def printable(text: str) -> str:
    """Escape what would break or reverse a line, steer a terminal, or spoil a workbook."""
    return text if text.isprintable() else _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def rounded(name: str, value: Any) -> Any:
    """Round a figure for people, by its name. A fill rate is never rounded up to look whole."""
    if name == "as_of" and isinstance(value, str):
        return re.sub(r"\.\d+", "", value)
    if not isinstance(value, Fraction | Decimal):
        return value
    value = Fraction(value)
    if name == "fill_rate":
        return Fraction(math.floor(value * 10**4), 10**4)
    if name.endswith("ratio"):
        return round(value, 4)
    cents = round(value, 2) if name.endswith(("cost", "value")) else None
    return cents or round(value, 6)


def cell_text(value: Any) -> str:
    if type(value) is bool:
        return "yes" if value else "no"
    if type(value) is Fraction:
        return decimal_text(value)
    return "" if value is None else str(value)


def counted(count: int, noun: str) -> str:
    """Spell a count with its noun, as in `1 item` or `2,000 items`."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
