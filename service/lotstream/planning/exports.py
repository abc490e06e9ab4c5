"""What a night's positions say about the export that they come from."""

from typing import Literal

from lotstream.planning.context import PlanningContext
from lotstream.planning.events import Position
from lotstream.planning.mrp.ledger import Ledger
from lotstream.planning.time import DAY, NEVER

Oddity = Literal["events_erased", "unknown_order"]
"""A position has erased sales that came as events, or names an order that was never closed."""


def has_changed(position: Position, last: Position | None) -> bool:
    """Tell whether the ERP's own figures differ from the last. What `send` adds does not count."""
    if last is None:
        return bool(position.on_hand or position.demand or position.supply)
    if position.on_hand != last.on_hand or position.demand != last.demand:
        return True
    return position.supply != last.supply and _purchases(position) != _purchases(last)


def should_have_changed(position: Position, ledger: Ledger, context: PlanningContext) -> bool:
    """Tell whether a workday has passed since any item changed, with something to do for this one.

    That is an order to place, or a line that fell due. A workday has passed once its noon has.
    """
    calendar, since = context.policy.calendar, context.newest_change
    if calendar.numbered or since == NEVER or position.as_of - since < DAY // 2:
        return False
    first, last = (
        calendar.period_of(since + DAY // 2),
        calendar.period_of(position.as_of - DAY // 2),
    )
    if context.policy.workdays.on_or_after(first) > last:
        return False
    due = [line.period for line in position.demand if line.open]
    due += [line.period for line in position.supply if line.quantity]
    return any(first <= period <= last for period in due) or any(
        ledger.is_unplaced(order) and order.quantity and order.closed_in <= last
        for order in ledger.receipts
    )


def _purchases(position: Position) -> list[tuple[int, str, int]]:
    return sorted((s.period, s.id, s.quantity + s.not_coming) for s in position.supply)
