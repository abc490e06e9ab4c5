"""Reads a position of the usual form without pydantic, which is slow for its many lines.

Whatever is unusual or wrong is left to `PositionReader`, which can name the cause.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Annotated, Any

from msgspec import Meta, Struct, ValidationError, convert

from lotstream.messages import limits
from lotstream.planning.events import DemandLine, Position, SupplyLine, position_of
from lotstream.planning.time import Calendar
from lotstream.planning.units import to_count, to_quantity

_Reference = Annotated[str, Meta(max_length=2 * limits.NAME_LENGTH)]
_count = lru_cache(4096, typed=True)(to_count)


class _Sale(Struct, gc=False):
    period: str
    quantity: Any
    id: _Reference = ""
    open: Any = None
    booked: str = ""


class _Purchase(Struct, gc=False, forbid_unknown_fields=True):
    """A line with any other field is not plain, since `open` would overrule its quantity."""

    period: str
    quantity: Any
    id: _Reference = ""
    order_id: _Reference = ""


class _Fields(Struct, gc=False):
    item: str
    as_of: str
    on_hand: Any
    demand: list[_Sale]
    supply: list[_Purchase]


class PlainPositionReader:
    def __init__(self, calendar: Calendar, to_period: Callable[[object], int]) -> None:
        """`to_period` raises ValueError for what is no period."""
        self._period, self._instant = lru_cache(4096)(to_period), lru_cache(16)(calendar.instant)

    def position(self, fields: dict[str, Any]) -> Position | None:
        """Return the position under the item's name as it was sent, or None if it is not plain."""
        try:
            return self._read(convert(fields, _Fields))
        except (ValidationError, ValueError, TypeError):
            return None

    def _read(self, sent: _Fields) -> Position | None:
        period = self._period
        today, demand = period(sent.as_of), []
        for sale in sent.demand:
            quantity = _count(sale.quantity)
            still_open = quantity if sale.open is None else _count(sale.open)
            booked = period(sale.booked) if sale.booked else None
            if still_open > quantity or (booked is not None and booked > today):
                return None
            demand.append(DemandLine(period(sale.period), sale.id, quantity, still_open, booked))
        supply = [
            SupplyLine(period(line.period), line.id, _count(line.quantity), line.order_id.strip())
            for line in sent.supply
        ]
        if len(demand) + len(supply) > limits.POSITION_LINES:
            return None
        on_hand, as_of = to_quantity(sent.on_hand), self._instant(sent.as_of)
        return position_of(sent.item, today, on_hand, as_of, demand, supply)
