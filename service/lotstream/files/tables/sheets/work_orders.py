"""What a work order has beyond a purchase: when it starts, and whether it has its components."""

from lotstream.errors import excerpt
from lotstream.files.cells import value_of
from lotstream.files.dates import is_dated
from lotstream.files.errors import FileError
from lotstream.files.tables.sheet import Sheet
from lotstream.files.tables.statuses import YES, is_no


def choose_columns(sheet: Sheet) -> None:
    def is_mark(value: str) -> bool:
        return is_no(value) or value.casefold() in YES

    # A column of dates with that heading may say when the order itself was issued.
    sheet.choose("issued", lambda column: not column.values or any(map(is_mark, column.values)))
    if len(sheet.chosen["issued"]) > 1:
        raise FileError("two columns are given for issued, and it takes one")
    sheet.choose("start", lambda column: column.is_dated)


def read_issued(sheet: Sheet, still_open: list[int]) -> list[bool | None]:
    """Return whether each order's components have left the stock, or None if nothing says."""
    told = sheet.told.get("issued")
    if not (columns := sheet.chosen["issued"]):
        return [None if told is None else "all" in told] * len(sheet.lines)

    def is_issued(cell: str) -> bool | None:
        value = value_of(cell)
        if not value or is_no(value):
            return False
        return True if value.casefold() in YES or (told and is_dated([value])) else None

    issued = sheet.convert(columns[0], is_issued)
    for line, cell, is_it, units in zip(
        sheet.lines, columns[0].cells, issued, still_open, strict=True
    ):
        if is_it is None and units:
            sheet.bad.add(
                line, columns[0].number, f"{excerpt(value_of(cell))} is neither yes nor no"
            )
    sheet.bad.raise_any()
    return issued
