"""Finished sales from a table of demand, for `safety_cover` to learn from."""

from collections import Counter
from collections.abc import Iterator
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
from lotstream.files.tables.sheets.line_arrays import Lines
from lotstream.planning.time import Calendar
from lotstream.planning.units import MICRO

HISTORY = sheet_kind("history", "histor|invoice|usage|consum|shipments|verbrauch|absatz")


def read_history(
    file: SheetFile, layout: FileLayout, calendar: Calendar, today: int, note: Note
) -> tuple[Counted, Lines]:
    """Read a table as `compare` does, and give its sums as lines with nothing open."""
    content, settings = file.open(note), file.settings
    if isinstance(content, Text) and is_recording(content.start, settings):
        raise FileError("is a recording, and a history must be a table")
    if calendar.name == "day":  # a table of weeks or months must not pass for one of days
        settings = settings.model_copy(update={"calendar": None})

    def own_note(text: str) -> None:
        if not text.startswith("calendar:"):  # the flag that it names would be the plan's
            note(text)

    table = read_table(content, settings, own_note, file.codes)
    if table.calendar.numbered:
        raise FileError("needs dates, and has numbered periods")
    layout.others, layout.detected = table.other_columns, table.detected
    layout.fields, layout.delimiter = {"item": table.item_columns}, table.delimiter
    if table.calendar.name in ("week", "month") and table.calendar != calendar:
        note(f"each {table.calendar.name}'s sales are spread evenly over its days")
    sums = Counter[tuple[str, int, int | None]]()
    for item, period, booked, units in _sales(table, calendar, today):
        sums[item, period, booked] += units
    sales = [(*key, units) for key, units in sums.items() if units > 0 and key[1] <= today]
    if later := sum(period > today for _, period, _ in sums):
        note(f"warning: sales after today are no history, and are left out: {later:,}")
    if not sales:
        raise FileError("has no sales up to today")
    items, periods, bookings, quantities = zip(*sales, strict=True)
    places = {item: place for place, item in enumerate(dict.fromkeys(items))}
    names, _, units_of_measure = zip(*(item.partition(UNIT_MARK) for item in places), strict=True)
    counted, zeros, blanks = (
        Counted(list(names), list(units_of_measure)),
        [0] * len(sales),
        [""] * len(sales),
    )
    fields = zeros, periods, blanks, quantities, zeros, bookings, blanks
    return counted, Lines.of(
        counted.items, file.path, list(map(places.__getitem__, items)), *fields
    )


def _sales(
    table: Table, calendar: Calendar, today: int
) -> Iterator[tuple[str, int, int | None, int]]:
    """Give each item, period, period of booking and quantity on the plan's calendar."""

    @cache
    def start(period: int) -> int:
        return calendar.of(datetime.fromisoformat(str(table.calendar.label(period))))

    for booked, period, item, units in table.bookings or ((None, *line) for line in table.net):
        first = start(period)
        count = max(min(start(period + 1), today + 1) - first, 1)
        notice = None if booked is None else max(first - start(booked), 0)
        step = MICRO if units % MICRO == 0 else 1  # whole units stay whole
        for n in range(count):
            share = (units // step * (n + 1) // count - units // step * n // count) * step
            yield item, first + n, None if notice is None else first + n - notice, share


def without_history(sales: Lines, history: Lines) -> Lines:
    """Return the sales without what has shipped in the time that a history covers."""
    if not len(history.periods):
        return sales
    is_covered = (sales.periods >= history.periods.min()) & (sales.periods <= history.periods.max())
    return replace(sales, quantities=np.where(is_covered, sales.open, sales.quantities))
