"""The columns of a bill of materials, and the doubts that its other columns raise."""

import re
from collections.abc import Callable
from itertools import pairwise

from lotstream.files.cells import key, value_of
from lotstream.files.errors import FileError
from lotstream.files.tables import statuses
from lotstream.files.tables.column import UNITS, Column
from lotstream.files.tables.conditions import all_rows, only
from lotstream.files.tables.numbers import MARKS, read_number
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.sheet_file import line_prefix
from lotstream.files.tables.sheets.kinds import BOM, BOM_CODE, BOM_NUMBER, LEVEL, PART

_KIT = re.compile(".*(kit|phantom).*|sets?|bundle|sales(bom)?|virtual|dummy.*")
_ANY_BILL = re.compile(
    "(manufactur|produc|assembl|make|fertig).*|normal|standard|(stock|inventory)?item|part|bom"
    "|(raw)?material|component|(sub)?assembly|purchased?|bought|buy|goods|[plmn]"
)
_NO_PART = re.compile(
    "operation|rout(e|ing)|workcent.*|machine.*|tool(ing)?|overhead|(by|co)product|output"
)
_MAY_NOT_COUNT = re.compile(
    "(is)?(alternat(e|ive)|substitute|optional|option|inactive|obsolete|deleted|fixed|byproduct"
    "|referenceonly|bulk)(item|part|component|qty|quantity|material)?"
)
_COUNTS = re.compile("(is)?(active|default|current|primary|released|enabled)")
_LOSS = re.compile("scrap|waste|wastage|yield|loss|shrink|attrition|ausschuss|verschnitt")
_MAY_BE_BATCH = re.compile(f"{UNITS}|size|batch|^per$|makes|output")
_NO_BATCH = re.compile("hand|stock|avail|total|ext|cum|required|reserved|order|min|max|pack|cost")

Fits = Callable[[Column], bool]


def choose_columns(sheet: Sheet) -> None:
    """Give each field its column. Where a prefix marks the lines' headings, that decides first."""
    prefix = line_prefix(sheet.header)

    def of_line(column: Column) -> bool:
        return column.is_filled and sheet.header[column.number].strip().startswith(prefix)

    def of_parent(column: Column) -> bool:
        return column.is_filled and not (prefix and of_line(column))

    _choose_codes(sheet, of_parent, of_line)
    sheet.choose("batch", lambda c: c.is_numeric)
    if not sheet.choose("quantity", lambda c: of_line(c) and not c.has_written_dates):
        numeric = sheet.likely_quantities(UNITS)
        raise sheet.which("no column is clearly the quantity of the component", "quantity", numeric)
    if prefix and not sheet.chosen["batch"] and "batch" not in sheet.told:
        sheet.take("batch", sheet.likely("quantity", lambda c: of_parent(c) and c.is_numeric)[:1])
    sheet.choose_first("batch_unit", lambda c: c.is_filled)
    sheet.choose_first("unit", lambda c: of_line(c) and not c.is_numeric)
    if prefix and not sheet.chosen["batch_unit"] and "batch_unit" not in sheet.told:
        sheet.take("batch_unit", sheet.likely("unit", of_parent)[:1])
    _choose_scrap(sheet)
    for field in ("from", "to"):
        sheet.choose(field, lambda column: column.is_dated)
    sheet.take("version", sheet.told_columns("version"))
    sheet.choose_first("operation", lambda column: column.is_filled)
    for field in ("quantity", "batch", "scrap", "scrap_share", "from", "to", "version"):
        if len(sheet.chosen[field]) > 1:
            raise FileError(f"two columns are given for {field}, and it takes one")
    _choose_types(sheet, of_parent)


def _choose_codes(sheet: Sheet, of_parent: Fits, of_line: Fits) -> None:
    """Choose the parent and the component. A heading such as Item is whichever is left."""
    for field in ("parent", "item"):
        sheet.take(field, sheet.told_columns(field))
    chosen = sheet.chosen
    sheet.take("parent", chosen["parent"] or sheet.likely("parent", of_parent))
    sheet.take("item", chosen["item"] or sheet.likely(PART, of_line))
    if not chosen["parent"]:
        plain = sheet.likely(BOM_CODE, of_parent)
        is_left = plain[1:] or (plain and chosen["item"])
        sheet.take("parent", plain if is_left else sheet.likely(BOM_NUMBER, of_parent))
    _check_one_column(sheet, "parent", "the parent")
    sheet.take("item", chosen["item"] or sheet.likely(BOM_CODE, of_line))
    _check_one_column(sheet, "item", "the component")


def _check_one_column(sheet: Sheet, field: str, name: str) -> None:
    if len(sheet.chosen[field]) == 1 or (sheet.chosen[field] and field in sheet.told):
        return
    question, likely = f"no column is clearly {name}", sheet.chosen.pop(field)
    if field == "parent" and sheet.likely(LEVEL, bool):
        question += ". A level alone is not enough, so export each row with its own parent"
    texts = [c for c in sheet.unread if c.is_filled and not c.has_written_dates]
    known = [c for c in texts if not sheet.file.codes.elsewhere.isdisjoint(c.values)]
    raise sheet.which(question, field, likely or known or texts)


def _choose_scrap(sheet: Sheet) -> None:
    """Choose the column of scrap in per cent, and ask about any other that may be of a loss."""

    def is_in_per_cent(column: Column) -> bool:
        has_sign = "%" in "".join(column.values) or re.search("%|percent|pct", column.heading.words)
        return bool(has_sign) or not any(_is_below_1(value) for value in column.values)

    if sheet.take("scrap_share", sheet.told_columns("scrap_share")):
        sheet.take("scrap", [])
    elif not sheet.choose("scrap", lambda c: c.is_filled and is_in_per_cent(c)):
        left_out = sheet.told_columns("none")
        losses = (c for c in sheet.unread if _LOSS.search(c.heading.letters) and c not in left_out)
        for column in (c for c in losses if c.has_amounts and c.has_values):
            if "scrap" not in sheet.told:
                sheet.ask(
                    f"the column {column.name!r} may add to what is needed",
                    [column],
                    sheet.giving("scrap", column, meaning="10 needs 1.1 times as much"),
                    sheet.giving("scrap_share", column, meaning="0.1 needs 1.1 times as much"),
                    sheet.giving("factor", column, meaning="1.1 needs 1.1 times as much"),
                    sheet.giving("scrap", "none", meaning="leave it out"),
                )


def _is_below_1(cell: str) -> bool:
    return any(0 < (read_number(cell, mark) or 0) < 1 for mark in MARKS)


def _choose_types(sheet: Sheet, of_parent: Fits) -> None:
    """Choose the columns that mark kits. One that varies within a parent is about components."""
    sheet.choose_first("component_type", lambda column: column.is_filled)
    sheet.choose_first("type", lambda c: of_parent(c) and not _varies(sheet, c))
    if not sheet.chosen["component_type"] and "component_type" not in sheet.told:
        sheet.take("component_type", sheet.likely("type", lambda column: column.is_filled)[:1])
    for field in ("type", "component_type"):  # a type that marks no kit is shown as left out
        if field not in sheet.told and not any(_kit_marks(field, c) for c in sheet.chosen[field]):
            sheet.take(field, [])


def _varies(sheet: Sheet, column: Column) -> bool:
    """Tell whether a column has two values for one parent."""
    pairs = set(zip(sheet.chosen["parent"][-1].cells, column.cells, strict=True))
    parents = [parent for parent, cell in pairs if value_of(parent) and value_of(cell)]
    return len(parents) > len(set(parents))


def _kit_marks(field: str, column: Column) -> set[str]:
    """Return the cells that mark a kit. A line that is itself a bill is a phantom."""
    is_mark = re.search("kit|phantom", column.heading.letters)
    return {
        cell
        for cell in column.distinct
        if _KIT.fullmatch(key(cell))
        or (is_mark and value_of(cell).casefold() in statuses.YES)
        or (field == "component_type" and key(cell) == "productionbom")
    }


def kits(sheet: Sheet, parents: list[str], components: list[str]) -> set[str]:
    """Return the items that are kits or phantoms. Each needs rows of its own to be one."""
    found = set()
    for field, names in (("type", parents), ("component_type", components)):
        for column in sheet.chosen[field]:
            found |= {names[row] for row in column.rows_with(_kit_marks(field, column))}
    return found.intersection(filter(None, parents))


def check_rows(sheet: Sheet) -> None:
    """Ask about rows that may not count, and about columns that may change what they need."""
    types = [*sheet.chosen["type"], *sheet.chosen["component_type"]]
    left_out = sheet.told_columns("none")
    for column in (c for c in (*sheet.unread, *types) if c not in left_out):
        heading, values = column.heading, column.values
        odd = statuses.no_goods(heading, values)
        if statuses.KIND.fullmatch(heading.bare):
            odd += [value for value in values if _NO_PART.fullmatch(key(value))]
        sheet.ask_about_rows(column, odd, "some rows may not be components")
        if _COUNTS.fullmatch(heading.bare):
            odd = list(filter(statuses.is_no, values))
        elif _MAY_NOT_COUNT.fullmatch(heading.bare):
            odd = [value for value in values if value.casefold() in statuses.YES and value != "1"]
            odd += ["1"] if column.is_yes_no and heading.bare.startswith("is") else []
        else:
            odd = [] if "desc" in heading.letters else statuses.void_values(heading, values)
        sheet.ask_about_rows(column, odd, "some rows may not be needed for every unit")
        if BOM.fields["type"].rank(heading) == 0:
            _check_types_are_known(sheet, column)
        if LEVEL.rank(heading) is not None and not column.is_selected:
            _check_parents_are_direct(sheet, column)
        if "batch" not in sheet.told and not sheet.chosen["batch"]:
            _check_no_batch(sheet, column)


def _check_types_are_known(sheet: Sheet, column: Column) -> None:
    marks = _kit_marks("type", column)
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


def _check_no_batch(sheet: Sheet, column: Column) -> None:
    """Ask about a second quantity that is the same on all rows of a parent."""
    letters = column.heading.letters
    if not _MAY_BE_BATCH.search(letters) or _NO_BATCH.search(letters):
        return
    is_one = all(re.fullmatch(r"[01]([.,]0*)?", value) for value in column.values)
    is_copy = column.cells == sheet.chosen["quantity"][0].cells
    if column.has_quantities and not (is_one or is_copy or _varies(sheet, column)):
        sheet.ask(
            f"the column {column.name!r} may say how many of the parent the quantities are for",
            [*sheet.chosen["quantity"], column],
            sheet.giving("batch", column, meaning="they are for so many"),
            sheet.giving("batch", "none", meaning="they are for one"),
        )
