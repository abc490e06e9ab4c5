"""Reads xlsb, in which each part is a run of records. Their numbers are those of [MS-XLSB]."""

from collections.abc import Iterator
from functools import lru_cache, partial
from struct import pack, unpack, unpack_from

from lotstream.files.cells import Row
from lotstream.files.tables.workbooks.formats import BUILT_IN, Spell, speller
from lotstream.files.tables.workbooks.package import Package
from lotstream.files.tables.workbooks.tabs import ERRORS, Gaps, Tab, Workbook

_ROW, _SHARED_STRING, _FORMAT, _STYLE, _END_OF_CELLS, _BOOK, _TAB = 0, 19, 44, 47, 146, 153, 156
_CELL_STYLES, _END_OF_CELL_STYLES = 617, 618
_CELLS = {
    1: "blank",
    2: "short number",
    3: "error",
    4: "truth",
    5: "number",
    6: "text",
    7: "shared",
}
_WITHOUT_COLUMN = {11 + kind: name for kind, name in _CELLS.items()}
_WITH_COLUMN = _CELLS | {8: "text", 9: "number", 10: "truth", 11: "error", 62: "rich text"}


def read_xlsb(package: Package) -> Workbook:
    book = list(_records(package, package.book))
    is_1904 = any(data[0] & 1 for kind, data in book if kind == _BOOK)
    shared = _records(package, package.part("sharedStrings"))
    strings = [_text(data, 1) for kind, data in shared if kind == _SHARED_STRING]
    styles = [speller(format, is_1904) for format in _formats(package) or [""]]
    tabs = {}
    for data in (data for kind, data in book if kind == _TAB):
        if part := package.tab(id := _text(data, 8)):
            rows = partial(_rows, package, part, strings, styles)
            tabs[_text(data, 12 + 2 * len(id))] = Tab(rows, is_hidden=bool(data[0]))
    return tabs


def _records(package: Package, part: str | None) -> Iterator[tuple[int, bytes]]:
    """Give the kind and the content of each record. Both it and its size take 7 bits a byte."""
    if part is None:
        return
    with package.open(part) as file:
        data, at = file.read(), 0
    while at < len(data):
        kind, at = (data[at], at + 1) if data[at] < 128 else _long_number(data, at)
        size, at = (data[at], at + 1) if data[at] < 128 else _long_number(data, at)
        if kind == size == 0:
            raise ValueError("it has a row without a number")
        yield kind, data[at : (at := at + size)]


def _long_number(data: bytes, at: int) -> tuple[int, int]:
    """Return a number of up to four bytes, and the place after it."""
    number = 0
    for count, byte in enumerate(data[at : at + 4]):
        number |= (byte & 127) << 7 * count
        if byte < 128:
            return number, at + count + 1
    raise ValueError("a record breaks off")


def _text(data: bytes, at: int) -> str:
    (length,) = unpack_from("<I", data, at)
    return data[at + 4 : at + 4 + 2 * length].decode("utf-16-le", "replace")


def _formats(package: Package) -> list[str]:
    """Return the number format of each style."""
    formats, ids, are_for_cells = dict(BUILT_IN), [], False
    for kind, data in _records(package, package.part("styles")):
        if kind == _FORMAT:
            formats[unpack_from("<H", data)[0]] = _text(data, 2)
        elif kind in (_CELL_STYLES, _END_OF_CELL_STYLES):
            are_for_cells = kind == _CELL_STYLES
        elif kind == _STYLE and are_for_cells:
            ids.append(unpack_from("<H", data, 2)[0])
    return [formats.get(id, "") for id in ids]


def _rows(package: Package, part: str, strings: list[str], styles: list[Spell]) -> Iterator[Row]:
    line, cells, column, gaps = 0, list[str](), -1, Gaps()
    read = lru_cache(2**14)(partial(_cell, strings, styles))
    for kind, data in _records(package, part):
        if kind in (_ROW, _END_OF_CELLS):
            yield line, cells
            if kind == _END_OF_CELLS:
                return
            line, cells, column = unpack_from("<I", data)[0] + 1, [], -1
        elif name := _WITH_COLUMN.get(kind) or _WITHOUT_COLUMN.get(kind):
            column += 1
            if kind in _WITH_COLUMN:
                column, data = unpack_from("<I", data)[0], data[4:]
            if cell := read(name, data):
                gaps.place(cells, column, cell, line)
    raise ValueError("a tab breaks off")


def _cell(strings: list[str], styles: list[Spell], kind: str, data: bytes) -> str:
    spell, value = styles[int.from_bytes(data[:3], "little")], data[4:]
    match kind:
        case "shared":
            return strings[int.from_bytes(value[:4], "little")]
        case "number":
            return spell(unpack_from("<d", value)[0])
        case "short number":  # an integer or the start of a double, which may count hundredths
            (bits,) = unpack_from("<i", value)
            number = bits >> 2 if bits & 2 else unpack("<d", pack("<ii", 0, bits & ~3))[0]
            return spell(number / 100 if bits & 1 else number)
        case "text" | "rich text":
            return _text(value, 0 if kind == "text" else 1)
        case "truth":
            return str(bool(value[0]))
        case "error":
            return ERRORS.get(value[0], "#VALUE!")
    return ""
