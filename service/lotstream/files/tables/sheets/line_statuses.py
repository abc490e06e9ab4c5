"""Which lines of the sales or purchases are finished, and which may be no firm orders at all."""

import re
from functools import partial
from itertools import compress

from lotstream.files.cells import clean, key
from lotstream.files.tables import statuses
from lotstream.files.tables.column import Column
from lotstream.files.tables.conditions import choice_of_rows
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.sheets.kinds import DONE

_NOT_ABOUT_DELIVERY = re.compile("pay|invoic|bill|credit|print|sync|mail|stock|customer|tax")
_EARLIER_STEP = re.compile("approv|review|workflow|confirm|alloc|reserv|pick|pack|inspect|quality")
_LAST_STEP = {
    "sales": "shipped|d[ie]spatched",
    "purchases": "received",
    "production": "produced|built|done|ended|reportedasfinished",
}
_FINISHED_MARK = re.compile(
    "(is|line|actual|date|delivery|completely|fully)*(closed|completed?|shipped|delivered|received)"
    "(date|on|at)?|actual(ship(ment)?|delivery|receipt)(date)?"
)
_NOT_FIRM = "some lines may not be firm orders"


def choose_columns(sheet: Sheet) -> None:
    """Choose the columns that say how far a line has come, and fill them down an order's lines."""
    told = "status" in sheet.told
    likely = filter(_is_status, sheet.unread)
    if sheet.name == "production":  # whether its parts are there does not make an order firm
        likely = filter(lambda c: not re.search("component|material", c.heading.letters), likely)
    found = sheet.take("status", sheet.told_columns("status") if told else likely)
    ids = sheet.chosen["id"][:1]
    if ids and any(not all(map(clean, column.distinct)) for column in found):
        sheet.fill_down([*ids, *found])


def _is_status(column: Column) -> bool:
    heading = column.heading.letters
    if not re.search("status|^(order|line)?state$", heading) or _NOT_ABOUT_DELIVERY.search(heading):
        return False
    may_be_other = re.search("item|product|state", heading)
    return not may_be_other or any(map(statuses.is_firm, column.values))


def without_finished(sheet: Sheet, still_open: list[int]) -> list[int]:
    """Return what is open of each line, which is nothing if its status says that it is finished."""
    for column in sheet.chosen["status"]:
        finished = sheet.convert(column, partial(_is_finished, sheet, column))
        if count := sum(map(bool, compress(still_open, finished))):
            sheet.note(f"lines with units left, which count as finished by their status: {count:,}")
            still_open = [0 if ends else n for n, ends in zip(still_open, finished, strict=True)]
    return still_open


def _is_finished(sheet: Sheet, column: Column, status: str) -> bool:
    is_end = statuses.is_finished(status, _LAST_STEP[sheet.name])
    return is_end and not _may_end_an_earlier_step(sheet, column, status)


def _may_end_an_earlier_step(sheet: Sheet, column: Column, status: str) -> bool:
    """Tell whether a status such as Complete may mean only that approval or picking is."""
    is_earlier = "status" not in sheet.told and _EARLIER_STEP.search(column.heading.letters)
    return bool(is_earlier) and statuses.ends_any_step(status)


def check_lines_are_orders(sheet: Sheet, tells_progress: bool) -> None:
    """Ask about lines that may be no goods, cancelled, drafts, or already finished."""
    for column in sheet.chosen["status"]:
        _check_statuses(sheet, column, tells_progress)
    for column in sheet.unread:
        heading, values = column.heading, column.values
        sheet.ask_about_rows(
            column, statuses.no_goods(heading, values), "some rows may not be goods"
        )
        is_other = re.search("desc|name$", heading.letters) or (column.is_numeric and values[2:])
        odd = [] if is_other else statuses.void_values(heading, values)
        if statuses.KIND.fullmatch(heading.letters):
            odd += [
                value for value in values if statuses.may_be_no_order(value) and value not in odd
            ]
        sheet.ask_about_rows(column, odd, _NOT_FIRM)
        as_units = sheet.giving(DONE[sheet.name], column, meaning="it counts units")
        sheet.ask_about_rows(
            column,
            _marks_of_finished(column, tells_progress),
            "some lines may be finished",
            *([as_units] if column.is_yes_no else []),
        )


def _marks_of_finished(column: Column, tells_progress: bool) -> list[str]:
    heading, values = column.heading.letters, column.values
    if re.fullmatch("(is)?(open|active)", heading) and len(values) <= 2:
        return list(filter(statuses.is_no, values))
    overrules = column.is_yes_no or re.search("clos|complet", heading)
    if _FINISHED_MARK.fullmatch(heading) and (overrules or not tells_progress):
        return statuses.marks(values)
    return []


def _check_statuses(sheet: Sheet, column: Column, tells_progress: bool) -> None:
    def is_no_order(status: str) -> bool:
        is_planned = sheet.name != "sales" and key(status) == "planned"
        return statuses.is_void(status) or statuses.may_be_no_order(status) or is_planned

    values = column.values
    void = list(filter(is_no_order, values))
    sheet.ask_about_rows(column, void, _NOT_FIRM)
    steps = [value for value in values if _may_end_an_earlier_step(sheet, column, value)]
    sheet.ask_about_rows(column, steps, "some lines may be finished, or only this step of them")
    live = [v for v in values if v not in void + steps and not _is_finished(sheet, column, v)]
    unknown = [value for value in live if not statuses.is_firm(value)]
    if values and unknown == values and not column.is_selected:
        question = "which of these statuses are open orders?"
        sheet.doubts.append(choice_of_rows(question, f"{sheet.file.label}.", column.name, values))
    else:
        sheet.ask_about_rows(column, unknown, "some lines have a status that is not known")
    if not tells_progress:
        unsure = [value for value in live if value not in unknown and statuses.is_under_way(value)]
        sheet.ask_about_rows(column, unsure, "no column says how much of some lines is still open")
