"""The buyer's list for one item: what to place, cancel, chase and expedite.

Scheduled receipts serve demand in the order of their dates, with unplaced orders last among equals.
So a receipt is first needed when demand exceeds the stock and all the receipts before it.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate

from lotstream.planning.decisions import Action, LineAtRisk
from lotstream.planning.events import DemandLine
from lotstream.planning.mrp.forecast import UnbookedForecast
from lotstream.planning.mrp.ledger import Ledger, ScheduledReceipt
from lotstream.planning.time import NEVER

MOST_LINES_AT_RISK = 20


def advise(
    item: str,
    ledger: Ledger,
    receipts: Sequence[ScheduledReceipt],
    forecast: UnbookedForecast | None,
    today: int,
    sales: Callable[[], Iterable[DemandLine]] = tuple,
) -> list[Action]:
    """Return an action for each of these receipts that needs one.

    All else in the ledger before `today` is taken to have happened. `sales` gives the open demand
    lines from then on, in date order.
    """
    if not receipts:
        return []
    periods, needs = _cumulative_needs(ledger, today)
    anticipated = forecast.total_within_reach(today, ledger.terms.lead_time) if forecast else 0
    wanted = needs[-1] + ledger.terms.safety_stock + anticipated
    actions, available = [], ledger.opening_stock(today)
    for receipt in sorted(receipts, key=lambda r: (r.due, r.line is None)):
        line, units = receipt.line, receipt.line.quantity if receipt.line else receipt.quantity
        order_id = f"{item}-{receipt.number}" if receipt.number else None
        id = (line.id or None) if line else order_id
        short = bisect_right(needs, available)
        if not units:
            pass
        elif ledger.from_position and line is None:
            closed_in = None if receipt.closed_in == NEVER else receipt.closed_in
            due, is_needed = receipt.due, available < wanted
            actions.append(
                Action("place", None, order_id, units, due, None, (), closed_in, is_needed)
            )
        elif available >= wanted:
            actions.append(Action("cancel", id, order_id, units, receipt.due))
        elif receipt.due < today:
            at_risk = _lines_served(sales(), available, units, before=today + 1)
            actions.append(Action("overdue", id, order_id, units, receipt.due, None, at_risk))
        elif short < len(periods) and periods[short] < receipt.due:
            at_risk = _lines_served(sales(), available, units, before=receipt.due)
            needed = periods[short]
            actions.append(Action("expedite", id, order_id, units, needed, receipt.due, at_risk))
        available += receipt.quantity if receipt.period >= today else 0
    return actions


def _cumulative_needs(ledger: Ledger, today: int) -> tuple[list[int], list[int]]:
    """Return the periods from `today` on, and the most that demand has taken through each."""
    taken = {today: 0} | dict(ledger.demand.after(today - 1))
    for period, adjustment in ledger.stock_changes().items():
        if period > today:
            taken[period] = taken.get(period, 0) - adjustment
    periods = sorted(taken)
    return periods, list(accumulate(accumulate(map(taken.__getitem__, periods)), max))


def _lines_served(
    sales: Iterable[DemandLine], available: int, units: int, before: int
) -> tuple[LineAtRisk, ...]:
    """Return the first lines due before a period that need the `units` after those `available`."""
    found: list[LineAtRisk] = []
    for line in sales:
        if line.period >= before or available + units <= 0 or len(found) == MOST_LINES_AT_RISK:
            break
        if (short := min(line.open, available + units) - max(available, 0)) > 0:
            found.append(LineAtRisk(line.id or None, line.period, short))
        available -= line.open
    return tuple(found)
