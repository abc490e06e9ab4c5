"""Teaches the forecast of `anticipate` from positions, whose lines may have no date of booking."""

from lotstream.planning.events import DemandLine
from lotstream.planning.mrp.forecast import UnbookedForecast
from lotstream.planning.mrp.positions.sales import SalesChanges


def learn_history(forecast: UnbookedForecast, lines: list[DemandLine], units_seen: int) -> None:
    """Start the forecast from a first position, unless events have already seen as many units.

    History without a date of booking is taken to have had no notice. Such an open line is left out.
    """
    history = [line for line in lines if not line.open]
    if forecast.bookings and sum(line.quantity for line in history) <= units_seen:
        return
    dated = [line for line in lines if line.booked is not None or not line.open]
    forecast.bookings = {}
    forecast.started = min([forecast.started, *(_booked(line, line.period) for line in history)])
    for line in dated:
        forecast.learn(_booked(line, line.period), line.period, line.quantity)


def learn_changes(forecast: UnbookedForecast, changes: SalesChanges, period: int) -> None:
    """Count each change under its notice. Without a date of booking, it came in this period."""
    for sign, lines in ((1, changes.booked), (-1, changes.taken_back)):
        for line in lines:
            forecast.learn(_booked(line, period), line.period, sign * line.quantity)


def _booked(line: DemandLine, default: int) -> int:
    return min(line.period, default) if line.booked is None else line.booked
