"""A template in xlsx. What is written keeps its other tabs, and the style of each cell."""

import io
import re
import warnings
from collections.abc import Sequence
from copy import copy
from typing import Any

from lotstream.files.cells import listed
from lotstream.files.errors import FileError, Note
from lotstream.files.list_file import enter_text
from lotstream.files.source import Source
from lotstream.files.tables import read_workbook
from lotstream.files.templates.rows import LineRows, OrderLine, Value, has_name


class WorkbookTemplate:
    """An import file with names in one of its tabs."""

    def __init__(self, source: Source) -> None:
        read_workbook(source)  # it refuses one that is damaged, or too large once unpacked
        self._data = b"".join(source.pieces())
        tabs = {tab.title: _texts(tab) for tab in _load(self._data).worksheets}
        named = [name for name, rows in tabs.items() if any(has_name(row) for _, row in rows)]
        if named[1:]:
            raise FileError(f"has names in the tabs {listed(named)}, and takes them in only one")
        self._tab = (named or list(tabs))[0]
        self.rows = LineRows(tabs[self._tab])
        for number, cells in tabs[self._tab]:
            if number in self.rows.numbers and any(cell.startswith("=") for cell in cells):
                raise FileError(f"row {number} has a formula. Put a name or a fixed value there")

    def filled(self, lines: Sequence[OrderLine], note: Note) -> bytes:
        """Return the file with these lines."""
        book = _load(self._data)
        tab, first = book[self._tab], self.rows.numbers[0]
        patterns = [tab[number] for number in self.rows.numbers]
        tab.delete_rows(first, tab.max_row)
        for number, (line, place) in enumerate(self.rows.for_lines(lines), first):
            for old, cell in zip(patterns[place], self.rows.cells[place], strict=True):
                new = tab.cell(number, old.column)
                new._style = copy(old._style)
                _enter(new, cell.value(line) if isinstance(old.value, str) else old.value)
        last = first + max(len(lines), 1) - 1  # a table has at least one row
        for table in tab.tables.values():
            if int(re.sub(r".*\D", "", table.ref)) >= first:
                table.ref = re.sub(r"\d+$", str(last), table.ref)
                if table.autoFilter:
                    table.autoFilter.ref = table.ref
        book.save(out := io.BytesIO())
        return out.getvalue()


def _load(data: bytes) -> Any:
    import openpyxl  # slow to import, and seldom needed

    try:
        with warnings.catch_warnings(action="ignore"):
            return openpyxl.load_workbook(io.BytesIO(data))
    except (OSError, KeyError, ValueError, TypeError, SyntaxError) as error:
        raise FileError(f"is not an xlsx file that can be filled in: {error}") from None


def _texts(tab: Any) -> list[tuple[int, list[str]]]:
    rows = enumerate(tab.iter_rows(min_row=1, min_col=1, values_only=True), 1)
    return [(n, ["" if value is None else str(value) for value in row]) for n, row in rows]


def _enter(cell: Any, value: Value) -> None:
    if isinstance(value, str):
        enter_text(cell, value)
    else:
        cell.value = value
