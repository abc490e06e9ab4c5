"""Reads ods. A cell there has both its value and the text that its format shows."""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from xml.etree.ElementTree import Element, XMLPullParser
from zipfile import ZipFile

from lotstream.files.cells import Row, WorkbookNumber
from lotstream.files.errors import too_large
from lotstream.files.tables.workbooks.package import check_no_doctype
from lotstream.files.tables.workbooks.tabs import NOT_CALCULATED, ROW_LIMIT, Gaps, Tab, Workbook

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "style", "table", "text")
)
_PIECE = 2**16


def read_ods(archive: ZipFile) -> Workbook:
    """Read all tabs at once, since they are in one part."""
    tabs, rows, line, gaps, hidden = {}, list[Row](), 1, Gaps(), set[str | None]()
    for element in _elements(archive):
        if element.tag == f"{_TABLE}table-row":
            count = int(element.get(f"{_TABLE}number-rows-repeated", 1))
            if cells := _cells(element, line, gaps):
                gaps.add((count - 1) * (len(cells) + 20), line)  # a row takes as much as 20 cells
                rows += ((line + n, cells) for n in range(count))
            line += count
        elif element.tag == f"{_TABLE}table":
            is_hidden = element.get(f"{_TABLE}style-name") in hidden
            tabs[element.attrib[f"{_TABLE}name"]] = Tab(partial(_copies, rows), is_hidden)
            rows, line = [], 1
        elif any(part.get(f"{_TABLE}display") == "false" for part in element):
            hidden.add(element.get(f"{_STYLE}name"))
    return tabs


def _copies(rows: list[Row]) -> Iterator[Row]:
    return ((line, list(cells)) for line, cells in rows)


def _elements(archive: ZipFile) -> Iterator[Element]:
    """Give each style, row and tab when it ends, and then free what it holds."""
    wanted = f"{_STYLE}style", f"{_TABLE}table-row", f"{_TABLE}table"
    parser: XMLPullParser[Element] = XMLPullParser()
    unused = 0
    with archive.open("content.xml") as file:
        while data := file.read(_PIECE):
            check_no_doctype(data)
            if (unused := unused + len(data)) > ROW_LIMIT:
                raise too_large("a row", ROW_LIMIT)
            parser.feed(data)
            for *_, element in parser.read_events():
                if isinstance(element, Element) and element.tag in wanted:
                    yield element
                    element.clear()
                    unused = 0
    parser.close()


def _cells(row: Element, line: int, gaps: Gaps) -> list[str]:
    cells, column = list[str](), 0
    for element in row:
        count = int(element.get(f"{_TABLE}number-columns-repeated", 1))
        # What a merged cell covers is not shown.
        if element.tag == f"{_TABLE}table-cell" and (cell := _cell(element)):
            gaps.add(column - len(cells) + count - 1, line)
            cells += [""] * (column - len(cells)) + [cell] * count
        column += count
    return cells


def _cell(cell: Element) -> str:
    lines = cell.findall(f"{_TEXT}p")
    shown, kind = "\n".join(map(_text, lines)), cell.get(f"{_OFFICE}value-type")
    if not lines and cell.get(f"{_TABLE}formula"):
        return NOT_CALCULATED
    if re.match(r"#[A-Z]|Err:\d", shown):
        return f"#{shown.lstrip('#')}"
    match kind:
        case "float" | "currency":
            return _number(f"{float(cell.attrib[f'{_OFFICE}value']):.15g}", shown)
        case "percentage":
            return f"{Decimal(cell.attrib[f'{_OFFICE}value']).scaleb(2):f}%"
        case "date":
            return cell.attrib[f"{_OFFICE}date-value"]
        case "boolean":
            return str(cell.get(f"{_OFFICE}boolean-value") == "true")
    return shown or cell.get(f"{_OFFICE}string-value", "")


def _text(element: Element) -> str:
    own = {f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}.get(element.tag, element.text or "")
    if element.tag == f"{_TEXT}s":
        own = " " * min(int(element.get(f"{_TEXT}c", 1)), 100)
    return own + "".join(_text(part) + (part.tail or "") for part in element)


def _number(digits: str, shown: str) -> str:
    """Spell a number as a code if it is shown as one, and else with any unit that is shown."""
    if shown == digits:
        return WorkbookNumber(digits)
    is_code = re.fullmatch(r"0\d[\w-]*|\w+(-\w+)+|[^\W\d]{1,2}\d+", shown)
    if is_code and re.sub(r"\D", "", shown).lstrip("0") == digits.lstrip("0"):
        return WorkbookNumber(shown) if shown.isdigit() else WorkbookNumber.of(digits, code=shown)
    unit = re.sub(r"(?i)e[+-]\d+|[\d\s.,'\u2019()+\u2212#-]", " ", shown).strip()
    return WorkbookNumber.of(digits, unit)
