"""The stock sheet: what is on hand of each item, over all of its bins, lots and sites."""

import re
from collections.abc import Iterable

from lotstream.files.errors import FileError
from lotstream.files.tables.sheets.erp_sheet import ErpSheet
from lotstream.files.tables.sheets.stock_checks import check_rows_add_up, check_stock_is_free
from lotstream.files.tables.sheets.totals_and_remarks import drop_other_rows
from lotstream.files.tables.sheets.unit_conversion import in_stock_units, is_in_stock_units


def read_stock(sheet: ErpSheet) -> dict[str, int]:
    sheet.choose_item()
    totals = [] if "on_hand" in sheet.told else sheet.choose("total", sheet.is_numeric)
    field, columns = ("total", totals) if totals else ("on_hand", _choose_on_hand(sheet))
    drop_other_rows(sheet, columns, [])
    if not sheet.lines:
        raise FileError("--where leaves no row")
    check_stock_is_free(sheet, columns)
    sheet.choose("blocked", sheet.is_numeric)
    sheet.raise_doubts()
    items, mark = sheet.items(), sheet.find_decimal_mark(field, "blocked")
    units, blocked = sheet.quantities(field, mark), sheet.quantities("blocked", mark)
    if not is_in_stock_units(sheet, columns):
        units, blocked = in_stock_units(sheet, items, mark, units, blocked)
    sheet.note_columns()

    stock = dict(zip(items, units, strict=True))
    if field == "total" and list(map(stock.get, items)) != units:
        flags = [f"{sheet.column_flag('on_hand', *columns)}  # add them up"]
        raise sheet.ask("the rows of an item give different totals", columns, flags)
    if field == "on_hand" and len(stock) < len(items):
        stock = _add(dict.fromkeys(stock, 0), items, units)
        check_rows_add_up(sheet, items, units, stock)
        sheet.note("the rows of an item are added up")
    return _add(stock, items, (-n for n in blocked)) if any(blocked) else stock


def _add(stock: dict[str, int], items: list[str], amounts: Iterable[int]) -> dict[str, int]:
    for item, units in zip(items, amounts, strict=True):
        stock[item] += units
    return stock


def _choose_on_hand(sheet: ErpSheet) -> list[int]:
    if "on_hand" not in sheet.told and len(likely := sheet.likely("on_hand", sheet.is_numeric)) > 1:
        fields = ("total" if "total" in sheet.headings[c] else "on_hand" for c in likely)
        choices = map(sheet.column_flag, fields, likely)
        raise sheet.ask("more than one column could be the stock on hand", likely, choices)
    if columns := sheet.choose("on_hand", sheet.is_numeric):
        return columns
    numeric = [column for column in sheet.unread if sheet.is_numeric(column)]
    numeric.sort(key=lambda c: not re.search("qty|quant|stock|hand|avail|free", sheet.headings[c]))
    flags = []
    if 1 < len(numeric) <= 8:
        flags.append(f"{sheet.column_flag('on_hand', *numeric)}  # add them up")
    doubt = "no column is clearly the stock on hand, from which sales orders are not yet taken off"
    raise sheet.which(doubt, "on_hand", numeric, *flags)
