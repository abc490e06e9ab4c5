"""Finds the units that come late in mode `release`."""

from itertools import takewhile

from lotstream.planning.decisions import LateUnits
from lotstream.planning.figures.history import Backlog
from lotstream.planning.figures.records import PeriodBalance
from lotstream.planning.mrp.ledger import Ledger
from lotstream.planning.time import FOREVER, NEVER

UnitsOwed = dict[int, int]
"""The backlog from each period on, in date order, until the next period that is named."""


class LatenessCheck:
    """Compares the backlog that no new order can prevent, before and after one event."""

    def __init__(self, ledger: Ledger, first_arrival: int) -> None:
        """Make it before the event changes the ledger. `first_arrival` is that of a new order."""
        self._ledger, self._first_arrival = ledger, first_arrival
        self._before = unavoidable_backlog(ledger, first_arrival)

    def notice(
        self, item: str, id: str | None, period: int = NEVER, added: int = 0
    ) -> LateUnits | None:
        """Return the units that the event makes late. `added` is its new demand in `period`.

        That demand can be late although the backlog does not grow, since the new order that it
        calls for serves older lines first.
        """
        after = unavoidable_backlog(self._ledger, self._first_arrival)
        late = newly_late(self._before, after, item, id)
        if late or period < self._first_arrival:
            return late
        owed = [after[t] for t in after if t <= period][-1:]
        if (units := min(added, sum(owed))) <= 0:
            return None
        served_in = next(t for t in after if t > period and not after[t])
        return LateUnits(item, id, period, served_in, units)


def unavoidable_backlog(ledger: Ledger, first_arrival: int) -> UnitsOwed:
    """Return what will be owed although new orders arrive from `first_arrival` on.

    From then on, units are short only while they wait for a scheduled receipt.
    """
    since, modifiers = ledger.first_unsettled, ledger.terms.modifiers
    end = start = max(first_arrival, since)
    for receipt in ledger.receipts:
        end = max(end, receipt.period)
    has_only_sales = not (ledger.counts or ledger.demand.return_periods)
    if has_only_sales and ledger.net_stock >= ledger.demand.total_through(end):
        return {}
    changes = {since: 0, start: 0} | ledger.net_changes(end)
    required = {first_arrival: FOREVER}
    if end > first_arrival and not ledger.passed_on:  # which has no orders to end a backlog
        rows = ledger.requirements(first_arrival - ledger.terms.lead_time)
        required = dict(takewhile(lambda row: row[0] <= end, rows))
    owed, stock, ordered = {}, ledger.net_stock, 0
    for period in sorted({*changes, *required}):
        stock += changes.get(period, 0)
        if required.get(period, 0) > ordered:
            ordered = modifiers.in_packs(max(required[period], modifiers.min_quantity))
        owed[period] = -stock - ordered if stock + ordered < 0 else 0
    return owed


def newly_late(before: UnitsOwed, after: UnitsOwed, item: str, id: str | None) -> LateUnits | None:
    """Return a notice if the backlog has grown: by how much at most, and from when until when."""
    periods = sorted({*before, *after})
    growth, old, new = {}, 0, 0
    for period in periods:
        old, new = before.get(period, old), after.get(period, new)
        if new > old:
            growth[period] = new - old
    if not growth:
        return None
    served_in = periods[periods.index(max(growth)) + 1]
    return LateUnits(item, id, min(growth), served_in, max(growth.values()))


def backlogs(opening_stock: int, balances: list[PeriodBalance]) -> list[Backlog]:
    """Return each run of periods in which the stock is below 0."""
    found, since, owed = [], None, max(-opening_stock, 0)
    for balance in balances:
        if balance.closing_stock < 0:
            since, owed = since if owed else balance.period, max(owed, -balance.closing_stock)
        elif owed:
            found.append(Backlog(since, balance.period, owed))
            owed = 0
    return found
