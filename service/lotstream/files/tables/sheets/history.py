"""Finished sales from a table of demand, for `safety_cover` to learn from."""

from dataclasses import replace
from datetime import datetime
from functools import cache

import numpy as np

from lotstream.files.errors import FileError, Note
from lotstream.files.recordings.recording import is_recording
from lotstream.files.source import Text
from lotstream.files.tables.demand.sums import UNIT_MARK
from lotstream.files.tables.demand.table import Table, read_table
from lotstream.files.tables.known import FileLayout
from lotstream.files.tables.sheet_file import SheetFile, sheet_kind
from lotstream.files.tables.sheets.conversion import Counted
from lotstream.files.tables.sheets.line_arrays import Lines, blank_fields
from lotstream.planning.time import Calendar
from lotstream.planning.units import MICRO

HISTORY = sheet_kind("history", "histor|invoice|usage|consum|shipments|verbrauch|absatz")


def read_history(
    file: SheetFile, layout: FileLayout, calendar: Calendar, today: int, note: Note
) -> tuple[Counted, Lines]:
    """Read a table as `compare` does, and give its sums as lines with nothing open."""
    table = _read_table(file, note)
    layout.others, layout.detected = table.other_columns, table.detected
    layout.fields, layout.delimiter = {"item": table.item_columns}, table.delimiter

    @cache
    def start(period: int) -> int:
        return calendar.of(datetime.fromisoformat(str(table.calendar.label(period))))

    places: dict[str, int] = {}
    sales = [
        (places.setdefault(item, len(places)), start(due), start(due + 1), start(booked), units)
        for booked, due, item, units in table.bookings or ((p, p, i, n) for p, i, n in table.net)
        if units > 0 and start(due) <= today
    ]
    if later := sum(start(period) > today for period, _, _ in table.net):
        note(f"warning: sales after today are no history, and are left out: {later:,}")
    if not sales:
        raise FileError("has no sales up to today")
    items, starts, ends, booked, units = np.array(sales, np.int64).T
    counts = np.maximum(np.minimum(ends, today + 1) - starts, 1)
    if counts.max() > 1:
        note(f"each {table.calendar.name}'s sales are spread evenly over its days")
    rows, offsets, shares = _spread(units, counts)
    names, _, units_of_measure = zip(*(item.partition(UNIT_MARK) for item in places), strict=True)
    counted, size = Counted(list(names), list(units_of_measure)), len(rows)
    lines = Lines(
        names=counted.items,
        files={0: file.path},
        items=items[rows],
        numbers=np.zeros(size, np.int64),
        periods=starts[rows] + offsets,
        ids=np.full(size, ""),
        quantities=shares,
        open=np.zeros(size, np.int64),
        booked=np.minimum(booked, starts)[rows] + offsets
        if table.bookings
        else np.full(size, None),
        order_ids=np.full(size, ""),
        **blank_fields(size),
    )
    return counted, lines


def _read_table(file: SheetFile, note: Note) -> Table:
    """Read the table on the calendar that its dates suggest, or else on that of the settings."""
    content, settings, notes = file.open(note), file.settings, list[str]()
    if isinstance(content, Text) and is_recording(content.start, settings):
        raise FileError("is a recording, and a history must be a table")
    try:
        table = read_table(
            content, settings.model_copy(update={"calendar": None}), notes.append, file.codes
        )
    except FileError:
        if settings.calendar in (None, "day"):
            raise
        notes.clear()
        table = read_table(content, settings, notes.append, file.codes)
    for text in notes:
        if not text.startswith("calendar:"):  # the flag that it names would be the plan's
            note(text)
    if table.calendar.numbered:
        raise FileError("needs dates, and has numbered periods")
    return table


def _spread(units: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Split each of the `units` into so many even shares. Whole units stay whole.

    Return for each share that is not 0 its row, its place within that row, and its size.
    """
    rows = np.repeat(np.arange(len(units)), counts)
    offsets = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
    steps = np.where(units % MICRO, 1, MICRO)
    each, rest = (part[rows] for part in np.divmod(units // steps, counts))
    shares = each + rest * (offsets + 1) // counts[rows] - rest * offsets // counts[rows]
    kept = np.flatnonzero(shares)
    return rows[kept], offsets[kept], shares[kept] * steps[rows[kept]]


def without_history(sales: Lines, history: Lines) -> Lines:
    """Return the sales without what has shipped of a history's items in the time that it covers."""
    if not (history.names and sales.names):
        return sales
    known = set(history.names)
    is_covered = np.array([name in known for name in sales.names])[sales.items]
    is_covered &= (sales.periods >= history.periods.min()) & (
        sales.periods <= history.periods.max()
    )
    return replace(sales, quantities=np.where(is_covered, sales.open, sales.quantities))
