"""Reads the four sheets that the settings name, and checks that they agree."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from lotstream.errors import LotstreamError
from lotstream.files.cells import Row
from lotstream.files.source import Note, reading
from lotstream.files.tables.conditions import sheet_of
from lotstream.files.tables.grid import open_content
from lotstream.files.tables.items.table import ItemsTable, read_items
from lotstream.files.tables.sheet import HeaderAt, Sheet, sheet_choice
from lotstream.files.tables.sheets.codes import match_codes
from lotstream.files.tables.sheets.export import Export, find_export
from lotstream.files.tables.sheets.lines import Lines, read_lines
from lotstream.files.tables.sheets.measures import Measures
from lotstream.files.tables.sheets.other_rows import no_rows
from lotstream.files.tables.sheets.pivot import unpivoted
from lotstream.files.tables.sheets.row_kinds import check_goods
from lotstream.files.tables.sheets.stock import read_stock
from lotstream.planning.time import Calendar
from lotstream.settings.model import Settings
from lotstream.settings.values import SHEETS

Progress = Callable[[Iterator[Row], str], Iterable[Row]]
"""A function that passes on the rows of the named sheet, and shows how many have come."""


@dataclass
class Contents:
    """What the sheets hold, with one code for each item."""

    items: ItemsTable = field(default_factory=lambda: ItemsTable({}, set(), {}))
    stock: dict[str, int] = field(default_factory=dict)
    lines: dict[str, Lines] = field(default_factory=dict)
    """The sales and the purchases, under those names, unless they were left out."""


def read_contents(
    settings: Settings, calendar: Calendar, today: int, note: Note, progress: Progress
) -> Contents:
    """Read all sheets before stopping, so that one run names a doubt about each."""
    for condition in settings.where:
        if sheet_of(condition) is None:
            raise LotstreamError(
                f"--where {condition} must start with one of {', '.join(SHEETS)}, "
                f"as in sales.{condition}"
            )
    found, problems, sources = Contents(), list[str](), {}
    if settings.items:
        with _collecting(problems):
            found.items = read_items(settings.items, settings, calendar, note, _check_items)
    measures = Measures(settings, found.items.units)
    for name in SHEETS[1:]:
        if path := getattr(settings, name):
            with _collecting(problems), reading(path, note) as named_note:
                sheet = _open(name, path, settings, named_note, progress)
                if name == "stock":
                    found.stock = read_stock(sheet, measures)
                    continue
                found.lines[name] = read_lines(sheet, measures, calendar, today)
                sources[name] = path, sheet.header, sheet.chosen["quantity"], sheet.chosen["open"]
                del sheet
    if problems:
        raise LotstreamError("\n\n".join(problems))
    if len(sources) == 2 and sources["sales"] == sources["purchases"]:
        _check_apart(*found.lines.values())
    _respell(found, settings)
    return found


@contextmanager
def _collecting(problems: list[str]) -> Iterator[None]:
    try:
        yield
    except LotstreamError as error:
        problems.append(str(error))


def _check_items(sheet: Sheet) -> None:
    if not sheet.lines:
        raise no_rows(sheet.name)
    check_goods(sheet)


def _open(name: str, path: Path, settings: Settings, note: Note, progress: Progress) -> Export:
    content = open_content(path, settings, note)
    grid, top = find_export(name, path, content, settings)
    if (
        top is None
        and name != "stock"
        and (lines := unpivoted(content, settings, sheet_choice(name, path)))
    ):
        grid, top = lines, HeaderAt(0)
    if len(grid.head) < 2 and top is None:
        raise no_rows(name)
    shown = grid._replace(rows=lambda: iter(progress(grid.rows(), name)))
    return Export(name, shown, top, settings, note)


def _check_apart(sales: Lines, purchases: Lines) -> None:
    if both := set(sales.numbers) & set(purchases.numbers):
        raise LotstreamError(
            f"line {min(both)} is read as a sale and as a purchase. Tell the rows apart, as with "
            "--where sales.Type=Sale --where purchases.Type=Purchase"
        )


def _respell(found: Contents, settings: Settings) -> None:
    """Give each item one code, where the sheets spell it in several ways."""
    named = [name for name in found.items.terms if "*" not in name]
    codes = {"items": [*named, *found.items.left_out], "stock": list(found.stock)}
    codes |= {name: lines.items for name, lines in found.lines.items()}
    if respelled := match_codes(codes, settings.match_codes):
        for code in respelled.keys() & found.stock.keys():
            found.stock[respelled[code]] = found.stock.get(respelled[code], 0) + found.stock.pop(
                code
            )
        for lines in found.lines.values():
            lines.items[:] = [respelled.get(code, code) for code in lines.items]
