"""Which lines of the sales or purchases are finished, and which may be no firm orders at all."""

import re

from lotstream.files.cells import clean, key, words
from lotstream.files.tables.conditions import all_rows
from lotstream.files.tables.errors import column_name, flag
from lotstream.files.tables.sheets.erp_sheet import ErpSheet
from lotstream.files.tables.sheets.goods import KIND, check_goods
from lotstream.files.tables.sheets.headings import DONE
from lotstream.files.tables.statuses import NO, is_firm, void_values

_NO_ORDER = re.compile(
    "propos|suggest|[ie]nquir|rfq|requisit|simulat|blanket|forecast|quot|return|creditmemo"
    "|creditnote|dropship|hold$"
)
_NOT_ABOUT_DELIVERY = re.compile("pay|invoic|bill|credit|print|sync|mail|stock|customer|tax")
_EARLIER_STEP = re.compile("approv|review|workflow|confirm|alloc|reserv|pick|pack|inspect|quality")
_ANY_STEP_ENDED = "closed|completed?|finished|erledigt"
_ENDED = f"{_ANY_STEP_ENDED}|fulfilled|delivered|geliefert"
_FINISHED = {
    sheet: re.compile(f"(fully|completely|goods)?({_ENDED}|{own})(infull)?(and(invoiced|billed))?")
    for sheet, own in (("sales", "shipped|d[ie]spatched"), ("purchases", "received"))
}
# Without quantities that tell, a status with one of these words leaves open how much is left.
_UNDER_WAY = re.compile(
    "ship|d[ie]spatch|deliver|liefert|receiv|fulfil|bill|invoic|paid|done|complet|clos|post|lock"
    "|resolv|part|backorder"
)
_NOT_BEGUN = re.compile(
    r"(to|be|not|yet|ready|for|pending|awaiting|waiting| )*"
    r"\b(to|not|for|pending|awaiting|un) ?(be |yet )?"
    r"(ship|d[ie]spatch|deliver|receiv|receipt|fulfil)\w*( and bill)?"
)
_FINISHED_MARK = re.compile(
    "(is|line|actual|date|delivery|completely|fully)*(closed|completed?|shipped|delivered|received)"
    "(date|on|at)?|actual(ship(ment)?|delivery|receipt)(date)?"
)


def choose_statuses(sheet: ErpSheet) -> None:
    """Choose the columns that say how far a line has come, and fill them down an order's lines."""

    def is_status(column: int) -> bool:
        heading = sheet.headings[column]
        if not re.search("status|^(order|line)?state$", heading) or _NOT_ABOUT_DELIVERY.search(
            heading
        ):
            return False
        may_be_other = re.search("item|product|state", heading)
        return not may_be_other or any(map(is_firm, sheet.values(column)))

    if "status" in sheet.told:
        sheet.choose("status", sheet.is_filled)
    else:
        sheet.take("status", filter(is_status, sheet.unread))
    statuses, ids = sheet.chosen["status"], sheet.chosen["id"][:1]
    if ids and any(not all(map(clean, sheet.distinct(column))) for column in statuses):
        sheet.fill_down([*ids, *statuses])


def is_finished(sheet: ErpSheet, column: int, status: str) -> bool:
    """Tell whether a status says that nothing more will be shipped, or received."""
    is_end = bool(_FINISHED[sheet.name].fullmatch(key(status)))
    return is_end and not _may_end_an_earlier_step(sheet, column, status)


def _may_end_an_earlier_step(sheet: ErpSheet, column: int, status: str) -> bool:
    """Tell whether a status such as Complete may mean only that approval or picking is."""
    return (
        "status" not in sheet.told
        and bool(_EARLIER_STEP.search(sheet.headings[column]))
        and bool(re.fullmatch(_ANY_STEP_ENDED, key(status)))
    )


def check_lines_are_orders(sheet: ErpSheet, tells_progress: bool) -> None:
    """Ask about lines that may be cancelled, drafts, or already finished."""
    check_goods(sheet)
    for column in sheet.chosen["status"]:
        _check_statuses(sheet, column, tells_progress)
    for column in sheet.unread:
        heading, values = sheet.headings[column], sheet.values(column)
        is_other = re.search("desc|name$", heading) or (
            sheet.is_numeric(column) and len(values) > 2
        )
        odd = [] if is_other else void_values(heading, values)
        if KIND.fullmatch(heading):
            odd += [value for value in values if _NO_ORDER.search(key(value)) and value not in odd]
        sheet.ask_about_rows(column, odd, "some lines may not be firm orders")
        as_units = [f"{sheet.column_flag(DONE[sheet.name], column)}  # it counts units"]
        marks = _marks_of_finished(sheet, column, tells_progress)
        sheet.ask_about_rows(
            column, marks, "some lines may be finished", *as_units * sheet.is_yes_no(column)
        )


def _marks_of_finished(sheet: ErpSheet, column: int, tells_progress: bool) -> list[str]:
    heading, values = sheet.headings[column], sheet.values(column)
    if re.fullmatch("(is)?(open|active)", heading) and len(values) <= 2:
        return [value for value in values if value.casefold() in NO]
    overrules = sheet.is_yes_no(column) or re.search("clos|complet", heading)
    if _FINISHED_MARK.fullmatch(heading) and (overrules or not tells_progress):
        return [value for value in values if value.casefold() not in NO]
    return []


def _check_statuses(sheet: ErpSheet, column: int, tells_progress: bool) -> None:
    values = sheet.values(column)
    void = void_values("status", values)
    void += [v for v in values if v not in void and _NO_ORDER.search(key(v))]
    void += [v for v in values if (sheet.name, key(v)) == ("purchases", "planned")]
    sheet.ask_about_rows(column, void, "some lines may not be firm orders")
    steps = [value for value in values if _may_end_an_earlier_step(sheet, column, value)]
    sheet.ask_about_rows(column, steps, "some lines may be finished, or only this step of them")
    live = [v for v in values if v not in void + steps and not is_finished(sheet, column, v)]
    unknown = [value for value in live if not is_firm(value)]
    if unknown == values and values and not sheet.is_selected_by_where(column):
        name = f"{sheet.name}.{column_name(sheet.header, column)}"
        flags = [*(flag("where", f"{name}={value}") for value in values[:8]), all_rows(name)]
        sheet.doubts.append(sheet.ask("which of these statuses are open orders?", [column], flags))
    else:
        sheet.ask_about_rows(column, unknown, "some lines have a status that is not known")
    if not tells_progress:
        texts = {value: " ".join(words(value)) for value in live if value not in unknown}
        # What a supplier has shipped is still to come.
        texts = {value: text for value, text in texts.items() if text != "shipped"}
        unsure = [
            v
            for v, text in texts.items()
            if _UNDER_WAY.search(text) and not _NOT_BEGUN.fullmatch(text)
        ]
        sheet.ask_about_rows(column, unsure, "no column says how much of some lines is still open")
