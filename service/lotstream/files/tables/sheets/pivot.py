"""Turns sales or purchases with a column for each period, or for each item, into lines."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

from lotstream.files.cells import Row, clean
from lotstream.files.dates import is_dated
from lotstream.files.errors import FileError
from lotstream.files.source import Text
from lotstream.files.tables.demand.body import Body
from lotstream.files.tables.demand.fields import CALENDAR_PART
from lotstream.files.tables.demand.layout import Layout, find_layout
from lotstream.files.tables.grid import Grid, SheetChoice, find_grid
from lotstream.files.tables.headings import CODE
from lotstream.files.tables.numbers import is_number
from lotstream.files.tables.totals import OtherCodes, is_bare_total
from lotstream.files.tables.workbooks import Workbook
from lotstream.settings.model import Settings


def unpivoted(
    content: Workbook | Text, settings: Settings, choice: SheetChoice, codes: OtherCodes
) -> tuple[Grid, list[str]] | None:
    """Return a grid with a row for each cell of such a table, and the headings that it drops."""
    try:
        find = partial(find_layout, settings=Settings())
        grid, layout = find_grid(content, find, settings.delimiter, choice)
    except FileError:
        return None
    if layout is None or not (columns := _pivot_columns(layout)):
        return None
    line, header, _ = layout.head
    across, kept = "Item", [layout.period or 0]
    if layout.period is None:
        across, kept = "Due Date", [*layout.items, *layout.other_columns]
        kept = [column for column in kept if column in layout.items or column < columns[0]]
    first = "Item" if layout.period is None else "Due Date"
    top = line, [first, *(header[column] for column in kept[1:]), across, "Quantity"]

    def rows() -> Iterator[Row]:
        yield top
        body = Body(grid, layout, [], codes)
        for chunk in body.chunks():
            for number, cells in sorted([*chunk.rows, *chunk.unlabelled]):
                labels = [cells[column] for column in kept]
                yield from ((number, [*labels, header[c], cells[c]]) for c in columns)
        body.bad.raise_any()

    used = {*kept, *columns}
    dropped = [
        clean(cell) for column, cell in enumerate(header) if column not in used and clean(cell)
    ]
    return Grid(list(islice(rows(), 2)), rows, grid.delimiter, grid.tab), dropped


def _pivot_columns(layout: Layout) -> list[int]:
    """Return the columns of quantities, if each is surely a date's or an item's."""
    head = layout.head
    if layout.period is None:
        return (
            layout.quantities if is_dated([head.header[c] for c in layout.quantities[:1]]) else []
        )
    columns = [c for c in layout.quantities if not is_bare_total(head.header[c])]
    dates = head.cells(layout.period)
    are_items = all(
        (heading := head.heading(column)).text
        and not (CALENDAR_PART.fullmatch(heading.bare) or CODE.search(heading.words))
        and all(map(is_number, head.cells(column)))
        for column in columns
    )
    return columns if layout.items_as_columns and are_items and len({*dates}) == len(dates) else []
