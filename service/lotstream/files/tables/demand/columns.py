"""Which columns are demand, where the header alone cannot say."""

import re
from collections import Counter
from datetime import datetime
from itertools import accumulate, product

from lotstream.files.cells import clean, listed
from lotstream.files.dates import any_moment, is_period
from lotstream.files.doubts import Answer, answer
from lotstream.files.errors import FileError, Note
from lotstream.files.tables.demand.column_values import ColumnValues
from lotstream.files.tables.demand.fields import CALENDAR_PART, COUNT_ROWS
from lotstream.files.tables.demand.layout import Layout
from lotstream.files.tables.headings import CODE, one_named
from lotstream.files.tables.numbers import MARKS, is_number
from lotstream.files.tables.totals import is_bare_total, is_total, units_in
from lotstream.settings.model import ColumnSettings

DEFAULT_ITEM = "item"

_NO_ITEM = re.compile(r"(unit)?(price|cost)|revenue|turnover|id|no|nr|row(id)?|index|unnamed\d+")
_REMARK = re.compile("note|comment|remark|holiday|bemerkung|event")
_MEASURE = re.compile("amount|count|number|volume|value|pieces|ordered|n")


def check_columns(
    layout: Layout, columns: list[ColumnValues], settings: ColumnSettings, note: Note
) -> None:
    """Narrow the layout's quantities down, check the rest, and say what was chosen."""
    header = layout.head.header
    if layout.items_as_columns:
        asked = [one_named(header, name, "item-columns") for name in settings.item_columns]
        layout.quantities = list(dict.fromkeys(asked)) or _item_columns(layout, columns)
    headings = [header[column] for column in layout.quantities]
    if twice := [name for name, count in Counter(map(clean, headings)).items() if count > 1]:
        raise FileError(f"two columns are headed {listed(twice)}; give each its own heading")

    if layout.items_as_columns:
        if not settings.item_columns:
            note(f"items as columns: {listed(headings)}; --item-columns picks")
    elif layout.period is None:
        if len(layout.items) == 1 and columns[layout.items[0]].repeats:
            note("rows of the same item are added up")
        note(f"items as rows, with {len(headings)} periods as columns")
    else:
        if not layout.items and not settings.single_item:
            _check_single(layout, columns, layout.period)
        item = listed(header[column] for column in layout.items)
        note(
            f"item: {item or f'all {settings.single_item or DEFAULT_ITEM!r}'}, "
            f"period: {listed([header[layout.period]]) or f'column {layout.period + 1}'}, "
            f"quantity: {listed(headings) or '1 a row'}"
        )
        cells = columns[layout.quantities[0]].cells if headings else {}
        if blanks := [line for cell, line in cells.items() if not cell.strip()]:
            note(f"an empty quantity counts as 0, as on line {min(blanks)}")


def _is_text(column: ColumnValues) -> bool:
    return any(not (is_number(value) or is_period(value)) for value in column.values[:100])


def _check_single(layout: Layout, columns: list[ColumnValues], period: int) -> None:
    """Stop if a table without a known item column may still name items, which would be merged."""
    others = [c for c in layout.other_columns if len({*map(clean, columns[c].cells)}) > 1]
    if any(_is_text(columns[index]) for index in others) or (others and columns[period].repeats):
        single = answer("single_item", "all", meaning="all rows are one item")
        raise layout.head.ask("a column may name the item", "item", others, single)


def _item_columns(layout: Layout, columns: list[ColumnValues]) -> list[int]:
    head, header = layout.head, layout.head.header
    assert layout.period is not None
    headed = [
        index
        for index in layout.quantities
        if clean(header[index])
        and not _is_total_column(layout, index)
        and not any(kind.fullmatch(head.heading(index).bare) for kind in (CALENDAR_PART, _NO_ITEM))
    ]
    filled = {c: [value for value in columns[c].values if value.strip("-")] for c in headed}
    numeric = [c for c in headed if not filled[c] or any(map(is_number, filled[c]))]
    texts = [c for c in headed if c not in numeric and filled[c][1:]]
    names = [c for c in texts if not _REMARK.search(head.heading(c).bare)]
    measures = len(numeric) == 1 or any(_MEASURE.fullmatch(head.heading(c).bare) for c in numeric)
    no_items = [
        c for c in numeric if CODE.search(head.heading(c).words) or _repeats_its_date(layout, c)
    ]
    wide = sum(bool(clean(heading)) for heading in header) > 2
    if numeric and not (
        no_items or (names and measures) or (wide and columns[layout.period].repeats)
    ):
        return numeric
    items = [clean(header[c]) for c in numeric if c not in no_items]
    options = [answer("item_columns", ",".join(items), meaning="each is an item")] if items else []
    if numeric and (names or no_items):
        item, quantity = head.name([*names, *no_items][0]), head.name(numeric[-1])
        options.append(Answer((("item_column", item), ("quantity_column", quantity))))
    shown = numeric or [c for c in layout.quantities if any(map(is_number, head.cells(c)))]
    doubt = "no column is clearly the quantity, and not each is clearly an item"
    raise head.ask(doubt, "quantity", shown[:6], *options, COUNT_ROWS)


def _is_total_column(layout: Layout, column: int) -> bool:
    """Tell a column of totals from an item with that word in its name, by adding up its rows."""
    header = layout.head.header
    if is_bare_total(header[column]) or not is_total(header[column]):
        return is_total(header[column])
    rows = [cells for _, cells in layout.head.below if len(cells) >= len(header)]
    parts = [c for c in layout.quantities if not is_total(header[c])]
    left, right = [c for c in parts if c < column][::-1], [c for c in parts if c > column]
    for mark, side in product(MARKS, (left, right)):
        total, *sums = (units_in([cells[c] for cells in rows], mark) for c in (column, *side))
        if total in list(accumulate(sums))[1:]:
            return True
    return False


def _repeats_its_date(layout: Layout, column: int) -> bool:
    """Tell whether a column holds a part of each row's date, such as its year or week."""
    assert layout.period is not None
    width = max(column, layout.period)
    rows = [cells for _, cells in layout.head.below if len(cells) > width]
    same = [
        {name for name, part in _parts(day).items() if clean(cells[column]) == str(part)}
        for cells in rows
        if isinstance(day := any_moment(cells[layout.period]), datetime)
    ]
    always = set.intersection(*same) if same else set()
    varies = len(same) > 4 and len({*layout.head.cells(column)}) > 1
    return "year" in always or (bool(always) and varies)


def _parts(day: datetime) -> dict[str, int]:
    return {
        "year": day.year,
        "quarter": (day.month + 2) // 3,
        "month": day.month,
        "week": day.isocalendar().week,
        "day": day.day,
        "weekday": day.isoweekday(),
        "weekday from 0": day.weekday(),
    }
