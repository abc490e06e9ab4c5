"""Lot sizing and lead-time offsetting: from net requirements to planned orders.

The first shortage sets an order's period, and it is released on the last workday that still gets it
there in time. From there each new high of the requirement, rounded up to packs and moved back to a
period in which an order can arrive, makes a plain demand series. The item's rule takes the first
lot of that series, and the order modifiers raise or split it.
"""

from collections.abc import Iterator
from itertools import chain, groupby, tee
from operator import attrgetter
from typing import NamedTuple

from lotstream.planning.decisions import Closing, LotBreakdown, PlannedOrder, failed_test
from lotstream.planning.mrp.forecast import UnbookedForecast
from lotstream.planning.mrp.netting import Requirement
from lotstream.planning.terms import Terms
from lotstream.planning.time import NEVER, Workdays
from lotstream.sizing.rules import first_lot


class _Need(NamedTuple):
    """The units that a lot must have to last through a period."""

    period: int
    units: int
    forecast: int
    """The part of `units` that is for demand that is not booked yet."""
    requirement: Requirement
    arrival: int = NEVER
    """The last period up to `period` in which an order can arrive."""


def planned_lots(
    requirements: Iterator[Requirement],
    terms: Terms,
    workdays: Workdays,
    forecast: UnbookedForecast | None = None,
    last_due: int = NEVER,
) -> Iterator[list[PlannedOrder]]:
    """Give each lot that the requirements call for: one order, or several above the maximum.

    Each has the `Closing` that it would get if it were released. A `forecast` can enlarge a lot. It
    looks at least as far as `last_due`, the last period with booked demand.
    """
    planned = 0
    while shortage := next((row for row in requirements if row.units > planned), None):
        requirements, later = tee(requirements)
        release = workdays.release(shortage.period, terms.lead_time)
        arrival = workdays.arrival(release, terms.lead_time)
        rows = chain([shortage], later)
        if expected := forecast and forecast.between(release, shortage.period, arrival, last_due):
            needs = _with_forecast(rows, expected, planned)
        else:
            needs = (_Need(row.period, row.units - planned, 0, row) for row in rows)
        closing, quantity, last = _size_lot(_new_highs(needs, terms, workdays), terms)
        parts = terms.modifiers.split(quantity)
        closing = closing._replace(
            breakdown=_breakdown(shortage, last, quantity, sum(parts), terms)
        )
        planned += sum(parts)
        # The first order bears the holding cost of all.
        closings = [closing, *[closing._replace(scaled_holding_cost=0)] * (len(parts) - 1)]
        yield [PlannedOrder(arrival, n, release, c) for n, c in zip(parts, closings, strict=True)]


def _with_forecast(
    rows: Iterator[Requirement], expected: Iterator[tuple[int, int]], planned: int
) -> Iterator[_Need]:
    """Add the forecast to the requirement, in every period and not only where that changes."""
    row, upcoming = next(rows), next(rows, None)
    for period, units in expected:
        if upcoming and upcoming.period == period:
            row, upcoming = upcoming, next(rows, None)
        yield _Need(period, row.units - planned + units, units, row)


def _new_highs(needs: Iterator[_Need], terms: Terms, workdays: Workdays) -> Iterator[_Need]:
    """Give the needs that exceed all earlier ones, each with its arrival."""
    highest = 0
    for need in needs:
        if need.units > highest:
            highest = need.units
            release = workdays.release(need.period, terms.lead_time)
            yield _Need(*need[:4], workdays.arrival(release, terms.lead_time))


def _size_lot(highs: Iterator[_Need], terms: Terms) -> tuple[Closing, int, _Need]:
    """Apply the item's rule. Return the first lot's closing, its quantity, and its last need."""
    last_needs: dict[int, _Need] = {}

    def series() -> Iterator[tuple[int, int]]:
        level = period = 0
        for arrival, (*_, need) in groupby(highs, attrgetter("arrival")):
            rise = terms.modifiers.in_packs(need.units) - level
            if rise:  # else the last pack has room for this need
                level, period = level + rise, arrival
            last_needs[period] = need
            if rise:
                yield period, rise

    lot, too_long, following = first_lot(
        terms.rule, series(), terms.scaled_setup, terms.scaled_holding
    )
    last = last_needs[lot.last]
    if too_long is None:
        return (
            Closing("deadline", (lot.period, last.period), [], lot.held, None),
            lot.quantity,
            last,
        )
    test = failed_test(terms, too_long)
    return Closing("bound", (lot.period, following - 1), [], lot.held, test), lot.quantity, last


def _breakdown(
    shortage: Requirement, last: _Need, in_packs: int, ordered: int, terms: Terms
) -> LotBreakdown:
    row, net = last.requirement, last.units - last.forecast
    return LotBreakdown(
        first_short=shortage.short_since,
        through=last.period,
        demand=row.gross,
        safety_stock=terms.safety_stock,
        anticipated=last.forecast,
        stock=row.on_hand,
        on_order=row.gross + terms.safety_stock - row.on_hand - net,
        added_by_packs=in_packs - last.units,
        added_by_minimum=ordered - in_packs,
        lot=ordered,
    )
