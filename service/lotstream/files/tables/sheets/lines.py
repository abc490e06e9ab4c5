"""The sales or the purchases: a row for each line of an order."""

import math
import re
from functools import partial
from itertools import compress
from operator import add, lt, sub
from typing import cast

from lotstream.files.cells import clean
from lotstream.files.source import FileError
from lotstream.files.tables.errors import ambiguity, column_name, flag
from lotstream.files.tables.numbers import read_number
from lotstream.files.tables.sheets.export import Export
from lotstream.files.tables.sheets.headings import candidates
from lotstream.files.tables.sheets.line_arrays import Lines
from lotstream.files.tables.sheets.measures import in_stock_units
from lotstream.files.tables.sheets.other_rows import drop_other_rows
from lotstream.files.tables.sheets.row_kinds import (
    check_lines_are_orders,
    is_finished,
    status_columns,
)
from lotstream.planning.admission.date_limit import harmless_periods
from lotstream.planning.events import order_number
from lotstream.planning.time import NEVER, Calendar
from lotstream.planning.units import MAX_QUANTITY, MICRO

LONG_OVERDUE_DAYS = 90

_DONE = {"sales": "shipped", "purchases": "received"}
_MAY_BE_PROGRESS = re.compile(
    "qty|quantit|menge|invoiced|billed|shipped|received|backorder|balance|pending|^open"
)
_NO_PROGRESS = re.compile(
    "alloc|reserv|commit|pick|pack|toship|toreceive|toinvoice|tobill|hand|avail|per|bin|stock"
    "|plan|min|max|amount|value|price"
)


def long_overdue(calendar: Calendar, today: int) -> int:
    """Return the period before which a line is too far overdue to be believed without a word."""
    assert calendar.per_year
    return today - math.ceil(calendar.per_year * LONG_OVERDUE_DAYS / 365)


def read_lines(sheet: Export, calendar: Calendar, today: int) -> Lines:
    done = _DONE[sheet.name]
    sheet.choose_item()
    counted = _choose_quantities(sheet, done)
    _choose_dates(sheet)
    sheet.choose_first("id", sheet.is_filled)
    if "status" in sheet.told:
        sheet.choose("status", sheet.is_filled)
    else:
        sheet.take("status", status_columns(sheet))
    drop_other_rows(sheet, counted, sheet.chosen["period"])
    tells_progress = _check_progress(sheet, done)
    check_lines_are_orders(sheet, tells_progress)

    items, mark = sheet.items(), sheet.find_mark("quantity", "open", done, "cancelled")
    quantities, still_open = in_stock_units(sheet, items, mark, *_quantities(sheet, done, mark))
    if max(quantities) > MAX_QUANTITY * MICRO:
        line = sheet.lines[quantities.index(max(quantities))]
        raise FileError(f"line {line}: the quantity is past the limit of {MAX_QUANTITY:,} units")
    order = sheet.find_date_order("period", "booked")
    periods = _due_periods(sheet, order, calendar, today, still_open)
    if NEVER in periods:  # a finished line without a date is no use as history
        quantities = [0 if at == NEVER else n for at, n in zip(periods, quantities, strict=True)]
    if sheet.name == "sales":
        _check_not_far_ahead(sheet, periods, calendar, today)
        if not (tells_progress or sheet.chosen["status"]):
            _check_not_history(sheet, periods, long_overdue(calendar, today))
    booked = sheet.periods("booked", order, calendar)
    if max(filter(None, booked), default=today) > today:
        booked = [period and min(period, today) for period in booked]
    ids, order_ids = sheet.texts("id"), _order_ids(sheet, items)
    sheet.note_columns()
    first = sheet.chosen["item"][0]
    names = sheet.distinct(first) if items is sheet.columns[first] else list(dict.fromkeys(items))
    return Lines.of(
        names, items, sheet.lines, periods, ids, quantities, still_open, booked, order_ids
    )


def _choose_quantities(sheet: Export, done: str) -> list[int]:
    """Choose the columns of all quantities, and return those that give a line its size."""

    def counts_units(column: int) -> bool:
        return sheet.is_numeric(column) and not sheet.is_mark(column)

    sheet.choose("open", counts_units)
    # A column of what was shipped may well be empty, and then still says so.
    sheet.choose(done, lambda column: counts_units(column) or not sheet.is_filled(column))
    sheet.choose("cancelled", counts_units)
    sheet.choose("quantity", sheet.is_numeric)
    if not (counted := [*sheet.chosen["quantity"], *sheet.chosen["open"]]):
        numeric = [c for c in sheet.unread if sheet.is_numeric(c) and not sheet.is_dated(c)]
        numeric.sort(key=lambda column: not _MAY_BE_PROGRESS.search(sheet.headings[column]))
        raise sheet.which("no column is clearly the quantity", "quantity", numeric)
    return counted


def _choose_dates(sheet: Export) -> None:
    """The date on which a line was entered is never taken for its due date unasked."""
    flags = []
    if len(likely := sheet.likely("period", sheet.is_dated)) > 1:
        likely.sort(key=lambda c: not re.search("expect|confirm|promis|eta", sheet.headings[c]))
        flags.append(f"{sheet.column_flag('period', *likely)}  # the first that is filled")
    if not sheet.choose("period", sheet.is_dated, *flags) and "period" not in sheet.told:
        plain = sheet.likely("date", sheet.is_dated)
        if len(plain) != 1:
            dated = [c for c in sheet.unread if sheet.is_dated(c) and not sheet.is_numeric(c)]
            undated = f"{sheet.column_flag('period', 'today')}  # all lines are due today"
            raise sheet.which("no column is clearly the due date", "period", dated, undated)
        sheet.take("period", plain)
    if sheet.name == "sales":
        sheet.choose_first("booked", sheet.is_dated)
    else:
        sheet.take("booked", [])


def _check_progress(sheet: Export, done: str) -> bool:
    """Tell whether a column says how much of each line is left, and stop if an unread one may."""
    if sheet.chosen["open"] or any(map(sheet.has_quantities, sheet.chosen[done])):
        return True
    for column in () if done in sheet.told else sheet.unread:
        heading = sheet.headings[column]
        is_likely = _MAY_BE_PROGRESS.search(heading) and not _NO_PROGRESS.search(heading)
        is_copy = sheet.columns[column] == sheet.columns[sheet.chosen["quantity"][0]]
        is_copy &= not re.search("invoiced|billed", heading)
        if is_likely and sheet.has_quantities(column) and not (is_copy or sheet.is_mark(column)):
            raise sheet.ask(
                "a column may say how much of each line is left",
                [*sheet.chosen["quantity"], column],
                [
                    f"{sheet.column_flag(done, column)}  # take it off",
                    f"{sheet.column_flag('open', column)}  # it is what is left",
                    f"{sheet.column_flag(done, 'none')}  # all of each line is open",
                ],
            )
    return bool(sheet.chosen[done]) or done in sheet.told


def _quantities(sheet: Export, done: str, mark: str) -> tuple[list[int], list[int]]:
    """Return what was ordered and not cancelled, and what is open of that."""
    _check_not_negative(sheet, "quantity" if sheet.chosen["quantity"] else "open", mark)
    moved = sheet.quantities(done, mark)
    ordered = sheet.quantities("quantity", mark)
    if sheet.chosen["cancelled"]:
        ordered = list(map(sub, ordered, sheet.quantities("cancelled", mark)))
    still_open = (
        sheet.quantities("open", mark) if sheet.chosen["open"] else list(map(sub, ordered, moved))
    )
    if min(still_open) < 0:  # more has come than was ordered
        still_open = [max(units, 0) for units in still_open]
    if not sheet.chosen["quantity"]:
        ordered = list(map(add, still_open, moved))
    if any(map(lt, ordered, still_open)):
        ordered = list(map(max, ordered, still_open))
    for column in sheet.chosen["status"]:
        finished = sheet.convert(column, partial(is_finished, sheet.name))
        if count := sum(map(bool, compress(still_open, finished))):
            sheet.note(
                f"lines that are finished by their status, whatever their quantities: {count:,}"
            )
            still_open = [0 if ends else n for n, ends in zip(still_open, finished, strict=True)]
    return ordered, still_open


def _check_not_negative(sheet: Export, field: str, mark: str) -> None:
    for column in sheet.chosen[field]:
        cells = [
            clean(cell) for cell in sheet.distinct(column) if (read_number(cell, mark) or 0) < 0
        ]
        if cells:
            name = f"{sheet.name}.{column_name(sheet.header, column)}"
            forms = dict.fromkeys(re.sub(r"[\d.,' ]+", "*", cell) for cell in cells)
            line = min(
                n for cell, n in sheet.first_lines(column).items() if clean(cell) in cells[:1]
            )
            raise ambiguity(
                f"line {line}: a quantity is negative, as for a return, which only counts once it "
                "is in the stock",
                [(column_name(sheet.header, column), cells)],
                [f"{flag('where', *(f'{name}!={form}' for form in forms))}  # without such lines"],
            )


def _due_periods(
    sheet: Export, order: str, calendar: Calendar, today: int, still_open: list[int]
) -> list[int]:
    """Return each line's period. A finished line without one is left without, as NEVER."""
    periods = sheet.periods("period", order, calendar)
    if None not in periods:
        return cast("list[int]", periods)
    undated = (
        n
        for n, period, units in zip(sheet.lines, periods, still_open, strict=True)
        if units and period is None
    )
    if "today" not in sheet.told.get("period", ()) and (line := next(undated, None)):
        chosen = sheet.chosen["period"]
        others = [c for c in sheet.unread if sheet.is_dated(c) and not sheet.is_numeric(c)]
        flags = [f"{sheet.column_flag('period', *chosen, c)}  # else this" for c in others[:5]]
        flags.append(f"{sheet.column_flag('period', *chosen, 'today')}  # else it is due today")
        raise sheet.ask(f"line {line} is open, and has no due date", [*chosen, *others[:5]], flags)
    return [
        (today if units else NEVER) if p is None else p
        for p, units in zip(periods, still_open, strict=True)
    ]


def _check_not_far_ahead(sheet: Export, periods: list[int], calendar: Calendar, today: int) -> None:
    """A daemon would reject the item's whole position for such a line."""
    limit = sheet.settings.max_ahead
    if max(periods) > today + (harmless_periods(calendar) if limit is None else limit):
        row = periods.index(max(periods))
        column = next(c for c in sheet.chosen["period"] if clean(sheet.columns[c][row]))
        name, cell = column_name(sheet.header, column), clean(sheet.columns[column][row])
        raise ambiguity(
            f"line {sheet.lines[row]} is due too far ahead to be planned",
            [(name, [cell])],
            [f"{flag('where', f'sales.{name}!={cell}')}  # without such lines"],
        )


def _check_not_history(sheet: Export, periods: list[int], long_ago: int) -> None:
    """Without a word on what was shipped, past sales would all be bought again."""
    if (first := min(periods)) < long_ago and first != NEVER:
        quantity = sheet.chosen["quantity"]
        raise sheet.ask(
            f"line {sheet.lines[periods.index(first)]} was due over {LONG_OVERDUE_DAYS} days ago, "
            "and no column says what has been shipped. Is this a history, and not the open orders?",
            [*sheet.chosen["period"], *quantity],
            [f"{sheet.column_flag('shipped', 'none')}  # all lines are open"],
        )


def _order_ids(sheet: Export, items: list[str]) -> list[str]:
    """Return the order of lotstream that each purchase names, from a column that names any."""

    def names_orders(column: int) -> bool:
        return any(map(order_number, items, map(clean, sheet.columns[column])))

    if "order_id" in sheet.told:
        sheet.choose("order_id", sheet.is_filled)
    else:
        groups = candidates(sheet.name, "order_id", sheet.headings)
        sheet.take("order_id", [c for group in groups for c in group if names_orders(c)][:1])
    return sheet.texts("order_id")
