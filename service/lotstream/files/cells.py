"""Cells, headings, and the errors that point at them."""

import re
from collections.abc import Iterable

from lotstream.errors import excerpt
from lotstream.files.text import FileError

Row = tuple[int, list[str]]
"""A line number, and the cells of the row that starts there."""

_SHOWN = 10


class Typed(str):
    """A workbook's number. It is spelled with a point, whatever the text cells do."""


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
    return key(cell) in ("total", "totals", "grandtotal", "sum", "summe", "gesamt")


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

    def fit(self, rows: list[Row]) -> None:
        """Pad short rows. A long one is a problem: a stray delimiter has shifted its cells."""
        width = len(self._header)
        for line, cells in rows:
            if len(cells) < width:
                cells += [""] * (width - len(cells))
            elif len(cells) > width and any(map(str.strip, cells[width:])):
                self.add(line, width, "the row has more cells than the header; quote a delimiter")

    def raise_any(self) -> None:
        if self._problems:
            shown = [text for _, text in sorted(self._problems)[:_SHOWN]]
            if len(self._problems) > _SHOWN:
                shown.append(f"and {len(self._problems) - _SHOWN:,} more")
            raise FileError("\n  ".join(shown))
