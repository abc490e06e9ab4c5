"""Which orders of an item with bins have come, as far as the bins' rises show.

An order stays a scheduled receipt until then, however late it is. So it is chased, and never placed
again.
"""

from msgspec import Struct, field, structs

from lotstream.planning.mrp.ledger import Ledger, ScheduledReceipt


class Deliveries(Struct, omit_defaults=True, gc=False):
    received: tuple[int, ...] = ()
    """The numbers of those orders in the ledger that have come."""
    promised: dict[int, int] = field(default_factory=dict)
    """When each late order was due. The ledger expects it today."""
    unmatched: int = 0
    """What the bins have gained towards the next receipt. Below 0, today's is not all in yet.

    A gain is kept for a later period only while an order is late.
    """

    def due(self, order: ScheduledReceipt) -> int:
        return self.promised.get(order.number, order.period)

    def awaited(self, ledger: Ledger) -> list[ScheduledReceipt]:
        """Return the orders that have not come, the one that is due first at the front."""
        orders = (r for r in ledger.receipts if r.quantity and r.number not in self.received)
        return sorted(orders, key=lambda order: (self.due(order), order.number))

    def late(self, ledger: Ledger, today: int) -> list[ScheduledReceipt]:
        return [order for order in self.awaited(ledger) if self.due(order) < today]

    def units_received_in(self, ledger: Ledger, period: int) -> int:
        come = (r for r in ledger.receipts if r.period == period and r.number in self.received)
        return sum(order.quantity for order in come)

    def receive(self, ledger: Ledger, today: int, refilled: int, noise: int) -> bool:
        """Take each order for received once the bins have gained half of it. Say if any was."""
        before = self.received
        self.unmatched += refilled
        for order in self.awaited(ledger):
            if 2 * self.unmatched < order.quantity:
                break
            rest = self.unmatched - order.quantity
            self.unmatched = 0 if 0 < rest <= min(noise, order.quantity // 2) else rest
            self.received += (order.number,)
            order.period = today
        else:
            self.unmatched = min(self.unmatched, 0)
        return self.received != before

    def expect_today(self, ledger: Ledger, today: int) -> bool:
        """Move the late orders to today in the ledger. Say if any had to be moved."""
        late = self.late(ledger, today)
        self.promised = {order.number: self.due(order) for order in late}
        behind = [order for order in late if order.period < today]
        for order in behind:
            ledger.receipts.remove(order)  # a copy for a flush shares its receipts
            ledger.receipts.append(structs.replace(order, period=today))
        return bool(behind)

    def await_anew(self, number: int) -> None:
        """Await an order at its new period, even if it was taken for received."""
        self.promised.pop(number, None)
        self.received = tuple(other for other in self.received if other != number)

    def forget_settled(self, ledger: Ledger) -> None:
        self.received = tuple(number for number in self.received if ledger.receipts_of(number))
        self.unmatched = max(self.unmatched, 0) if self.promised else 0
