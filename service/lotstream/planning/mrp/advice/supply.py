"""The order in which scheduled receipts serve demand.

It is that of their dates, and among equal dates the smaller comes first. So a receipt is first
needed when demand exceeds the stock and all the receipts before it. How the ERP has sorted its
lines makes no difference.
"""

from collections.abc import Sequence
from typing import NamedTuple

from lotstream.planning.mrp.ledger import ScheduledReceipt


class Supply(NamedTuple):
    """A receipt with the date and the units that it has, or would have after some advice.

    Sorting puts these in the order in which they serve demand.
    """

    due: int
    quantity: int
    rank: int
    """It tells those apart that have the same date and units."""
    receipt: ScheduledReceipt


def in_serving_order(receipts: Sequence[ScheduledReceipt], today: int, wanted: int) -> list[Supply]:
    """Sort the receipts, which together need bring no more than the `wanted` units.

    An order that the ERP does not have yet comes after the lines of its date if they leave no need
    for it. It is easier to drop than they are.
    """
    if len(receipts) == 1:
        return [_supply(receipts[0], 0, today)]
    supply = sorted([_supply(r, rank, today) for rank, r in enumerate(sorted(receipts, key=_name))])
    order_dates = [one.due for one in supply if one.receipt.line is None]
    if {one.due for one in supply if one.receipt.line}.isdisjoint(order_dates):
        return supply
    unneeded = set()
    for one in sorted(supply, key=lambda one: (one.due, one.receipt.line is None)):
        if wanted <= 0 and one.receipt.line is None:
            unneeded.add(one.rank)
        wanted -= one.quantity
    return sorted(supply, key=lambda one: (one.due, one.rank in unneeded))


def _supply(receipt: ScheduledReceipt, rank: int, today: int) -> Supply:
    """Return a receipt as it is. One of a period before today is in the stock already."""
    return Supply(receipt.due, receipt.quantity if receipt.period >= today else 0, rank, receipt)


def _name(receipt: ScheduledReceipt) -> tuple[bool, int, str, int]:
    """Return a key that puts PO-9 before PO-10, and what has no id last."""
    id = receipt.line.id if receipt.line else ""
    return not id, len(id), id, receipt.number
