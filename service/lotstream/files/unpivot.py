"""From a table in any layout to one list of (item, period, quantity) cells."""

from collections import Counter
from typing import NamedTuple

from lotstream.files.cells import Row, clean, is_total, listed
from lotstream.files.dates import is_period
from lotstream.files.headings import missing_column, named
from lotstream.files.layout import Events, ItemColumns, ItemRows, Layout
from lotstream.files.numbers import is_number
from lotstream.files.text import FileError, Note
from lotstream.settings.model import ColumnSettings

DEFAULT_ITEM = "item"

Entry = tuple[int, int, str, str, str]
"""The line and column of a quantity, and the text of its item, its period and itself."""


class Cells(NamedTuple):
    entries: list[Entry]
    item_column: int | None
    """None where the header, or nothing, names the item."""
    period_column: int | None


def unpivot(
    header: Row, body: list[Row], layout: Layout, settings: ColumnSettings, note: Note
) -> Cells:
    body = _without_totals(body, layout, note)
    if isinstance(layout, Events):
        return _events(header[1], body, layout, settings, note)
    if isinstance(layout, ItemRows):
        return _item_rows(header[1], body, layout, settings, note)
    return _item_columns(header[1], body, layout, settings, note)


def _without_totals(body: list[Row], layout: Layout, note: Note) -> list[Row]:
    if isinstance(layout, ItemRows):
        totals = {line for line, cells in body if any(map(is_total, cells[: layout.periods[0]]))}
    else:
        periods = {cells[layout.period] for _, cells in body}
        undated = {cell for cell in periods if not is_period(cell)}
        totals = {
            line
            for line, cells in body
            if cells[layout.period] in undated and any(map(is_total, cells))
        }
    if totals:
        note(f"left out as totals: line {', '.join(map(str, sorted(totals)[:20]))}")
    return [row for row in body if row[0] not in totals] if totals else body


def _check_all_headed(header: list[str], body: list[Row], after: int) -> None:
    """Where each column is demand, one that has lost its heading must not be lost with it."""
    for column in range(after + 1, len(header)):
        if not clean(header[column]):
            for line, cells in body:
                if clean(cells[column]) and is_number(cells[column]):
                    raise FileError(f"line {line}, column {column + 1}: a number without a heading")


def _events(
    header: list[str], body: list[Row], layout: Events, settings: ColumnSettings, note: Note
) -> Cells:
    _, item, period, quantity = layout
    single = settings.single_item or DEFAULT_ITEM
    if item is None and not settings.single_item:
        _check_single(header, body, layout)
    note(
        f"item: {f'all {single!r}' if item is None else listed([header[item]])}, "
        f"period: {listed([header[period]]) or f'column {period + 1}'}, "
        f"quantity: {'1 a row' if quantity is None else listed([header[quantity]])}"
    )
    entries = [
        (
            line,
            period if quantity is None else quantity,
            single if item is None else cells[item],
            cells[period],
            "1" if quantity is None else cells[quantity],
        )
        for line, cells in body
    ]
    if blanks := [entry[0] for entry in entries if not entry[4].strip()]:
        more = f" and {len(blanks) - 1:,} more" if len(blanks) > 1 else ""
        note(f"no quantity on line {blanks[0]}{more}; that counts as 0")
    return Cells(entries, item, period)


def _check_single(header: list[str], body: list[Row], layout: Events) -> None:
    """An item column under a name that we don't know must not merge all items into one."""
    others = [
        column
        for column in range(len(header))
        if column not in (layout.period, layout.quantity)
        and len({clean(cells[column]) for _, cells in body}) > 1
    ]
    text = any(
        not (is_number(cells[c]) or is_period(cells[c])) for _, cells in body[:100] for c in others
    )
    if text or (others and _periods_repeat(body, layout.period)):
        raise FileError(
            f"one of the columns {listed(header[column] for column in others)} may name the item; "
            "pick it with --item-column, or take all rows as one item with --single-item NAME"
        )


def _periods_repeat(body: list[Row], column: int) -> bool:
    return len({clean(cells[column]) for _, cells in body}) < len(body)


def _item_rows(
    header: list[str], body: list[Row], layout: ItemRows, settings: ColumnSettings, note: Note
) -> Cells:
    unused = [cell for c, cell in enumerate(header) if c != layout.item and c not in layout.periods]
    left_out = f"; left out: {listed(unused)}" if listed(unused) else ""
    _check_all_headed(header, body, max(layout.item, layout.periods[0]))
    _check_distinct([header[column] for column in layout.periods])
    if (repeats := len(body) - len({clean(cells[layout.item]) for _, cells in body})) > 0:
        note(f"rows of the same item are added up ({repeats:,} more than items)")
    note(f"items as rows, with {len(layout.periods)} periods as columns{left_out}")
    entries = [
        (line, column, settings.single_item or cells[layout.item], header[column], cells[column])
        for line, cells in body
        for column in layout.periods
    ]
    return Cells(entries, layout.item, None)


def _item_columns(
    header: list[str], body: list[Row], layout: ItemColumns, settings: ColumnSettings, note: Note
) -> Cells:
    columns: list[int] = []
    for name in settings.item_columns:
        if not (found := named(header, name)):
            raise missing_column("--item-columns", name, header)
        columns += [column for column in found if column not in columns]
    if not columns:
        columns = _numeric_columns(header, body, layout.period)
        unused = [cell for c, cell in enumerate(header) if c != layout.period and c not in columns]
        note(
            f"items as columns: {listed(header[column] for column in columns)}"
            + (f"; left out: {listed(unused)}" if listed(unused) else "")
            + ". Pick among them with --item-columns"
        )
    _check_distinct([header[column] for column in columns])
    entries = [
        (line, column, header[column], cells[layout.period], cells[column])
        for line, cells in body
        for column in columns
    ]
    return Cells(entries, None, layout.period)


def _check_distinct(headings: list[str]) -> None:
    if twice := [name for name, count in Counter(map(clean, headings)).items() if count > 1]:
        raise FileError(f"two columns are headed {listed(twice)}; give each its own heading")


def _numeric_columns(header: list[str], body: list[Row], period: int) -> list[int]:
    _check_all_headed(header, body, period)
    columns = []
    for column, heading in enumerate(header):
        filled = [cells[column] for _, cells in body if clean(cells[column]).strip("-")]
        numeric = not filled or any(map(is_number, dict.fromkeys(filled)))
        if column != period and clean(heading) and not is_total(heading) and numeric:
            columns.append(column)
    headed = sum(bool(clean(heading)) for heading in header)
    if not columns or (headed > 2 and _periods_repeat(body, period)):
        raise FileError(
            f"none of the columns {listed(header)} is clearly the quantity; name the columns with "
            "--item-column and --quantity-column, or --item-columns, or use --count-rows"
        )
    return columns
