"""The recent sales of an item without positions, which its ledger drops as it settles them.

They are kept even before the item has a forecast, since its first may come in mid-month.
"""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache

from lotstream.planning.events import Forecast
from lotstream.planning.mrp.forecast import Sale
from lotstream.planning.mrp.ledger import Ledger
from lotstream.planning.time import FOREVER, Calendar

_QUARTER = 92
"""So many periods are kept. Where those are shorter than days, so many days are, each as a sum."""

PastSales = dict[int, int]
"""What each period's sales exceed those in the ledger by.

That is all of them once the period is settled. A line that came after its period is in the ledger
under a later one, which is then below 0 here.
"""


def note_sale(past: PastSales, ledger: Ledger, due: int, booked_to: int, units: int) -> None:
    """Let a sale consume the forecast of its due period, wherever the ledger holds it."""
    if booked_to < ledger.first_unsettled:
        _add(past, due, units)
    elif booked_to != due:
        _add(past, due, units)
        _add(past, booked_to, -units)


def settled_sales(
    past: PastSales, ledger: Ledger, before: int, forecast: Forecast | None, calendar: Calendar
) -> PastSales:
    """Add the periods that the ledger is about to settle. Drop what no bucket is likely to hold."""
    for period, units in _in_ledger(ledger, before - 1):
        _add(past, period, units)
    recent = since = before - _QUARTER
    if is_by_hours := (calendar.per_year or 0) > 365:
        since = before - calendar.periods_in(_QUARTER)
    for bucket in forecast.buckets if forecast else ():
        if bucket.last >= before:
            since = min(since, bucket.first)
    kept = {period: units for period, units in past.items() if period >= since}
    if is_by_hours:
        for period in [period for period in kept if period < recent]:
            _add(kept, _start_of_its_day(period, calendar), kept.pop(period, 0))
    return kept


@lru_cache(4096)
def _start_of_its_day(period: int, calendar: Calendar) -> int:
    return calendar.parse(str(calendar.label(period))[:10])


def all_sales(past: PastSales, ledger: Ledger) -> Iterator[Sale]:
    """Give each period's sales. Events do not say what has shipped, so all count as open."""
    sales = Counter(past)
    for period, units in _in_ledger(ledger, FOREVER):
        sales[period] += units
    yield from ((period, units, units) for period, units in sales.items() if units)


def _in_ledger(ledger: Ledger, last: int) -> Iterator[tuple[int, int]]:
    """Give the demand through a period, and then what takes the returns out of it again."""
    yield from ledger.demand.through(last)
    yield from ((period, -units) for period, units in ledger.not_in_units.items() if period <= last)


def _add(past: PastSales, period: int, units: int) -> None:
    if units and (total := past.pop(period, 0) + units):
        past[period] = total
