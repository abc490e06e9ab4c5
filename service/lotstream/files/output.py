"""Rows out, as a table for people or as CSV. Text from outside stays text in both."""

import csv
import math
import re
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from tempfile import TemporaryFile
from typing import Any, TextIO, cast

from lotstream.messages.encode import dumps
from lotstream.planning.units import decimal_text

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")

Row = Mapping[str, Any]


def printable(text: str) -> str:
    """Escape what would break a line or steer a terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


@contextmanager
def spooled_output() -> Iterator[TextIO]:
    """Print only afterwards. A pager that held a store open would make its log grow for ever."""
    with TemporaryFile("w+", encoding="utf-8", errors="backslashreplace", newline="") as file:
        yield cast("TextIO", file)
        file.seek(0)
        shutil.copyfileobj(file, sys.stdout)


def write_rows(format: str, columns: Sequence[str], rows: Sequence[Row], out: TextIO) -> None:
    if format == "jsonl":
        out.writelines(f"{dumps(row)}\n" for row in rows)
    else:
        (write_csv if format == "csv" else write_table)(columns, rows, out)


def write_table(columns: Sequence[str], rows: Sequence[Row], out: TextIO) -> None:
    padded = [_column(column, [row.get(column) for row in rows]) for column in columns]
    out.writelines(f"{'  '.join(line).rstrip()}\n" for line in zip(*padded, strict=True))


def _column(name: str, values: list[Any]) -> list[str]:
    """Set text to the left, and numbers to the right with their points under each other."""
    cells = [printable(cell_text(rounded(name, value))) for value in values]
    numeric = any(type(value) in (int, Fraction) for value in values)
    if numeric and (places := max(len(cell.partition(".")[2]) for cell in cells)):
        parts = (cell.partition(".") for cell in cells)
        cells = [whole and f"{whole}.{rest.ljust(places, '0')}" for whole, _, rest in parts]
    cells.insert(0, name.replace("_", " "))
    width = max(map(len, cells))
    return [cell.rjust(width) if numeric else cell.ljust(width) for cell in cells]


def rounded(name: str, value: Any) -> Any:
    """Round a figure for people, by its name. A fill rate is never rounded up to look whole."""
    if not isinstance(value, Fraction):
        return value
    if name == "fill_rate":
        return Fraction(math.floor(value * 10**4), 10**4)
    if name.endswith("ratio"):
        return round(value, 4)
    cents = round(value, 2) if name.endswith(("cost", "value")) else None
    return cents or round(value, 6)


def write_csv(columns: Sequence[str], rows: Iterable[Row], out: TextIO) -> None:
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_no_formula(row.get(column)) for column in columns] for row in rows)


def cell_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Fraction):
        return decimal_text(value)
    return "" if value is None else str(value)


def _no_formula(value: Any) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    if not isinstance(value, str):
        return cell_text(value)
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
