"""The supply of an item with a position: the ERP's lines, and the orders that it has not shown."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from msgspec import structs

from lotstream.planning.context import PlanningContext
from lotstream.planning.events import Amend, Demand, Position, SupplyLine
from lotstream.planning.mrp.ledger import Ledger, ScheduledReceipt
from lotstream.planning.mrp.positions.movements import delivered_at_most, received_between
from lotstream.planning.order_ids import order_number
from lotstream.planning.terms import Policy, Terms

_OUT_OF_REACH = 10**15
"""No item gets so many orders, so an id with such a number can never be used again."""


class Matched(NamedTuple):
    """What a position has made of the orders that the ERP had not shown before."""

    unplaced: list[ScheduledReceipt]
    placed: list[Terms]
    """The terms of each order that was placed."""
    placed_units: int


def match_orders(
    ledger: Ledger, position: Position, last: Position | None, context: PlanningContext
) -> Matched:
    """Find out which orders a position shows, by their ids, as new lines or in the stock.

    An order lapses once its period is over. If no position could have shown it until then, it is
    taken to have been placed and received.
    """
    orders, policy = [r for r in ledger.receipts if r.line is None], context.policy
    if not orders:
        return Matched([], [], 0)
    named = {order_number(position.item, line.order_id) for line in position.supply}
    named.update(order.number for order in orders if 0 < order.placed_as_of <= position.as_of)
    shown = {order.number: order.quantity for order in orders if order.number in named}
    if others := [
        o for o in orders if o.number not in named and _closed_before(o, position, policy)
    ]:
        new_units = _units(_new_lines(position, last, others))
        if last is None:  # the purchases that came as negative demand are not new
            new_units += sum(ledger.not_in_units.values())
        elif new_units < _units(others):
            new_units += _unexplained_stock(last, position, shown)
        shown |= _units_placed(others, new_units, position.period)
    unplaced, placed = [], []
    for order in orders:
        rest = order.quantity - shown.get(order.number, 0)
        is_shown = order.number in shown and not rest
        if last and order.period < position.period and order.lapsed_at is None:
            order.lapsed_at = policy.calendar.start(order.period + 1)
        is_over = has_lapsed(order, context) if last else order.period < position.period
        if not (is_shown or is_over):
            unplaced.append(structs.replace(order, quantity=rest))
        elif (
            order.quantity and order.terms and (is_shown or not _closed_before(order, last, policy))
        ):
            placed.append(order.terms)
    return Matched(unplaced, placed, sum(shown.values()))


def has_lapsed(order: ScheduledReceipt, context: PlanningContext) -> bool:
    """Tell whether an export from after the order's period is known to be no copy of an old one."""
    return order.lapsed_at is not None and context.newest_change >= order.lapsed_at


def highest_order_number(position: Position) -> int:
    """Return the highest number of an order that a supply line names, or 0 if none does."""
    numbers = [order_number(position.item, s.order_id) for s in position.supply if s.order_id]
    return max([0, *(n for n in numbers if n < _OUT_OF_REACH)]) if numbers else 0


def as_receipts(position: Position) -> list[ScheduledReceipt]:
    """Return the supply lines as scheduled receipts, which `reschedule_receipts` then adjusts."""
    return [
        ScheduledReceipt(order_number(position.item, s.order_id), s.period, s.quantity, line=s)
        for s in position.supply
    ]


def reschedule_receipts(ledger: Ledger, position: Position) -> None:
    """Take what is overdue to come at once, unless it is a remnant or past `ignore_overdue`."""
    limit = ledger.terms.given.ignore_overdue
    for receipt in ledger.receipts:
        if line := receipt.line:
            is_ignored = limit is not None and position.period - line.period > limit
            receipt.quantity = 0 if is_ignored or ledger.is_remnant(receipt) else line.quantity
        receipt.period = max(receipt.due, ledger.first_unsettled)


def replace_lines(ledger: Ledger, event: Demand) -> bool:
    """Put an event in place of the supply lines that have its id. Return whether there are any."""
    found = [r for r in ledger.receipts if r.line and r.line.id == event.id]
    _amend_receipts(found, event.period, -event.quantity)
    return bool(found)


def amend_lines(ledger: Ledger, change: Amend) -> None:
    """Change an unplaced order, or the supply lines that name it."""
    _amend_receipts(ledger.receipts_of(change.number), change.period, change.quantity)


def _amend_receipts(
    receipts: list[ScheduledReceipt], period: int | None, quantity: int | None
) -> None:
    """Give the receipts a new period. A new quantity is their total, and goes to the first."""
    for receipt in receipts:
        known = receipt.line or receipt
        due, units = known.period if period is None else period, known.quantity
        if quantity is not None:
            units = quantity if receipt is receipts[0] else 0
        receipt.period, receipt.quantity = due, units
        if receipt.line:
            receipt.line = structs.replace(receipt.line, period=due, quantity=units, not_coming=0)


def _closed_before(order: ScheduledReceipt, position: Position | None, policy: Policy) -> bool:
    """Tell whether an order had closed at the time of a position."""
    return position is not None and policy.tick_time(order.closed_in) < position.as_of


def _unexplained_stock(last: Position, position: Position, named: dict[int, int]) -> int:
    """Return the units that have come in on no line that a position has shown.

    `named` has the units of the orders that the ERP is known to have taken up meanwhile.
    """
    lines = (
        line for line in position.supply if order_number(position.item, line.order_id) in named
    )
    explained = delivered_at_most(last, position) + max(sum(named.values()) - _units(lines), 0)
    return max(received_between(last, position).at_least - explained, 0)


def _units_placed(orders: list[ScheduledReceipt], new_units: int, today: int) -> dict[int, int]:
    """Share new supply that names no order among the orders. Return their units by number.

    It stands for all of them, since buyers join and round orders. But it may be older than today's
    orders, so those stay unplaced if the others explain the quantity better. And if it is less than
    half of what is unplaced, it stands only for its own units.
    """
    if new_units <= 0:
        return {}
    older = [order for order in orders if order.closed_in < today]
    without_today, with_today = (abs(new_units - _units(some)) for some in (older, orders))
    meant = older if older and without_today < with_today else orders
    if 2 * new_units >= _units(meant):
        return {order.number: order.quantity for order in meant}
    placed, left = {}, new_units
    for order in sorted(meant, key=lambda order: order.quantity != new_units):
        placed[order.number] = min(order.quantity, left)
        left -= placed[order.number]
    return placed


def _new_lines(
    position: Position, last: Position | None, orders: list[ScheduledReceipt]
) -> Iterator[SupplyLine]:
    """Give the lines that name no order, and are not just moved, split or partly received.

    Under a known id, a line is new if the lines and units have grown, or if it equals an order.
    """
    if last and position.supply == last.supply:
        return
    known = _by_identity(last.supply if last else ())
    ordered = {(order.period, order.quantity) for order in orders}
    for identity, lines in _by_identity(position.supply).items():
        if (old := known[identity]) == lines:
            continue
        has_grown = len(lines) > len(old) and _units(lines) > _units(old)
        for line in (Counter(lines) - Counter(old)).elements() if old else lines:
            is_new = has_grown or (line.period, line.quantity) in ordered
            if is_new and not order_number(position.item, line.order_id):
                yield line


def _by_identity(lines: Iterable[SupplyLine]) -> dict[object, list[SupplyLine]]:
    """Group the lines by their ids, without the fields whose change makes no new purchase."""
    groups: dict[object, list[SupplyLine]] = defaultdict(list)
    for line in lines:
        plain = SupplyLine(line.period, line.id, line.quantity, line.order_id)
        groups[line.id or (line.period, line.quantity)].append(plain)
    return groups


def _units(lines: Iterable[SupplyLine | ScheduledReceipt]) -> int:
    return sum([line.quantity for line in lines])
