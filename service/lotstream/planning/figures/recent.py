"""The figures of the last 90 days: the totals of today, less those of 90 days ago."""

from fractions import Fraction

from lotstream.planning.figures.totals import Totals

RECENT_DAYS = 90

OpeningTotals = dict[int, Totals]
"""The totals as they stood when each of the latest days began, by days since 1970 in UTC."""


def day_of(unix_time: float) -> int:
    return int(unix_time // 86_400)


def with_day(opening: OpeningTotals, day: int, totals: Totals) -> OpeningTotals:
    """Add a day, and drop the oldest. They go by count, so a wrong clock costs only one."""
    return dict(sorted((opening | {day: totals}).items())[-RECENT_DAYS:])


def recent_totals(totals: Totals, opening: OpeningTotals, today: int) -> Totals:
    """Return the costs and units that have been added since the first of the last 90 days began."""
    first = min((day for day in opening if day > today - RECENT_DAYS), default=None)
    earlier = totals if first is None else opening[first]
    late_units = max(totals.late_units - earlier.late_units, 0)
    return Totals(
        online=max(totals.online - earlier.online, Fraction(0)),
        optimal=max(totals.optimal - earlier.optimal, Fraction(0)),
        units=max(totals.units - earlier.units, late_units),  # cancellations can outweigh the new
        late_units=late_units,
    )
