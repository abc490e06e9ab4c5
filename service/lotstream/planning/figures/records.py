"""The entries of an item's history: its orders, and in mode release its stock per period."""

from fractions import Fraction
from typing import NamedTuple

from msgspec import Struct, field, structs

from lotstream.planning.decisions import OrderUpdate
from lotstream.planning.events import Amend, RecoveredOrder
from lotstream.planning.terms import Terms
from lotstream.sizing.lot import Series


class OrderRecord(Struct, gc=False):
    """An order, with the demand that is pegged to it."""

    number: int
    period: int
    quantity: int
    reason: str
    """Why the order closed, `recovered` if that is not known, or `open` if it has not closed."""
    served: Series = field(name="series")
    terms: Terms

    @classmethod
    def of_closed(cls, update: OrderUpdate) -> "OrderRecord":
        period, quantity, _, closing = update.order
        assert closing
        return cls(update.number, period, quantity, closing.reason, closing.served, update.terms)

    @classmethod
    def of_recovered(cls, order: RecoveredOrder, terms: Terms) -> "OrderRecord":
        return cls(order.number, order.period, order.quantity, "recovered", [], terms)

    def amended(self, change: Amend) -> "OrderRecord":
        period, quantity = change.applied_to(self.period, self.quantity)
        return structs.replace(self, period=period, quantity=quantity)

    @property
    def holding_cost(self) -> Fraction:
        part_periods = sum(abs(period - self.period) * units for period, units in self.served)
        return self.terms.money(self.terms.scaled_holding * part_periods)


class PeriodBalance(NamedTuple):
    """A period in which the stock of an item in mode release changed."""

    period: int
    demand: int
    served: Series
    """The part of the demand that needs ordered units."""
    orders_received: int
    units_received: int
    closing_stock: int
    """Below 0 it is a backlog."""
    terms: Terms


Record = OrderRecord | PeriodBalance
