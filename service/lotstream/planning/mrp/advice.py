"""The buyer's list for one item: what to place, cancel, chase and expedite.

Scheduled receipts serve demand in the order of their dates, with unplaced orders last among equals.
So a receipt is first needed when demand exceeds the stock and all the receipts before it.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate, takewhile
from typing import NamedTuple

from lotstream.planning.decisions import Action, LineAtRisk
from lotstream.planning.events import DemandLine
from lotstream.planning.mrp.anticipation import Anticipation
from lotstream.planning.mrp.forecast import NetForecast
from lotstream.planning.mrp.ledger import Ledger, ScheduledReceipt
from lotstream.planning.order_ids import format_order_id
from lotstream.planning.time import FOREVER, NEVER

_MOST_LINES_AT_RISK = 20


def advise(
    item: str,
    ledger: Ledger,
    receipts: Sequence[ScheduledReceipt],
    anticipation: Anticipation | None,
    forecast: NetForecast | None,
    today: int,
    sales: Iterable[DemandLine] = (),
    pegs_orders: bool = False,
) -> list[Action]:
    """Return an action for each of these receipts that needs one.

    All else in the ledger before `today` is taken to have happened. `sales` are the open demand
    lines from then on, in date order. With `pegs_orders`, an order that is to be placed names the
    lines that wait for it, as a late purchase does.
    """
    if not receipts:
        return []
    receipts, before_each, periods, needs, wanted = _line_up(
        ledger, receipts, anticipation, forecast, today
    )
    actions, pegging = [], _Pegging(sales)
    for receipt, available in zip(receipts, before_each, strict=True):
        line, due = receipt.line, receipt.due
        if not (units := line.quantity if line else receipt.quantity):
            continue
        order_id = format_order_id(item, receipt.number) if receipt.number else None
        id = (line.id or None) if line else order_id
        short = bisect_right(needs, available)
        if ledger.from_position and line is None and not receipt.placed_as_of:
            closed_in = None if receipt.closed_in == NEVER else receipt.closed_in
            at_risk = pegging.served(available, units, due) if pegs_orders and due > today else ()
            actions.append(
                Action(
                    "place",
                    None,
                    order_id,
                    units,
                    due,
                    at_risk=at_risk,
                    closed_in=closed_in,
                    is_needed=available < wanted,
                    largest_earlier_lot=receipt.largest_earlier_lot,
                )
            )
        elif available >= wanted:
            actions.append(Action("cancel", id, order_id, units, due))
        elif due < today:
            at_risk = pegging.served(available, units, before=today + 1)
            actions.append(Action("overdue", id, order_id, units, due, at_risk=at_risk))
        elif short < len(periods) and periods[short] < due:
            at_risk = pegging.served(available, units, before=due)
            actions.append(Action("expedite", id, order_id, units, periods[short], due, at_risk))
    return actions


def next_cancellation(
    ledger: Ledger,
    receipts: Sequence[ScheduledReceipt],
    anticipation: Anticipation | None,
    forecast: NetForecast,
    today: int,
) -> int:
    """Return the first period in which so much forecast may have lapsed that a receipt can go."""
    if not receipts:
        return FOREVER
    lineup = _line_up(ledger, receipts, anticipation, forecast, today)
    if not (needed := [units for units in lineup.before_each if units < lineup.wanted]):
        return FOREVER
    # What is learnt from recent demand can fade in the meantime.
    return forecast.period_to_lapse(lineup.needs[-1] + ledger.terms.safety_stock - needed[-1])


class _Lineup(NamedTuple):
    """The receipts in the order in which they serve demand, and that demand."""

    receipts: list[ScheduledReceipt]
    before_each: list[int]
    """The stock and all earlier receipts together."""
    periods: list[int]
    needs: list[int]
    """The most that demand has taken through each of the `periods`."""
    wanted: int
    """Supply beyond this is surplus."""


def _line_up(
    ledger: Ledger,
    receipts: Sequence[ScheduledReceipt],
    anticipation: Anticipation | None,
    forecast: NetForecast | None,
    today: int,
) -> _Lineup:
    receipts = sorted(receipts, key=lambda receipt: (receipt.due, receipt.line is None))
    periods, needs = _cumulative_needs(ledger, forecast, today, receipts[-1].due)
    arriving = (receipt.quantity if receipt.period >= today else 0 for receipt in receipts[:-1])
    before_each = list(accumulate(arriving, initial=ledger.opening_stock(today)))
    wanted = needs[-1] + ledger.safety_stock
    if anticipation and before_each[-1] >= wanted:  # it is slow, and matters only to a surplus
        wanted += anticipation.most_anticipated_units(today, ledger.terms, forecast)
    return _Lineup(receipts, before_each, periods, needs, wanted)


def _cumulative_needs(
    ledger: Ledger, forecast: NetForecast | None, today: int, last_receipt: int
) -> tuple[list[int], list[int]]:
    """Return the periods from `today` on, and the most that demand has taken through each."""
    book = ledger.demand.copy() if ledger.counts or forecast else ledger.demand
    if ledger.counts:
        for period, adjustment in ledger.stock_changes().items():
            book.add(period, -adjustment if period > today else 0)
    if forecast:  # after the last receipt, only its total matters
        for period, units in takewhile(lambda one: one[0] < last_receipt, forecast.after(NEVER)):
            book.add(max(period, today), units)
        rest = forecast.total - forecast.total_through(last_receipt - 1)
        book.add(max(forecast.last, today), rest)
    first = bisect_left(book.periods, today)
    periods, amounts = book.periods[first:], book.amounts[first:]
    if periods[:1] != [today]:
        periods, amounts = [today, *periods], [0, *amounts]
    taken = accumulate(amounts)
    return periods, list(accumulate(taken, max) if book.return_periods else taken)


class _Pegging:
    """Finds the demand lines that a receipt serves. They are read only if a receipt is late."""

    def __init__(self, lines: Iterable[DemandLine]) -> None:
        self._unread = lines

    @cached_property
    def _lines(self) -> tuple[list[DemandLine], list[int]]:
        """The lines, and the units that are open before each."""
        lines = list(self._unread)
        return lines, list(accumulate((line.open for line in lines), initial=0))

    def served(self, available: int, units: int, before: int) -> tuple[LineAtRisk, ...]:
        """Return the first lines due before a period that need the `units` after `available`."""
        lines, totals = self._lines
        first, found = max(bisect_right(totals, available) - 1, 0), []
        for n, line in enumerate(lines[first : first + _MOST_LINES_AT_RISK], first):
            share = min(totals[n + 1], available + units) - max(totals[n], available)
            if share <= 0 or line.period >= before:
                break
            found.append(LineAtRisk(line.id or None, line.period, share))
        return tuple(found)
