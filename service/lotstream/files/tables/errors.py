"""The errors of a table: ambiguities that a flag settles, and bad cells."""

import re
import shlex
from collections.abc import Iterable

from lotstream.errors import excerpt
from lotstream.files.cells import Row, clean
from lotstream.files.errors import FileError
from lotstream.files.formatting import printable

_SHOWN, _COLLECTED = 10, 1000
# A number at the end of a cell that has a name or a date in it.
_RUN_TOGETHER = re.compile(r"([^\W\d].*[;,|\t]|\d[-./]\d+[-./]\d+[;,|\t ]|\d[;|\t])-?[\d.,]+$")


def ambiguity(
    doubt: str, columns: Iterable[tuple[str, Iterable[str]]], flags: Iterable[str]
) -> FileError:
    """Return an error that names a doubt, shows its columns, and lists the flags that settle it."""
    lines = [f"{doubt}."]
    for heading, cells in list(columns)[:_SHOWN]:
        values = list(dict.fromkeys(filter(None, map(clean, cells))))
        lines.append(f"  {heading}: {', '.join(value[:40] for value in values[:5]) or '(empty)'}")
    lines += ["Settle it with one of:", *(f"  {flag}" for flag in list(flags)[:_SHOWN])]
    return FileError("\n".join(map(printable, lines)))


def flag(name: str, *values: str) -> str:
    """Spell a flag, once for each value, so that it can be pasted into a shell."""
    return " ".join(f"--{name}{'=' if v.startswith('-') else ' '}{shlex.quote(v)}" for v in values)


def column_name(header: list[str], column: int) -> str:
    """Return what a flag can call a column: its heading, or else its number."""
    heading = clean(header[column])
    usable = heading and heading.isprintable() and "=" not in heading
    return heading if usable and [*map(clean, header)].count(heading) == 1 else f"#{column + 1}"


class BadCells:
    """Collects problems, so that one run names more than the first."""

    def __init__(self, header: list[str]) -> None:
        self.header = header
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

    def raise_any(self) -> None:
        if self._problems:
            shown = [text for _, text in sorted(self._problems)[:_SHOWN]]
            if (more := len(self._problems) - _SHOWN) > 0:
                shown.append("and many more" if more > _COLLECTED - _SHOWN else f"and {more} more")
            raise FileError("\n  ".join(shown))
