"""What a table's other columns say about its demand: cancelled lines, units of measure, sites."""

import re
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache

from lotstream.files.cells import clean, key, listed
from lotstream.files.source import FileError, Note
from lotstream.files.tables.body import Condition
from lotstream.files.tables.doubts import ask, flag, handle
from lotstream.files.tables.headings import SITE, spaced
from lotstream.files.tables.layout import Layout
from lotstream.files.tables.numbers import is_number
from lotstream.files.tables.survey import Column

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
_UNIT_HEADING = re.compile(r".*(uom|einheit|unitof.*)(id|code|name)?|units?|um|me|bun|bme|vme|eun")
_PIECES = re.compile(r"pcs?|pce|pieces?|ea|each|units?|st|stk|stck|stück|un|nos?")
_UNITS = re.compile(
    rf"{_PIECES.pattern}|k?g|t|lbs?|m?l|[cm]?m|dozens?|do?z|box(es)?|bx|cases?|cs|ctn|cartons?"
    "|pal(lets?)?|packs?|pk|pairs?|sets?|rolls?|bags?"
)


def check_meaning(
    layout: Layout, columns: list[Column], conditions: dict[int, Condition], note: Note
) -> None:
    header = layout.head.header
    for index in _others(layout, columns):
        name, values, condition = (
            handle(header, index),
            columns[index].values,
            conditions.get(index),
        )
        if condition and condition.wanted:
            continue
        if dead := _not_demand(header[index], values):
            other = [v for v in values if v not in dead]
            only = [f"{flag('where', f'{name}={v}')}  # only these" for v in other[:5] if other[1:]]
            leave_out = [f"{name}!={value}" for value in dead] if len(dead) < 5 else [f"{name}="]
            raise ask(
                f"line {_line(columns[index], dead[0])}: some lines may not be demand",
                [(name, [*dead[:3], *other])],
                [f"{flag('where', *leave_out)}  # without them", *only, _all(name)],
            )
        if not condition and len(values) > 1 and _needs_a_choice(header[index], values):
            raise ask(
                "the rows are of several kinds, and not all may be demand",
                [(name, values)],
                [*(flag("where", f"{name}={value}") for value in values[:8]), _all(name)],
            )
        if len(values) > 1 and SITE.search(spaced(header[index])):
            names = [name, *(handle(header, column) for column in layout.items)]
            note(
                f"the demand of all values of {name!r} ({listed(values[:3])}) is added up; "
                f"{flag('item-column', *names)} plans each apart"
            )


def _others(layout: Layout, columns: list[Column]) -> list[int]:
    used = {*layout.labels, *layout.quantities}
    return [index for index in range(len(columns)) if index not in used]


def _line(column: Column, value: str) -> int:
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
    return [value for value in values if re.match(_CANCELLED, key(value))] * (len(values) <= _FEW)


def _needs_a_choice(heading: str, values: list[str]) -> bool:
    if "status" in key(heading):
        return not all(re.search(_FIRM, key(value)) for value in values)
    return bool(_KINDS.fullmatch(key(heading))) and not _are_units(values)


def _are_units(values: list[str]) -> bool:
    return all(_UNITS.fullmatch(key(value)) for value in values)


class Units:
    """Converts the units that --unit names. Of the others, an item may have only one."""

    def __init__(self, layout: Layout, columns: list[Column], factors: list[str]) -> None:
        header = layout.head.header
        pairs = (text.rpartition("=") for text in factors)
        self._factors = {_unit(name): Decimal(factor) for name, _, factor in pairs}
        likely = [
            index
            for index in _others(layout, columns)
            if (values := columns[index].values)
            and not all(map(is_number, values))
            and (
                _UNIT_HEADING.fullmatch(key(header[index]))
                or (_are_units(values) and any(len(value) > 1 for value in values))
            )
        ]
        varied = [c for c in likely if len({*map(_unit, columns[c].values)} - {""}) > 1]
        if factors:
            varied = [c for c in likely if self._factors.keys() & map(_unit, columns[c].values)]
            if not varied:
                raise FileError(f"--unit {factors[0]} names no unit of measure of this table")
        self.column = varied[0] if varied else None
        self._name = "" if self.column is None else handle(header, self.column)
        self._seen: dict[str, dict[str, str]] = defaultdict(dict)

    def factors(self, items: Iterable[object], cells: Iterable[str]) -> list[Decimal | None]:
        found = []
        for item, cell in zip(items, cells, strict=True):
            unit = _unit(cell)
            found.append(self._factors.get(unit))
            if unit and unit not in self._factors and isinstance(item, str):
                self._seen[item].setdefault(unit, clean(cell))
                if len(self._seen[item]) > 1:
                    raise self._mixed(item)
        return found

    def _mixed(self, item: str) -> FileError:
        units = sorted(self._seen[item].values(), key=lambda unit: _unit(unit) == "piece")
        factor = "12" if re.fullmatch("dozens?|do?z", key(units[0])) else "FACTOR"
        return ask(
            f"the item {item!r} is counted in more than one unit",
            [(self._name, units)],
            [
                f"{flag('unit', f'{units[0]}={factor}')}  # how many {units[1]} that is",
                *(flag("where", f"{self._name}={unit}") for unit in units),
            ],
        )


@lru_cache(1000)
def _unit(cell: str) -> str:
    name = key(cell)
    return "piece" if _PIECES.fullmatch(name) else name.removesuffix("s").removesuffix("e")
