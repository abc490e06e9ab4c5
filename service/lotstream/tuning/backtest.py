"""The orders that mode release would have closed for one item, under several covers at once.

They equal those of `replay`, which a test holds. But the book and the anticipation are kept once
for all covers, and nothing is announced or costed, which makes each cover several times as fast.
"""

from collections import deque
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import takewhile

from lotstream.planning.book import DemandBook
from lotstream.planning.mrp.anticipation import Anticipation
from lotstream.planning.mrp.lot_sizing import PlannedLot, planned_lots
from lotstream.planning.mrp.netting import net_requirements
from lotstream.planning.terms import Terms
from lotstream.planning.time import NEVER, Workdays
from lotstream.tuning.history import Booking


@dataclass
class _Orders:
    """An item's orders so far, under one cover."""

    terms: Terms
    lots: list[PlannedLot] = field(default_factory=list)
    units: int = 0
    safety_stock: int = 0
    """As it was worked out at the last booking or review."""


def backtest(
    bookings: list[Booking], choices: list[Terms], workdays: Workdays, last: int
) -> list[list[PlannedLot]]:
    """Return the lots through the period `last`, for terms that differ only in their cover.

    The last of the `choices` must have a cover.
    """
    terms, waiting, book = choices[-1], deque(bookings), DemandBook()
    anticipation = Anticipation(terms.anticipation_span, bookings[0].booked)
    short_notice_demand = lru_cache(2)(lambda at: anticipation.recent_demand(at, terms)[0])
    plans = [_Orders(own) for own in choices]
    for today in _possible_releases(bookings, terms, workdays, last):
        booked = None
        while waiting and waiting[0].booked < today:
            booked, due, quantity, _, learnt = waiting.popleft()
            book.add(due, quantity)
            anticipation.learn(booked, due, learnt)
        if booked is not None:
            short_notice_demand.cache_clear()
            for plan in plans:
                plan.safety_stock = plan.terms.total_safety_stock(short_notice_demand(booked + 1))
        needed = _demand_to_order_for(book, terms, today, workdays)
        for plan in plans:
            if plan.units < needed + plan.safety_stock:
                demand = short_notice_demand(today)
                plan.safety_stock = plan.terms.total_safety_stock(demand)
                if plan.units < needed + plan.safety_stock:
                    _order(plan, book, anticipation, today, workdays)
    return [plan.lots for plan in plans]


def _possible_releases(
    bookings: list[Booking], terms: Terms, workdays: Workdays, last: int
) -> list[int]:
    """Return the periods in which a lot may go out: after a booking, or in time for a due date."""
    releases = set()
    for booked, due, *_ in bookings:
        soonest = terms.arrival(booked + 1, workdays)
        releases |= {terms.release(soonest, workdays), terms.release(max(due, soonest), workdays)}
    return sorted(period for period in releases if period <= last)


def _demand_to_order_for(book: DemandBook, terms: Terms, today: int, workdays: Workdays) -> int:
    """Return the cumulative demand that cannot wait for a later order than today's."""
    rows = net_requirements({}, book, (), terms, today, workdays)
    urgent = takewhile(lambda row: terms.release(row.period, workdays) <= today, rows)
    return max(row.cumulative for row in urgent) - terms.safety_stock


def _order(
    plan: _Orders,
    book: DemandBook,
    anticipation: Anticipation,
    today: int,
    workdays: Workdays,
) -> None:
    """Add the lot that goes out today."""
    terms, stock = plan.terms, {NEVER: plan.units}
    needs = net_requirements(stock, book, (), terms, today, workdays, None, plan.safety_stock)
    last_due = max([today, *book.periods[-1:]])
    own_anticipation = anticipation if terms.anticipation_span else None
    lot = next(planned_lots(needs, terms, workdays, own_anticipation, last_due))
    plan.lots.append(lot)
    plan.units += sum(lot.quantities)
