"""The price of each purchase line. A plan can do without it, so it never stops the run."""

from collections.abc import Sequence

from lotstream.files.doubts import InDoubt
from lotstream.files.tables.column import Column
from lotstream.files.tables.currencies import price_currencies
from lotstream.files.tables.numbers import (
    decimal_mark,
    one_of_each_shape,
    read_number,
    without_currency,
)
from lotstream.files.tables.sheet import Sheet


def read_values(sheet: Sheet, ordered: Sequence[int], in_stock_units: bool) -> list[float] | None:
    """Return what each line is worth, in millionths. A line without a price is worth 0.

    `ordered` are the quantities as they are written. Unlike a price, a value stays the same when
    those are converted to another unit. Return None if no price is read.
    """
    if not (found := sheet.choose_first("unit_price", lambda column: column.has_values)):
        return None
    sizes = sheet.choose_first("price_unit", lambda column: any(map(_has_digit, column.values)))
    try:
        if in_stock_units:
            raise ValueError("it may be for another unit than the quantities")
        if sizes and not sizes[0].is_numeric:
            raise ValueError(f"{sizes[0].name!r} does not plainly say for how many units it is")
        if len(price_currencies(sheet)) > 1:
            raise ValueError("the lines are in several currencies")
        prices, *per = (_numbers(sheet, column) for column in (found[0], *sizes[:1]))
    except ValueError as error:
        sheet.note(f"the price in {found[0].name!r} is not read, since {error}")
        del sheet.chosen["unit_price"], sheet.chosen["price_unit"]
        return None
    if per:
        prices = [price / (size or 1) for price, size in zip(prices, per[0], strict=True)]
    return [price * units for price, units in zip(prices, ordered, strict=True)]


def _has_digit(value: str) -> bool:
    """Tell whether a cell has a number, as `100 PC` has and `Each` has not."""
    return any(map(str.isdigit, value))


def _numbers(sheet: Sheet, column: Column) -> list[float]:
    """Read a column of amounts. Whatever is no amount above 0 gives 0."""
    cells = dict.fromkeys(map(without_currency, column.distinct), 0)
    chosen = sheet.settings.decimal or sheet.detected.get("decimal")
    try:
        mark = decimal_mark(one_of_each_shape(cells), sheet.delimiter, chosen)
    except InDoubt:
        raise ValueError("its decimal mark is not clear; give it with --decimal") from None
    numbers = {cell: read_number(without_currency(cell), mark) for cell in column.distinct}
    if unread := list(column.rows_with({cell for cell, n in numbers.items() if n is None})):
        sheet.note(
            f"cells of {column.name!r} that are no number, and are left out: {len(unread):,}, "
            f"as on line {sheet.lines[unread[0]]}"
        )
    return sheet.convert(column, lambda cell: max(float(numbers[cell] or 0), 0.0))
