"""The rows of a bill that must not be added up: other versions, and copies of the same row.

A part on two lines is needed twice. But an export that joins the routing has each row once for
each operation, and one of many levels has a subassembly's rows once for each use of it.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from math import gcd

from lotstream.files.cells import value_of
from lotstream.files.doubts import InDoubt, answer
from lotstream.files.tables.column import Column
from lotstream.files.tables.headings import SITE
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.sheets.kinds import BOM_NUMBER, LEVEL

_VERSION = re.compile(
    "(bom|parent)?(version|rev(ision)?|alt(ernative)?(bom)?|variant|usage)(code|no|id)?"
    "|id|externalid|reference"
)
_LINE_NUMBER = re.compile("(bom)?(line|pos(ition)?|seq(uence)?|find|balloon)(no|nr|number)?")


def keep_one_version(sheet: Sheet) -> None:
    """Keep each parent's highest version if the settings name that column, or ask about one."""
    parents = list(zip(*(column.cells for column in sheet.chosen["parent"]), strict=True))
    for column in sheet.chosen["version"]:
        highest: dict[tuple[str, ...], str] = {}
        for parent, cell in sorted(set(zip(parents, column.cells, strict=True)), key=_by_version):
            highest[parent] = cell
        sheet.keep([highest[parent] == c for parent, c in zip(parents, column.cells, strict=True)])
    if "version" in sheet.told:
        return
    for column in sheet.unread:
        heading = column.heading
        may_be_version = _VERSION.fullmatch(heading.bare) or BOM_NUMBER.rank(heading) is not None
        if (may_be_version or SITE.search(heading.words)) and column.values[1:]:
            _check_one_bill_each(sheet, column, parents)


def _by_version(pair: tuple[object, str]) -> list[str]:
    """Return a key that puts V9 before V10."""
    return [part.zfill(20) for part in re.split(r"(\d+)", value_of(pair[1]))]


def _check_one_bill_each(sheet: Sheet, column: Column, parents: list[tuple[str, ...]]) -> None:
    """Ask if a column parts a parent's rows into what may be several bills.

    A column that is about the components has one value for each, or else one for each row.
    """
    is_about_lines = not re.search("bom|version|parent", column.heading.letters)
    if column.condition and column.condition.admits("\0") and column.is_selected:
        return  # `where` says that all of them count
    first: dict[Hashable, str] = {}
    keys = zip(parents, sheet.chosen["item"][-1].cells, strict=True) if is_about_lines else parents
    for line, key, cell in zip(sheet.lines, keys, column.cells, strict=True):
        if first.setdefault(key, cell) != cell:
            question = f"line {line}: its parent may have more than one bill"
            doubt = sheet.choice_of_rows(question, column)
            latest = sheet.giving("version", column, meaning="take each parent's highest")
            sheet.doubts.append(doubt._replace(answers=[latest, *doubt.answers]))
            return


def without_repeats(
    sheet: Sheet, rows: list[int], keys: Sequence[tuple[Hashable, ...]]
) -> list[int]:
    """Return the rows that count, or ask. Each of the `keys` is a row's parent and need."""
    setting, own_rows = sheet.settings.bom_repeats, defaultdict[Hashable, list[int]](list)
    if setting == "add" or len({keys[row][:2] for row in rows}) == len(rows):
        return rows
    for row in rows:
        own_rows[keys[row][0]].append(row)
    dropped: set[int] = set()
    for own in own_rows.values():
        if len({keys[row][:2] for row in own}) < len(own):
            equal = defaultdict[Hashable, list[int]](list)
            for row in own:
                equal[keys[row]].append(row)
            copies, is_sure = _copies(sheet, list(equal.values()))
            if copies and not (is_sure or setting):
                raise _ask_about_copies(sheet, copies[0])
            dropped.update(copies)
    if dropped:
        first = sheet.lines[min(dropped)]
        sheet.note(f"rows that repeat another, and count once: {len(dropped):,}, as line {first}")
    return [row for row in rows if row not in dropped]


def _copies(sheet: Sheet, groups: list[list[int]]) -> tuple[list[int], bool]:
    """Of one parent's groups of equal rows, return the likely copies, and whether that is sure."""
    times, operations = gcd(*map(len, groups)), sheet.chosen["operation"]
    lines = [c for c in sheet.unread if _LINE_NUMBER.fullmatch(c.heading.bare)]

    def differ(columns: list[Column], rows: list[int]) -> bool:
        return any(len({column.cells[row] for row in rows}) > 1 for column in columns)

    in_several = [rows for rows in groups if differ(operations, rows)]
    if (
        times > 1
        and len(in_several) == len(groups)
        and (groups[1:] or not differ(lines, groups[0]))
    ):
        return [row for rows in groups for row in _beyond_one_operation(rows, operations[0])], True
    if times > 1 and (groups[1:] or sheet.likely(LEVEL, bool) or sheet.settings.bom_repeats):
        return [row for rows in groups for row in rows[len(rows) // times :]], False
    unnumbered = (rows for rows in in_several if not differ(lines, rows))
    return [row for rows in unnumbered for row in _beyond_one_operation(rows, operations[0])], False


def _beyond_one_operation(rows: list[int], operations: Column) -> list[int]:
    return rows[max(Counter(operations.cells[row] for row in rows).values()) :]


def _ask_about_copies(sheet: Sheet, row: int) -> InDoubt:
    columns = [*sheet.chosen["parent"], *sheet.chosen["item"], *sheet.chosen["quantity"]]
    doubt = sheet.doubt(
        f"line {sheet.lines[row]} has the same parent, component and quantity as an earlier one",
        [],
        answer("bom_repeats", "once", meaning="the export repeats rows, as for each operation"),
        answer("bom_repeats", "add", meaning="each row is needed"),
    )
    return InDoubt(doubt._replace(samples={c.name: [c.cells[row]] for c in columns}))
