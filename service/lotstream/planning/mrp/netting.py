"""Netting: from stock, demand and supply to net requirements.

    net requirement(t) = safety stock + demand through t - stock - supply through t

It is cumulative, and below 0 it is a surplus. Nothing here keeps state or knows where its arguments
come from.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from heapq import merge
from typing import NamedTuple, Protocol

from lotstream.planning.book import DemandBook
from lotstream.planning.terms import Terms
from lotstream.planning.time import NEVER


class Supply(Protocol):
    """A scheduled receipt."""

    period: int
    """When it arrives."""
    quantity: int
    netted_from: int
    """The first period whose demand it is set against. That may be before it arrives."""


class Requirement(NamedTuple):
    """The cumulative net requirement through a period, and what explains it."""

    period: int
    units: int
    gross: int
    """The demand from today through this period."""
    on_hand: int
    """The stock at the start of today, plus the adjustments up to this period."""
    short_since: int
    """When a shortage in this period began. That is earlier if no order could arrive in time."""


def net_requirements(
    stock: Mapping[int, int],
    demand: DemandBook,
    supply: Sequence[Supply],
    terms: Terms,
    today: int,
    first_arrival: int,
) -> Iterator[Requirement]:
    """Give the requirement at `first_arrival`, and in each later period in which it can change.

    `stock` holds the opening balance and any adjustments, by the period from which each applies.
    `first_arrival` is the earliest period in which a new order can arrive.
    """
    # Supply that is due later cannot serve earlier demand, but its units must not be bought twice.
    ceiling = None
    if any(receipt.netted_from > first_arrival for receipt in supply):
        unsupplied = net_requirements(stock, demand, (), terms, today, first_arrival)
        ceiling = max(row.units for row in unsupplied) - sum(r.quantity for r in supply)

    available: dict[int, int] = defaultdict(int, {first_arrival: 0})
    for period, units in (*stock.items(), *((r.netted_from, r.quantity) for r in supply)):
        available[max(period, first_arrival)] += units
    due = demand.total_through(first_arrival)
    net, gross = terms.safety_stock + due, due - demand.total_through(today - 1)
    opening = opening_stock(stock, demand, supply, today)
    adjustments = [(period, units) for period, units in stock.items() if period > today]
    others = [(t, 0) for t in sorted(available) if t == first_arrival or not demand.amount_in(t)]

    for period, units in merge(others, demand.after(first_arrival)):
        gross += units
        net += units - available.get(period, 0)
        on_hand = opening + sum([change for at, change in adjustments if at <= period])
        unreachable = period == first_arrival and net > 0
        since = max(_shortage_start(demand, period, net), today) if unreachable else period
        yield Requirement(
            period, net if ceiling is None else min(net, ceiling), gross, on_hand, since
        )


def opening_stock(
    stock: Mapping[int, int], demand: DemandBook, supply: Sequence[Supply], period: int
) -> int:
    """Return the projected stock at the start of a period. Below 0 it is a backlog."""
    counted = sum([units for at, units in stock.items() if at <= period])
    received = sum([receipt.quantity for receipt in supply if receipt.period < period])
    return counted + received - demand.total_through(period - 1)


def first_shortage(requirements: Iterator[Requirement]) -> tuple[Requirement | None, int | None]:
    """Read up to the first requirement above 0. Return it, and the least surplus before it."""
    slack = None
    for row in requirements:
        if row.units > 0:
            return row, slack
        slack = -row.units if slack is None else min(slack, -row.units)
    return None, slack


def _shortage_start(demand: DemandBook, period: int, short: int) -> int:
    """Follow a shortage back to the demand that began it."""
    for earlier, units in reversed(list(demand.through(period))):
        if (short := short - units) <= 0:
            return earlier
    return NEVER
