"""Sheets as a user gives them, and the flags that lotstream asks for."""

import csv
import io
import re
import shlex
from contextlib import contextmanager

import openpyxl
import pytest

from lotstream.cli.flags import as_flags
from lotstream.cli.options import Parser, flags_in
from lotstream.errors import LotstreamError
from lotstream.files.doubts import InDoubt
from lotstream.settings import model
from tests.support.tools import lotstream


def offered(error):
    """Return the flags that the command line offers for an error, quoted as sh does."""
    answers = (answer for doubt in getattr(error, "doubts", ()) for answer in doubt.answers)
    return [shlex.join(shlex.split(as_flags(answer), comments=True)) for answer in answers]


@contextmanager
def stopping(words):
    """Expect an error in which the command line would print these words."""
    with pytest.raises(LotstreamError) as stop:
        yield
    error = stop.value
    assert re.search(words, error.text(as_flags) if isinstance(error, InDoubt) else str(error))


def pasted(flags):
    """Return the settings that these flags give, when they are pasted into a shell."""
    parser = Parser("test", "")
    parser.add_settings(*model.Settings.__bases__)
    return flags_in(parser.parse(shlex.split(flags, comments=True)))


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def write_sheets(folder, **sheets):
    """Write each sheet, given as text, bytes or rows. Return the paths by name."""
    for name, content in sheets.items():
        if isinstance(content, list):
            csv.writer(text := io.StringIO()).writerows(content)
            content = text.getvalue()
        (folder / f"{name}.csv").write_bytes(content.encode() if type(content) is str else content)
    return {name: folder / f"{name}.csv" for name in sheets}


def planned(*flags, **settings):
    """Return the rows of `plan --format csv`."""
    text = lotstream("plan", *flags, format="csv", **settings).stdout
    return list(csv.DictReader(io.StringIO(text)))
