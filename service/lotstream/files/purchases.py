"""The purchases and work orders of the sheets as the supply lines of positions."""

from fractions import Fraction
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from lotstream.files.doubts import Answer, Doubt, InDoubt, answer
from lotstream.files.tables import LONG_OVERDUE_DAYS, Lines, LinesByItem, long_overdue, places_of
from lotstream.planning.events import SupplyLine
from lotstream.planning.latest_purchases import LATEST
from lotstream.planning.terms import PartialTerms, Policy
from lotstream.planning.units import MAX_QUANTITY, MICRO

_USUAL_TOLERANCE = 10
"""The delivery tolerance that is offered, in per cent."""


def units_coming(
    purchases: Lines, places: dict[str, int], given: Policy, today: int, warnings: list[str]
) -> NDArray[np.int64]:
    """Return what is open of each line, unless `delivery_tolerance` or `ignore_overdue` drops it.

    That is decided here, so that those flags hold whatever a daemon's own terms are.
    """
    coming = purchases.open.copy()
    coming[_not_coming(purchases, _received(purchases), places, given, today, warnings)] = 0
    return coming


def supply_lines(
    purchases: Lines, coming: NDArray[np.int64], places: dict[str, int], given: Policy
) -> LinesByItem[SupplyLine]:
    """Return the open lines, and the latest finished ones of items without a supplier or price."""
    is_open, prices = purchases.open > 0, _prices(purchases)
    ids, order_ids = (np.where(is_open, own, "") for own in (purchases.ids, purchases.order_ids))
    return LinesByItem(
        places,
        purchases,
        is_open | _latest_finished(purchases, prices, places, given),
        SupplyLine,
        *(purchases.periods, ids, coming, order_ids, _received(purchases)),
        *(purchases.open - coming, purchases.suppliers, prices, purchases.work_orders.astype(bool)),
    )


def _received(purchases: Lines) -> NDArray[np.int64]:
    return np.where(purchases.open > 0, np.maximum(purchases.quantities - purchases.open, 0), 0)


def _not_coming(
    purchases: Lines,
    received: NDArray[np.int64],
    places: dict[str, int],
    given: Policy,
    today: int,
    warnings: list[str],
) -> list[int]:
    """Return the rows of the overdue lines that do not count, or ask about the oldest."""
    long_ago, remnants, ignored, doubtful = long_overdue(given.calendar, today), [], [], []
    for row in purchases.open_before(today):
        if (item := purchases.names[purchases.items[row]]) in places:
            terms, due = given.given_for(item), purchases.periods[row]
            if terms.tolerates(int(purchases.open[row]), int(received[row])):
                remnants.append(row)
            elif terms.ignore_overdue is None and due < long_ago:
                doubtful.append(row)
            elif terms.ignore_overdue is not None and today - due > terms.ignore_overdue:
                ignored.append(row)
    if doubtful:
        first = (
            [] if given.defaults.delivery_tolerance else _tolerance(purchases, received, doubtful)
        )
        raise InDoubt(_long_overdue(purchases, doubtful, given, today, first))
    if ignored:
        warnings.append(
            f"purchase lines that ignore_overdue leaves out: {len(ignored):,}, "
            f"as on {purchases.where(ignored[0])}"
        )
    return remnants + ignored


def _tolerance(purchases: Lines, received: NDArray[np.int64], rows: list[int]) -> list[Answer]:
    """Offer a delivery tolerance, if that would settle any of these lines."""
    offered = PartialTerms(delivery_tolerance=Fraction(_USUAL_TOLERANCE, 100))
    missing, delivered = purchases.open[rows].tolist(), received[rows].tolist()
    if not (count := sum(map(offered.tolerates, missing, delivered))):
        return []
    meaning = f"a small rest will not come, which settles {count:,} of them"
    return [answer("delivery_tolerance", f"{_USUAL_TOLERANCE}%", meaning=meaning)]


def _long_overdue(
    purchases: Lines, rows: list[int], given: Policy, today: int, first: list[Answer]
) -> Doubt:
    oldest = min(rows, key=purchases.periods.__getitem__)
    due, label = int(purchases.periods[oldest]), given.calendar.label
    question = (
        f"{purchases.where(oldest)} is open, and was due on {label(due)}. On {label(today)}, "
        f"{len(rows):,} of the lines are over {LONG_OVERDUE_DAYS} days overdue, and may never come"
    )
    answers = [
        *first,
        answer("ignore_overdue", f"{LONG_OVERDUE_DAYS}d", meaning="they will not come"),
        answer("ignore_overdue", str(2 * (today - due)), meaning="they will"),
        answer("today", "DATE", meaning="the sheets are of an earlier day", blank="DATE"),
    ]
    return Doubt(question, {}, answers)


def _prices(purchases: Lines) -> NDArray[np.int64]:
    """Return each line's price for a unit of the stock, in millionths, or 0 if it has none."""
    units = purchases.quantities.astype(float) / MICRO
    prices = np.divide(purchases.values, units, np.zeros(len(units)), where=units > 0)
    return np.where(prices <= MAX_QUANTITY * MICRO, prices, 0).round().astype(np.int64)


def _latest_finished(
    purchases: Lines, prices: NDArray[np.int64], places: dict[str, int], given: Policy
) -> NDArray[np.bool_]:
    """Mark the last few finished lines that can tell an item's missing supplier or price."""
    is_finished = (purchases.open <= 0) & (purchases.quantities > 0)
    items, marked = places_of(purchases, places), np.zeros(len(prices), bool)
    has_term: dict[Literal["unit_price", "supplier"], NDArray[np.bool_]] = {
        "unit_price": prices > 0,
        "supplier": purchases.suppliers != "",
    }
    for term, known in has_term.items():
        rows = np.flatnonzero(is_finished & known & (items >= 0))
        own = (purchases.names[place] for place in np.unique(purchases.items[rows]).tolist())
        lacking = [places[name] for name in own if not given.term_for(name, term)]
        rows = rows[np.isin(items[rows], lacking)]
        rows = rows[np.lexsort((prices[rows], purchases.periods[rows], items[rows]))]
        ends = np.searchsorted(items[rows], items[rows], side="right")
        marked[rows[ends - np.arange(len(rows)) <= LATEST]] = True
    return marked
