"""The text of cells and headings."""

import re
from collections.abc import Iterable
from typing import Self

from lotstream.errors import excerpt
from lotstream.messages.names import canonical, item_problem

Row = tuple[int, list[str]]
"""A line number, and the cells of the row that starts there."""

_ERROR = re.compile(r"#(N/[AD]$|NV$|[A-Z/0_]{3,}[!?]$|Err:|\(not calculated)")
_is_plain = re.compile("[0-9A-Za-z][ -~]{0,60}(?<! )").fullmatch


class WorkbookNumber(str):
    """A workbook's number. It is spelled with a point, whatever the text cells do."""

    unit = ""
    """The text that its format shows beside it, such as a currency or weeks."""
    code = ""
    """What its format shows, if that makes it a code with more than digits, such as 007-001."""
    is_1904 = False
    """Whether its workbook counts days from 1904."""

    @classmethod
    def of(cls, digits: str, unit: str = "", code: str = "", is_1904: bool = False) -> Self:
        number = cls(digits)
        if unit or code or is_1904:
            number.unit, number.code, number.is_1904 = unit, code, is_1904
        return number

    def __eq__(self, other: object) -> bool:
        """Text with the same characters may mean another number."""
        if not isinstance(other, WorkbookNumber):
            return False
        return (self.unit, self.code) == (other.unit, other.code) and str.__eq__(self, other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__


def clean(cell: str) -> str:
    """Trim a cell, and unwrap the ="007" that keeps a spreadsheet from making a number of it."""
    cell = cell.strip().strip("\ufeff\u200b")
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def value_of(cell: str) -> str:
    """Trim a cell, and take a database's NULL for a blank."""
    return "" if (value := clean(cell)) == "NULL" else value


def code_of(cell: str) -> str:
    """Trim a cell, and take a workbook's number as its format shows it."""
    return (isinstance(cell, WorkbookNumber) and cell.code) or clean(cell)


def clean_all(cells: list[str]) -> list[str]:
    """Do as `clean` does for each cell, but quickly where trimming is enough."""
    text = "".join(cells)
    return list(map(str.strip if text.isascii() and "=" not in text else clean, cells))


def item_name(*cells: str) -> str:
    """Return the item that these cells name together, or raise ValueError."""
    if len(cells) == 1 and type(cells[0]) is str and _is_plain(cells[0]):
        return cells[0]
    parts = [canonical(code_of(cell)) for cell in cells]
    item = "/".join(parts)
    check_no_error(*parts)
    if problem := item_problem(item if all(parts) else ""):
        raise ValueError(f"the item {problem}")
    return item


def is_error(cell: str) -> bool:
    """Tell whether a cell is what a spreadsheet shows for a formula that has no result."""
    return bool(_ERROR.match(cell))


def check_no_error(*cells: str) -> None:
    if error := next(filter(is_error, cells), None):
        raise ValueError(f"{excerpt(error)} is a spreadsheet's error, and no item")


def filled(cells: list[str]) -> int:
    """Count the cells that are not blank."""
    return sum(bool(clean(cell)) for cell in cells)


def words(cell: str) -> list[str]:
    """Split 'Due Date', 'due_date' and 'DueDate' alike, in lower case."""
    return re.findall(r"[^\W_]+", lower_case(cell))


def lower_case(cell: str) -> str:
    """Return a cell in lower case, with a space wherever a capital began a word."""
    return re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", clean(cell)).casefold()


def key(cell: str) -> str:
    """Return a cell's letters and digits, in lower case."""
    return "".join(words(cell))


def label_of(cell: str) -> str | None:
    """Return a name or a description on one line, or None if the cell has none."""
    text = " ".join(clean(cell).split())
    return None if text in ("", "NULL") or is_error(text) else text


def loosely(code: str) -> str:
    """Return a code without its leading zeros and case."""
    return code.lstrip("0").casefold()


def listed(headings: Iterable[str]) -> str:
    names = [excerpt(clean(heading), 30) for heading in headings if clean(heading)]
    return ", ".join(names[:20]) + (f" and {len(names) - 20} more" if len(names) > 20 else "")
