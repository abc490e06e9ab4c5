"""Reads the four sheets that the settings name, and checks that they agree."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, filterfalse
from pathlib import Path

from lotstream.errors import LotstreamError
from lotstream.files.errors import MB, Note, reading
from lotstream.files.source import Text
from lotstream.files.tables.conditions import sheet_of
from lotstream.files.tables.grid import open_content, split_sheet
from lotstream.files.tables.items.table import read_items
from lotstream.files.tables.sheet import USUAL_NAMES, HeaderAt, Sheet, sheet_choice
from lotstream.files.tables.sheets.codes import loosely, match_codes
from lotstream.files.tables.sheets.erp_sheet import ErpSheet, find_table
from lotstream.files.tables.sheets.goods import check_bought, check_goods
from lotstream.files.tables.sheets.line_arrays import Lines
from lotstream.files.tables.sheets.lines import read_lines
from lotstream.files.tables.sheets.pivot import unpivoted
from lotstream.files.tables.sheets.stock import read_stock
from lotstream.files.tables.sheets.totals_and_remarks import no_rows
from lotstream.files.tables.sheets.unit_conversion import check_same_units, kept_in_their_units
from lotstream.messages.names import canonical
from lotstream.parallel import Progress, in_parallel
from lotstream.planning.terms import PartialTerms
from lotstream.planning.time import Calendar
from lotstream.settings.model import Settings
from lotstream.settings.values import SHEETS

_WORTH_FORKING = 2 * MB


@dataclass
class _Reading:
    """What reading one sheet gave. It has `terms`, `stock` or `lines`, or else a `problem`."""

    notes: list[str] = field(default_factory=list)
    problem: str | None = None
    terms: dict[str, PartialTerms] = field(default_factory=dict)
    left_out: set[str] = field(default_factory=set)
    stock: dict[str, int] = field(default_factory=dict)
    lines: Lines = field(default_factory=Lines.none)
    units: dict[str, str] = field(default_factory=dict)
    converted: dict[str, str] = field(default_factory=dict)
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
    """All items but those that --where leaves out, in the order of the sheets."""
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
    found = _read_each(settings, partial(_read, settings, calendar, today, {}), progress)
    units = {name: one.units for name, one in found.items()}
    converted = {name: one.converted for name, one in found.items()}
    if kept := kept_in_their_units(
        units, converted, loosely if settings.match_codes == "loose" else str
    ):
        found = _read_each(settings, partial(_read, settings, calendar, today, kept), progress)
    for text in chain.from_iterable(one.notes for one in found.values()):
        note(text)
    if problems := [one.problem for one in found.values() if one.problem]:
        raise LotstreamError("\n\n".join(problems))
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


def _read(
    settings: Settings, calendar: Calendar, today: int, stock_units: dict[str, str], name: str
) -> _Reading:
    found, path = _Reading(), getattr(settings, name)
    try:
        if name == "items":
            check = partial(_check_items, calendar, today)
            items = read_items(path, settings, calendar, found.notes.append, check)
            found.terms, found.left_out, found.units = items
            return found
        is_shared = [getattr(settings, other) for other in SHEETS].count(path) > 1
        with reading(path, found.notes.append, name if is_shared else None) as note:
            sheet = _open(name, path, settings, note)
            sheet.stock_units = stock_units
            if name == "stock":
                found.stock = read_stock(sheet)
            else:
                found.lines = read_lines(sheet, calendar, today)
                file = split_sheet(path)[0]
                found.source = file, sheet.tab, sheet.chosen["quantity"], sheet.chosen["open"]
            found.units, found.converted = sheet.units, sheet.converted
    except LotstreamError as error:
        found.problem = str(error)
    return found


def _check_items(calendar: Calendar, today: int, sheet: Sheet) -> None:
    if not sheet.lines:
        raise no_rows(sheet.name)
    check_goods(sheet)
    check_bought(sheet, calendar, today)


def _open(name: str, path: Path, settings: Settings, note: Note) -> ErpSheet:
    content = open_content(path, settings, note)
    if not isinstance(content, Text):  # a tab that is named for this sheet goes before any other
        usual = USUAL_NAMES[name]
        content = {
            tab: rows for tab, rows in content.items() if re.search(usual, tab.casefold())
        } or content
    grid, top = find_table(name, path, content, settings)
    if (
        top is None
        and name != "stock"
        and (lines := unpivoted(content, settings, sheet_choice(name, path)))
    ):
        grid, top = lines, HeaderAt(0)
    if len(grid.head) < (top.row if top else 0) + 2:
        raise no_rows(name)
    return ErpSheet(name, grid, top, settings, note)


def _joined(found: dict[str, _Reading], settings: Settings) -> Contents:
    items, stock, sales, purchases = found.values()
    if sales.source and sales.source == purchases.source:
        _check_apart(sales.lines, purchases.lines)
    named = [name for name in items.terms if "*" not in name and name == canonical(name)]
    others = list(stock.stock), sales.lines.names, purchases.lines.names
    codes = dict(zip(SHEETS, [[*named, *items.left_out], *others], strict=True))
    respelled = match_codes(codes, settings.match_codes)
    everything = dict.fromkeys(chain(named, *others))
    for code, spelling in respelled.items():
        del everything[code]
        stock.stock[spelling] = stock.stock.get(spelling, 0) + stock.stock.pop(code, 0)
    for one in found.values() if respelled else ():
        one.lines.names = [respelled.get(code, code) for code in one.lines.names]
        one.units = {respelled.get(code, code): unit for code, unit in one.units.items()}
    check_same_units({name: one.units for name, one in found.items()}, items.left_out)
    planned = list(filterfalse(items.left_out.__contains__, everything))
    return Contents(items.terms, stock.stock, sales.lines, purchases.lines, planned, items.left_out)


def _check_apart(sales: Lines, purchases: Lines) -> None:
    if both := set(sales.numbers.tolist()) & set(purchases.numbers.tolist()):
        raise LotstreamError(
            f"line {min(both)} is read as a sale and as a purchase. Tell the rows apart, as with "
            "--where sales.Type=Sale --where purchases.Type=Purchase"
        )
