"""The bill of materials: a row for each component of each parent.

A real bill has many products that nobody makes any more. So a bad cell does not stop the run here.
It becomes a fault of its parent, which counts only if that turns out to be needed.
"""

import re
from collections import defaultdict
from datetime import date, datetime, time, timedelta
from functools import cache
from itertools import accumulate

from lotstream.errors import LotstreamError, excerpt
from lotstream.files.cells import clean, item_name, listed, value_of
from lotstream.files.dates import is_plausible
from lotstream.files.errors import FileError
from lotstream.files.tables.column import Column
from lotstream.files.tables.conditions import without
from lotstream.files.tables.periods import period_reader
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.sheet_file import line_prefix
from lotstream.files.tables.sheets import bom_columns, bom_doubts
from lotstream.files.tables.sheets.bom_amounts import read_amounts
from lotstream.files.tables.sheets.bom_repeats import Repeats, Row
from lotstream.files.tables.sheets.bom_rows import BomRow, BomRows
from lotstream.files.tables.sheets.conversion import Counted, is_in_stock_units
from lotstream.files.tables.totals import is_bare_total, total_labels
from lotstream.planning.time import FOREVER, NEVER, Calendar

Faults = dict[str, LotstreamError]


def read_bom(sheet: Sheet, calendar: Calendar) -> tuple[Counted, BomRows]:
    """Return the items of a bill with their units, and its rows."""
    bom_columns.choose_columns(sheet)
    heads = _fill_parents_down(sheet)
    sheet.apply_conditions()
    bom_doubts.check_rows(sheet)
    sheet.raise_doubts()
    if not sheet.lines:
        sheet.check_may_be_empty()
        return Counted(), BomRows()
    bills, faults = _by_parent(sheet, _rows(sheet, heads))
    repeats = Repeats(sheet)
    for parent, rows in bills.items():
        try:
            bills[parent] = repeats.rows_that_count(rows)
        except FileError as error:
            faults.setdefault(parent, error.in_file(str(sheet.file.path)))
    sheet.note_columns()
    repeats.note()
    if kits := sorted(bom_columns.kits(sheet, bills)):
        sheet.note(f"kits, which have no stock or orders of their own: {listed(kits)}")
    return _numbered(bills, kits, faults, calendar)


def _fill_parents_down(sheet: Sheet) -> dict[int, int]:
    """Give each row its parent's fields, if the sheet writes a parent only above its rows.

    Return for each line the one on which that parent is written, or nothing for any other sheet.
    """
    column, prefix = sheet.chosen["parent"][-1], line_prefix(sheet.header)
    if not (blank := set(column.blank_rows())):
        return {}
    written = (row for row in range(1, len(sheet.lines)) if row not in blank)
    if not prefix and any(column.cells[row - 1] == column.cells[row] for row in written):
        return {}
    of_parts = ("item", "quantity", "scrap", "scrap_share", "yield", "unit")
    own = {c for field in of_parts for c in sheet.chosen[field]}
    surely = {c for field in ("parent", "batch", "type", "version") for c in sheet.chosen[field]}
    surely |= {c for c in sheet.columns if prefix and prefix not in sheet.header[c.number]}
    empty = ((c, set(c.blank_rows())) for c in sheet.columns if c not in own)
    sheet.fill_down([c for c, rows in empty if rows == blank or (rows > blank and c in surely)])
    sheet.note(f"rows without a parent, which belong to the one above: {len(blank):,}")
    heads = (0 if row in blank else line for row, line in enumerate(sheet.lines))
    return dict(zip(sheet.lines, accumulate(heads, max), strict=True))


def _rows(sheet: Sheet, heads: dict[int, int]) -> list[Row]:
    chosen, parents = sheet.chosen, _codes(sheet, "parent")
    quantities, per_unit = read_amounts(sheet, parents)
    is_converted = is_in_stock_units(chosen["quantity"]) or chosen["factor"]
    columns = (
        range(len(parents)),
        [heads.get(line, 0) for line in sheet.lines],
        parents,
        _codes(sheet, "item"),
        quantities,
        per_unit,
        _texts(sheet, [] if is_converted else chosen["unit"]),
        _texts(sheet, chosen["batch_unit"]),
        _days(sheet, "from", date.min),
        _days(sheet, "to", date.max),
    )
    return list(map(Row._make, zip(*columns, strict=True)))


def _codes(sheet: Sheet, field: str) -> list[str]:
    """Return each row's parent or component. It is empty if its cell is blank or bad."""

    def code(cell: str) -> str:
        return value_of(cell) and item_name(cell)

    parts = [sheet.convert(column, code) for column in sheet.chosen[field]]
    if len(parts) == 1:
        return [name or "" for name in parts[0]]
    return ["/".join(filter(None, levels)) for levels in zip(*parts, strict=True)]


def _texts(sheet: Sheet, columns: list[Column]) -> list[str]:
    return sheet.convert(columns[0], value_of) if columns else [""] * len(sheet.lines)


def _days(sheet: Sheet, field: str, always: date) -> list[date]:
    """Return the day from which, or through which, each row holds."""
    if not (columns := sheet.chosen[field]):
        return [always] * len(sheet.lines)
    order = sheet.date_order(*sheet.chosen["from"], *sheet.chosen["to"])
    read = period_reader(sheet.first_lines(columns[0]), "date", order, sheet.settings)

    def day(cell: str) -> date:
        if not re.search("[1-9]", cell):
            return always
        if not isinstance(moment := read(cell), datetime):
            raise ValueError(f"{excerpt(clean(cell))} is not a date")
        return moment.date() if is_plausible(moment) else always

    return [own or always for own in sheet.convert(columns[0], day)]


def _by_parent(sheet: Sheet, rows: list[Row]) -> tuple[dict[str, list[Row]], Faults]:
    """Return each parent's rows that need a component, and its first fault.

    A row without a parent is a fault of the one above.
    """
    bills, faults, without_part = defaultdict[str, list[Row]](list), Faults(), list[int]()
    problems, above = sheet.bad.by_line(), ""
    labels = filter(is_bare_total, total_labels(sheet.chosen["item"][-1].distinct))
    totals = {label for label in labels if not sheet.file.codes.ask_for(label)}
    for row, line in zip(rows, sheet.lines, strict=True):
        above = row.parent or above
        if row.component in totals:
            continue
        if fault := FileError(problems[line]) if line in problems else _fault(sheet, row, line):
            if not above:
                raise fault
            faults.setdefault(above, fault.in_file(str(sheet.file.path)))
        elif row.component:
            own = bills[row.parent]  # a parent has a bill even if all its quantities are 0
            if row.quantity:
                own.append(row)
        elif row.quantity:
            without_part.append(line)
    if without_part:
        sheet.note(
            f"warning: rows with a quantity but no component are left out: {len(without_part):,}, "
            f"as on line {without_part[0]}"
        )
    return {parent: [] for parent in faults} | bills, faults


def _fault(sheet: Sheet, row: Row, line: int) -> FileError | None:
    """Return what is wrong with a row whose cells can all be read, if anything is."""
    if not row.component:
        if line == row.head and row.quantity not in (None, 0, 1):
            return FileError(f"line {line}: the parent has a quantity; give a batch its own column")
        return None
    if not row.parent:
        column = sheet.chosen["parent"][-1]
        answer = without(sheet.named_by(column), "", meaning="such rows only name a product")
        return sheet.stop(f"line {line}: the parent is blank", [column], answer)
    return FileError(f"line {line}: the quantity is blank") if row.quantity is None else None


def _numbered(
    bills: dict[str, list[Row]], kits: list[str], faults: Faults, calendar: Calendar
) -> tuple[Counted, BomRows]:
    """Number each pair of an item and a unit, and turn days into periods."""
    places: dict[tuple[str, str], int] = {}

    def place(item: str, unit: str = "") -> int:
        return places.setdefault((item, unit), len(places))

    @cache
    def periods(first: date, last: date) -> tuple[int, int]:
        """A row holds in a period if it does on that period's last day, so no two overlap."""
        return (
            NEVER if first == date.min else calendar.of(datetime.combine(first, time())),
            FOREVER
            if last == date.max
            else calendar.of(datetime.combine(last + timedelta(1), time())) - 1,
        )

    found = BomRows()
    for parent, rows in bills.items():
        found.parents.append(place(parent))
        for row in rows:
            pair = place(parent, row.batch_unit), place(row.component, row.unit)
            is_whole = row.quantity is not None and row.quantity.denominator == 1
            found.rows.append(BomRow(*pair, row.per_unit, is_whole, *periods(row.first, row.last)))
    found.kits = list(map(place, kits))
    found.faults = {place(parent): fault for parent, fault in faults.items()}
    found.names, units = [name for name, _ in places], [unit for _, unit in places]
    return Counted(found.names, units if any(units) else []), found
