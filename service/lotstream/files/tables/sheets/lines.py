"""The sales or the purchases: a row for each line of an order."""

from lotstream.files.cells import clean
from lotstream.files.tables.sheets import due_dates, open_quantities
from lotstream.files.tables.sheets.erp_sheet import ErpSheet
from lotstream.files.tables.sheets.headings import candidates
from lotstream.files.tables.sheets.line_arrays import Lines
from lotstream.files.tables.sheets.line_statuses import check_lines_are_orders, choose_statuses
from lotstream.files.tables.sheets.totals_and_remarks import drop_other_rows
from lotstream.planning.order_ids import order_number
from lotstream.planning.time import NEVER, Calendar


def read_lines(sheet: ErpSheet, calendar: Calendar, today: int) -> Lines:
    sheet.choose_item()
    sizes = open_quantities.choose_columns(sheet)
    due_dates.choose_columns(sheet, calendar, today)
    sheet.choose_first("id", sheet.is_filled)
    choose_statuses(sheet)
    drop_other_rows(sheet, sizes, sheet.chosen["period"])
    if not sheet.lines:
        sheet.note("--where leaves no line")
        return Lines.none()
    tells_progress = open_quantities.check_progress(sheet)
    check_lines_are_orders(sheet, tells_progress)
    sheet.raise_doubts()

    items = sheet.items()
    quantities, still_open = open_quantities.read(sheet, items)
    may_be_history = not (tells_progress or sheet.chosen["status"])
    periods, booked = due_dates.read(sheet, calendar, today, still_open, may_be_history)
    if NEVER in periods:  # a finished line without a date is no use as history
        quantities = [0 if at == NEVER else n for at, n in zip(periods, quantities, strict=True)]
    fields = periods, sheet.texts("id"), quantities, still_open, booked, _order_ids(sheet, items)
    sheet.note_columns()
    first = sheet.chosen["item"][0]
    names = sheet.distinct(first) if items is sheet.columns[first] else list(dict.fromkeys(items))
    return Lines.of(names, items, sheet.lines, *fields)


def _order_ids(sheet: ErpSheet, items: list[str]) -> list[str]:
    """Return the order of lotstream that each purchase names, from a column that names any."""

    def names_orders(column: int) -> bool:
        return any(map(order_number, items, map(clean, sheet.columns[column])))

    if "order_id" in sheet.told:
        sheet.choose("order_id", sheet.is_filled)
    else:
        groups = candidates(sheet.name, "order_id", sheet.headings)
        sheet.take("order_id", [c for group in groups for c in group if names_orders(c)][:1])
    return sheet.texts("order_id")
