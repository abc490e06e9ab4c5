"""The stock record of an item in mode `release`: its stock, open demand and scheduled receipts.

With net stock N, settling a period does

    N += receipts - demand;  late += min(demand, max(0, -N))

A period is settled into the account once no event can change it. A projection settles all periods
of a copy, so the past and the future are costed alike.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from msgspec import Struct, field, structs

from lotstream.planning.book import DemandBook
from lotstream.planning.figures.account import CostAccount
from lotstream.planning.figures.records import PeriodBalance
from lotstream.planning.mrp.guarantee import GuaranteeCheck
from lotstream.planning.terms import Terms
from lotstream.planning.time import FOREVER, NEVER


class ScheduledReceipt(Struct, gc=False):
    """A closed order, which is taken to arrive in `period`."""

    number: int
    period: int
    quantity: int
    netted_from: int = field(name="expected")
    """The earliest period that it was ever due in, so that a delay does not order it again."""
    terms: Terms


class Movements(NamedTuple):
    """All that changes the stock in one period."""

    period: int
    adjustment: int
    demand: int
    receipts: list[ScheduledReceipt]

    @property
    def net_change(self) -> int:
        return self.adjustment + sum(receipt.quantity for receipt in self.receipts) - self.demand


class Ledger(Struct, omit_defaults=True, gc=False):
    terms: Terms
    """The item's terms. New ones apply to every period that is not settled yet."""
    demand: DemandBook = field(default_factory=DemandBook)
    receipts: list[ScheduledReceipt] = field(default_factory=list)
    adjustments: dict[int, int] = field(default_factory=dict, name="corrections")
    """For each period with a stock count, the count less the stock that was projected."""
    net_stock: int = field(default=0, name="stock")
    """The stock before all unsettled periods. Below 0 it is a backlog."""
    uncosted_stock: int = field(default=0, name="free")
    """The part that came from counts and returns. It is used first, and costs nothing to hold."""
    last_movement: int = field(default=0, name="last")
    """The latest settled period in which stock moved."""
    guarantee: GuaranteeCheck = field(default_factory=GuaranteeCheck, name="proof")

    @property
    def stock_changes(self) -> dict[int, int]:
        """The opening balance and the adjustments by period, as netting takes them."""
        return {NEVER: self.net_stock, **self.adjustments}

    def copy(self) -> "Ledger":
        demand, guarantee = self.demand.copy(), structs.replace(self.guarantee)
        return structs.replace(self, demand=demand, receipts=[*self.receipts], guarantee=guarantee)

    def total_supply(self) -> int:
        """Return the stock and all scheduled receipts together, before any open demand."""
        return sum(self.stock_changes.values()) + sum(receipt.quantity for receipt in self.receipts)

    def opening_stock(self, period: int) -> int:
        """Return the projected stock at the start of a period."""
        counted = sum(units for at, units in self.stock_changes.items() if at <= period)
        received = sum(receipt.quantity for receipt in self.receipts if receipt.period < period)
        return counted + received - self.demand.total_through(period - 1)

    def add_receipt(self, number: int, period: int, quantity: int) -> None:
        self.receipts.append(ScheduledReceipt(number, period, quantity, period, self.terms))

    def amend_receipt(self, number: int, period: int | None, quantity: int | None) -> None:
        receipt = next(receipt for receipt in self.receipts if receipt.number == number)
        if quantity is not None:
            receipt.quantity = quantity
        if period is not None:
            receipt.period, receipt.netted_from = period, min(receipt.netted_from, period)

    def enter_count(self, period: int, quantity: int) -> None:
        """Set a period's opening stock to the count. A count of 0 leaves a backlog as it is."""
        projected = self.opening_stock(period)
        change = 0 if projected < 0 and not quantity else quantity - projected
        self.adjustments[period] = self.adjustments.get(period, 0) + change
        if later := [at for at in self.adjustments if at > period]:
            self.adjustments[min(later)] -= change  # the later count stands

    def movements(self, before: int) -> Iterator[Movements]:
        """Give each unsettled period before this one in which stock moves."""
        demand, arriving = dict(self.demand.through(before - 1)), defaultdict(list)
        for receipt in self.receipts:
            if receipt.quantity:
                arriving[receipt.period].append(receipt)
        for period in sorted({*demand, *arriving, *self.adjustments}):
            if period < before:
                adjustment = self.adjustments.get(period, 0)
                yield Movements(period, adjustment, demand.get(period, 0), arriving[period])

    def settle_periods(self, account: CostAccount, before: int = FOREVER) -> list[PeriodBalance]:
        """Charge the periods before this one to the account, and take them out of the ledger."""
        balances = [self._settle_period(account, moved) for moved in self.movements(before)]
        self.demand.remove_before(before)
        self.receipts = [receipt for receipt in self.receipts if receipt.period >= before]
        self.adjustments = {at: change for at, change in self.adjustments.items() if at >= before}
        return balances

    def _settle_period(self, account: CostAccount, moved: Movements) -> PeriodBalance:
        terms, (period, adjustment, demand, receipts) = self.terms, moved
        if account.use_terms(terms):  # the new optimum gets the stock on hand for nothing
            holds = self.guarantee.holds and self.net_stock == self.uncosted_stock
            self.guarantee = GuaranteeCheck(holds)
            self.uncosted_stock = max(self.net_stock, self.uncosted_stock)
        ordered_stock = self.net_stock - self.uncosted_stock
        holding_cost = terms.scaled_holding * (period - self.last_movement) * max(ordered_stock, 0)
        self.last_movement = period

        lost_ordered_units = max(-adjustment - self.uncosted_stock, 0)
        uncosted = self.uncosted_stock + adjustment + lost_ordered_units
        net_demand = max(demand - uncosted, 0)
        self.uncosted_stock = uncosted - demand + net_demand
        self.net_stock += moved.net_change

        served = [(period, net_demand)] if net_demand else []
        for receipt in receipts:
            account.charge_setup(receipt.terms)
        account.charge_holding(served, holding_cost)
        account.units += max(demand, 0)
        account.late_units += max(min(demand, -self.net_stock), 0)
        other_costs = any(r.terms.cost_regime != terms.cost_regime for r in receipts)
        if lost_ordered_units or self.net_stock < self.uncosted_stock or other_costs:
            self.guarantee.holds = False
        self.guarantee.check_period(account, period, net_demand, len(receipts), ordered_stock)
        received = sum(receipt.quantity for receipt in receipts)
        return PeriodBalance(period, demand, served, len(receipts), received, self.net_stock, terms)
