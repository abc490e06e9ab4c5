"""How much each line of the sales or purchases is for, and how much of that is still open."""

import re
from itertools import product
from operator import add, lt, sub

from lotstream.files.cells import clean
from lotstream.files.doubts import Answer, Doubt, InDoubt
from lotstream.files.tables.column import Column
from lotstream.files.tables.conditions import without
from lotstream.files.tables.numbers import MARKS, read_number
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.sheets.kinds import DONE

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


def choose_columns(sheet: Sheet) -> list[Column]:
    """Choose the columns of all quantities, and return those that give a line its size."""

    def counts_units(column: Column) -> bool:
        return column.is_numeric and not column.is_yes_no

    sheet.choose("open", lambda c: counts_units(c) if c.heading.letters == "open" else c.is_numeric)
    # A column of what was shipped may well be empty, and then still says so.
    sheet.choose(DONE[sheet.name], lambda column: counts_units(column) or not column.is_filled)
    sheet.choose("cancelled", counts_units)
    sheet.choose("quantity", lambda column: column.is_numeric)
    if not (sizes := [*sheet.chosen["quantity"], *sheet.chosen["open"]]):
        numeric = sheet.likely_quantities(_MAY_BE_PROGRESS.pattern)
        raise sheet.which("no column is clearly the quantity", "quantity", numeric)
    return sizes


def check_progress(sheet: Sheet) -> bool:
    """Tell whether a column says how much of each line is left, and ask if an unread one may."""
    done = DONE[sheet.name]
    if sheet.chosen["open"] or any(column.has_quantities for column in sheet.chosen[done]):
        return True
    if done in sheet.told:
        return True
    ordered = sheet.chosen["quantity"]
    if likely := [column for column in sheet.unread if _may_be_progress(column, ordered[0])]:
        meanings = (done, "take it off"), ("open", "it is what is left")
        sheet.ask(
            "a column may say how much of each line is left",
            [*ordered, *likely],
            *(sheet.giving(name, c, meaning=text) for c in likely[:4] for name, text in meanings),
            sheet.giving(done, "none", meaning="all of each line is open"),
        )
    return bool(likely or sheet.chosen[done])


def _may_be_progress(column: Column, ordered: Column) -> bool:
    """Tell whether a column may count what has moved or is left, by its heading or its sizes."""
    heading = column.heading.letters
    if _NO_PROGRESS.search(heading) or not column.is_numeric:
        return False
    if column.cells == ordered.cells:
        return bool(re.search("invoiced|billed", heading))
    if re.search("balance|left|pending", heading):  # then even 0 and 1 say that lines have shipped
        return True
    if not column.has_quantities or (column.is_yes_no and "backorder" not in heading):
        return False
    pairs = list(zip(column.cells[:_SAMPLE], ordered.cells, strict=False))
    return bool(_MAY_BE_PROGRESS.search(heading)) or any(
        all(0 <= (read_number(a, mark) or 0) <= (read_number(b, mark) or 0) for a, b in pairs)
        for mark in MARKS
    )


def columns_of(sheet: Sheet) -> list[Column]:
    fields = "open", "quantity", DONE[sheet.name], "cancelled"
    return [column for field in fields for column in sheet.chosen[field]]


def read(sheet: Sheet, mark: str) -> tuple[list[int], list[int]]:
    """Return what was ordered and not cancelled, and what is open of that.

    What is open of a return to a supplier is negative.
    """
    chosen, done = sheet.chosen, DONE[sheet.name]
    size = "quantity" if chosen["quantity"] else "open"
    given = {f: sheet.quantities(f, mark) for f in ("quantity", "open", done, "cancelled")}
    returns = _returns(given[size], given[done]) if sheet.name == "purchases" else []
    for column, row in product(given.values(), returns):
        column[row] = abs(column[row])
    _check_not_negative(sheet, size, given[size])
    if not chosen["open"]:  # these would add to what is open
        for field in (done, "cancelled"):
            ignored = sheet.giving(field, "none", meaning="ignore it")
            _check_not_negative(sheet, field, given[field], ignored)
    ordered, moved = given["quantity"], given[done]
    if chosen["cancelled"]:
        ordered = list(map(sub, ordered, given["cancelled"]))
    still_open = given["open"] if chosen["open"] else list(map(sub, ordered, moved))
    if min(still_open) < 0:  # more has come than was ordered
        still_open = [max(units, 0) for units in still_open]
    if not chosen["quantity"]:
        ordered = list(map(add, still_open, moved))
    if any(map(lt, ordered, still_open)):
        ordered = list(map(max, ordered, still_open))
    for row in returns:
        still_open[row] = -still_open[row]
    return ordered, still_open


def without_unshipped(sheet: Sheet, ordered: list[int], still_open: list[int]) -> list[int]:
    """Return what was ordered, which is nothing for a sale that was closed with 0 shipped.

    A blank says nothing, and nor does a column that is 0 on every line.
    """
    columns = sheet.chosen.get("shipped", [])
    if len(columns) != 1 or not columns[0].has_quantities:
        return ordered
    zeros = {cell for cell in columns[0].distinct if re.fullmatch("0[0.,]*", clean(cell))}
    rows = {row for row in columns[0].rows_with(zeros) if ordered[row] and not still_open[row]}
    if not rows:
        return ordered
    sheet.note(f"lines that are finished with 0 shipped, and count as cancelled: {len(rows):,}")
    return [0 if row in rows else units for row, units in enumerate(ordered)]


def _returns(sizes: list[int], received: list[int]) -> list[int]:
    """Return the rows that are negative, and cannot be deliveries of too much.

    If all of many rows are negative, that is how the ERP writes them.
    """
    if min(sizes) >= 0 or (max(sizes) <= 0 and len(sizes) > 2):
        return []
    return [row for row, units in enumerate(sizes) if units < 0 and received[row] <= 0]


def check_returns(sheet: Sheet, still_open: list[int], periods: list[int], today: int) -> None:
    """Stop at a return that was due on a past day, since it may well have left."""
    if min(still_open) < 0:
        past = [units if due < today else 0 for units, due in zip(still_open, periods, strict=True)]
        _check_not_negative(sheet, "quantity" if sheet.chosen["quantity"] else "open", past)


def _check_not_negative(sheet: Sheet, field: str, quantities: list[int], *more: Answer) -> None:
    if min(quantities) >= 0:
        return
    rows = [row for row, units in enumerate(quantities) if units < 0]
    column = next(c for c in sheet.chosen[field] if re.search("[-(\u2212]", c.cells[rows[0]]))
    cells = list(dict.fromkeys(clean(column.cells[row]) for row in rows))
    forms = {re.sub(r"[\d.,' ]+", "*", cell) for cell in cells} - {"", "*"}
    question = (
        f"line {sheet.lines[rows[0]]}: a quantity is negative, as for a return. It counts only "
        "once the stock shows it"
    )
    answers = [without(sheet.named_by(column), *sorted(forms), meaning="without such lines"), *more]
    raise InDoubt(Doubt(question, {column.name: cells[:5]}, answers))
