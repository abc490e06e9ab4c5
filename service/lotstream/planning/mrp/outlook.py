"""Lays an item's open lines and planned orders out in time, and finds the sales that are late.

Issues take the stock first, then the scheduled receipts in the order that the advice uses, and then
the planned orders. So the sales that are late here are those that the advice names as at risk.
"""

from bisect import bisect_right
from collections.abc import Container, Iterator
from itertools import accumulate
from operator import attrgetter

from lotstream.planning.events import DemandLine
from lotstream.planning.figures.outlook import Issue, Outlook, Receipt
from lotstream.planning.mrp.advice import Adviser, Pegging
from lotstream.planning.mrp.plan import Plan
from lotstream.planning.time import FOREVER, NEVER

_DUE = attrgetter("due")


def outlook(adviser: Adviser, plan: Plan, last: int) -> Outlook:
    """Look ahead through the period `last`, or to the end of the booked demand if that is later."""
    demand, stock = adviser.demand, adviser.stock
    if last == FOREVER:
        last = plan.forecast.last if plan.forecast else demand.today
    last = max(last, plan.last_due)
    today, ledger, has_position = demand.today, adviser.ledger, adviser.ledger.from_position
    issues, others = _issues_and_other_receipts(adviser)
    unscheduled = [*others, *_planned_receipts(plan, last)]
    receipts = [*_scheduled_receipts(adviser), *sorted(unscheduled, key=_DUE)]
    if not has_position:  # its advice names no sales, and its figures go by the dates alone
        receipts.sort(key=_DUE)
        if stock < 0:
            issues, stock = [Issue(None, -stock), *issues], 0
    _peg(issues, stock, receipts, today, has_position)
    if any(issue.late and issue.parent for issue in issues):
        _note_sales_held_up(receipts, stock, adviser.pegging)
    return Outlook(
        today,
        last,
        stock,
        receipts,
        issues,
        plan.forecast.buckets_left() if plan.forecast else (),
        max(stock - demand.total - ledger.safety_stock, 0),
        demand.horizon if demand.basis(today) == "expected" else None,
        (ledger.terms, ledger.short_notice_demand, ledger.season),
    )


def after_todays_moves(whole: Outlook, today: int, received: Container[int]) -> Outlook:
    """Take the demand through today to be gone, and the orders with these numbers to have come."""
    receipts = [one for one in whole.receipts if one.number not in received]
    later = (one for one in whole.issues if one.period is not None and one.period > today)
    issues = [Issue(one.period, one.quantity) for one in later]
    stock = whole.stock + _units(whole.receipts) - _units(receipts)
    if (stock := stock - _units(whole.issues) + _units(issues)) < 0:
        issues, stock = [Issue(None, -stock), *issues], 0
    _peg(issues, stock, receipts, whole.first, has_position=False)
    return whole._replace(stock=stock, receipts=receipts, issues=issues)


def _units(lines: list[Issue] | list[Receipt]) -> int:
    return sum(line.quantity for line in lines)


def _scheduled_receipts(adviser: Adviser) -> Iterator[Receipt]:
    for due, units, rank, one in adviser.supply:
        if units or one.not_coming:
            yield Receipt(
                "to_place" if adviser.ledger.is_unplaced(one) else "ordered",
                due,
                units,
                None if one.closed_in == NEVER else one.closed_in,
                one.number,
                one.line,
                adviser.sooner.get(rank),
            )


def _planned_receipts(plan: Plan, last: int) -> Iterator[Receipt]:
    for lot in plan.lots_through(last):
        for units in lot.quantities:
            yield Receipt("planned", lot.arrival, units, lot.release)


def _issues_and_other_receipts(adviser: Adviser) -> tuple[list[Issue], list[Receipt]]:
    """Return the open lines, and whatever else the ledger books in or out in each period."""
    issues, others, today = [], [], adviser.demand.today
    unnamed = dict(adviser.demand.bookings)
    for line in adviser.pegging.lines:
        if isinstance(line, DemandLine):
            issue = Issue(line.period, line.open, line.id)
        else:
            issue = Issue(line.period, line.quantity, parent=line.parent)
        issues.append(issue)
        period = line.period if line.period > today else today
        unnamed[period] = unnamed.get(period, 0) - issue.quantity
    if not any(unnamed.values()):
        return issues, []
    for period, units in unnamed.items():
        if units > 0:
            issues.append(Issue(period, units))
        elif units < 0:
            others.append(Receipt("other", period, -units))
    return sorted(issues, key=attrgetter("period")), others


def _peg(
    issues: list[Issue], stock: int, receipts: list[Receipt], today: int, has_position: bool
) -> None:
    """Note in each issue which receipts serve it, and how many of its units are late."""
    available = list(accumulate([one.quantity for one in receipts], initial=stock))
    taken = 0
    for issue in issues:
        before, taken = taken, taken + issue.quantity
        if taken <= stock:
            continue
        sources, period = [], NEVER if issue.period is None else issue.period
        for place in range(max(bisect_right(available, before) - 1, 0), len(receipts)):
            if available[place] >= taken:
                break
            if (share := min(available[place + 1], taken) - max(available[place], before)) > 0:
                sources.append(place)
                if _is_late(receipts[place], period, today, has_position):
                    issue.late += share
        issue.sources = tuple(sources)
        if issue.late and period > today:
            in_time = sum([one.quantity for one in receipts if one.due <= period])
            issue.has_planned_cover = stock + in_time >= taken


def _note_sales_held_up(receipts: list[Receipt], available: int, pegging: Pegging) -> None:
    for receipt in receipts:
        if receipt.kind == "planned":
            waiting = pegging.at_risk(available, receipt.quantity, receipt.due, most=None)
            receipt.holds_up = tuple(sale for sale in waiting if sale.item)
        available += receipt.quantity


def _is_late(receipt: Receipt, period: int, today: int, has_position: bool) -> bool:
    """Tell whether what is due in a period must wait for a receipt."""
    if not has_position:
        return period < receipt.due
    if receipt.due <= today:
        return receipt.due < today and period <= today
    is_scheduled = receipt.kind in ("ordered", "to_place")
    # Without a date from the advice, a return comes in before it is needed.
    return period < receipt.due and (receipt.needed_by is not None or not is_scheduled)
