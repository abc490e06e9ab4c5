"""Finds the units that come late in mode `release`."""

from lotstream.planning.decisions import LateUnits
from lotstream.planning.figures.history import Backlog
from lotstream.planning.figures.records import PeriodBalance
from lotstream.planning.mrp.ledger import Ledger


class LatenessCheck:
    """Compares the backlog that new orders come too late for, before and after one event."""

    def __init__(self, ledger: Ledger, now: int, first_arrival: int) -> None:
        """Make it before the event changes the ledger. `first_arrival` is that of a new order."""
        self._ledger, self._now, self._first_arrival = ledger, now, first_arrival
        self._before = self._backlog_despite_new_orders()

    def newly_late(self, item: str, event_id: str | None) -> LateUnits | None:
        """Return by how much the backlog has grown at most, and from when until when."""
        before, after = self._before, self._backlog_despite_new_orders()
        periods = sorted({*before, *after})
        growth, old, new = {}, 0, 0
        for period in periods:
            old, new = before.get(period, old), after.get(period, new)
            if new > old:
                growth[period] = new - old
        if not growth:
            return None
        served_in = periods[periods.index(max(growth)) + 1]
        return LateUnits(item, event_id, min(growth), served_in, max(growth.values()))

    def _backlog_despite_new_orders(self) -> dict[int, int]:
        """Return the units owed, for each period in which that number can change."""
        ledger, now, arrival = self._ledger, self._now, self._first_arrival
        delayed = [r for r in ledger.receipts if r.period > max(r.netted_from, arrival)]
        end = max([arrival, *(receipt.period for receipt in delayed)])
        changes = dict.fromkeys([now, arrival, end, *(max(r.netted_from, now) for r in delayed)], 0)
        for moved in ledger.movements(end + 1):
            period = max(moved.period, now)
            changes[period] = changes.get(period, 0) + moved.net_change
        owed, stock = {}, ledger.net_stock
        for period in sorted(changes):
            stock += changes[period]
            owed[period] = max(-stock, 0)
            if period >= arrival:  # new orders meet all but what a delayed one was meant for
                awaited = sum(r.quantity for r in delayed if r.netted_from <= period < r.period)
                owed[period] = min(owed[period], awaited)
        return owed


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
