"""An item's row in `status`, and the sentence that sums up all items."""

from decimal import Decimal

from lotstream.files.formatting import rounded
from lotstream.messages.encode import Message, dumps, ratio_for_people
from lotstream.planning.figures.history import Projection
from lotstream.planning.item import Item
from lotstream.planning.order_ids import format_order_id
from lotstream.planning.time import Calendar
from lotstream.planning.units import from_quantity

_COLUMNS = (
    *("item", "order_id", "period", "release_by", "quantity", "headroom", "unplanned"),
    *("orders", "online_cost", "optimal_cost", "ratio", "guaranteed"),
    *("units", "late_units", "fill_rate"),
)
_POSITION_COLUMNS = ("as_of", "on_hand", "actions")
"""The further columns of an item that has had a position."""


def status_row(item: Item, projection: Projection, calendar: Calendar) -> Message:
    order, headroom = projection.next_order, projection.headroom
    period, quantity, release_by, _ = order or (None,) * 4
    row = ratio_for_people(item.name, projection.figures) | {
        "type": "item",
        "order_id": format_order_id(item.name, item.last_order_number) if order else None,
        "period": None if period is None else calendar.label(period),
        "quantity": quantity and from_quantity(quantity),
        "headroom": headroom and from_quantity(headroom),
        "release_by": None if release_by is None else calendar.label(release_by),
        "unplanned": from_quantity(projection.unplanned),
    }
    if position := item.mode.last_position():
        row["as_of"] = calendar.instant_label(position.as_of)
        row["on_hand"] = from_quantity(position.on_hand)
        row["actions"] = len(item.mode.published_advice() or ())
    return row


def status_columns(has_positions: bool) -> tuple[str, ...]:
    return (*_COLUMNS, *_POSITION_COLUMNS) if has_positions else _COLUMNS


def summary_sentence(summary: Message) -> str:
    """Put what `summary_for_people` gives into words."""

    def shown(name: str) -> str:
        return f"{Decimal(dumps(rounded(name, summary[name] or 0))):,f}"

    counts = (f"{shown(n)} {n[:-1] if summary[n] == 1 else n}" for n in ("items", "orders"))
    sentence = f"{', '.join(counts)}: cost {shown('online_cost')}"
    sentence += f" against an optimum of {shown('optimal_cost')}"
    if summary["ratio"] is not None:
        sentence += f", ratio {shown('ratio')}"
        if summary["ratio"] < 1:
            sentence += ", as late units are not priced"
    if summary["items"] > 1 and summary["worst_item"]:
        sentence += f" (worst: {summary['worst_item']}, {shown('worst_ratio')})"
    sentence += f"; {shown('late_units')} of {shown('units')} units late"
    sentence += f", fill rate {shown('fill_rate')}"
    if summary["deadline_closes"]:
        sentence += f"; {summary['deadline_closes']:,} closed by deadline"
    return sentence + ("." if summary["guaranteed"] else "; the bound of 2 is not guaranteed.")
