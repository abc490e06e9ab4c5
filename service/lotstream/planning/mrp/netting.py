"""Netting: from stock, demand and supply to net requirements. Nothing here keeps state.

    net requirement(t) = safety stock + demand through t - stock - supply through t

Demand is what is booked, and what is left of any forecast.

Supply that is due after a need is treated in one of two ways. With an expedite window it counts
that many periods early, and a need before that is ordered for. Without one, the requirement is
capped at what the whole book lacks with all supply counted, so no unit is bought twice.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Protocol

from lotstream.planning.book import DemandBook
from lotstream.planning.mrp.forecast import GrossDemand
from lotstream.planning.terms import Terms
from lotstream.planning.time import EVERY_DAY, FOREVER, Workdays

_NO_CAP = 10**40


class Supply(Protocol):
    """A scheduled receipt."""

    period: int
    quantity: int


Requirement = tuple[int, int]
"""A period, and the net requirement through it. Below 0 that is a surplus."""


def net_requirements(
    stock: Mapping[int, int],
    demand: DemandBook | GrossDemand,
    supply: Sequence[Supply],
    terms: Terms,
    today: int,
    workdays: Workdays = EVERY_DAY,
    expedite_window: int | None = None,
    safety_stock: int | None = None,
) -> Iterator[Requirement]:
    """Give the requirement at the arrival of an order released `today`, and at each later change.

    `stock` holds the opening balance and any adjustments, by the period from which each applies.
    `today` is the first period in which an order can still be placed. `safety_stock` is all that is
    to be kept, by default the term of that name.
    """
    start, early = terms.arrival(today, workdays), expedite_window or 0
    kept = terms.safety_stock if safety_stock is None else safety_stock
    net, cap = kept + demand.total_through(start), _NO_CAP
    if expedite_window is None and any(receipt.period > start for receipt in supply):
        without_supply = net_requirements(stock, demand, (), terms, today, workdays, None, kept)
        cap = max(units for _, units in without_supply) - sum(r.quantity for r in supply)

    later: dict[int, int] = {}
    for period, units in [*stock.items(), *[(r.period - early, r.quantity) for r in supply]]:
        if period <= start:
            net -= units
        else:
            later[period] = later.get(period, 0) + units
    yield start, net if net < cap else cap

    inflows = sorted(later, reverse=True) if later else []
    for period, gross in chain(demand.after(start), [(FOREVER, 0)]):
        while inflows and inflows[-1] <= period:
            net -= later[at := inflows.pop()]
            if at < period:
                yield at, net if net < cap else cap
        if gross:
            net += gross
            yield period, net if net < cap else cap


def first_shortage(requirements: Iterator[Requirement]) -> tuple[Requirement | None, int | None]:
    """Read up to the first requirement above 0. Return it, and the least surplus before it."""
    slack = None
    for period, units in requirements:
        if units > 0:
            return (period, units), slack
        if slack is None or -units < slack:
            slack = -units
    return None, slack
