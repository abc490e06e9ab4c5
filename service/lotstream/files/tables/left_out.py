"""Accounts for every column of a table: it is read, or it is shown as left out.

No list of words knows that Owner, or a warehouse called Returns, changes what to buy. So a column
that parts the rows is shown with its values, whatever its heading is.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum
from itertools import compress, islice, repeat
from typing import NamedTuple

from lotstream.errors import excerpt
from lotstream.files.cells import value_of
from lotstream.files.formatting import counted
from lotstream.files.tables.column import MONEY, UNITS, Column
from lotstream.files.tables.headings import CODE, SITE, THINGS
from lotstream.files.tables.statuses import KIND, NO, YES
from lotstream.planning.units import quantity_text

_MOST_GROUPS, _MOST_SITES = 12, 50
_MOST_VALUES, _MOST_NAMES, _LINES_OF_GROUPS = 200, 300, 4
_PROSE_LENGTH, _ENOUGH_ROWS = 40, 5

# These only keep `init` from asking about a column. It is shown all the same.
_PARTY = re.compile(
    "(default|preferred|(ship|bill|sell|sold|buy)(to|from))?"
    "(supplier|vendor|customer|client|company|lieferant|kunde)s?(name|no|nr|number|code|id|account)?"
)
_PROSE = re.compile(
    r"desc|bezeichnung|comment|remark|memo|address|mail|phone|street|postal"
    r"|\b(notes?|text|city|zip|contact|(ship|bill|sell|sold) to)\b"
)
_SERIAL = re.compile(r"\b(lot|batch|serial|bin|shelf|order|document|[ps]o|line|pos|ref(erence)?)\b")


class Holds(Enum):
    KINDS = "kinds"
    """A few values that say what kind of row each is, such as a warehouse or a mark."""
    NUMBERS = "numbers"
    DATES = "dates"
    TEXT = "text"
    """Anything else, such as suppliers, descriptions and the numbers of lots."""


class Share(NamedTuple):
    rows: int
    units: int | None
    """What those rows have on hand or open."""


@dataclass
class OtherColumn:
    """A column that gives no quantity, date or term."""

    name: str
    holds: Holds
    values: list[str]
    """Its first different values, with any blank."""
    shares: dict[str, Share] = field(default_factory=dict)
    """The rows that have each value, if it parts them into a few groups."""
    is_mark: bool = False
    """Whether it has many values, on only some rows. Its `shares` are then for "" and "*"."""
    heading: str = ""
    is_site: bool = False
    varies_within_item: bool = False
    """Whether it has several values for one item, as a variant has."""
    is_read: bool = False
    """Whether it has a use after all, as a status or a site has."""
    is_settled: bool = False
    """Whether a setting says which of its values count, or that it is left out."""
    passed_over: list[str] = field(default_factory=list)
    """Those of its `values` that do not count, since `where` names only others."""

    @property
    def groups(self) -> list[str]:
        """Its values, if they are few."""
        return list(self.shares) or (self.values if len(self.values) <= self.most_groups else [])

    @property
    def most_groups(self) -> int:
        return _MOST_SITES if self.is_site else _MOST_GROUPS

    @property
    def title(self) -> str:
        """Its name, and its heading too if a setting must call it by its number."""
        is_numbered = self.heading not in ("", self.name)
        return (
            f"{excerpt(self.name)} {excerpt(self.heading)}" if is_numbered else excerpt(self.name)
        )


def other_column(column: Column, units: Sequence[int] | None, has_rows: bool = True) -> OtherColumn:
    """Say what a column holds. Without `has_rows`, its cells are only its different values."""
    values = _folded(map(value_of, column.each_cell[:_MOST_VALUES]))
    other = OtherColumn(column.name, Holds.TEXT, list(values.values()))
    other.heading = column.heading.text
    other.is_site = bool(SITE.search(column.heading.words))
    other.is_settled = column.condition is not None
    if has_rows:
        other.shares = _shares(column, units, len(values), other.most_groups)
        if not (other.shares or column.is_numeric) and (marked := _marked(column, units)):
            other.shares, other.is_mark = marked, True
    other.holds = _holds(column, other)
    other.passed_over = column.passed_over[:_MOST_VALUES]
    other.values += other.passed_over
    return other


def _folded(values: Iterator[str]) -> dict[str, str]:
    """Return the first spelling of each value, since `where` ignores case."""
    folded: dict[str, str] = {}
    for value in values:
        folded.setdefault(value.casefold(), value)
    return folded


def _shares(column: Column, units: Sequence[int] | None, count: int, most: int) -> dict[str, Share]:
    """Count the rows of each value. If there are many, the rows with units may have only a few."""
    rows: Iterator[tuple[str, int]] = zip(column.cells, units or repeat(0), strict=False)
    if count > most and units:
        rows = compress(rows, units)
        count = len(_folded(map(value_of, islice(compress(column.cells, units), _MOST_VALUES))))
    if count > most or len(column.each_cell) < 2:
        return {}
    shares, spellings = dict[str, Share](), dict[str, str]()
    for (cell, amount), times in Counter(rows).items():
        value = spellings.setdefault(value_of(cell).casefold(), value_of(cell))
        share = shares.get(value, Share(0, 0))
        shares[value] = Share(
            share.rows + times, (share.units or 0) + times * amount if units else None
        )
        if len(shares) > most:
            return {}
    return dict(sorted(shares.items(), key=lambda pair: -pair[1].rows)) if len(shares) > 1 else {}


def _marked(column: Column, units: Sequence[int] | None) -> dict[str, Share]:
    """Count the blank rows and the others, if at least one in ten is blank."""
    blanks = {cell for cell in ("", " ", "NULL") if cell in column.each_cell}
    if not (blanks and column.is_filled):
        return {}
    are_blank = list(map(blanks.__contains__, column.cells))
    if 10 * (rows := sum(are_blank)) < len(are_blank):
        return {}
    blank, total = sum(compress(units or (), are_blank)), sum(units or ())
    return {
        "": Share(rows, blank if units else None),
        "*": Share(len(are_blank) - rows, total - blank if units else None),
    }


def _holds(column: Column, other: OtherColumn) -> Holds:
    heading, values = column.heading, column.values
    is_date = re.search("date|datum", heading.letters)
    if column.has_written_dates or (is_date and (column.is_dated or not values)):
        return Holds.DATES
    counts = re.search(f"{UNITS}|{MONEY}|%", heading.letters)
    if values and {value.casefold() for value in values} <= {*YES, *NO} - {"-"}:
        return Holds.NUMBERS if counts and column.is_numeric else Holds.KINDS
    is_code = CODE.search(heading.words) or _SERIAL.search(heading.words)
    if _PARTY.fullmatch(heading.bare) or not (other.groups or other.is_mark):
        return Holds.NUMBERS if column.is_numeric and not is_code else Holds.TEXT
    if not counts and (other.is_site or KIND.fullmatch(heading.bare) or "status" in heading.bare):
        return Holds.KINDS
    if _PROSE.search(heading.words) or any(len(value) > _PROSE_LENGTH for value in values):
        return Holds.TEXT
    rows = sum(share.rows for share in other.shares.values()) or len(column.cells)
    if "name" in heading.words.split():  # of an item or a person, unless most rows have one name
        is_of_item = re.search("|".join(["^name", *THINGS]), heading.bare)
        most = max((share.rows for share in other.shares.values()), default=rows)
        if is_of_item or other.is_mark or not values or rows < _ENOUGH_ROWS or 4 * most < 3 * rows:
            return Holds.TEXT
    repeats = rows >= 2 * len(other.groups) and not other.is_mark
    if is_code and (column.has_amounts or not values):
        may_be_kind = repeats if values else heading.words.endswith("code")
        return Holds.KINDS if may_be_kind and not _SERIAL.search(heading.words) else Holds.TEXT
    if column.is_numeric or (counts and not values):
        # The codes of plants and the like are numbers too, all of one length.
        are_codes = all(re.fullmatch(r"\d{4}|0\d+", value) for value in values)
        return Holds.KINDS if are_codes and repeats and not counts else Holds.NUMBERS
    return Holds.TEXT if _ENOUGH_ROWS <= rows == len(other.shares) else Holds.KINDS


def left_out_lines(columns: list[OtherColumn]) -> list[str]:
    """Name the columns that were left out in a few lines, with the likeliest to matter first."""
    left_out = sorted((column for column in columns if not column.is_read), key=_rank)
    parting = [column for column in left_out if _parts_the_rows(column)]
    rest = [column for column in left_out if not _parts_the_rows(column)]
    lines = [
        f"left out {column.title}, which parts the rows: {_groups_text(column)}"
        for column in parting[:_LINES_OF_GROUPS]
    ]
    others = {"which also part the rows": parting[_LINES_OF_GROUPS:]}
    for holds in (Holds.NUMBERS, Holds.DATES):
        others[f"with {holds.value}"] = [c for c in rest if c.holds is holds and any(c.values)]
    others[""] = [c for c in rest if c.holds in (Holds.KINDS, Holds.TEXT) or not any(c.values)]
    for kind, own in others.items():
        if own:
            names = [_with_values(column, kind.startswith("which")) for column in own[:_MOST_NAMES]]
            more = f" and {len(own) - _MOST_NAMES:,} more" if own[_MOST_NAMES:] else ""
            lines.append(f"left out{kind and ', '}{kind}: {', '.join(names)}{more}")
    return lines


def _parts_the_rows(column: OtherColumn) -> bool:
    """Tell whether a column's values are worth showing. Dates are not, nor what never repeats."""
    if column.holds is Holds.KINDS or column.is_mark:
        return len(column.groups) > 1
    rows = sum(share.rows for share in column.shares.values())
    repeats = rows >= (
        2 * len(column.shares) if column.holds is Holds.NUMBERS else len(column.shares) + 1
    )
    return column.holds is not Holds.DATES and len(column.shares) > 1 and repeats


def _rank(column: OtherColumn) -> tuple[bool, ...]:
    is_yes_no = {value.casefold() for value in column.groups} <= {"", *YES, *NO}
    is_plain = not (column.is_site or is_yes_no or "" in column.groups)
    return column.is_settled, column.holds is not Holds.KINDS, not any(column.values), is_plain


def _groups_text(column: OtherColumn) -> str:
    shown, more = column.groups[:_MOST_GROUPS], len(column.groups) - _MOST_GROUPS
    return ", ".join(group_text(column, v) for v in shown) + (
        f" and {more} more" if more > 0 else ""
    )


def group_text(column: OtherColumn, value: str) -> str:
    """Spell one of a column's values, with its rows and their units."""
    text = _value_text(value)
    if column.is_mark and value:
        text = f"filled, as with {_value_text(next(filter(None, column.values), '...'))}"
    if (share := column.shares.get(value)) is None:
        return text
    units = "" if share.units is None else f", {quantity_text(share.units)} units"
    return f"{text} ({counted(share.rows, 'row')}{units})"


def _value_text(value: str) -> str:
    return excerpt(value, _PROSE_LENGTH) if value else "blank"


def _with_values(column: OtherColumn, parts_the_rows: bool) -> str:
    name = column.title
    if parts_the_rows:
        values = column.values if column.is_mark else column.groups
        return f"{name} ({', '.join(map(_value_text, values[:3]))}{', ...' if values[3:] else ''})"
    if not any(column.values):
        return f"{name} (empty)"
    if column.holds is Holds.KINDS and len(column.groups) == 1:
        return f"{name} (all {_value_text(column.groups[0])})"
    return name
