"""Spells a workbook's number as its format means it: as a date, a share, a code or a quantity."""

import re
from collections.abc import Callable
from datetime import timedelta
from decimal import Decimal
from functools import partial

from lotstream.files.cells import WorkbookNumber
from lotstream.files.dates import serial_time

BUILT_IN = {
    **dict.fromkeys([9, 10], "0%"),
    **dict.fromkeys([*range(14, 23), *range(27, 37), 45, 47, *range(50, 59), *range(71, 82)], "d"),
    46: "[h]",
}
"""Of the formats that a workbook names only by number, those that change what a cell means."""

# Text in quotes, an escaped character, a currency, a remark in brackets, padding, or one character.
_TOKEN = re.compile(r'"([^"]*)"|\\(.)|\[\$([^]-]*)[^]]*\]|\[[^]]*\]|[_*].|(?i:general)|(.)')
_DAY = 86_400

Spell = Callable[[float | str], str]


def speller(format: str, is_1904: bool) -> Spell:
    """Return a function that spells the numbers which have this format."""
    codes, shown = "", list[str | None]()  # in `shown`, None is a digit
    for token in _TOKEN.finditer(format):
        if (code := token[4] or "") == ";":  # the other sections are for less than 0, and so on
            break
        codes += code
        shown.append(None if code in ("0", "#", "?") else "".join(token.groups("")))
    if re.search(r"(?i)\[(h+|m+|s+)\]", format):
        return _duration
    if re.search("(?i)[dmyhs]", codes) and not re.search("[0#]", re.sub(r"(?i)s\.0+", "", codes)):
        return partial(_date, is_1904)
    if "%" in codes:
        return lambda value: f"{Decimal(_digits(value)).scaleb(2):f}%"
    # A comma after the digits shows thousands, and the text then speaks of those.
    is_scaled = re.search(r",(?![0#])|[eE][+-]|/[?#\d]", codes)
    unit = "" if is_scaled else "".join(filter(None, shown)).strip(" .,()+-@")
    if "0" in codes and not re.search("[.,?#]", codes) and _is_code(shown):
        return partial(_code, shown, unit)
    return lambda value: WorkbookNumber.of(_digits(value), unit, is_1904=is_1904)


def _digits(value: float | str) -> str:
    """Spell a number with the 15 digits that a spreadsheet keeps."""
    return value if isinstance(value, str) and value.isdigit() else f"{float(value):.15g}"


def _date(is_1904: bool, value: float | str) -> str:
    days = float(value)
    if 0 <= days < 1:
        return _duration(days).removeprefix("0 d ")
    try:
        return serial_time(days, is_1904).isoformat()
    except OverflowError:
        return "#NUM!"


def _duration(value: float | str) -> str:
    days, seconds = divmod(round(float(value) * _DAY), _DAY)
    return f"{days} d {timedelta(seconds=seconds)}"


def _is_code(shown: list[str | None]) -> bool:
    """Tell whether a format pads with zeros, as in 000-000, or has letters in front, as in P0."""
    before = "".join(map(str, shown[: shown.index(None)]))
    return shown.count(None) > 1 or bool(re.fullmatch(r"(?![A-Z]{3} ?$)[^\W\d]+[-_./]?", before))


def _code(shown: list[str | None], unit: str, value: float | str) -> str:
    if not (digits := _digits(value)).isdigit():
        return WorkbookNumber.of(digits, unit)
    padded = digits.zfill(places := shown.count(None))
    surplus = len(padded) - places + 1  # the first place takes all digits that have none
    each = iter([padded[:surplus], *padded[surplus:]])
    code = "".join(next(each) if part is None else part for part in shown).strip()
    return WorkbookNumber(code) if code.isdigit() else WorkbookNumber.of(digits, unit, code)
