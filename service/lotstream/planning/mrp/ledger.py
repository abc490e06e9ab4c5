"""The stock record of an item in mode `release`: its stock, open demand and scheduled receipts.

With net stock N, settling a period does

    N += receipts + returns - demand;  late += min(demand, max(0, -N))

A period is settled into the account once it can no longer be counted. A projection settles all
periods of a copy, so the past and the future are costed alike. A change that is dated in a settled
period moves N, and the late units with the backlog, but leaves the costs of the past as they are.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from msgspec import Struct, field, structs

from lotstream.planning.book import DemandBook
from lotstream.planning.events import SupplyLine
from lotstream.planning.figures.account import CostAccount
from lotstream.planning.figures.records import PeriodBalance
from lotstream.planning.mrp.counts import SettledCounts, stock_after_count
from lotstream.planning.mrp.guarantee import GuaranteeCheck
from lotstream.planning.mrp.netting import Requirement, net_requirements
from lotstream.planning.terms import Terms
from lotstream.planning.time import EVERY_DAY, FOREVER, NEVER, Workdays


class ScheduledReceipt(Struct, omit_defaults=True, gc=False):
    """A closed order or a supply line, which is taken to arrive in `period`."""

    number: int
    """The number of the order, or 0 for a supply line that names none."""
    period: int
    quantity: int
    terms: Terms | None = None
    """The terms whose setup cost is charged on arrival. None if there is no more to charge."""
    closed_in: int = NEVER
    line: SupplyLine | None = None
    """The supply line as the ERP gave it. None for an order that no position has shown."""

    @property
    def due(self) -> int:
        """The date that was promised. For an overdue supply line it lies before `period`."""
        return self.line.period if self.line else self.period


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
    not_in_units: dict[int, int] = field(default_factory=dict)
    """The part of each period's `demand` that the figure `units` leaves out, such as returns."""
    receipts: list[ScheduledReceipt] = field(default_factory=list)
    counts: dict[int, int] = field(default_factory=dict)
    """What was counted at the start of each unsettled period that has a count."""
    settled_counts: SettledCounts = field(default_factory=SettledCounts)
    first_unsettled: int = NEVER
    net_stock: int = field(default=0, name="stock")
    """The stock before all unsettled periods. Below 0 it is a backlog."""
    uncosted_stock: int = field(default=0, name="free")
    """The part that came from counts and returns. It is used first, and costs nothing to hold."""
    last_movement: int = field(default=0, name="last")
    """The latest settled period in which stock moved."""
    guarantee: GuaranteeCheck = field(default_factory=GuaranteeCheck, name="proof")
    from_position: bool = False
    """Whether it starts from a position. Only then does the term `expedite_window` apply."""

    @classmethod
    def from_stock(cls, terms: Terms, on_hand: int, period: int) -> "Ledger":
        """Start a ledger from what a position reports to be on hand in a period."""
        ledger = cls(terms, first_unsettled=period, net_stock=on_hand, last_movement=period)
        ledger.from_position, ledger.guarantee.holds = True, False
        return ledger

    @property
    def expedite_window(self) -> int | None:
        return self.terms.expedite_window if self.from_position else None

    def copy(self) -> "Ledger":
        return structs.replace(
            self,
            demand=self.demand.copy(),
            receipts=[*self.receipts],
            counts=dict(self.counts),
            settled_counts=self.settled_counts.copy(),
            guarantee=structs.replace(self.guarantee),
        )

    def stock_changes(self) -> dict[int, int]:
        """Return the opening balance, and for each count what it adds to the projected stock."""
        changes, stock = {NEVER: self.net_stock}, self.net_stock
        for period in sorted(self.counts):
            projected = stock + self._net_inflow_before(period)
            changes[period] = stock_after_count(self.counts[period], projected) - projected
            stock += changes[period]
        return changes

    def total_supply(self) -> int:
        """Return the stock and all scheduled receipts together, before any open demand."""
        return sum(self.stock_changes().values()) + sum(r.quantity for r in self.receipts)

    def opening_stock(self, period: int) -> int:
        """Return the projected stock at the start of a period."""
        counted = sum(units for at, units in self.stock_changes().items() if at <= period)
        return counted + self._net_inflow_before(period)

    def receipts_of(self, order_number: int) -> list[ScheduledReceipt]:
        return [receipt for receipt in self.receipts if receipt.number == order_number]

    def requirements(self, today: int, workdays: Workdays = EVERY_DAY) -> Iterator[Requirement]:
        """Feed netting, for orders that can be released from `today` on."""
        stock, window = self.stock_changes(), self.expedite_window
        return net_requirements(
            stock, self.demand, self.receipts, self.terms, today, workdays, window
        )

    def add_demand(self, period: int, quantity: int, units: int) -> None:
        """Add to an unsettled period's demand, and say what that adds to the figure `units`."""
        self.demand.add(period, quantity)
        if quantity != units and (rest := self.not_in_units.pop(period, 0) + quantity - units):
            self.not_in_units[period] = rest

    def add_order(self, number: int, period: int, quantity: int, closed_in: int) -> None:
        """Enter a closed order. A count for a later period cannot have known of it.

        Such a count is therefore raised by the order's units that are left by then.
        """
        self.receipts.append(ScheduledReceipt(number, period, quantity, self.terms, closed_in))
        for at in sorted(at for at in self.counts if at > period):
            projected = self.opening_stock(at) - self.stock_changes()[at]
            self.counts[at] += min(max(projected, 0), quantity)

    def change_settled_demand(
        self, account: CostAccount, period: int, quantity: int, units: int
    ) -> None:
        """Do as `add_demand` does, for a settled period."""
        account.units += units
        self._adjust_uncosted_stock(self._change_settled_stock(account, period, -quantity))

    def change_settled_receipts(self, account: CostAccount, period: int, quantity: int) -> None:
        """Add to the ordered units that arrived in a settled period."""
        self._change_settled_stock(account, period, quantity)
        self.guarantee.holds = False

    def net_changes(self, through: int) -> dict[int, int]:
        """Return what the stock gains in each unsettled period up to this one."""
        changes = {period: -units for period, units in self.demand.through(through)}
        counted = list(self.stock_changes().items())[1:] if self.counts else []
        for period, units in [*counted, *[(r.period, r.quantity) for r in self.receipts]]:
            if period <= through:
                changes[period] = changes.get(period, 0) + units
        return changes

    def _movements(self, before: int) -> Iterator[Movements]:
        """Give each unsettled period before this one in which stock moves."""
        demand, arriving = dict(self.demand.through(before - 1)), defaultdict(list)
        adjustments = self.stock_changes() if self.counts else {}
        for receipt in self.receipts:
            if receipt.quantity:
                arriving[receipt.period].append(receipt)
        for period in sorted({*demand, *arriving, *self.counts, *self.not_in_units}):
            if period < before:
                adjustment = adjustments[period] if period in self.counts else 0
                yield Movements(period, adjustment, demand.get(period, 0), arriving[period])

    def settle_periods(self, account: CostAccount, before: int = FOREVER) -> list[PeriodBalance]:
        """Charge the periods before this one to the account, and take them out of the ledger."""
        balances = [self._settle_period(account, moved) for moved in self._movements(before)]
        self.demand.remove_before(before)
        self.receipts = [receipt for receipt in self.receipts if receipt.period >= before]
        self.counts = {at: count for at, count in self.counts.items() if at >= before}
        self.not_in_units = {at: units for at, units in self.not_in_units.items() if at >= before}
        self.first_unsettled = max(self.first_unsettled, before)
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

        if period in self.counts:
            self.settled_counts.add(period, self.counts[period], self.net_stock)
            self._adjust_uncosted_stock(adjustment)
        net_demand = max(demand - self.uncosted_stock, 0)
        self.uncosted_stock += net_demand - demand
        self.net_stock += moved.net_change

        served = [(period, net_demand)] if net_demand else []
        orders = [receipt.terms for receipt in receipts if receipt.terms]
        for closed_on in orders:
            account.charge_setup(closed_on)
        account.charge_holding(served, holding_cost)
        units = demand - self.not_in_units.get(period, 0)
        account.units += units
        account.late_units += max(min(units, -self.net_stock), 0)
        other_costs = any(closed_on.cost_regime != terms.cost_regime for closed_on in orders)
        if self.net_stock < self.uncosted_stock or other_costs:
            self.guarantee.holds = False
        self.guarantee.check_period(account, period, net_demand, len(orders), ordered_stock)
        received = sum(receipt.quantity for receipt in receipts)
        return PeriodBalance(period, demand, served, len(orders), received, self.net_stock, terms)

    def _change_settled_stock(self, account: CostAccount, period: int, change: int) -> int:
        """Return what the counts since then leave of the change."""
        change = self.settled_counts.carry_forward(period, change)
        more_owed = max(-self.net_stock - change, 0) - max(-self.net_stock, 0)
        account.late_units = max(account.late_units + more_owed, 0)
        self.net_stock += change
        return change

    def _adjust_uncosted_stock(self, change: int) -> None:
        """A loss takes uncosted units first. The guarantee ends if it takes ordered ones."""
        self.guarantee.holds &= self.uncosted_stock + change >= 0
        self.uncosted_stock = max(self.uncosted_stock + change, 0)

    def _net_inflow_before(self, period: int) -> int:
        received = sum(receipt.quantity for receipt in self.receipts if receipt.period < period)
        return received - self.demand.total_through(period - 1)
