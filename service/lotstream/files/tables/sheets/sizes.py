"""How much each file of the sheets holds, so that a later run can tell if it was cut off."""

from msgspec import Struct, field

from lotstream.files.tables.sheets.reading import Reading
from lotstream.planning.time import Calendar
from lotstream.planning.units import MICRO

_DAYS_OVERDUE, _DAYS_AHEAD = 7, 31


class SheetSize(Struct, omit_defaults=True):
    rows: int
    """Its open lines, or the items that it has stock or a forecast for, or else all its rows."""
    units: int = 0
    """What is open or on hand, without the largest of those rows, which may go in any night."""
    due: dict[str, tuple[int, int]] = field(default_factory=dict)
    """The rows and the units that are due in each period of these weeks, by its first day."""


def size_of(reading: Reading, calendar: Calendar, today: int) -> SheetSize:
    match reading.layout.sheet:
        case "items":
            return SheetSize(len(reading.items.terms) if reading.items else 0)
        case "stock":
            return _of_rows([units for units in reading.stock if units > 0])
        case "forecast":
            return SheetSize(len(reading.forecast.names))
        case "bom":
            return SheetSize(len(reading.bom.rows))
        case "history":
            return SheetSize(len(reading.lines.items))
    is_open = reading.lines.open > 0
    units, periods = reading.lines.open[is_open], reading.lines.periods[is_open]
    size, first = _of_rows(units.tolist()), today - calendar.periods_in(_DAYS_OVERDUE)
    for period in range(first, today + calendar.periods_in(_DAYS_AHEAD)):
        if due := units[periods == period].tolist():
            size.due[str(calendar.label(period))] = len(due), sum(due) // MICRO
    return size


def _of_rows(units: list[int]) -> SheetSize:
    return SheetSize(len(units), (sum(units) - max(units, default=0)) // MICRO)
