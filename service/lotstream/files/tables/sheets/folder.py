"""Finds the tables in a folder, and guesses from their names and headings which sheet each is."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from lotstream.files.cells import filled, words
from lotstream.files.errors import FileError, Note
from lotstream.files.source import Text
from lotstream.files.tables.grid import find_grid, open_content
from lotstream.files.tables.items.fields import ITEMS, SURE
from lotstream.files.tables.sheet_file import SheetFile, headings_of
from lotstream.files.tables.sheets.kinds import BOM, PART, PRODUCTION, SIZES
from lotstream.files.tables.sheets.reading import KINDS
from lotstream.files.tables.suppliers.table import SUPPLIERS
from lotstream.files.tables.workbooks import Workbook
from lotstream.settings.model import Settings
from lotstream.settings.values import ERP_SHEETS

_TABLE = re.compile(r"(?i)[^.~].*\.(csv|tsv|tab|txt|xls[xmb]?|ods)(\.gz)?")
_TERMS = ITEMS.fields.keys() - {"description", "unit", "bom"}


class FoundTable(NamedTuple):
    path: Path
    """Its file, and its tab if the file has several."""
    header: list[str]
    by_name: list[str]
    """The sheets that its name suggests."""
    by_headings: dict[str, int]
    """The sheets that its headings would do for, each with the number of its fields in them."""


def tables_in(folder: Path, note: Note) -> Iterator[FoundTable]:
    for file in sorted(path for path in folder.iterdir() if _TABLE.fullmatch(path.name)):
        try:
            content = open_content(file, Settings(), lambda text: None)
            if isinstance(content, Text):
                yield _guess(file, content, [file.name])
                continue
            shown = {name: tab for name, tab in content.items() if not tab.is_hidden}
            for name, tab in shown.items():
                path = Path(f"{file}#{name}") if len(shown) > 1 else file
                if next(tab.rows(), None):
                    yield _guess(
                        path,
                        {name: tab},
                        [name, file.name] if len(shown) > 1 else [file.name, name],
                    )
        except FileError as error:
            note(f"{file} is left out: it {error}")


def _guess(path: Path, content: Workbook | Text, names: list[str]) -> FoundTable:
    """Guess from the first of the `names` that says anything."""
    by_headings, header = {}, []
    for sheet in ERP_SHEETS:
        file = SheetFile(KINDS[sheet], path, Settings())
        grid, top = find_grid(content, file.header_with(_TERMS if sheet == "items" else SIZES))
        if top:
            header = grid.head[top.row][1]
            by_headings[sheet] = len(file.fields_in(header, file.kind.fields.values()))
    header = header or max((cells for _, cells in grid.head[:10]), key=filled, default=[])
    by_name = (
        [
            sheet
            for sheet, kind in KINDS.items()
            if re.search(kind.usual_names, " ".join(words(name)))
        ]
        for name in names
    )
    sheets: list[str] = next(filter(None, by_name), [])
    headings = headings_of(header)
    has_parts = PART.candidates(headings) and BOM.fields["parent"].candidates(headings)
    if "bom" in sheets or (has_parts and {*sheets} <= {"items", "production"}):
        return FoundTable(path, header, ["bom"], {"bom": 1} if has_parts else {})
    if "production" in sheets or (not sheets and PRODUCTION.fields["issued"].candidates(headings)):
        has_lines = {"production": 1} if "purchases" in by_headings and sheets else {}
        return FoundTable(path, header, ["production"], has_lines)
    if "suppliers" in sheets and not SURE["item"].candidates(headings):
        fields = SheetFile(SUPPLIERS, path, Settings()).fields_in(header, SUPPLIERS.fields.values())
        if fields <= {"supplier"}:  # it may be only a list of addresses
            return FoundTable(path, header, [], {})
        return FoundTable(path, header, ["suppliers"], {"suppliers": 1})
    sheets = [sheet for sheet in sheets if sheet != "suppliers"]
    if "forecast" in sheets:  # only its name tells it from the sales, even if that has Sales too
        return FoundTable(path, header, ["forecast"], {})
    return FoundTable(path, header, sheets, by_headings)
