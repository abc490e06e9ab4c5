"""How many more units an event leaves short, where no new order can help."""

from lotstream.planning.decisions import Late
from lotstream.planning.modes.ledger import Ledger


class Shortage:
    """Make one before the event changes the ledger, and ask it afterwards."""

    def __init__(self, ledger: Ledger, now: int, arrival: int) -> None:
        """`arrival` is that of the next order that can go out."""
        self._ledger, self._now, self._arrival = ledger, now, arrival
        self._before = self._by_period()

    def grown(self, item: str, id: str | None) -> Late | None:
        before, after = self._before, self._by_period()
        periods = sorted({*before, *after})
        growth, old, new = {}, 0, 0
        for period in periods:
            old, new = before.get(period, old), after.get(period, new)
            if new > old:
                growth[period] = new - old
        if not growth:
            return None
        over = periods[periods.index(max(growth)) + 1]
        return Late(item, id, min(growth), over, max(growth.values()))

    def _by_period(self) -> dict[int, int]:
        """Return the units that are short, for each period in which that can change."""
        ledger, now, arrival = self._ledger, self._now, self._arrival
        delayed = [r for r in ledger.receipts if r.period > max(r.expected, arrival)]
        end = max([arrival, *(receipt.period for receipt in delayed)])
        changes = dict.fromkeys([now, arrival, end, *(max(r.expected, now) for r in delayed)], 0)
        for period, correction, demand, receipts in ledger.movements(end + 1):
            change = correction - demand + sum(receipt.quantity for receipt in receipts)
            changes[max(period, now)] = changes.get(max(period, now), 0) + change
        short, stock = {}, ledger.stock
        for period in sorted(changes):
            stock += changes[period]
            short[period] = max(-stock, 0)
            if period >= arrival:  # new orders meet all but what a delayed one was meant for
                awaited = sum(r.quantity for r in delayed if r.expected <= period < r.period)
                short[period] = min(short[period], awaited)
        return short
