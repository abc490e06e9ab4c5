"""Stops at rows that may not count: drafts, services, returns, blocked stock, and the like."""

import re

from lotstream.files.cells import key, words
from lotstream.files.tables.conditions import all_rows
from lotstream.files.tables.errors import column_name, flag
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.sheets.export import Export
from lotstream.files.tables.statuses import NO, YES, is_firm, void_values

_KIND = re.compile(".*(type|kind|typ|art)(code|name)?|(item|product|line)category")
_OTHER_KIND = re.compile(
    "tax|discount|supply|pay|ship|deliver|customer|vendor|supplier|price|charge"
)
_NO_GOODS = re.compile(
    "services?|dienstleistung|non(inventory|stock).*|g?l?account|resource|charge.*|comment|text"
    "|freight|shipping|fee|labou?r|discount|fixedasset|expense|note|section"
)
_NO_ORDER = re.compile(
    ".*(propos|suggest|[ie]nquir|rfq|requisit|simulat|blanket|forecast|quot|return|creditmemo"
    "|creditnote|dropship).*"
)
_NOT_FREE = re.compile(
    r"\b(blocked|quarantined?|inspection|qc|qa|qi|quality|damaged|scrap(ped)?|hold|expired"
    r"|reject(ed|s)?|defect(ive)?|gesperrt|transit|restricted|virtual|partners?|vendors|customers)\b"
)
_PLACE_OR_STATE = re.compile("stat|type|condition|loc|bin|warehouse|whs|zone|area|lager|dispos")
_NOT_THE_GOODS = re.compile(
    "pay|invoic|bill|credit|print|sync|mail|item|product|stock|customer|tax"
)
"""What else a status can be about."""
_FINISHED = "(fully|completely)?(closed|completed?|finished|fulfilled|delivered|geliefert|erledigt"
_FINISHED_IN = {
    "sales": re.compile(f"{_FINISHED}|shipped|d[ie]spatched)(shipped|inventory)?"),
    "purchases": re.compile(f"{_FINISHED}|received)(received)?"),
}
_MAYBE_FINISHED = re.compile("(fully)?(invoiced|billed|paid|done|posted|locked|resolved)|.*part.*")
_FINISHED_MARK = re.compile(
    "(is|line|actual|date|delivery|completely|fully)*(closed|completed?|shipped|delivered|received)"
    "(date|on|at)?|actual(ship(ment)?|delivery|receipt)(date)?"
)


def check_goods(sheet: Sheet) -> None:
    """Stop if a column says that some rows are not goods."""
    for column, heading in enumerate(map(key, sheet.header)):
        if _KIND.fullmatch(heading) and not _OTHER_KIND.search(heading):
            odd = [value for value in sheet.values(column) if _NO_GOODS.fullmatch(key(value))]
            sheet.check_rows(column, odd, "some rows may not be goods")


def check_stock_is_free(sheet: Export) -> None:
    """Stop if a status, a mark or a location says that some stock cannot be used."""
    for column in sheet.unread:
        heading, values = " ".join(words(sheet.header[column])), sheet.values(column)
        odd = []
        if _NOT_FREE.search(heading) and {v.casefold() for v in values} <= {*YES, *NO} - {"1"}:
            odd = [value for value in values if value.casefold() in YES]
        elif _PLACE_OR_STATE.search(heading):
            everything = sheet.values(column, len(sheet.lines))
            odd = [value for value in everything if _NOT_FREE.search(" ".join(words(value)))]
        sheet.check_rows(column, odd, "some stock may not be free to use")


def status_columns(sheet: Export) -> list[int]:
    """Return the columns that say how far a line has come."""
    return [
        column
        for column in sheet.unread
        if re.search("status|^(order|line)?state$", heading := sheet.headings[column])
        and not _NOT_THE_GOODS.search(heading.removeprefix("lineitem"))
        and ("status" in heading or any(map(is_firm, sheet.values(column))))
    ]


def is_finished(sheet: str, status: str) -> bool:
    """Tell whether a status says that nothing more will be shipped, or received."""
    return bool(_FINISHED_IN[sheet].fullmatch(key(status)))


def check_lines_are_orders(sheet: Export, tells_progress: bool) -> None:
    """Stop at lines that may be void, or finished unless the quantities tell their progress."""
    check_goods(sheet)
    for column in [*sheet.chosen["status"], *sheet.unread]:
        heading, values = sheet.headings[column], sheet.values(column)
        is_status = column in sheet.chosen["status"]
        odd = [] if sheet.is_numeric(column) and len(values) > 2 else void_values(heading, values)
        if is_status or _KIND.fullmatch(heading):
            odd += [v for v in values if _is_no_order(sheet.name, v) and v not in odd]
        sheet.check_rows(column, odd, "some lines may not be firm orders")
        if is_status:
            _check_statuses(sheet, column, tells_progress)
        elif _FINISHED_MARK.fullmatch(heading):
            if sheet.is_mark(column) or not tells_progress or re.search("clos|complet", heading):
                marked = [value for value in values if value.casefold() not in NO]
                sheet.check_rows(column, marked, "some lines may be finished")
        elif re.fullmatch("(is)?(open|active)", heading) and len(values) <= 2:
            marked = [value for value in values if value.casefold() in NO]
            sheet.check_rows(column, marked, "some lines may be finished")


def _is_no_order(sheet: str, value: str) -> bool:
    return bool(_NO_ORDER.fullmatch(key(value))) or (sheet, key(value)) == ("purchases", "planned")


def _check_statuses(sheet: Export, column: int, tells_progress: bool) -> None:
    values = sheet.values(column)
    if column in sheet.conditions and sheet.conditions[column].wanted:
        return
    unknown = [value for value in values if not (is_firm(value) or is_finished(sheet.name, value))]
    if unknown == values and len(values) > 1:
        name = f"{sheet.name}.{column_name(sheet.header, column)}"
        flags = [*(flag("where", f"{name}={value}") for value in values[:8]), all_rows(name)]
        raise sheet.ask("the lines have several statuses; which are open orders?", [column], flags)
    if len(values) > 1:
        sheet.check_rows(column, unknown, "some lines have a status that is not known")
    if not tells_progress:
        unsure = [value for value in values if _MAYBE_FINISHED.fullmatch(key(value))]
        sheet.check_rows(column, unsure, "no column says how much of some lines is still open")
