"""Charges a ledger's periods to the item's account.

With net stock N, settling a period does

    N += receipts + returns - demand;  late += min(demand, max(0, -N))

A period is settled once it can no longer be counted. A projection settles all periods of a copy, so
the past and the future are costed alike. A change that is dated in a settled period moves N, and
the late units with the backlog, but leaves the costs of the past as they are.
"""

from collections import defaultdict

from lotstream.planning.events import Amend
from lotstream.planning.figures.account import CostAccount
from lotstream.planning.figures.records import OrderRecord, PeriodBalance
from lotstream.planning.mrp.counts import stock_after_count
from lotstream.planning.mrp.guarantee import GuaranteeCheck
from lotstream.planning.mrp.ledger import Ledger, ScheduledReceipt
from lotstream.planning.time import FOREVER


def settle_periods(
    ledger: Ledger, account: CostAccount, before: int = FOREVER
) -> list[PeriodBalance]:
    """Charge the periods before this one to the account, and take them out of the ledger."""
    demand, arriving = dict(ledger.demand.through(before - 1)), defaultdict(list)
    for receipt in ledger.receipts:
        if receipt.quantity:
            arriving[receipt.period].append(receipt)
    balances = [
        _settle_period(ledger, account, period, demand.get(period, 0), arriving[period])
        for period in sorted({*demand, *arriving, *ledger.counts, *ledger.not_in_units})
        if period < before
    ]
    ledger.remove_before(before)
    return balances


def change_settled_demand(
    ledger: Ledger, account: CostAccount, period: int, quantity: int, units: int
) -> None:
    """Add to the demand of a settled period. `units` is what that adds to the figure `units`."""
    account.units += units
    _adjust_uncosted_stock(ledger, _change_settled_stock(ledger, account, period, -quantity))


def amend_receipt(ledger: Ledger, account: CostAccount, order: OrderRecord, change: Amend) -> None:
    """Take a closed order back where it was due, and enter it again as it now is."""
    if found := ledger.receipts_of(order.number):
        ledger.receipts.remove(receipt := found[0])
    else:
        _change_settled_receipts(ledger, account, order.period, -order.quantity)
        still_to_charge = None if order.quantity else order.terms
        receipt = ScheduledReceipt(order.number, order.period, order.quantity, still_to_charge)
    receipt.period, receipt.quantity = change.applied_to(receipt.period, receipt.quantity)
    if receipt.period >= ledger.first_unsettled:
        ledger.receipts.append(receipt)
    elif receipt.quantity:
        _change_settled_receipts(ledger, account, receipt.period, receipt.quantity)
        if receipt.terms:
            account.charge_setup(receipt.terms)


def _change_settled_receipts(
    ledger: Ledger, account: CostAccount, period: int, quantity: int
) -> None:
    """Add to the ordered units that arrived in a settled period."""
    _change_settled_stock(ledger, account, period, quantity)
    ledger.guarantee.holds = False


def _settle_period(
    ledger: Ledger, account: CostAccount, period: int, demand: int, receipts: list[ScheduledReceipt]
) -> PeriodBalance:
    terms = ledger.terms
    if account.use_terms(terms):  # the new optimum gets the stock on hand for nothing
        ledger.guarantee = GuaranteeCheck(ledger.is_guaranteed_so_far)
        ledger.uncosted_stock = max(ledger.net_stock, ledger.uncosted_stock)
    ordered_stock = ledger.net_stock - ledger.uncosted_stock
    holding_cost = terms.scaled_holding * (period - ledger.last_movement) * max(ordered_stock, 0)
    ledger.last_movement = period

    if (count := ledger.counts.get(period)) is not None:
        ledger.settled_counts.add(period, count, projected := ledger.net_stock)
        ledger.net_stock = stock_after_count(count, projected)
        _adjust_uncosted_stock(ledger, ledger.net_stock - projected)
    net_demand = max(demand - ledger.uncosted_stock, 0)
    received = sum(receipt.quantity for receipt in receipts)
    ledger.uncosted_stock += net_demand - demand
    ledger.net_stock += received - demand

    served = [(period, net_demand)] if net_demand else []
    orders = [receipt.terms for receipt in receipts if receipt.terms]
    for closed_on in orders:
        account.charge_setup(closed_on)
    account.charge_holding(served, holding_cost)
    dependent = ledger.dependent.get(period, 0) if ledger.dependent else 0
    units = demand - dependent - ledger.not_in_units.get(period, 0)
    account.units += units
    # Sales count as served first, so that what parents need is in no fill rate.
    ledger.taken_by_parents += dependent
    account.late_units += max(min(units, -ledger.net_stock - ledger.taken_by_parents), 0)
    other_costs = any(closed_on.cost_regime != terms.cost_regime for closed_on in orders)
    if ledger.net_stock < ledger.uncosted_stock or other_costs:
        ledger.guarantee.holds = False
    ledger.guarantee.check_period(account, period, net_demand, len(orders), ordered_stock)
    return PeriodBalance(period, demand, served, len(orders), received, ledger.net_stock, terms)


def _change_settled_stock(ledger: Ledger, account: CostAccount, period: int, change: int) -> int:
    """Change the stock of a settled period. Return what the counts since then leave of that."""
    change = ledger.settled_counts.carry_forward(period, change)
    more_owed = max(-ledger.net_stock - change, 0) - max(-ledger.net_stock, 0)
    account.late_units = max(account.late_units + more_owed, 0)
    ledger.net_stock += change
    return change


def _adjust_uncosted_stock(ledger: Ledger, change: int) -> None:
    """A loss takes uncosted units first. The guarantee ends if it takes ordered ones."""
    ledger.guarantee.holds &= ledger.uncosted_stock + change >= 0
    ledger.uncosted_stock = max(ledger.uncosted_stock + change, 0)
