"""The --output of `plan` and `orders`. Without a template it gets the list, for a spreadsheet."""

from argparse import Namespace
from collections.abc import Iterable, Sequence
from pathlib import Path

from lotstream.cli.options import Parser, note
from lotstream.errors import LotstreamError
from lotstream.files.list_file import csv_for_spreadsheet, workbook
from lotstream.files.output import Row, write_whole
from lotstream.files.tables import split_sheet
from lotstream.settings.model import Settings
from lotstream.settings.values import SHEETS


def add_output(parser: Parser) -> None:
    text = "your ERP's import file, with names such as {item}"
    parser.add_argument("--template", type=Path, metavar="FILE", help=text)
    text = "write the list to a .csv or .xlsx file, or fill the template"
    parser.add_argument("--output", type=Path, metavar="FILE", help=text)


def check_output(args: Namespace, settings: Settings) -> None:
    """Refuse an --output that cannot or should not be written, before any work is done."""
    path: Path = args.output
    sheets = (file for name in (*SHEETS, "history") for file in settings.files_of(name))
    others = [args.template, args.config, getattr(args, "report", None), settings.state]
    others += (split_sheet(file)[0] for file in sheets)
    if path.resolve() in {file.resolve() for file in others if isinstance(file, Path)}:
        raise LotstreamError(f"--output {path} would overwrite another file of this run")
    if str(path) == "-" or (path.exists() and not path.is_file()):
        raise LotstreamError(f"--output must be a file, not {path}")
    if not path.parent.is_dir():
        raise LotstreamError(f"--output {path} is in a folder that does not exist")


class ListFile:
    """An --output without a --template."""

    def __init__(self, args: Namespace, settings: Settings) -> None:
        check_output(args, settings)
        self._path: Path = args.output
        if self._path.suffix.lower() not in (".csv", ".xlsx"):
            raise LotstreamError(
                f"--output {self._path} must end in .csv or .xlsx, unless it fills a --template"
            )
        if args.format not in ("table", "csv"):
            raise LotstreamError(f"--output writes CSV or xlsx, and not {args.format}")

    def write(self, columns: Sequence[str], rows: Iterable[Row]) -> None:
        if self._path.suffix.lower() == ".xlsx":
            data = workbook(columns, rows)
        else:
            data = csv_for_spreadsheet(columns, rows).encode(errors="backslashreplace")
        write_whole(self._path, data, "--output")
        note(f"wrote {self._path}")
