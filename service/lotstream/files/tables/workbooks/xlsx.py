"""Reads xlsx, also in its strict form.

The rows are cut up by regular expressions, since an XML parser alone takes three times as long.
That is sound because the elements of a cell never nest in themselves, and text holds no "<".
"""

import codecs
import re
from collections.abc import Callable, Iterator
from functools import cache, cached_property, lru_cache, partial
from xml.sax.saxutils import escape

from lotstream.files.cells import Row
from lotstream.files.errors import MB, too_large
from lotstream.files.tables.workbooks.formats import BUILT_IN, speller
from lotstream.files.tables.workbooks.package import Package, check_no_doctype
from lotstream.files.tables.workbooks.tabs import NOT_CALCULATED, ROW_LIMIT, Gaps, Tab, Workbook

_CELL_OR_ROW = re.compile(
    r"""
    <c(?=[\s/>]) (?:\ r="([A-Z]+)[0-9]+")? ([^<>]*)   # a cell's column, and its other attributes
    (?: (?<=/)>
      | > (?:<f[^<>]*>(?:[^<]*</f>)?(?!<v>0<))? <v>([^<]+)</v></c>   # a value that is beyond doubt
      | > (.*?) (?:</c>|\Z)                           # any other content
    )
    | (<row(?=[\s/>])[^<>]*)
    """,
    re.DOTALL | re.VERBOSE,
)
_ATTRIBUTE = re.compile(r"""\s(\w+)\s*=\s*["']([^"']*)["']""")
_STRING = re.compile(r"<si(?:\s*/>|><t>([^<]*)</t></si>|[\s>](.*?)(?:</si>|\Z))", re.DOTALL)
_TEXT = re.compile(r"<rPh[\s>].*?(?:</rPh>|\Z)|<t(?:\s[^<>]*)?>([^<]*)", re.DOTALL)
_VALUE = re.compile(r"<v(?:\s[^<>]*)?(?:/>|>([^<]*))")
_FORMULA = re.compile(r"<f[\s/>]")
_WITHOUT_RESULT = re.compile(r"(?:</f>|<f[^<>]*/>)\s*(?:</c>|<v\s*/>|<v>0?</v>)")
_NO_ELEMENTS = re.compile(r"<!--.*?(?:-->|\Z)|<!\[CDATA\[(.*?)(?:\]\]>|\Z)", re.DOTALL)
_ESCAPE = re.compile(r"&(\w+);|&#(x?)(\w+);|_x([0-9A-Fa-f]{4})_")
_ENTITIES = {"amp": "&", "lt": "<", "gt": ">", "quot": '"', "apos": "'"}
_TRUE = ("1", "true")

Read = Callable[[str], str]


def read_xlsx(package: Package) -> Workbook:
    book, tabs = _Book(package), {}
    for tab in book.xml.iterfind("{*}sheets/{*}sheet"):
        id = next(value for name, value in tab.items() if name.endswith("}id"))
        if part := package.tab(id):
            is_hidden = tab.get("state", "visible") != "visible"
            tabs[tab.attrib["name"]] = Tab(_Cells(book, part).rows, is_hidden)
    return tabs


class _Book:
    """What all tabs share."""

    def __init__(self, package: Package) -> None:
        self.package, self.xml = package, package.xml(package.book)
        self.is_1904 = self._is_set("workbookPr", "date1904")
        self.asks_to_calculate = self._is_set("calcPr", "fullCalcOnLoad")
        self.reader = lru_cache(2**12)(self._reader)

    def _is_set(self, element: str, attribute: str) -> bool:
        return any(found.get(attribute) in _TRUE for found in self.xml.iterfind("{*}" + element))

    @cached_property
    def _strings(self) -> list[str]:
        part = self.package.part("sharedStrings")
        pieces = self.pieces(part, "si") if part else ()
        found = (string for piece in pieces for string in _STRING.findall(piece))
        return [_unescaped(plain) if plain else _text_in(rich) for plain, rich in found]

    @cached_property
    def _formats(self) -> list[str]:
        """The number format of each style."""
        if not (part := self.package.part("styles")):
            return []
        styles = self.package.xml(part)
        own = styles.iterfind("{*}numFmts/{*}numFmt")
        formats = BUILT_IN | {int(one.attrib["numFmtId"]): one.get("formatCode", "") for one in own}
        ids = (style.get("numFmtId", 0) for style in styles.iterfind("{*}cellXfs/{*}xf"))
        return [formats.get(int(id), "") for id in ids]

    def _reader(self, attributes: str) -> Read:
        """Return the function that reads the value of a cell with these attributes."""
        given = dict(_ATTRIBUTE.findall(attributes))
        match given.get("t", "n"):
            case "s":
                strings = self._strings
                return lambda value: strings[int(value)]
            case "b":
                return lambda value: str(value.strip() in _TRUE)
            case "n":
                style = int(given.get("s", 0))
                format = self._formats[style] if style < len(self._formats) else ""
                return lru_cache(2**12)(speller(format, self.is_1904))
        return _unescaped  # text, an error, or a date in ISO form

    def pieces(self, part: str, tag: str) -> Iterator[str]:
        """Give a part's XML without prefixes and comments, in pieces that each begin at a tag."""
        with self.package.open(part) as file:
            check_no_doctype(data := file.read(MB))
            encoding = "utf-16" if b"\0" in data[:4] else "utf-8"
            decode = codecs.getincrementaldecoder(encoding)().decode
            text = decode(data)
            prefix = root[1] if (root := re.search(r"<(\w+:|)\w+[\s>]", text)) else ""
            while text:
                data = file.read(MB)
                end = max(text.rfind(f"<{prefix}{tag}"), 0) if data else len(text)
                if len(text) - end > ROW_LIMIT:
                    raise too_large("a row", ROW_LIMIT)
                piece, text = text[:end], text[end:] + decode(data)
                if "<!" in piece:
                    piece = _NO_ELEMENTS.sub(lambda found: escape(found[1] or ""), piece)
                yield re.sub(f"(</?){prefix}", r"\1", piece) if prefix else piece


class _Cells:
    """The cells of one tab."""

    def __init__(self, book: _Book, part: str) -> None:
        self._book, self._pieces = book, partial(book.pieces, part, "row")

    def rows(self) -> Iterator[Row]:
        line, cells, column, gaps, reader = 0, list[str](), -1, Gaps(), self._book.reader
        is_whole = False
        for piece in self._pieces():
            is_whole |= "</worksheet" in piece
            for letters, attributes, value, content, row in _CELL_OR_ROW.findall(piece):
                if row:
                    yield line, cells
                    line = int(dict(_ATTRIBUTE.findall(row)).get("r", line + 1))
                    cells, column = [], -1
                    continue
                if not letters:
                    letters, attributes = _without_reference(attributes)
                column = _column(letters) if letters else column + 1
                cell = reader(attributes)(value) if value else self._cell(attributes, content)
                if column == len(cells):
                    cells.append(cell)
                elif cell:
                    gaps.place(cells, column, cell, line)
        if not is_whole:
            raise ValueError("a tab breaks off")
        yield line, cells

    def _cell(self, attributes: str, content: str) -> str:
        """Read a cell that has more than a value, such as a formula or its own text."""
        if not content or "<is" in content:
            return _text_in(content)
        found = _VALUE.search(content)
        value = (found and found[1]) or ""
        if value in ("", "0") and _FORMULA.search(content):
            is_result = found and (value or "str" in attributes)  # only text can be empty
            if not (is_result and self._is_calculated):
                return NOT_CALCULATED
        return self._book.reader(attributes)(value) if value.strip() else ""

    @cached_property
    def _is_calculated(self) -> bool:
        """Whether a result of 0, or of no text, can be trusted.

        A program that cannot calculate stores that for every formula, and asks the spreadsheet to
        calculate. Some that can ask too, and then a good share of the results are something else.
        """
        if not self._book.asks_to_calculate:
            return True
        formulas = empty = 0
        for piece in self._pieces():
            formulas += len(_FORMULA.findall(piece))
            empty += len(_WITHOUT_RESULT.findall(piece))
        return 4 * (formulas - empty) > formulas


def _without_reference(attributes: str) -> tuple[str, str]:
    """Return a cell's column if its attributes have it, and those that say how to read it."""
    given = dict(_ATTRIBUTE.findall(attributes))
    others = "".join(f' {name}="{given[name]}"' for name in "st" if name in given)
    return given.get("r", "").rstrip("0123456789"), others


@cache
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError(f"it has a column {letters[:20]}")
    return sum((ord(letter) - 64) * 26**n for n, letter in enumerate(reversed(letters))) - 1


def _text_in(content: str) -> str:
    """Join the runs of a string, without any guide to its pronunciation."""
    return _unescaped("".join(_TEXT.findall(content)))


def _unescaped(text: str) -> str:
    if "&" in text or "_x" in text or "\r" in text:
        text = _ESCAPE.sub(_character, text.replace("\r\n", "\n")).replace("\r\n", "\n")
        return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return text


def _character(escaped: re.Match[str]) -> str:
    name, is_hex, number, code = escaped.groups()
    return _ENTITIES[name] if name else chr(int(code or number, 16 if code or is_hex else 10))
