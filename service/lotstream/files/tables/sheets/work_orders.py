"""What a work order has beyond a purchase: when it starts, and whether it has its components."""

from lotstream.errors import excerpt
from lotstream.files.cells import value_of
from lotstream.files.dates import is_dated
from lotstream.files.doubts import answer
from lotstream.files.tables.sheet import Sheet, check_one_column
from lotstream.files.tables.statuses import YES, is_no


def choose_columns(sheet: Sheet) -> None:
    # A column of dates with that heading may say when the order itself was issued.
    sheet.choose("issued", lambda column: not column.has_written_dates)
    check_one_column("issued", sheet.chosen["issued"])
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
            problem = (
                f"{excerpt(value_of(cell))} is neither yes nor no. If orders are partly issued, "
                "give the components that they still need as another --sales, with "
                "--column production.issued=all"
            )
            sheet.bad.add(line, columns[0].number, problem)
    sheet.bad.raise_any()
    return issued


def without_repeats(
    sheet: Sheet, items: list[int], periods: list[int], still_open: list[int]
) -> list[int]:
    """Return what is open of each row, or ask if an order has a row for each of its operations.

    If such rows count once, the one that is due last stands for the order.
    """
    setting, ids = sheet.settings.repeated_rows, [c.cells for c in sheet.chosen["id"]]
    if setting == "add" or not ids:
        return still_open
    keys, seen, counted = list(zip(items, still_open, *ids, strict=True)), set(), list(still_open)
    for row in sorted(range(len(keys)), key=periods.__getitem__, reverse=True):
        if keys[row] in seen and still_open[row] and value_of(ids[0][row]):
            if not setting:
                raise sheet.stop(
                    f"line {sheet.lines[row]} has the same order, item and quantity as another",
                    [c for field in ("id", "item") for c in sheet.chosen[field]],
                    answer("repeated_rows", "once", meaning="as for each of its operations"),
                    answer("repeated_rows", "add", meaning="each row is made"),
                )
            counted[row] = 0
        seen.add(keys[row])
    return counted
