"""The columns of a demand table that are not its item, period or quantity.

They may say that some rows are no demand, or are counted in another unit.
"""

import re

from lotstream.files.cells import clean, listed
from lotstream.files.doubts import InDoubt
from lotstream.files.errors import Note
from lotstream.files.tables.column import Column
from lotstream.files.tables.conditions import Condition, choice_of_rows, doubt_about_rows
from lotstream.files.tables.demand.column_values import ColumnValues
from lotstream.files.tables.demand.layout import Layout
from lotstream.files.tables.headings import SITE, Heading, column_names
from lotstream.files.tables.left_out import OtherColumn, other_column
from lotstream.files.tables.statuses import is_firm, void_values
from lotstream.files.tables.unit_converter import UnitConverter
from lotstream.files.tables.units import UNIT_HEADING, are_units, holds_units, unit_name

_KINDS = re.compile("measure|keyfigure|datafield|kennzahl|scenario|version|metric")


def check_kinds_of_rows(
    layout: Layout, columns: list[ColumnValues], conditions: dict[int, Condition], note: Note
) -> None:
    """Stop at rows that may not be demand, such as cancelled lines, and note any sites."""
    names = column_names(layout.head.header)
    for index in layout.other_columns:
        name, heading, values = names[index], layout.head.heading(index), columns[index].values
        condition = conditions.get(index)
        if condition and condition.wanted:
            continue
        if void := void_values(heading, values):
            line = next(n for cell, n in columns[index].cells.items() if clean(cell) == void[0])
            question = f"line {line}: some lines may not be demand"
            raise InDoubt(doubt_about_rows(question, "", name, void, values))
        if not condition and len(values) > 1 and _needs_a_choice(heading, values):
            question = "the rows are of several kinds, and not all may be demand"
            raise InDoubt(choice_of_rows(question, "", name, values))
        if len(values) > 1 and SITE.search(heading.words):
            flags = (f'--item-column "{names[column]}"' for column in (index, *layout.items))
            note(
                f"the demand of all values of {name!r} ({listed(values[:3])}) is added up; "
                f"{' '.join(flags)} plans each apart"
            )


def _needs_a_choice(heading: Heading, values: list[str]) -> bool:
    if "status" in heading.bare:
        return not all(map(is_firm, values))
    return bool(_KINDS.fullmatch(heading.bare)) and not are_units(values)


def unit_column(layout: Layout, columns: list[ColumnValues], units: UnitConverter) -> int | None:
    """Return the column of units, rather one that the settings convert, or one that varies."""
    values = {column: columns[column].values for column in layout.other_columns}
    likely = [c for c in values if holds_units(layout.head.heading(c), values[c])]
    named = [c for c in likely if any(map(units.contents, values[c]))]
    varied = [c for c in likely if len({*map(unit_name, values[c])} - {""}) > 1]
    headed = [
        c for c in likely if values[c] and UNIT_HEADING.fullmatch(layout.head.heading(c).bare)
    ]
    return next(iter(named or varied or headed), None)


def other_columns(
    layout: Layout,
    columns: list[ColumnValues],
    conditions: dict[int, Condition],
    read: set[int | None],
) -> list[OtherColumn]:
    """Say what each column holds that is no label, no quantity, and not among those `read`."""
    others, names = [], column_names(layout.head.header)
    for number in (number for number in layout.other_columns if number not in read):
        column = Column(number, names[number], layout.head.heading(number))
        column.extend(list(columns[number].cells))
        column.condition = conditions.get(number)
        if column.heading.text or column.is_filled:
            others.append(other_column(column, None, has_rows=False))
    return others
