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
    by_name = enumerate(sorted(receipts, key=_name) if receipts[1:] else receipts)
    supply = sorted(
        [Supply(r.due, r.quantity if r.period >= today else 0, n, r) for n, r in by_name]
    )
    if len(supply) < 2 or all(receipt.line for receipt in receipts):
        return supply
    unneeded = set()
    for one in sorted(supply, key=lambda one: (one.due, one.receipt.line is None)):
        if wanted <= 0 and one.receipt.line is None:
            unneeded.add(one.rank)
        wanted -= one.quantity
    return sorted(supply, key=lambda one: (one.due, one.rank in unneeded))


def _name(receipt: ScheduledReceipt) -> tuple[bool, int, str, int]:
    """Return a key that puts PO-9 before PO-10, and what has no id last."""
    id = receipt.line.id if receipt.line else ""
    return not id, len(id), id, receipt.number
