"""The doubts that a bill's unread columns raise: rows that may not count, and other quantities."""

import re
from collections.abc import Hashable
from itertools import pairwise

from lotstream.files.cells import key
from lotstream.files.tables import statuses
from lotstream.files.tables.column import UNITS, Column
from lotstream.files.tables.conditions import all_rows, only
from lotstream.files.tables.headings import SITE
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.sheets.bom_columns import kit_marks, varies_within_parent
from lotstream.files.tables.sheets.kinds import BOM, BOM_NUMBER, LEVEL

_ANY_BILL = re.compile(
    "(manufactur|produc|assembl|make|fertig).*|normal|standard|(stock|inventory)?item|part|bom"
    "|(raw)?material|component|(sub)?assembly|purchased?|bought|buy|goods|[plmn]"
)
_NO_PART = re.compile(
    "operation|rout(e|ing)|workcent.*|machine.*|tool(ing)?|overhead|(by|co)product|output|finished.*"
)
_NOT_PER_UNIT = re.compile("(per)?(lot|order|batch)|fixed.*|constant")
_MAY_NOT_COUNT = re.compile(
    "alternat|substitut|option|variants|inactive|^(is)?(obsolete|deleted)$|fixed|byproduct"
    "|referenceonly|bulk|scrapitem|^dn[pi]$"
)
_COUNTS = re.compile("(is)?(active|default|current|primary|released|enabled)")
_VERSION = re.compile(
    "(bom|parent)?(version|rev(ision)?|issue|alt(ernative)?(bom)?|variant|usage)(code|no|id)?"
    "|id|externalid|reference"
)
_LOSS = re.compile(
    "scrap|waste|wastage|yield|loss|shrink|attrition|overage|allowance|ausch|ausschuss|verschnitt"
)
_MAY_BE_QUANTITY = re.compile(f"{UNITS}|meng|size|batch|^per$|makes|output")
_OTHER_QUANTITY = re.compile(
    "hand|stock|avail|total|ext|cum|required|reserved|order|^min|^max|pack|cost|uom|unitof"
)


def check_rows(sheet: Sheet) -> None:
    left_out = sheet.told_columns("none")
    for column in (*sheet.unread, *sheet.chosen["type"], *sheet.chosen["component_type"]):
        if column in left_out:
            continue
        _check_rows_count(sheet, column)
        if BOM.fields["type"].rank(column.heading) == 0:
            _check_types_are_known(sheet, column)
        if LEVEL.rank(column.heading) is not None and not column.is_selected:
            _check_parents_are_direct(sheet, column)
        if "version" not in sheet.told and column.distinct[1:]:
            _check_one_bill_each(sheet, column)
        if column.has_amounts and column.has_values:
            _check_no_loss(sheet, column)
            _check_no_other_quantity(sheet, column)


def _check_rows_count(sheet: Sheet, column: Column) -> None:
    heading, values = column.heading, column.values
    is_kind = statuses.KIND.fullmatch(heading.bare)
    odd = statuses.no_goods(heading, values)
    odd += [value for value in values if is_kind and _NO_PART.fullmatch(key(value))]
    sheet.ask_about_rows(column, odd, "some rows may not be components")
    if _COUNTS.fullmatch(heading.bare):
        odd = list(filter(statuses.is_no, values))
    elif _MAY_NOT_COUNT.search(heading.bare) and not _VERSION.fullmatch(heading.bare):
        odd = statuses.marks(values) if column.has_values else []
    elif is_kind or "basis" in heading.bare:
        odd = [value for value in values if _NOT_PER_UNIT.fullmatch(key(value))]
    else:
        odd = [] if "desc" in heading.letters else statuses.void_values(heading, values)
    if not odd and values[1:] and re.fullmatch("(bom|version)?status", heading.bare):
        odd = [v for v in values if not (statuses.is_firm(v) or key(v) in ("certified", "current"))]
    sheet.ask_about_rows(column, odd, "some rows may not be needed for every unit")


def _check_types_are_known(sheet: Sheet, column: Column) -> None:
    marks = kit_marks("type", column)
    others = (v for v in column.values if v not in marks and not statuses.is_no(v))
    unknown = [value for value in others if not _ANY_BILL.fullmatch(key(value))]
    question = "some bills are of a type that is not known. If they count, they are taken as made"
    sheet.ask_about_rows(column, unknown, question)


def _check_parents_are_direct(sheet: Sheet, levels: Column) -> None:
    """Ask if the parent of an indented bill is its top product, so that parts would count twice."""
    depths = [re.sub(r"\D", "", cell) for cell in levels.cells]
    rows = zip(sheet.chosen["parent"][-1].cells, depths, sheet.lines, strict=True)
    for (parent, depth, _), (same, deeper, line) in pairwise(rows):
        if parent == same and depth.strip("0") and (len(deeper), deeper) > (len(depth), depth):
            top = next(value for value in levels.values if re.search("[1-9]", value))
            sheet.ask(
                f"line {line} is a level deeper, but has the same parent. Export each row with its "
                "own parent, or say which rows count",
                [levels],
                only(sheet.named_by(levels), top, "only the direct components"),
                all_rows(sheet.named_by(levels)),
            )
            return


def _check_one_bill_each(sheet: Sheet, column: Column) -> None:
    """Ask if a column parts a parent's rows into what may be several bills.

    Unless its heading is about bills, it must have two values for one component to do so.
    """
    heading, is_site = column.heading, SITE.search(column.heading.words)
    is_version = _VERSION.fullmatch(heading.bare) or BOM_NUMBER.rank(heading) is not None
    is_settled = column.condition and "*" in column.condition.wanted
    if is_settled or not (is_version or is_site or column.has_written_dates):
        return
    is_about_bills = re.search("bom|version|parent", heading.letters)
    keys = [*sheet.chosen["parent"], *(() if is_about_bills else sheet.chosen["item"])]
    first: dict[Hashable, str] = {}
    for line, cell, *own in zip(sheet.lines, column.cells, *(c.cells for c in keys), strict=True):
        if first.setdefault(tuple(own), cell) != cell:
            doubt = sheet.choice_of_rows(f"line {line}: its parent may have two bills", column)
            if is_version:
                meanings = {"version": "take each parent's highest"}
            else:
                meanings = {} if is_site else {"from": "a row's first day", "to": "its last"}
            answers = [sheet.giving(f, column, meaning=text) for f, text in meanings.items()]
            sheet.doubts.append(doubt._replace(answers=[*answers, *doubt.answers]))
            return


def _check_no_loss(sheet: Sheet, column: Column) -> None:
    is_waived = "scrap" in sheet.told and not sheet.chosen["scrap"]
    if is_waived or not _LOSS.search(column.heading.letters) or column.is_yes_no:
        return
    meanings = {
        "scrap": "10 needs 1.1 times as much",
        "scrap_share": "0.1 needs 1.1 times as much",
        "factor": "1.1 needs 1.1 times as much",
        "yield": "80 or 0.8 needs 1.25 times as much",
    }
    free = {field: text for field, text in meanings.items() if not sheet.chosen.get(field)}
    sheet.ask(
        f"the column {column.name!r} may add to what is needed",
        [column],
        *(sheet.giving(field, column, meaning=text) for field, text in free.items()),
        sheet.giving("none", column, meaning="leave it out"),
    )


def _check_no_other_quantity(sheet: Sheet, column: Column) -> None:
    """Ask about a second quantity. A parent's is the same on all its rows, unlike a part's."""
    letters, (quantity,) = column.heading.letters, sheet.chosen["quantity"]
    is_one = all(re.fullmatch(r"[01]([.,]0*)?", value) for value in column.values)
    is_other = _OTHER_QUANTITY.search(letters) or _LOSS.search(letters)
    if is_one or is_other or column.cells == quantity.cells or not _MAY_BE_QUANTITY.search(letters):
        return
    answers = []
    if not varies_within_parent(sheet, column):
        if not ("batch" in sheet.told or sheet.chosen["batch"]):
            answers.append(sheet.giving("batch", column, meaning="they are for so many parents"))
    elif "quantity" not in sheet.told and not varies_within_parent(sheet, quantity):
        answers.append(sheet.giving("quantity", column, meaning="it is that of the component"))
    if answers:
        left_out = sheet.giving("none", column, meaning="leave it out")
        question = f"the column {column.name!r} may change the quantities"
        sheet.ask(question, [quantity, column], *answers, left_out)
