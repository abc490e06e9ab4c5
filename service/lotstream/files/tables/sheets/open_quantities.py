"""How much each line of the sales or purchases is for, and how much of that is still open."""

import re
from functools import partial
from itertools import compress
from operator import add, lt, sub

from lotstream.files.cells import clean
from lotstream.files.errors import FileError
from lotstream.files.tables.errors import ambiguity, column_name, flag
from lotstream.files.tables.numbers import MARKS, read_number
from lotstream.files.tables.sheets.erp_sheet import ErpSheet
from lotstream.files.tables.sheets.headings import DONE
from lotstream.files.tables.sheets.line_statuses import is_finished
from lotstream.files.tables.sheets.unit_conversion import in_stock_units, is_in_stock_units
from lotstream.planning.units import MAX_QUANTITY, MICRO

_MAY_BE_PROGRESS = re.compile(
    "qty|quantit|menge|invoiced|billed|shipped|received|backorder|pending"
)
_NO_PROGRESS = re.compile(
    "alloc|reserv|commit|pick|pack|toinvoice|tobill|hand|avail|per|bin|stock|plan|min|max|amount"
    "|value|price|cost|total|rate|disc|tax|vat|weight|volume|prio|days|lead|week|month|year|line"
    "|pos|seq|row|^rev|site|loc|warehouse|plant|sku|factor|stat|type"
    "|(?<!back)order$|item$|(no|nr|id|code|number)$"
)
_SAMPLE = 1000


def choose_columns(sheet: ErpSheet) -> list[int]:
    """Choose the columns of all quantities, and return those that give a line its size."""

    def counts_units(column: int) -> bool:
        return sheet.is_numeric(column) and not sheet.is_yes_no(column)

    sheet.choose(
        "open", lambda c: counts_units(c) if sheet.headings[c] == "open" else sheet.is_numeric(c)
    )
    # A column of what was shipped may well be empty, and then still says so.
    sheet.choose(DONE[sheet.name], lambda c: counts_units(c) or not sheet.is_filled(c))
    sheet.choose("cancelled", counts_units)
    sheet.choose("quantity", sheet.is_numeric)
    if not (sizes := [*sheet.chosen["quantity"], *sheet.chosen["open"]]):
        numeric = [c for c in sheet.unread if sheet.is_numeric(c) and not sheet.is_dated(c)]
        numeric.sort(key=lambda column: not _MAY_BE_PROGRESS.search(sheet.headings[column]))
        raise sheet.which("no column is clearly the quantity", "quantity", numeric)
    return sizes


def check_progress(sheet: ErpSheet) -> bool:
    """Tell whether a column says how much of each line is left, and ask if an unread one may."""
    done = DONE[sheet.name]
    if sheet.chosen["open"] or any(map(sheet.has_quantities, sheet.chosen[done])):
        return True
    likely = [] if done in sheet.told else [c for c in sheet.unread if _may_be_progress(sheet, c)]
    if likely:
        meanings = (done, "take it off"), ("open", "it is what is left")
        flags = [
            f"{sheet.column_flag(field, c)}  # {text}"
            for c in likely[:4]
            for field, text in meanings
        ]
        flags.append(f"{sheet.column_flag(done, 'none')}  # all of each line is open")
        doubt = "a column may say how much of each line is left"
        sheet.doubts.append(sheet.ask(doubt, [*sheet.chosen["quantity"], *likely], flags))
    return bool(likely or sheet.chosen[done]) or done in sheet.told


def _may_be_progress(sheet: ErpSheet, column: int) -> bool:
    """Tell whether a column may count what has moved or is left, by its heading or its sizes."""
    heading, cells = sheet.headings[column], sheet.columns[column]
    ordered = sheet.columns[sheet.chosen["quantity"][0]]
    if _NO_PROGRESS.search(heading) or not sheet.is_numeric(column):
        return False
    if cells == ordered:
        return bool(re.search("invoiced|billed", heading))
    if re.search("balance|left|pending", heading):  # then even 0 and 1 say that lines have shipped
        return True
    if not sheet.has_quantities(column) or (sheet.is_yes_no(column) and "backorder" not in heading):
        return False
    pairs = list(zip(cells[:_SAMPLE], ordered, strict=False))
    return bool(_MAY_BE_PROGRESS.search(heading)) or any(
        all(0 <= (read_number(a, mark) or 0) <= (read_number(b, mark) or 0) for a, b in pairs)
        for mark in MARKS
    )


def read(sheet: ErpSheet, items: list[str]) -> tuple[list[int], list[int]]:
    """Return what was ordered and not cancelled, and what is open of that, in units of stock."""
    fields = "quantity", DONE[sheet.name], "cancelled"
    mark = sheet.find_decimal_mark("open", *fields)
    _check_not_negative(sheet, "quantity" if sheet.chosen["quantity"] else "open", mark)
    for field in () if sheet.chosen["open"] else fields[1:]:  # it would add to what is open
        _check_not_negative(sheet, field, mark, f"{sheet.column_flag(field, 'none')}  # ignore it")
    ordered, still_open = _as_written(sheet, mark)
    deciding = sheet.chosen["open"] or [c for field in fields for c in sheet.chosen[field]]
    if not is_in_stock_units(sheet, deciding):
        ordered, still_open = in_stock_units(sheet, items, mark, ordered, still_open)
    if max(ordered) > MAX_QUANTITY * MICRO:
        line = sheet.lines[ordered.index(max(ordered))]
        raise FileError(f"line {line}: the quantity is past the limit of {MAX_QUANTITY:,} units")
    for column in sheet.chosen["status"]:
        finished = sheet.convert(column, partial(is_finished, sheet, column))
        if count := sum(map(bool, compress(still_open, finished))):
            sheet.note(f"lines with units left, which count as finished by their status: {count:,}")
            still_open = [0 if ends else n for n, ends in zip(still_open, finished, strict=True)]
    return ordered, still_open


def _as_written(sheet: ErpSheet, mark: str) -> tuple[list[int], list[int]]:
    chosen = sheet.chosen
    ordered, moved = (sheet.quantities(field, mark) for field in ("quantity", DONE[sheet.name]))
    if chosen["cancelled"]:
        ordered = list(map(sub, ordered, sheet.quantities("cancelled", mark)))
    still_open = (
        sheet.quantities("open", mark) if chosen["open"] else list(map(sub, ordered, moved))
    )
    if min(still_open) < 0:  # more has come than was ordered
        still_open = [max(units, 0) for units in still_open]
    if not chosen["quantity"]:
        ordered = list(map(add, still_open, moved))
    if any(map(lt, ordered, still_open)):
        ordered = list(map(max, ordered, still_open))
    return ordered, still_open


def _check_not_negative(sheet: ErpSheet, field: str, mark: str, *more_flags: str) -> None:
    for column in sheet.chosen[field]:
        if cells := [clean(c) for c in sheet.distinct(column) if (read_number(c, mark) or 0) < 0]:
            name = column_name(sheet.header, column)
            forms = dict.fromkeys(re.sub(r"[\d.,' ]+", "*", cell) for cell in cells)
            without = flag("where", *(f"{sheet.name}.{name}!={form}" for form in forms))
            raise ambiguity(
                f"line {sheet.line_of(column, cells[0])}: a quantity is negative, as for a return, "
                "which counts only once it is in the stock",
                [(name, cells)],
                [f"{without}  # without such lines", *more_flags],
            )
