"""A purchase of kits is a purchase of their components."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from lotstream.planning.bom.arrays import Orders, table_of
from lotstream.planning.bom.bill import Bill
from lotstream.planning.events import SupplyLine


def as_components(
    bill: Bill, kits: set[int], purchases: Iterable[tuple[int, int, str, str, int]]
) -> dict[int, list[SupplyLine]]:
    """Return the supply lines that items have from kits, which may be within other kits.

    Each of the `purchases` is a kit, a due period, an id, a supplier and a quantity. They are
    exploded as the kits' demand is, so that a kit which is bought leaves nothing of one that is
    sold.
    """
    units: dict[int, dict[tuple[int, str, str], int]] = defaultdict(lambda: defaultdict(int))
    for kit, due, id, supplier, quantity in purchases:
        units[kit][due, id, supplier] += quantity
    for level in bill.levels:
        on_order = sorted((kits & units.keys()).intersection(level.tolist()))
        lines = [(kit, *key, n) for kit in on_order for key, n in sorted(units.pop(kit).items())]
        orders = table_of(Orders, [(kit, due, due, n) for kit, due, _, _, n in lines])
        parts, _ = bill.explode(orders, *np.ones((2, len(lines)), bool))
        for item, due, quantity, source in zip(*(c.tolist() for c in parts), strict=True):
            _, _, id, supplier, _ = lines[source]
            units[item][due, id, supplier] += quantity
    return {
        item: [
            SupplyLine(due, id, n, supplier=supplier, in_kit=True)
            for (due, id, supplier), n in own.items()
        ]
        for item, own in units.items()
        if item not in kits
    }
