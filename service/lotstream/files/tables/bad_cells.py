"""The cells of a table that cannot be read, each with its line and column."""

import re

from lotstream.errors import excerpt
from lotstream.files.cells import Row, clean
from lotstream.files.errors import FileError

_SHOWN, _COLLECTED = 10, 1000
# A number at the end of a cell that has a name or a date in it.
_RUN_TOGETHER = re.compile(r"([^\W\d].*[;,|\t]|\d[-./]\d+[-./]\d+[;,|\t ]|\d[;|\t])-?[\d.,]+$")


class BadCells:
    """Collects problems, so that one run names more than the first."""

    def __init__(self, header: list[str], are_kept: bool = False) -> None:
        """If they `are_kept` for the reader to weigh, only very many stop the run."""
        self.header, self._are_kept = header, are_kept
        self._problems: set[tuple[int, str]] = set()

    def add(self, line: int, column: int, problem: str) -> None:
        heading = clean(self.header[column]) if column < len(self.header) else ""
        name = f" ({excerpt(heading, 30)})" if heading else ""
        self._problems.add((line, f"line {line}, column {column + 1}{name}: {problem}"))
        if len(self._problems) > _COLLECTED:
            self.raise_any()

    def fit(self, rows: list[Row], delimiter: str) -> None:
        """Fill short rows up, and note those whose delimiters have gone wrong."""
        width = len(self.header)
        for line, cells in rows:
            if len(cells) < width:
                if delimiter and _RUN_TOGETHER.search(cells[-1][-200:]):
                    self.add(line, len(cells) - 1, "the row is short, as if with another delimiter")
                cells += [""] * (width - len(cells))
            elif len(cells) > width and delimiter and any(map(str.strip, cells[width:])):
                self.add(line, width, "the row has more cells than the header; quote a delimiter")

    def by_line(self) -> dict[int, str]:
        """Return the first problem of each line that has any."""
        return dict(sorted(self._problems, reverse=True))

    def raise_any(self) -> None:
        if len(self._problems) > (_COLLECTED if self._are_kept else 0):
            shown = [text for _, text in sorted(self._problems)[:_SHOWN]]
            if (more := len(self._problems) - _SHOWN) > 0:
                shown.append("and many more" if more > _COLLECTED - _SHOWN else f"and {more} more")
            raise FileError("\n  ".join(shown))
