"""Reads each file of the sheets by itself, and again where the others throw light on it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from itertools import compress
from pathlib import Path

from lotstream.errors import LotstreamError
from lotstream.files.cells import code_of
from lotstream.files.doubts import Doubt, InDoubt
from lotstream.files.errors import MB, Note, reading
from lotstream.files.tables.grid import find_grid, named_tabs, split_sheet
from lotstream.files.tables.item_columns import code_column
from lotstream.files.tables.items.columns import open_items
from lotstream.files.tables.items.fields import ITEMS
from lotstream.files.tables.items.table import ItemsTable, items_in
from lotstream.files.tables.known import FileLayout, layout_of
from lotstream.files.tables.left_out import Holds, OtherColumn
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.sheet_file import HeaderAt, SameTable, SheetFile, line_prefix
from lotstream.files.tables.sheets.bom import read_bom
from lotstream.files.tables.sheets.bom_rows import BomRows
from lotstream.files.tables.sheets.conversion import Counted
from lotstream.files.tables.sheets.forecast import read_forecast
from lotstream.files.tables.sheets.forecast_periods import count_periods, row_of_periods
from lotstream.files.tables.sheets.forecast_rows import ForecastRows
from lotstream.files.tables.sheets.history import HISTORY, read_history
from lotstream.files.tables.sheets.kinds import (
    BOM,
    FORECAST,
    PRODUCTION,
    PURCHASES,
    SALES,
    SIZES,
    STOCK,
)
from lotstream.files.tables.sheets.line_arrays import Lines
from lotstream.files.tables.sheets.lines import read_lines
from lotstream.files.tables.sheets.pivot import unpivoted
from lotstream.files.tables.sheets.stock import read_stock
from lotstream.files.tables.suppliers.table import SUPPLIERS, open_suppliers, suppliers_in
from lotstream.parallel import Progress, in_parallel
from lotstream.planning.terms import PartialTerms
from lotstream.planning.time import Calendar
from lotstream.settings.model import Settings

KINDS = {
    kind.name: kind
    for kind in (ITEMS, STOCK, SALES, PURCHASES, FORECAST, HISTORY, BOM, PRODUCTION, SUPPLIERS)
}

_WORTH_FORKING = 2 * MB


@dataclass
class Reading:
    """What one file gave, such as `items`, `stock` or `lines`, or what stops it."""

    layout: FileLayout
    notes: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    problem: str | None = None
    counted: Counted = field(default_factory=Counted)
    items: ItemsTable | None = None
    stock: list[int] = field(default_factory=list)
    lines: Lines = field(default_factory=Lines.none)
    forecast: ForecastRows = field(default_factory=ForecastRows.none)
    bom: BomRows = field(default_factory=BomRows)
    suppliers: dict[str, PartialTerms] = field(default_factory=dict)
    table: tuple[Path, str] | None = None
    """Its file and tab."""
    codes: list[str] = field(default_factory=list)
    """The codes in its column of items, as far as it was read."""
    taken_for_totals: set[str] = field(default_factory=set)
    """The codes whose rows it takes for totals, unless another sheet has them."""
    rows: set[int] = field(default_factory=set)
    """A hash of each row that has units, if its sheet has several files."""
    absent: set[str] = field(default_factory=set)
    """The settings for all files of its sheet that name a heading which it lacks."""


def sheet_files(settings: Settings) -> list[SheetFile]:
    files: list[SheetFile] = []
    for name, kind in KINDS.items():
        paths = settings.files_of(name)
        files += (
            SheetFile(kind, path, settings, n if paths[1:] else 0)
            for n, path in enumerate(paths, 1)
        )
    return files


def read_files(
    settings: Settings, calendar: Calendar, today: int, progress: Progress
) -> list[Reading]:
    files, read = sheet_files(settings), partial(_read, calendar, today)
    suppliers = files.pop() if settings.suppliers else None  # they are read after the items
    found = _read_each(files, read, progress)
    for place, file in enumerate(files):
        own = found[place]
        others = (one for one in found if one.table != own.table)
        file.codes.elsewhere = set[str]().union(*(other.codes for other in others))
        items = items_of_same_table(own, found) if file.kind is STOCK and own.doubts else None
        if items and items.items:
            settled = items.layout.told | {c.name for c in items.layout.others if c.is_settled}
            file.same_table = SameTable(items.layout.fields["item"], settled, items.items.left_out)
        elif items:  # the answers about the items may settle these doubts too
            own.doubts = []
        if file.same_table or _depends_on_codes(file, own):
            found[place] = read(file)
    if suppliers:
        found.append(read(suppliers, next((one.items.terms for one in found if one.items), {})))
    return found


def _read_each(
    files: list[SheetFile], read: Callable[[SheetFile], Reading], progress: Progress
) -> list[Reading]:
    paths = (split_sheet(file.path)[0] for file in files)
    sizes = [path.stat().st_size if path.is_file() else 0 for path in paths]
    largest_first = sorted(range(len(files)), key=sizes.__getitem__, reverse=True)
    # A fork cannot read standard input, which has no size.
    each = in_parallel if all(sizes) and sum(sizes) > _WORTH_FORKING else map
    results = progress(each(lambda n: read(files[n]), largest_first), len(files), "sheets")
    found = dict(zip(largest_first, results, strict=True))
    return [found[place] for place in range(len(files))]


def _depends_on_codes(file: SheetFile, own: Reading) -> bool:
    """Tell whether the codes of the other files may change how a file is read."""
    codes = file.codes.elsewhere
    is_guessed = "item" not in file.told and file.kind is not HISTORY and not own.problem
    may_be_wrong = is_guessed and codes.isdisjoint(own.codes) and bool(own.codes or own.doubts)
    return bool(codes) and (may_be_wrong or not codes.isdisjoint(own.taken_for_totals))


def items_of_same_table(stock: Reading, readings: list[Reading]) -> Reading | None:
    """Return the reading of the items, if their table is that of a stock."""
    items = readings[0]
    return items if items.layout.sheet == "items" and items.table == stock.table else None


def _read(
    calendar: Calendar, today: int, file: SheetFile, items: Mapping[str, PartialTerms] = {}
) -> Reading:
    name, settings = file.kind.name, file.settings
    found, sheet = Reading(FileLayout(name, file.label, str(file.path))), None
    is_shared = sum(settings.files_of(other).count(file.path) for other in KINDS) > 1
    try:
        with reading(file.path, found.notes.append, name if is_shared else None) as note:
            if file.kind is HISTORY:
                found.counted, found.lines = read_history(file, found.layout, calendar, today, note)
                found.codes = found.counted.items
            elif file.kind is SUPPLIERS:
                table = open_suppliers(file, items, note)
                found.suppliers = suppliers_in(table, calendar, items)
                found.layout = layout_of(table, None)
            else:
                sheet, dropped = (
                    (open_items(file, note), []) if file.kind is ITEMS else _open(file, note)
                )
                _read_sheet(sheet, found, calendar, today)
                found.layout.others += (OtherColumn(name, Holds.TEXT, [name]) for name in dropped)
    except InDoubt as error:
        found.doubts = error.doubts
    except LotstreamError as error:
        found.problem = str(error)
    if sheet and sheet.chosen.get("item"):
        found.codes = list(map(code_of, code_column(sheet).distinct))
        found.codes += (
            code_of(cell) for c in sheet.chosen.get("parent", ()) for cell in c.distinct
        )
    found.table = split_sheet(file.path)[0], file.tab
    found.taken_for_totals, found.absent = file.codes.asked_about, file.absent
    return found


def _read_sheet(sheet: Sheet, found: Reading, calendar: Calendar, today: int) -> None:
    units = None
    if sheet.name == "items":
        day = datetime.fromisoformat(str(calendar.label(today))).date()
        found.items = items_in(sheet, calendar, day)
        found.counted = Counted([], [], found.items.units, found.items.own_codes)
    elif not sheet.lines:
        sheet.check_may_be_empty()
    elif sheet.name == "stock":
        found.counted, found.stock, units = read_stock(sheet)
    elif sheet.name == "forecast":
        found.counted, found.forecast, units = read_forecast(sheet)
    elif sheet.name == "bom":
        found.counted, found.bom = read_bom(sheet, calendar)
    else:
        found.counted, found.lines, units = read_lines(sheet, calendar, today)
    found.layout = layout_of(sheet, units)
    if sheet.file.number and units:
        rows = zip(*(column.cells for column in sheet.columns), strict=True)
        found.rows = set(map(hash, compress(rows, units)))


def _open(file: SheetFile, note: Note) -> tuple[Sheet, list[str]]:
    """Return a file's rows, and any headings that they lack since it was a pivot table."""
    content = named_tabs(file.open(note), file.kind.usual_names)
    settings, dropped = file.settings, list[str]()
    find = file.header_with(SIZES)
    if file.kind is FORECAST:
        find = file.header_with((*SIZES, "period"), count_periods)
    elif file.kind is BOM:
        find = file.header_with(("parent", "quantity"))
    grid, top = find_grid(content, find, settings.delimiter, file.choice)
    if (
        top is None
        and file.kind in (SALES, PURCHASES)
        and (pivot := unpivoted(content, settings, file.choice, file.codes))
    ):
        (grid, dropped), top = pivot, HeaderAt(0)
    if top is None and file.kind is FORECAST:
        top = row_of_periods(grid.head)
    sheet = Sheet(file, grid, top, note)
    if file.kind is not BOM and (prefix := line_prefix(sheet.header)):
        sheet.fill_down([c for c in sheet.columns if prefix not in sheet.header[c.number]])
    return sheet, dropped
