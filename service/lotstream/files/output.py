"""Rows out, as a table for people or as CSV. Text from outside stays text in both."""

import csv
import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryFile
from types import SimpleNamespace
from typing import Any, TextIO, cast

from lotstream.errors import LotstreamError
from lotstream.files.formatting import cell_text, printable, rounded
from lotstream.messages.encode import dumps

Row = Mapping[str, Any]


@contextmanager
def spooled_output() -> Iterator[TextIO]:
    """Print the output only at the end, so that a pager cannot keep the store open."""
    with TemporaryFile("w+", encoding="utf-8", errors="backslashreplace", newline="") as file:
        yield cast("TextIO", file)
        file.seek(0)
        shutil.copyfileobj(file, sys.stdout)


def write_whole(path: Path, data: bytes, option: str) -> None:
    """Write the file that an option names, so that no reader ever sees only a part of it."""
    whole = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        whole.write_bytes(data)
        whole.replace(path)
    except OSError as error:
        raise LotstreamError(f"{option} {path} cannot be written: {error.strerror}") from None
    finally:
        whole.unlink(missing_ok=True)


def write_rows(format: str, columns: Sequence[str], rows: Iterable[Row], out: TextIO) -> None:
    if format == "jsonl":
        out.writelines(f"{dumps(row)}\n" for row in rows)
    elif format == "csv":
        write_csv(columns, rows, out)
    else:
        write_table(columns, list(rows), out)


def write_table(columns: Sequence[str], rows: Sequence[Row], out: TextIO) -> None:
    write_columns({column: [row.get(column) for row in rows] for column in columns}, out)


def write_columns(columns: Mapping[str, list[Any]], out: TextIO) -> None:
    """Write a table that is given as the values under each heading."""
    padded = [_column(name, values) for name, values in columns.items()]
    out.writelines(f"{'  '.join(line).rstrip()}\n" for line in zip(*padded, strict=True))


def _column(name: str, values: list[Any]) -> list[str]:
    """Set text to the left, and numbers to the right with their points under each other."""
    kinds = set(map(type, values))
    if Fraction in kinds or name == "as_of":
        values = [rounded(name, value) for value in values]
    cells = [value if type(value) is str else cell_text(value) for value in values]
    if not "".join(cells).isprintable():
        cells = list(map(printable, cells))
    numeric = bool(kinds & {int, Fraction, Decimal})
    if kinds & {Fraction, Decimal} and (places := max(len(c.partition(".")[2]) for c in cells)):
        parts = (cell.partition(".") for cell in cells)
        cells = [whole and f"{whole}.{rest.ljust(places, '0')}" for whole, _, rest in parts]
    cells.insert(0, name.replace("_", " "))
    width = max(map(len, cells))
    return [cell.rjust(width) if numeric else cell.ljust(width) for cell in cells]


def write_csv(columns: Sequence[str], rows: Iterable[Row], out: TextIO) -> None:
    csv.writer(out, lineterminator="\n").writerow(columns)
    out.writelines(csv_lines(columns, rows))


def csv_lines(columns: Sequence[str], rows: Iterable[Row]) -> Iterator[str]:
    """Give each row as a line of CSV."""
    lines: list[str] = []
    writer = csv.writer(SimpleNamespace(write=lines.append), lineterminator="\n")
    for row in rows:
        cells = map(row.get, columns)
        writer.writerow([n if n is None or type(n) is int else no_formula(n) for n in cells])
        yield lines.pop()


def no_formula(value: Any) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    if not isinstance(value, str):
        return cell_text(value)
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
