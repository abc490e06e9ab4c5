"""Finds rows that may not be demand, such as cancelled lines, and rows of several sites."""

import re

from lotstream.files.cells import clean, key, listed
from lotstream.files.errors import Note
from lotstream.files.tables.conditions import Condition, all_rows, flags_to_leave_out
from lotstream.files.tables.demand.column_values import ColumnValues
from lotstream.files.tables.demand.layout import Layout
from lotstream.files.tables.errors import ambiguity, column_name, flag
from lotstream.files.tables.headings import SITE, spaced
from lotstream.files.tables.statuses import is_firm, void_values
from lotstream.files.tables.units import are_units

_KINDS = re.compile("measure|keyfigure|datafield|kennzahl|scenario|version|metric")


def check_row_kinds(
    layout: Layout, columns: list[ColumnValues], conditions: dict[int, Condition], note: Note
) -> None:
    header = layout.head.header
    for index in layout.other_columns:
        name, values = column_name(header, index), columns[index].values
        condition = conditions.get(index)
        if condition and condition.wanted:
            continue
        if void := void_values(header[index], values):
            other = [value for value in values if value not in void]
            raise ambiguity(
                f"line {_line(columns[index], void[0])}: some lines may not be demand",
                [(name, [*void[:3], *other])],
                flags_to_leave_out(name, void, other),
            )
        if not condition and len(values) > 1 and _needs_a_choice(header[index], values):
            raise ambiguity(
                "the rows are of several kinds, and not all may be demand",
                [(name, values)],
                [*(flag("where", f"{name}={value}") for value in values[:8]), all_rows(name)],
            )
        if len(values) > 1 and SITE.search(spaced(header[index])):
            names = [name, *(column_name(header, column) for column in layout.items)]
            note(
                f"the demand of all values of {name!r} ({listed(values[:3])}) is added up; "
                f"{flag('item-column', *names)} plans each apart"
            )


def _line(column: ColumnValues, value: str) -> int:
    return next(line for cell, line in column.cells.items() if clean(cell) == value)


def _needs_a_choice(heading: str, values: list[str]) -> bool:
    if "status" in key(heading):
        return not all(map(is_firm, values))
    return bool(_KINDS.fullmatch(key(heading))) and not are_units(values)
