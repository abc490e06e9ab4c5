"""Finds rows that may not be demand, such as cancelled lines, and rows of several sites."""

import re

from lotstream.files.cells import clean, key, listed
from lotstream.files.source import Note
from lotstream.files.tables.demand.body import Condition
from lotstream.files.tables.demand.column_values import ColumnValues
from lotstream.files.tables.demand.layout import Layout
from lotstream.files.tables.demand.units_of_measure import are_units
from lotstream.files.tables.errors import ambiguity, column_name, flag
from lotstream.files.tables.headings import SITE, spaced

_FEW = 20
_CANCELLED = (
    "cancel(l?ed|lation|ad[oa]|$)|canc$|cxl|storn(o$|iert)|annul|anulad|geannul|void(ed)?$"
    "|reject(ed|$)|delete|gel[oö]e?scht|abgesagt"
)
_NOT_FIRM = f"{_CANCELLED}|draft|quot|refund|lost$|declin|abort|expired|entwurf|angebot"
_FIRM = (
    "open|offen|new|neu|active|ok|firm|confirm|best[aä]|approv|accept|releas|freigeg|book|order|sale"
    "|pend|inpro|process|await|backorder|pick|pack|ready|ship|deliver|geliefert|partial|fulfil"
    "|unfulfil|invoic|toinvoic|fully|bill|paid|unpaid|authori|complet|done|clos|lock|post|resolv"
    "|plan|schedul|receiv|onhold|hold|late|ontime"
)
_NO = ("0", "no", "n", "false", "nein", "-", "00")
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
        if void := _not_demand(header[index], values):
            other = [v for v in values if v not in void]
            only = [f"{flag('where', f'{name}={v}')}  # only these" for v in other[:5] if other[1:]]
            leave_out = [f"{name}!={value}" for value in void] if len(void) < 5 else [f"{name}="]
            raise ambiguity(
                f"line {_line(columns[index], void[0])}: some lines may not be demand",
                [(name, [*void[:3], *other])],
                [f"{flag('where', *leave_out)}  # without them", *only, _all(name)],
            )
        if not condition and len(values) > 1 and _needs_a_choice(header[index], values):
            raise ambiguity(
                "the rows are of several kinds, and not all may be demand",
                [(name, values)],
                [*(flag("where", f"{name}={value}") for value in values[:8]), _all(name)],
            )
        if len(values) > 1 and SITE.search(spaced(header[index])):
            names = [name, *(column_name(header, column) for column in layout.items)]
            note(
                f"the demand of all values of {name!r} ({listed(values[:3])}) is added up; "
                f"{flag('item-column', *names)} plans each apart"
            )


def _line(column: ColumnValues, value: str) -> int:
    return next(line for cell, line in column.cells.items() if clean(cell) == value)


def _all(name: str) -> str:
    return f"{flag('where', f'{name}=*')}  # with all rows"


def _not_demand(heading: str, values: list[str]) -> list[str]:
    said = key(heading)
    if re.search("cancel|void|reject|delet|storn|absage", said) and not re.search(
        "qty|quantit|menge|policy|fee|cancel(date|by|after)", said
    ):
        return [value for value in values if value.casefold() not in _NO]
    if re.search("status|state|stage", said):
        return [value for value in values if re.search(_NOT_FIRM, key(value))]
    return [v for v in values if re.match(_CANCELLED, key(v))] if len(values) <= _FEW else []


def _needs_a_choice(heading: str, values: list[str]) -> bool:
    if "status" in key(heading):
        return not all(re.search(_FIRM, key(value)) for value in values)
    return bool(_KINDS.fullmatch(key(heading))) and not are_units(values)
