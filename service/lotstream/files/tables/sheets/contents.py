"""Reads the sheets that the settings name, and makes them agree on codes and units."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from itertools import chain, filterfalse

from lotstream.errors import LotstreamError
from lotstream.files.doubts import Doubt, InDoubt
from lotstream.files.errors import MB, Note, reading
from lotstream.files.source import Text
from lotstream.files.tables.conditions import sheet_of
from lotstream.files.tables.grid import find_grid, open_content, split_sheet
from lotstream.files.tables.items.columns import open_items
from lotstream.files.tables.items.fields import ITEMS
from lotstream.files.tables.items.table import items_in
from lotstream.files.tables.sheet import Sheet, no_rows
from lotstream.files.tables.sheet_file import HeaderAt, SheetFile, line_prefix
from lotstream.files.tables.sheets.codes import match_codes
from lotstream.files.tables.sheets.conversion import (
    Counted,
    converted,
    factors_of,
    state_stock_units,
)
from lotstream.files.tables.sheets.kinds import PURCHASES, SALES, SIZES, STOCK
from lotstream.files.tables.sheets.line_arrays import Lines
from lotstream.files.tables.sheets.lines import read_lines
from lotstream.files.tables.sheets.pivot import unpivoted
from lotstream.files.tables.sheets.stock import read_stock
from lotstream.files.tables.units import UnitConverter
from lotstream.messages.names import canonical
from lotstream.parallel import Progress, in_parallel
from lotstream.planning.terms import PartialTerms
from lotstream.planning.time import Calendar
from lotstream.settings.model import Settings
from lotstream.settings.values import SHEETS

KINDS = {kind.name: kind for kind in (ITEMS, STOCK, SALES, PURCHASES)}

_WORTH_FORKING = 2 * MB


@dataclass
class _Reading:
    """What reading one sheet gave: `terms`, `stock` or `lines`, or else `doubts` or a `problem`."""

    notes: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    problem: str | None = None
    counted: Counted = field(default_factory=Counted)
    terms: dict[str, PartialTerms] = field(default_factory=dict)
    left_out: set[str] = field(default_factory=set)
    stock: list[int] = field(default_factory=list)
    lines: Lines = field(default_factory=Lines.none)
    source: object = None
    """Equal for two sheets that take their quantities from the same columns of one table."""


@dataclass
class Contents:
    """What the sheets hold, with one code for each item."""

    terms: dict[str, PartialTerms]
    stock: dict[str, int]
    sales: Lines
    purchases: Lines
    items: list[str]
    """All items but those that `where` leaves out, in the order of the sheets."""
    left_out: set[str]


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
    found = _read_each(settings, partial(_read, settings, calendar, today), progress)
    for text in chain.from_iterable(one.notes for one in found.values()):
        note(text)
    doubts = [doubt for one in found.values() for doubt in one.doubts]
    if (problems := [one.problem for one in found.values() if one.problem]) or doubts:
        raise InDoubt(*doubts, problems=problems)
    return _joined(found, settings)


def _read_each(
    settings: Settings, read: Callable[[str], _Reading], progress: Progress
) -> dict[str, _Reading]:
    files = {name: split_sheet(path)[0] for name in SHEETS if (path := getattr(settings, name))}
    sizes = {name: file.stat().st_size if file.is_file() else 0 for name, file in files.items()}
    names = sorted(sizes, key=sizes.__getitem__, reverse=True)
    # A fork cannot read standard input, which has no size.
    each = in_parallel if all(sizes.values()) and sum(sizes.values()) > _WORTH_FORKING else map
    results = progress(each(read, names), len(names), "sheets")
    return {name: _Reading() for name in SHEETS} | dict(zip(names, results, strict=True))


def _read(settings: Settings, calendar: Calendar, today: int, name: str) -> _Reading:
    found, file = _Reading(), SheetFile(KINDS[name], getattr(settings, name), settings)
    is_shared = [getattr(settings, other) for other in SHEETS].count(file.path) > 1
    try:
        with reading(file.path, found.notes.append, name if is_shared else None) as note:
            if name == "items":
                day = datetime.fromisoformat(str(calendar.label(today))).date()
                items = items_in(open_items(file, note), calendar, day)
                found.terms, found.left_out, found.counted.stock_units = items
            elif name == "stock":
                found.counted, found.stock = read_stock(_open(file, note))
            else:
                found.counted, found.lines = read_lines(sheet := _open(file, note), calendar, today)
                sizes = ([c.number for c in sheet.chosen[size]] for size in ("quantity", "open"))
                found.source = split_sheet(file.path)[0], sheet.tab, *sizes
    except InDoubt as error:
        found.doubts = error.doubts
    except LotstreamError as error:
        found.problem = str(error)
    return found


def _open(file: SheetFile, note: Note) -> Sheet:
    settings, name = file.settings, file.kind.name
    content = open_content(file.path, settings, note)
    if not isinstance(content, Text):  # a tab that is named for this sheet goes before any other
        usual = file.kind.usual_names
        shown = {name: tab for name, tab in content.items() if not tab.is_hidden}
        content = {n: tab for n, tab in shown.items() if re.search(usual, n.casefold())} or content
    grid, top = find_grid(content, file.header_with(SIZES), settings.delimiter, file.choice)
    if top is None and name != "stock" and (lines := unpivoted(content, settings, file.choice)):
        grid, top = lines, HeaderAt(0)
    if len(grid.head) < (top.row if top else 0) + 2:
        raise no_rows(name)
    sheet = Sheet(file, grid, top, note)
    if prefix := line_prefix(sheet.header):
        sheet.fill_down([c for c in sheet.columns if prefix not in sheet.header[c.number]])
    return sheet


def _joined(found: dict[str, _Reading], settings: Settings) -> Contents:
    items, stock, sales, purchases = found.values()
    if sales.source and sales.source == purchases.source:
        _check_apart(sales.lines, purchases.lines)
    named = [name for name in items.terms if "*" not in name and name == canonical(name)]
    codes = {name: one.counted.items for name, one in found.items()}
    respelled = match_codes(codes | {"items": [*named, *items.left_out]}, settings.match_codes)
    if respelled:
        for counted in (one.counted for one in found.values()):
            counted.items[:] = [respelled.get(code, code) for code in counted.items]
            counted.stock_units = {respelled.get(c, c): u for c, u in counted.stock_units.items()}
    converter = UnitConverter(settings.unit, lambda *units: [])
    state_stock_units(converter, [(name, one.counted) for name, one in found.items()])
    for name, one in found.items():
        if factors := factors_of(converter, name, one.counted, items.left_out):
            one.stock = list(map(converted, one.stock, factors))
            one.lines.convert(factors)
    on_hand = dict.fromkeys(stock.counted.items, 0)
    for item, units in zip(stock.counted.items, stock.stock, strict=True):
        on_hand[item] += units
    for item, units in purchases.lines.take_returns().items():
        on_hand[item] = on_hand.get(item, 0) - min(units, max(on_hand.get(item, 0), 0))
    everything = dict.fromkeys(chain(named, on_hand, sales.lines.names, purchases.lines.names))
    planned = list(filterfalse(items.left_out.__contains__, everything))
    return Contents(items.terms, on_hand, sales.lines, purchases.lines, planned, items.left_out)


def _check_apart(sales: Lines, purchases: Lines) -> None:
    if both := set(sales.numbers.tolist()) & set(purchases.numbers.tolist()):
        raise LotstreamError(
            f"line {min(both)} is read as a sale and as a purchase. Tell the rows apart, as with "
            "--where sales.Type=Sale --where purchases.Type=Purchase"
        )
