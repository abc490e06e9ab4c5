"""Which column of a bill of materials has each field, and which cells mark a kit."""

import re

from lotstream.files.cells import key, value_of
from lotstream.files.tables import statuses
from lotstream.files.tables.column import UNITS, Column
from lotstream.files.tables.headings import CODE, THINGS
from lotstream.files.tables.numbers import MARKS, read_number
from lotstream.files.tables.sheet import Fits, Sheet, check_one_column
from lotstream.files.tables.sheet_file import line_prefix
from lotstream.files.tables.sheets.bom_repeats import Row
from lotstream.files.tables.sheets.kinds import BOM, BOM_CODE, BOM_NUMBER, LEVEL, PART

_KIT = re.compile(".*(kit|phantom).*|sets?|bundle|sales(bom)?|virtual|dummy.*")
_ONE_COLUMN = ("quantity", "batch", "scrap", "scrap_share", "yield", "from", "to", "version")


def choose_columns(sheet: Sheet) -> None:
    """Give each field its column. Where a prefix marks the lines' headings, that decides first."""
    prefix = line_prefix(sheet.header)

    def of_line(column: Column) -> bool:
        return column.is_filled and sheet.header[column.number].strip().startswith(prefix)

    def of_parent(column: Column) -> bool:
        return column.is_filled and not (prefix and of_line(column))

    _choose_codes(sheet, of_parent, of_line)
    sheet.choose("batch", lambda c: c.is_numeric)
    if not sheet.choose("quantity", lambda c: of_line(c) and not c.has_written_dates):
        numeric = sheet.likely_quantities(UNITS)
        raise sheet.which("no column is clearly the quantity of the component", "quantity", numeric)
    if prefix and not sheet.chosen["batch"] and "batch" not in sheet.told:
        sheet.take("batch", sheet.likely("quantity", lambda c: of_parent(c) and c.is_numeric)[:1])
    sheet.choose_first("batch_unit", lambda c: c.is_filled)
    sheet.choose_first("unit", lambda c: of_line(c) and not c.is_numeric)
    if prefix and not sheet.chosen["batch_unit"] and "batch_unit" not in sheet.told:
        sheet.take("batch_unit", sheet.likely("unit", of_parent)[:1])
    sheet.take("scrap_share", sheet.told_columns("scrap_share"))
    sheet.take("factor", sheet.told_columns("factor"))
    sheet.choose("yield", lambda column: column.is_filled)
    sheet.choose("scrap", _is_in_per_cent)
    for field in ("from", "to"):
        sheet.choose(field, lambda column: column.is_dated)
    sheet.take("version", sheet.told_columns("version"))
    sheet.choose_first("operation", lambda column: column.is_filled)
    for field in _ONE_COLUMN:
        check_one_column(field, sheet.chosen[field])
    _choose_types(sheet, of_parent)


def _choose_codes(sheet: Sheet, of_parent: Fits, of_line: Fits) -> None:
    """Choose the parent and the component. A heading such as Item is whichever is left."""
    for field in ("parent", "item"):
        sheet.take(field, sheet.told_columns(field))
    chosen = sheet.chosen
    sheet.take("parent", chosen["parent"] or sheet.likely("parent", of_parent))
    sheet.take("item", chosen["item"] or sheet.likely(PART, of_line))
    if not chosen["parent"]:
        plain = sheet.likely(BOM_CODE, of_parent)
        is_left = plain[1:] or (plain and chosen["item"])
        sheet.take("parent", plain if is_left else _bill_numbers(sheet, of_parent))
    _check_is_clear(sheet, "parent", "the parent")
    sheet.take("item", chosen["item"] or sheet.likely(BOM_CODE, of_line))
    _check_is_clear(sheet, "item", "the component")


def _bill_numbers(sheet: Sheet, of_parent: Fits) -> list[Column]:
    """Return the columns with the bill's own number, and any others that may name its product."""
    numbers = sheet.likely(BOM_NUMBER, of_parent)
    codes = (c for c in sheet.unread if c not in numbers and CODE.search(c.heading.words))
    products = [c for c in codes if re.search("|".join(THINGS), c.heading.words) and of_parent(c)]
    return [*products, *numbers] if numbers and sheet.chosen["item"] else numbers


def _check_is_clear(sheet: Sheet, field: str, name: str) -> None:
    """Ask which column has a field, unless the settings say so or only one is likely."""
    if len(sheet.chosen[field]) == 1 or (sheet.chosen[field] and field in sheet.told):
        return
    question, likely = f"no column is clearly {name}", sheet.chosen.pop(field)
    if field == "parent" and sheet.likely(LEVEL, bool):
        question += ". A level alone is not enough, so export each row with its own parent"
    texts = [c for c in sheet.unread if c.is_filled and not c.has_written_dates]
    known = [c for c in texts if not sheet.file.codes.elsewhere.isdisjoint(c.values)]
    raise sheet.which(question, field, likely or known or texts)


def _is_in_per_cent(column: Column) -> bool:
    """Tell whether scrap is surely in per cent. Without the sign, 0.1 may be a tenth."""
    has_sign = "%" in "".join(column.values) or re.search("%|percent|pct", column.heading.words)
    return column.is_filled and bool(has_sign or not any(map(_is_below_1, column.values)))


def _is_below_1(cell: str) -> bool:
    return any(0 < (read_number(cell, mark) or 0) < 1 for mark in MARKS)


def _choose_types(sheet: Sheet, of_parent: Fits) -> None:
    """Choose the columns that mark kits. One that varies within a parent is about components."""
    sheet.choose_first("component_type", lambda column: column.is_filled)
    sheet.choose_first("type", lambda c: of_parent(c) and not varies_within_parent(sheet, c))
    if not sheet.chosen["component_type"] and "component_type" not in sheet.told:
        sheet.take("component_type", sheet.likely("type", lambda column: column.is_filled)[:1])
    for field in ("type", "component_type"):  # a type that marks no kit is shown as left out
        if field not in sheet.told and not any(kit_marks(field, c) for c in sheet.chosen[field]):
            sheet.take(field, [])
    if "type" in sheet.told:
        return
    for column in sheet.chosen["type"]:
        parents, components = (sheet.chosen[field][-1].cells for field in ("parent", "item"))
        marked = {components[row] for row in column.rows_with(kit_marks("type", column))}
        if BOM.fields["type"].rank(column.heading) and marked <= set(parents):
            sheet.ask(
                f"{column.name!r} may mark either the parent or the component as a kit",
                [column],
                sheet.giving("component_type", column, meaning="the component"),
                sheet.giving("type", column, meaning="the parent"),
            )


def varies_within_parent(sheet: Sheet, column: Column) -> bool:
    pairs = set(zip(sheet.chosen["parent"][-1].cells, column.cells, strict=True))
    parents = [parent for parent, cell in pairs if value_of(parent) and value_of(cell)]
    return len(parents) > len(set(parents))


def kit_marks(field: str, column: Column) -> set[str]:
    """Return the cells that mark a kit. A line that is itself a bill is a phantom."""
    is_mark = re.search("kit|phantom", column.heading.letters)
    return {
        cell
        for cell in column.distinct
        if _KIT.fullmatch(key(cell))
        or (is_mark and value_of(cell).casefold() in statuses.YES)
        or (field == "component_type" and key(cell) == "productionbom")
    }


def kits(sheet: Sheet, bills: dict[str, list[Row]]) -> set[str]:
    """Return the items that are kits or phantoms. Each needs a bill of its own to be one."""
    found: set[str] = set()
    for field in ("type", "component_type"):
        for column in sheet.chosen[field]:
            marks = kit_marks(field, column)
            rows = (r for own in bills.values() for r in own if column.cells[r.place] in marks)
            found.update(row.parent if field == "type" else row.component for row in rows)
    return found & bills.keys()
