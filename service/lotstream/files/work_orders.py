"""When each open work order takes its components from the stock."""

from functools import cache
from typing import NamedTuple

import numpy as np

from lotstream.errors import LotstreamError
from lotstream.files.doubts import Doubt, InDoubt, answer
from lotstream.files.product_structure import ProductStructure
from lotstream.files.tables import Lines, places_of
from lotstream.planning.bom.arrays import Array, Orders
from lotstream.planning.terms import Policy, Terms, complete_terms
from lotstream.planning.time import NEVER


class Receipts(NamedTuple):
    """The open purchases and work orders, and the id that the ERP has for each."""

    orders: Orders
    ids: Array


def scheduled_receipts(
    lines: Lines,
    coming: Array,
    structure: ProductStructure,
    policy: Policy,
    today: int,
    warnings: list[str],
) -> Receipts:
    """Return the purchases and the work orders of which units are `coming`.

    A work order that is not issued starts on its own date, or else a lead time before it is due.
    For a kit it is left out, since it would only turn the components into themselves.
    """

    @cache
    def terms_of(place: int) -> Terms:
        given = policy.given_for(item := structure.items[place])
        if terms := complete_terms(given, policy.calendar.per_year, needs_costs=False):
            return terms
        raise LotstreamError(f"item {item!r}: {given.conflict()}")

    items, starts, unsaid = places_of(lines, structure.places), np.full(len(coming), NEVER), []
    counts, unissued = (items >= 0) & (coming > 0), lines.unissued()
    counts &= ~(unissued & np.isin(items, list(structure.kits)))
    for row in np.flatnonzero(counts & unissued).tolist():
        if (place := int(items[row])) in structure.with_bill:
            due = int(lines.periods[row])
            starts[row] = min(
                lines.starts[row] or terms_of(place).release(due, policy.workdays), due
            )
            if lines.issued[row] is None:
                unsaid.append(row)
    if begun := [row for row in unsaid if starts[row] < today]:
        raise InDoubt(_whether_issued(lines.where(begun[0])))
    if unsaid:
        warnings.append(
            "no column says which work orders are issued, so all are taken to need their "
            "components still. Name it with --column production.issued=HEADING, or say none or all"
        )
    columns = items, starts, lines.periods, coming
    return Receipts(Orders(*(c[counts].astype(np.int64) for c in columns)), lines.ids[counts])


def _whether_issued(where: str) -> Doubt:
    question = (
        f"the work order on {where} should have started, and no column says whether its components "
        "have left the stock"
    )
    field = "production.issued"
    answers = [
        answer("column", f"{field}=none", meaning="they leave only when an order is finished"),
        answer("column", f"{field}=all", meaning="they have, or are among the sales"),
        answer("column", f"{field}=HEADING", meaning="that column says yes or no", blank="HEADING"),
    ]
    return Doubt(question, {}, answers)
