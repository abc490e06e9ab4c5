"""A template in CSV. What is written keeps its headings, delimiter, encoding and line ends."""

import codecs
import csv
import io
import re
from collections.abc import Sequence

from lotstream.errors import LotstreamError, excerpt
from lotstream.files.cells import listed
from lotstream.files.errors import FileError, Note
from lotstream.files.output import no_formula
from lotstream.files.source import Source, Text
from lotstream.files.templates.rows import LineRows, OrderLine, as_text, has_name
from lotstream.settings.model import TextSettings

_DELIMITERS = ",;\t|"


class TextTemplate:
    """An import file of delimited text."""

    def __init__(self, source: Source, settings: TextSettings, note: Note) -> None:
        text = Text(source, settings.encoding, note)
        lines = list(io.StringIO("".join(text.pieces())))
        has_mark = source.start.startswith(codecs.BOM_UTF8)
        self._encoding = "utf-8-sig" if has_mark else text.encoding
        self._line_end = "\r\n" if b"\r" in source.start else "\n"
        named = next((line for line in lines if has_name([line])), "")
        between_cells = re.sub(r'"[^"]*"|\{[^{}]*\}', "", named)
        self._delimiter = max(_DELIMITERS, key=between_cells.count)
        self._quotes_all = named.startswith('"') and not between_cells.strip(f"{_DELIMITERS}\n")
        self.rows = LineRows(_numbered_rows(lines, self._delimiter))
        self._headings = "".join(lines[: self.rows.numbers[0] - 1]).replace("\n", self._line_end)

    def filled(self, lines: Sequence[OrderLine], note: Note) -> bytes:
        """Return the file with these lines."""
        out, marked = io.StringIO(newline=""), list[str]()
        out.write(self._headings)
        writer = csv.writer(
            out,
            delimiter=self._delimiter,
            lineterminator=self._line_end,
            quoting=csv.QUOTE_ALL if self._quotes_all else csv.QUOTE_MINIMAL,
        )
        for line, place in self.rows.for_lines(lines):
            row = []
            for cell in self.rows.cells[place]:
                text = as_text(cell.value(line))
                if cell.may_start_with_users_text and no_formula(text) != text:
                    marked.append(text)
                    text = no_formula(text)
                row.append(text)
            writer.writerow(row)
        if marked:
            note(
                "warning: written after an apostrophe, so that no spreadsheet runs them as "
                f"formulas: {listed(dict.fromkeys(marked))}. If your ERP keeps it, make the "
                "template an xlsx file"
            )
        try:
            return out.getvalue().encode(self._encoding)
        except UnicodeEncodeError as error:
            text = error.object[error.start : error.end]
            raise LotstreamError(
                f"an order has {excerpt(text)} in it, which the template's encoding "
                f"{self._encoding} cannot spell. Save the template as UTF-8"
            ) from None


def _numbered_rows(lines: list[str], delimiter: str) -> list[tuple[int, list[str]]]:
    """Return each row with the number of the line on which it starts."""
    reader, rows, start = csv.reader(lines, delimiter=delimiter, strict=True), [], 1
    try:
        for cells in reader:
            rows.append((start, cells))
            start = reader.line_num + 1
    except csv.Error as error:
        raise FileError(f"row {start} is not CSV: {error}") from None
    return rows
