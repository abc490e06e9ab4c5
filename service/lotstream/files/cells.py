"""Cells, headings, and the errors that point at them."""

import re
from collections.abc import Iterable

from lotstream.errors import excerpt
from lotstream.files.text import FileError

Row = tuple[int, list[str]]
"""A line number, and the cells of the row that starts there."""

_SHOWN = 10
# A number at the end of a cell that has a name or a date in it.
_RUN_TOGETHER = re.compile(r"([^\W\d].*[;,|\t]|\d[-./]\d+[-./]\d+[;,|\t ]|\d[;|\t])-?[\d.,]+$")
_TOTAL = re.compile(
    "(sub|grand)?totals?|sum|(zwischen)?summe|gesamt|(gesamt)?ergebnis", re.IGNORECASE
)


class Typed(str):
    """A workbook's number. It is spelled with a point, whatever the text cells do."""

    def __eq__(self, other: object) -> bool:
        """Text with the same characters may mean another number."""
        return isinstance(other, Typed) and str.__eq__(self, other)

    __hash__ = str.__hash__


def clean(cell: str) -> str:
    """Trim a cell, and unwrap the ="007" that keeps a spreadsheet from making a number of it."""
    cell = cell.strip().strip("\ufeff\u200b")
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def words(heading: str) -> list[str]:
    """Split 'Due Date', 'due_date' and 'DueDate' alike. A unit in brackets does not count."""
    heading = re.sub(r"\(.*?\)|\[.*?\]", " ", clean(heading))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading).casefold())


def key(heading: str) -> str:
    return "".join(words(heading))


def is_total(cell: str) -> bool:
    if not _TOTAL.search(cell):
        return False
    parts = words(cell)
    return len(parts) <= 2 and any(map(_TOTAL.fullmatch, parts))


def listed(headings: Iterable[str]) -> str:
    names = [excerpt(clean(heading), 30) for heading in headings if clean(heading)]
    return ", ".join(names[:20]) + (f" and {len(names) - 20} more" if len(names) > 20 else "")


class BadCells:
    """Collects problems, so that one run names more than the first."""

    def __init__(self, header: list[str]) -> None:
        self._header = header
        self._problems: set[tuple[int, str]] = set()

    def add(self, line: int, column: int, problem: str) -> None:
        heading = clean(self._header[column]) if column < len(self._header) else ""
        name = f" ({excerpt(heading, 30)})" if heading else ""
        self._problems.add((line, f"line {line}, column {column + 1}{name}: {problem}"))

    def fit(self, rows: list[Row], delimiter: str) -> None:
        """Give all rows the header's width, and note those whose delimiters have gone wrong."""
        header = self._header
        if not delimiter:  # a workbook's cells cannot shift
            header += [""] * (max((len(cells) for _, cells in rows), default=0) - len(header))
        width = len(header)
        for line, cells in rows:
            if len(cells) < width:
                if delimiter and _RUN_TOGETHER.search(cells[-1][-200:]):
                    self.add(line, len(cells) - 1, "the row is short, as if with another delimiter")
                cells += [""] * (width - len(cells))
            elif len(cells) > width and any(map(str.strip, cells[width:])):
                self.add(line, width, "the row has more cells than the header; quote a delimiter")

    def raise_any(self) -> None:
        if self._problems:
            shown = [text for _, text in sorted(self._problems)[:_SHOWN]]
            if len(self._problems) > _SHOWN:
                shown.append(f"and {len(self._problems) - _SHOWN:,} more")
            raise FileError("\n  ".join(shown))
