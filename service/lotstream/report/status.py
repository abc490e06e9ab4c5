"""Where an item stands, and where all of them do."""

from decimal import Decimal

from lotstream.messages.encode import Message, dumps, ratio_message
from lotstream.planning.calendar import Calendar
from lotstream.planning.item import Item
from lotstream.planning.units import from_quantity
from lotstream.sizing.lot import Lot
from lotstream.sizing.rules import HStar


def status_row(item: Item, calendar: Calendar) -> Message:
    lot, terms = item.open_order(), item.terms
    # Only H*'s test has a headroom.
    headroom = lot.headroom if isinstance(lot, Lot) and isinstance(terms.rule, HStar) else None
    release_by = lot.period - terms.lead_time if lot and terms.lead_time is not None else None
    waiting = sum(
        amount
        for period, amount in zip(item.book.periods, item.book.amounts, strict=True)
        if lot is None or period > lot.last
    )
    return ratio_message(item.name, item.figures()) | {
        "type": "item",
        "order_id": lot and f"{item.name}-{item.number}",
        "period": lot and calendar.label(lot.period),
        "quantity": lot and from_quantity(lot.quantity),
        "headroom": None if headroom is None else from_quantity(headroom),
        "release_by": None if release_by is None else calendar.label(release_by),
        "unplanned": from_quantity(waiting),
    }


def summary_sentence(summary: Message) -> str:
    online, optimal, ratio, worst = (
        f"{Decimal(dumps(summary[name] or 0)):,f}"
        for name in ("online_cost", "optimal_cost", "ratio", "worst_ratio")
    )
    items, orders = (
        f"{summary[n]:,} {n[:-1] if summary[n] == 1 else n}" for n in ("items", "orders")
    )
    sentence = f"{items}, {orders}: cost {online} against an optimum of {optimal}, ratio {ratio}"
    if summary["items"] > 1:
        sentence += f" (worst: {summary['worst_item']}, {worst})"
    if summary["deadline_closes"]:
        sentence += f"; {summary['deadline_closes']:,} closed by deadline"
    return sentence + ("." if summary["guaranteed"] else "; the bound of 2 is not guaranteed.")
