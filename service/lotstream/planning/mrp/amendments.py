"""Gives a closed order another period or quantity, before its period or after it."""

from lotstream.planning.events import Amend
from lotstream.planning.figures.account import CostAccount
from lotstream.planning.figures.records import OrderRecord
from lotstream.planning.mrp.ledger import Ledger, ScheduledReceipt
from lotstream.planning.mrp.settlement import change_settled_receipts


def amend_receipt(ledger: Ledger, account: CostAccount, order: OrderRecord, change: Amend) -> None:
    """Take the order back where it was due, and enter it again as it now is."""
    if found := ledger.receipts_of(order.number):
        ledger.receipts.remove(receipt := found[0])
    else:
        change_settled_receipts(ledger, account, order.period, -order.quantity)
        still_to_charge = None if order.quantity else order.terms
        receipt = ScheduledReceipt(order.number, order.period, order.quantity, still_to_charge)
    receipt.period, receipt.quantity = change.applied_to(receipt.period, receipt.quantity)
    if receipt.period >= ledger.first_unsettled:
        ledger.receipts.append(receipt)
    elif receipt.quantity:
        change_settled_receipts(ledger, account, receipt.period, receipt.quantity)
        if receipt.terms:
            account.charge_setup(receipt.terms)
