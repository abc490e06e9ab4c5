"""The bill of materials: a row for each component of each parent.

A real bill has many products that nobody makes any more. So a bad cell does not stop the run here.
It becomes a fault of its parent, which counts only if that turns out to be needed.
"""

import re
from collections.abc import Sequence
from datetime import datetime
from decimal import Context, Decimal
from fractions import Fraction
from functools import cache, partial

from lotstream.errors import LotstreamError, excerpt
from lotstream.files.cells import clean, item_name, listed, value_of
from lotstream.files.errors import FileError
from lotstream.files.tables.column import Column
from lotstream.files.tables.numbers import read_factor, read_number, read_quantity
from lotstream.files.tables.periods import period_reader
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.sheets import bom_columns, bom_repeats
from lotstream.files.tables.sheets.bom_rows import BomRow, BomRows
from lotstream.files.tables.sheets.conversion import Counted, is_in_stock_units, row_factors
from lotstream.planning.time import FOREVER, NEVER, Calendar

_WITHOUT_NOISE = Context(prec=12, Emin=-18)
"""A spreadsheet saves 0.3 as 0.30000000000000004."""
_ONE = Fraction(1)


def read_bom(sheet: Sheet, calendar: Calendar) -> tuple[Counted, BomRows]:
    """Return the items of a bill with their units, and its rows."""
    bom_columns.choose_columns(sheet)
    _fill_parents_down(sheet)
    sheet.apply_conditions()
    bom_repeats.keep_one_version(sheet)
    bom_columns.check_rows(sheet)
    sheet.raise_doubts()
    if not sheet.lines:
        sheet.check_may_be_empty()
        return Counted(), BomRows()

    parents, parts, chosen = _codes(sheet, "parent"), _codes(sheet, "item"), sheet.chosen
    numbers = (c for field in ("quantity", "batch", "scrap", "scrap_share") for c in chosen[field])
    mark = sheet.decimal_mark({_bare(c): n for c, n in sheet.first_lines(*numbers).items()})
    quantities = sheet.convert(chosen["quantity"][0], partial(_amount, mark))
    per_unit = _per_unit(sheet, mark, parents, quantities)
    firsts, lasts = _validity(sheet, "from", calendar), _validity(sheet, "to", calendar)
    own_units = [] if is_in_stock_units(chosen["quantity"]) or chosen["factor"] else chosen["unit"]
    units, batch_units = (_texts(sheet, columns) for columns in (own_units, chosen["batch_unit"]))

    found, kits = BomRows(), sorted(bom_columns.kits(sheet, parents, parts))
    sound, faults = _sound_rows(sheet, parents, parts, quantities)
    keys = parents, parts, per_unit, units, firsts, lasts
    places: dict[tuple[str, str], int] = {}
    for row in bom_repeats.without_repeats(sheet, sound, list(zip(*keys, strict=True))):
        parent = places.setdefault((parents[row], batch_units[row]), len(places))
        part = places.setdefault((parts[row], units[row]), len(places))
        is_whole = (quantities[row] or _ONE).denominator == 1
        found.rows.append(BomRow(parent, part, per_unit[row], is_whole, firsts[row], lasts[row]))
    found.kits = [places.setdefault((name, ""), len(places)) for name in kits]
    found.faults = {places.setdefault((name, ""), len(places)): faults[name] for name in faults}
    found.names = [name for name, _ in places]
    sheet.note_columns()
    if kits:
        sheet.note(f"kits, which have no stock or orders of their own: {listed(kits)}")
    has_units = own_units or chosen["batch_unit"]
    return Counted(found.names, [unit for _, unit in places] if has_units else []), found


def _fill_parents_down(sheet: Sheet) -> None:
    """Give each row its parent's fields, if the sheet writes every parent only once."""
    column = sheet.chosen["parent"][-1]
    if not (blank := set(column.blank_rows())):
        return
    written = [row for row in range(len(sheet.lines)) if row not in blank]
    if any(row and column.cells[row - 1] == column.cells[row] for row in written):
        return
    of_parts = {
        c for f in ("item", "quantity", "scrap", "scrap_share", "unit") for c in sheet.chosen[f]
    }
    of_parents = {c for field in ("parent", "batch", "type") for c in sheet.chosen[field]}
    empty = ((c, set(c.blank_rows())) for c in sheet.columns if c not in of_parts)
    sheet.fill_down([c for c, rows in empty if rows == blank or (rows > blank and c in of_parents)])
    sheet.note(f"rows without a parent, which belong to the one above: {len(blank):,}")


def _codes(sheet: Sheet, field: str) -> list[str]:
    """Return each row's parent or component. It is empty if its cell is blank or bad."""
    parts = [
        sheet.convert(c, lambda cell: value_of(cell) and item_name(cell))
        for c in sheet.chosen[field]
    ]
    if len(parts) == 1:
        return [name or "" for name in parts[0]]
    return ["/".join(filter(None, levels)) for levels in zip(*parts, strict=True)]


def _texts(sheet: Sheet, columns: list[Column]) -> list[str]:
    return sheet.convert(columns[0], value_of) if columns else [""] * len(sheet.lines)


def _bare(cell: str) -> str:
    return cell.replace("%", "") if "%" in cell else cell


def _amount(mark: str, cell: str) -> Fraction | None:
    """Read a number that is not negative, or return None for a blank. 0.3333 is a third."""
    if not value_of(cell):
        return None
    read_quantity(mark, cell)
    if (number := _WITHOUT_NOISE.normalize(read_number(cell, mark) or Decimal(0))) < 0:
        raise ValueError(
            f"{number:f} is negative. If it is a by-product, leave it out with --where"
        )
    exact = read_factor(mark, cell) if len(number.as_tuple().digits) > 3 else _ONE
    return exact if 10**30 % exact.denominator else Fraction(number)


def _per_unit(
    sheet: Sheet, mark: str, parents: list[str], quantities: list[Fraction | None]
) -> list[Fraction]:
    """Return what one unit of each row's parent needs, with scrap."""
    nothing: Sequence[Fraction | None] = [None] * len(parents)
    factors = [] if is_in_stock_units(sheet.chosen["quantity"]) else row_factors(sheet, mark)
    sheet.chosen.setdefault("factor", [])
    scrap = nothing
    for field, whole in (("scrap", 100), ("scrap_share", 1)):
        for column in sheet.chosen[field]:
            scrap = sheet.convert(column, partial(_scrap, mark, whole))
    batches = _batches(sheet, mark, parents) if sheet.chosen["batch"] else nothing
    # Equal cells give one object, which is far quicker to look up than a fraction's value.
    results: dict[tuple[int, ...], Fraction] = {}
    per_unit = []
    for row in zip(quantities, factors or nothing, scrap, batches, strict=True):
        if (key := tuple(map(id, row))) not in results:
            quantity, factor, lost, batch = row
            results[key] = (
                Fraction(quantity or 0) * (factor or 1) * (1 + (lost or 0)) / (batch or 1)
            )
        per_unit.append(results[key])
    return per_unit


def _scrap(mark: str, whole: int, cell: str) -> Fraction:
    return Fraction(_amount(mark, _bare(cell)) or 0) / (100 if "%" in cell else whole)


def _batches(sheet: Sheet, mark: str, parents: list[str]) -> list[Fraction | None]:
    """Return each row's batch quantity. A parent that has one may leave it blank on other rows."""

    def size(cell: str) -> Fraction | None:
        if (quantity := _amount(mark, cell)) == 0:
            raise ValueError("a batch of 0 makes nothing")
        return quantity

    sizes, written = sheet.convert(sheet.chosen["batch"][0], size), dict[str, set[Fraction]]()
    for parent, own in dict.fromkeys(zip(parents, sizes, strict=True)):
        written.setdefault(parent, set()).update([own] if own else [])
    only = {parent: min(own) for parent, own in written.items() if len(own) == 1}
    return [own or only.get(parent) for parent, own in zip(parents, sizes, strict=True)]


def _validity(sheet: Sheet, field: str, calendar: Calendar) -> list[int]:
    """Return the period from which, or through which, each row holds."""
    always = NEVER if field == "from" else FOREVER
    if not (columns := sheet.chosen[field]):
        return [always] * len(sheet.lines)
    order = sheet.date_order(*sheet.chosen["from"], *sheet.chosen["to"])
    read = cache(period_reader(sheet.first_lines(columns[0]), "date", order, sheet.settings))

    def period(cell: str) -> int:
        if not re.search("[1-9]", cell):
            return always
        if not isinstance(moment := read(cell), datetime):
            raise ValueError(f"{excerpt(clean(cell))} is not a date")
        return calendar.of(moment) if 1900 < moment.year < 2999 else always

    return [always if own is None else own for own in sheet.convert(columns[0], period)]


def _sound_rows(
    sheet: Sheet, parents: list[str], parts: list[str], quantities: list[Fraction | None]
) -> tuple[list[int], dict[str, LotstreamError]]:
    """Return the rows that need a component, and the first fault of each parent.

    A row without a parent is a fault of the one above.
    """
    sound, without_part, faults = [], [], dict[str, LotstreamError]()
    problems, above = sheet.bad.by_line(), ""
    for row, line in enumerate(sheet.lines):
        parent, part, quantity = parents[row], parts[row], quantities[row]
        above, problem = parent or above, problems.get(line)
        if part and not problem and (not parent or quantity is None):
            problem = f"line {line}: the {'quantity' if parent else 'parent'} is blank"
        if problem and not above:
            raise FileError(problem)
        if problem:
            faults.setdefault(above, LotstreamError(f"{sheet.file.path}: {problem}"))
        elif part and quantity:
            sound.append(row)
        elif quantity:
            without_part.append(line)
    if without_part:
        sheet.note(
            f"warning: rows with a quantity but no component are left out: {len(without_part):,}, "
            f"as on line {without_part[0]}"
        )
    return sound, faults
