"""A workbook's tabs, and the limits that keep a small file from filling memory."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from lotstream.files.cells import Row
from lotstream.files.errors import MB, FileError

WORKBOOK_LIMIT = 500 * MB
"""The largest workbook, once unpacked."""
ROW_LIMIT = 20 * MB
"""The most that one row may take, or any part of a workbook that has no rows."""
GAP_LIMIT = 30_000_000
"""The most cells that a table may stand for without holding them, such as the empty ones."""
NOT_CALCULATED = "#(not calculated; open the workbook and save it)"
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
"""The error values by their codes in xls and xlsb, but for #VALUE!"""


class Tab(NamedTuple):
    read: Callable[[], Iterator[Row]]
    is_hidden: bool

    def rows(self) -> Iterator[Row]:
        """Give the rows that are not empty, from the top."""
        with explained():
            yield from (row for row in self.read() if any(map(str.strip, row[1])))


Workbook = dict[str, Tab]


@contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except (FileError, MemoryError):
        raise
    except Exception as error:  # a damaged file can make any step fail in any way
        raise FileError(
            f"is no workbook that can be read: it may be damaged, or have a password ({error})"
        ) from None


class Gaps:
    """Counts the cells that a file leaves out, and that a table must fill in."""

    def __init__(self) -> None:
        self._count = 0

    def add(self, count: int, line: int) -> None:
        self._count += count
        if self._count > GAP_LIMIT:
            raise FileError(
                f"by line {line} it is past the limit of {GAP_LIMIT:,} empty or repeated cells; "
                "delete what stands far to the right of the table"
            )

    def place(self, cells: list[str], column: int, cell: str, line: int) -> None:
        """Put a cell into its column of a row."""
        if column >= len(cells):
            self.add(column - len(cells), line)
            cells += [""] * (column + 1 - len(cells))
        cells[column] = cell
