"""Finds the header of an items file, and the column of each term."""

import re
from functools import partial

from lotstream.files.cells import Row, clean, listed
from lotstream.files.errors import FileError, Note
from lotstream.files.source import Text
from lotstream.files.tables.column import Column
from lotstream.files.tables.grid import find_grid
from lotstream.files.tables.headings import heading_of
from lotstream.files.tables.item_columns import choose_item
from lotstream.files.tables.items.fields import (
    BASIC,
    FURTHER,
    RELEASE_ONLY,
    SOURCE,
    SURE,
    UNREAD_IN_OTHER_MODES,
    likely_terms,
)
from lotstream.files.tables.numbers import CURRENCY, is_number
from lotstream.files.tables.sheet import Sheet, check_one_column
from lotstream.files.tables.sheet_file import HeaderAt, SheetFile, header_rows
from lotstream.files.tables.statuses import made_or_bought
from lotstream.settings.model import TermsSettings

_SHARING = ("priority", "conversion")
"""The fields whose column can be a term's too, as the price is that picks a supplier."""
_HOLDING_COSTS = ("holding_cost", "holding_cost_per_year")


def open_items(file: SheetFile, note: Note) -> Sheet:
    """Read the rows of an items file, and give each field its column."""

    def names_terms(cells: list[str]) -> bool:
        told = (file.kind.fields[name] for name in file.told)
        fields = file.fields_in(cells, [*SURE.values(), *told])
        hints = (any(likely_terms(heading_of(cell), BASIC)) for cell in cells)
        return "item" in fields and (len(fields) > 1 or any(hints))

    def names_labels(cells: list[str]) -> bool:
        fields = file.fields_in(cells, file.kind.fields.values())
        return "item" in fields and bool(len(fields) > 1 or file.fields_in(cells, [SURE["item"]]))

    def with_terms(rows: list[Row]) -> HeaderAt | None:
        return next(map(HeaderAt, header_rows(rows, names_terms)), None)

    def with_either(rows: list[Row]) -> HeaderAt | None:
        return with_terms(rows) or next(map(HeaderAt, header_rows(rows, names_labels)), None)

    content = file.open(note)
    # Any tab of terms goes before one of labels, but a delimiter goes before spaces in any case.
    for find in [with_either] if isinstance(content, Text) else [with_terms, with_either]:
        grid, top = find_grid(content, find, None, file.choice)
        if top:
            break
    _assign_columns(sheet := Sheet(file, grid, top, note))
    return sheet


def no_header() -> FileError:
    terms = ", ".join(TermsSettings.model_fields)
    return FileError(f"needs a header with item and some of {terms}")


def column_of(sheet: Sheet, field: str) -> Column | None:
    return next(iter(sheet.chosen.get(field, ())), None)


def fields_of(sheet: Sheet) -> set[str]:
    """Return the fields that have a column."""
    return {field for field, columns in sheet.chosen.items() if columns}


def may_release(sheet: Sheet) -> bool:
    """Tell whether any item may be in mode release."""
    has_modes = SURE["mode"].candidates(column.heading for column in sheet.columns)
    return sheet.settings.mode == "release" or "mode" in sheet.told or bool(has_modes)


def may_be_level(field: str, column: Column) -> bool:
    """Tell whether the column of a minimum or a maximum may be a level of stock."""
    heading = column.heading
    return heading.text.casefold() != field and not re.search(
        "order|lot|size|moq|bestell", heading.bare
    )


def names_a_term(sheet: Sheet) -> bool:
    """Tell whether a file has any term, even one that its mode or a setting leaves unread."""
    fields = fields_of(sheet) | sheet.file.fields_in(sheet.header, SURE.values())
    return bool(sheet.told or fields & TermsSettings.model_fields.keys())


def _assign_columns(sheet: Sheet) -> None:
    told = {field: _told_column(sheet, field) for field in sheet.told}
    sheet.chosen |= {field: columns for field, columns in told.items() if field not in _SHARING}
    if seconds := sheet.chosen.pop("lead_time_seconds", None):
        sheet.take("lead_time", seconds)
    _take_sure(sheet, "item")
    _take_rows_of_units(sheet)
    # Where no item is in mode release, a heading that only resembles one of its terms is none.
    unused = () if may_release(sheet) else RELEASE_ONLY
    unused = unused if sheet.settings.bom else (*unused, "bom")
    for field in SURE:
        _take_sure(sheet, field, by_own_name=field in unused)
    _take_make_or_buy(sheet)
    _take_code_beside_name(sheet)
    for field in (field for field in FURTHER if field not in (*unused, *told, *fields_of(sheet))):
        sheet.take(field, sheet.likely(FURTHER[field], partial(_may_be_read, sheet))[:1])
    sheet.chosen |= {field: columns for field, columns in told.items() if field in _SHARING}
    _drop_unused(sheet)
    if not sheet.lines:
        sheet.chosen["item"] = sheet.chosen["item"] or sheet.columns[:1]
    choose_item(sheet, sheet.chosen["item"])


def _told_column(sheet: Sheet, field: str) -> list[Column]:
    columns = list(dict.fromkeys(sheet.told_columns(field)))
    if field not in ("none", "item"):
        check_one_column(field, columns)
    return columns


def _take_sure(sheet: Sheet, field: str, by_own_name: bool = False) -> None:
    """Give a field the column whose heading is surely its own.

    A term of mode release is read in another mode only `by_own_name`, so that it can be refused.
    """

    def fits(column: Column) -> bool:
        is_own = (
            column.heading.letters == field.replace("_", "") and field not in UNREAD_IN_OTHER_MODES
        )
        return column.is_filled and (is_own or not by_own_name)

    if field in sheet.told or sheet.chosen.get(field):
        return
    if len(found := sheet.likely(SURE[field], fits)) > 1:
        question = f"the columns {listed(c.heading.text for c in found)} are both {field}"
        raise sheet.which(question, field, found)
    sheet.take(field, found if field != "item" else found or sheet.likely(SURE[field], bool))


def _take_make_or_buy(sheet: Sheet) -> None:
    """Give `made` its column. An ERP's own counts only beside a bill, which buys the parts."""
    if "made" in sheet.told:
        return
    found = sheet.chosen.get("made", [])
    if sheet.settings.bom and may_release(sheet):
        found = found or [c for c in sheet.unread if SOURCE.fullmatch(c.heading.bare)][:1]
    sheet.take("made", [c for c in found if any(made_or_bought(v) is not None for v in c.values)])


def _take_code_beside_name(sheet: Sheet) -> None:
    """Of two columns of names, take the one without spaces for the item, as in Name, Item Name."""
    if not sheet.chosen["item"]:
        names = [
            c for c in sheet.unread if FURTHER["item"].rank(c.heading) is not None and c.is_filled
        ]
        codes = [column for column in names if not any(" " in value for value in column.values)]
        if len(codes) == 1 and all(column.heading.letters.endswith("name") for column in names):
            sheet.take("item", codes)


def _may_be_read(sheet: Sheet, column: Column) -> bool:
    """Tell whether a column has values. Cost is the price only if both other costs are there."""
    fields = fields_of(sheet)
    has_costs = "setup_cost" in fields and bool(fields & {*_HOLDING_COSTS, "carrying_rate"})
    is_cost = re.sub(CURRENCY, "", column.heading.words).strip() == "cost"
    is_settled = column.condition and column.is_dated  # `where` says what its dates mean
    return column.has_values and (has_costs or not is_cost) and not is_settled


def _drop_unused(sheet: Sheet) -> None:
    """Leave out the columns that no row would use, so that they cannot stop the run."""
    if (sizes := column_of(sheet, "price_unit")) and not (
        column_of(sheet, "unit_price") and all(map(is_number, sizes.values))
    ):
        del sheet.chosen["price_unit"]
    if column_of(sheet, "pack_size") is column_of(sheet, "factor"):  # a factor is a pack already
        sheet.take("pack_size", [])
    for field in ("min_quantity", "max_quantity"):  # zeros do not show what such a heading means
        if (limit := column_of(sheet, field)) and not (limit.has_values or field in sheet.told):
            sheet.take(field, [] if may_be_level(field, limit) else [limit])
    own_costs = (column for name in _HOLDING_COSTS for column in sheet.chosen[name])
    if any(all(map(clean, column.distinct)) for column in own_costs):
        sheet.take("none", [*sheet.chosen.get("none", ()), *sheet.chosen.pop("carrying_rate")])


def _take_rows_of_units(sheet: Sheet) -> None:
    """Add to each heading what stands below it in rows without an item or a term's number."""
    headings = [column.heading for column in sheet.columns]
    terms = {
        c for name in SURE if name != "item" for g in SURE[name].candidates(headings) for c in g
    }

    def has_data(row: int) -> bool:
        numbers = (re.search(r"\d", sheet.columns[column].cells[row]) for column in terms)
        return any(clean(column.cells[row]) for column in sheet.chosen["item"]) or any(numbers)

    rows = range(len(sheet.lines))
    if sheet.chosen["item"] and (count := next(filter(has_data, rows), len(rows))):
        for column in sheet.columns:
            column.heading = heading_of(" ".join([column.heading.text, *column.cells[:count]]))
        sheet.drop(set(range(count)))
