"""Headings, and the fields that they may stand for. All tables match them here.

A `Field` lists patterns for its usual headings. A setting may name any column instead.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from lotstream.errors import suggestion
from lotstream.files.cells import Row, clean, filled, listed, lower_case
from lotstream.files.dates import is_dated
from lotstream.files.errors import FileError
from lotstream.files.tables.numbers import is_number

BRACKETS = r"\(.*?\)"

THINGS = ("item", "sku", "part", "product", "material", "article", "artikel", "stock", "teil")
CODES = ("no", "nr", "number", "nummer", "code", "id")
ITEM_HEADINGS = sorted({thing + code for thing in THINGS for code in ("", *CODES)} - {"stock"})

# These two search a heading's words.
SITE = re.compile(
    r"\b(location|site|plant|warehouse|store|depot|branch|dc|werk|lager(ort)?|whse?)\b"
)
CODE = re.compile(rf"\b({'|'.join(CODES)}|num|ref|reference|key)$")

_LONGEST = 200


class Heading(NamedTuple):
    """A heading as it is written, and in lower case as the patterns see it."""

    text: str
    """Qty on Hand (EA)"""
    marked: str
    """qty on hand ( ea )"""
    words: str
    """qty on hand ea"""
    letters: str
    """qtyonhandea"""
    bare: str
    """qtyonhand"""


@lru_cache(2**14)
def heading_of(cell: str) -> Heading:
    """Split a heading into words. A per cent or currency sign is a word too."""
    text = lower_case(cell[:_LONGEST]).translate(str.maketrans("[]", "()"))
    marked = " ".join(re.findall(r"[^\W_]+|[()%$€£¥]", text))
    words = _words(marked)
    bare = _words(re.sub(BRACKETS, "", marked)).replace(" ", "")
    return Heading(clean(cell), marked, words, words.replace(" ", ""), bare)


def _words(marked: str) -> str:
    return " ".join(word for word in marked.split() if word not in "()")


@dataclass(frozen=True, eq=False)
class Field:
    """Something that a column may hold, such as the due date."""

    name: str
    headings: Sequence[str] = ()
    """Patterns for its headings in lower case, the surest first. Spaces may be left out."""
    ignoring: Sequence[str] = ("",)
    """Patterns for what may be added to those headings, such as a unit. Each is tried in turn."""
    never: str = ""
    """A pattern for words that rule a heading out."""
    meaning: str = ""
    """What `init` calls it, if a column of numbers or dates that was left out may be it."""

    def rank(self, heading: Heading) -> int | None:
        """Return the place of the first pattern that a heading fits, or None."""
        return _rank(self, heading)

    def candidates(self, headings: Iterable[Heading]) -> list[list[int]]:
        """Return the columns that may hold the field, in groups from the surest to the weakest."""
        groups: dict[int, list[int]] = {}
        for column, heading in enumerate(headings):
            if (rank := self.rank(heading)) is not None:
                groups.setdefault(rank, []).append(column)
        return [groups[rank] for rank in sorted(groups)]

    @cached_property
    def pattern(self) -> re.Pattern[str]:
        return re.compile("|".join(f"(?P<_{n}>{text})" for n, text in enumerate(self.headings)))


@lru_cache(2**16)
def _rank(field: Field, heading: Heading) -> int | None:
    if not field.headings or (field.never and re.search(field.never, heading.words)):
        return None
    spellings = {heading.text.casefold()} if heading.text.isidentifier() else set()
    for ignored in field.ignoring:
        marked = re.sub(ignored, "", heading.marked)
        words = _words(marked)
        spellings |= {words, words.replace(" ", ""), marked.replace(" ", "")}
    found = (field.pattern.fullmatch(spelling) for spelling in spellings - {""})
    return min((int(str(match.lastgroup)[1:]) for match in found if match), default=None)


def named(header: list[str], name: str) -> list[int]:
    """Return the columns that a setting may mean by a heading, or by a number such as #3."""
    exact = [index for index, cell in enumerate(header) if clean(cell) == name]
    if not exact and re.fullmatch("#[1-9][0-9]{0,5}", name):
        return [int(name[1:]) - 1] if int(name[1:]) <= len(header) else []
    return exact or [c for c, cell in enumerate(header) if _loosely(cell) == _loosely(name) != ""]


def _loosely(cell: str) -> str:
    return "".join(filter(str.isalnum, heading_of(cell).bare))


def one_named(header: list[str], name: str, option: str) -> int:
    found = named(header, name)
    if not found:
        hint = suggestion(name, map(clean, header))
        raise FileError(f"--{option} {name} is not among the columns {listed(header)}.{hint}")
    if len(found) > 1:
        numbers = " or ".join(f'"#{column + 1}"' for column in found)
        raise FileError(f"two columns are headed {name}; in --{option}, call one {numbers}")
    return found[0]


def column_names(header: list[str]) -> list[str]:
    """Return what a setting can call each column: its heading, or else its number."""
    texts = list(map(clean, header))
    uses = Counter(texts)
    return [
        text if text and text.isprintable() and "=" not in text and uses[text] == 1 else f"#{n}"
        for n, text in enumerate(texts, 1)
    ]


def code_place(headings: list[str]) -> int:
    """Return which of an item's columns has its own code. In doubt it is the last."""

    def likeness(place: int) -> tuple[bool, bool, bool, int]:
        heading = heading_of(headings[place])
        is_like = re.search(rf"{'|'.join(THINGS)}|^(no|code|name)$|reference", heading.bare)
        return heading.bare in ITEM_HEADINGS, not SITE.search(heading.words), bool(is_like), place

    return max(range(len(headings)), key=likeness)


def likely_header(rows: list[Row], fields: Iterable[Field]) -> int:
    """Return the place of the row that looks most like a header, where none is surely one."""
    if not rows:
        raise FileError("is empty")
    if rows[0][1][0].lstrip().startswith("<"):
        raise FileError("is HTML or XML; open it in a spreadsheet, and save it as CSV or xlsx")
    widest = max(filled(cells) for _, cells in rows[:10])
    index = next(n for n, (_, cells) in enumerate(rows) if 2 * filled(cells) > widest)
    line, cells = rows[index]
    is_data = any(is_number(cell) or is_dated([cell]) for cell in filter(clean, cells))
    if is_data and not any(field.candidates(map(heading_of, cells)) for field in fields):
        raise FileError(f"has no header above its data, which starts on line {line}")
    return index
