"""The sales, the purchases or the work orders: a row for each line of an order."""

from collections.abc import Sequence

from lotstream.files.cells import clean, clean_all, label_of
from lotstream.files.tables.column import Column
from lotstream.files.tables.item_columns import choose_item
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.sheets import due_dates, line_statuses, prices, quantities, work_orders
from lotstream.files.tables.sheets.conversion import Counted, is_in_stock_units, with_units
from lotstream.files.tables.sheets.line_arrays import Lines, check_sizes
from lotstream.files.tables.sheets.other_rows import drop_other_rows
from lotstream.messages.limits import NAME_LENGTH
from lotstream.planning.order_ids import order_number
from lotstream.planning.time import NEVER, Calendar


def read_lines(sheet: Sheet, calendar: Calendar, today: int) -> tuple[Counted, Lines, list[int]]:
    """Return the sheet's items with their units, its lines, and what is open on each row."""
    choose_item(sheet, sheet.choose("item", lambda column: column.is_filled))
    if sheet.name == "production":
        work_orders.choose_columns(sheet)
    sizes = quantities.choose_columns(sheet)
    due_dates.choose_columns(sheet, calendar, today)
    sheet.choose_first("id", lambda column: column.is_filled)
    line_statuses.choose_columns(sheet)
    drop_other_rows(sheet, sizes, sheet.chosen["period"])
    if not sheet.lines:
        sheet.note("no line counts")
        return Counted(), Lines.none(), []
    tells_progress = quantities.check_progress(sheet)
    line_statuses.check_lines_are_orders(sheet, tells_progress)
    sheet.raise_doubts()

    columns = quantities.columns_of(sheet)
    mark = sheet.decimal_mark(sheet.first_lines(*columns))
    deciding, as_written = sheet.chosen["open"] or columns, quantities.read(sheet, mark)
    counted, places, (ordered, still_open) = with_units(sheet, mark, deciding, *as_written)
    check_sizes(ordered, sheet.lines)
    still_open = line_statuses.without_finished(sheet, still_open)
    ordered = quantities.without_unshipped(sheet, ordered, still_open)
    may_be_history = not (tells_progress or sheet.chosen["status"])
    periods, booked = due_dates.read(sheet, calendar, today, still_open, may_be_history)
    quantities.check_returns(sheet, still_open, periods, today)
    if NEVER in periods:  # a finished line without a date is no use as history
        ordered = [0 if at == NEVER else n for at, n in zip(periods, ordered, strict=True)]
    _choose_order_ids(sheet, counted.items, places)
    more: dict[str, Sequence[object] | None] = {}
    if sheet.name == "purchases":
        more["values"] = prices.read_values(sheet, as_written[0], is_in_stock_units(deciding))
        more["suppliers"] = _suppliers(sheet)
    elif sheet.name == "production":
        still_open = work_orders.without_repeats(sheet, places, periods, still_open)
        more["work_orders"] = [True] * len(sheet.lines)
        more["issued"] = work_orders.read_issued(sheet, still_open)
        more["starts"] = due_dates.read_starts(sheet, calendar)
    lines = Lines.of(
        counted.items,
        sheet.file.path,
        items=places,
        numbers=sheet.lines,
        periods=periods,
        ids=_texts(sheet, "id"),
        quantities=ordered,
        open=still_open,
        booked=booked,
        order_ids=_texts(sheet, "order_id"),
        **{name: column for name, column in more.items() if column},
    )
    sheet.note_columns()
    return counted, lines, still_open


def _choose_order_ids(sheet: Sheet, items: list[str], places: list[int]) -> None:
    """Choose the column in which a purchase names the order of lotstream that it was placed for."""

    def names_orders(column: Column) -> bool:
        return any(map(order_number, map(items.__getitem__, places), map(clean, column.cells)))

    found = sheet.told_columns("order_id")
    if "order_id" not in sheet.told and (field := sheet.file.kind.fields.get("order_id")):
        likely = (column for column in sheet.columns if field.rank(column.heading) is not None)
        found = list(filter(names_orders, likely))[:1]
    sheet.take("order_id", found)


def _suppliers(sheet: Sheet) -> list[str] | None:
    if not (found := sheet.choose_first("supplier", lambda column: column.is_filled)):
        return None
    return sheet.convert(found[0], lambda cell: (label_of(cell) or "")[:NAME_LENGTH].strip())


def _texts(sheet: Sheet, field: str) -> list[str]:
    """Return each row's text for a field, which is empty without a column."""
    texts = [clean_all(column.cells) for column in sheet.chosen[field]]
    for column, cells in zip(sheet.chosen[field], texts, strict=True):
        if max(map(len, cells)) > NAME_LENGTH:
            question = f"the {field} must have at most {NAME_LENGTH} characters"
            raise sheet.stop(
                question, [column], sheet.giving(field, "none", meaning="leave it out")
            )
    if len(texts) > 1:
        return ["/".join(filter(None, parts)) for parts in zip(*texts, strict=True)]
    return texts[0] if texts else [""] * len(sheet.lines)
