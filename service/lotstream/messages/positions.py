"""From a position's JSON to the event. One bad field rejects it whole."""

from collections.abc import Callable
from functools import lru_cache
from operator import attrgetter
from typing import Annotated, Any, NoReturn, cast

import msgspec
from msgspec import Meta, Struct, convert
from pydantic import ValidationError

from lotstream.errors import excerpt
from lotstream.messages import limits
from lotstream.messages.inbound import (
    DemandLineFields,
    DependentLineFields,
    PeggedSaleFields,
    PositionEvent,
    SupplyLineFields,
    problem_in,
    to_price,
    to_supplier,
)
from lotstream.planning.events import (
    DemandLine,
    DependentLine,
    PeggedSale,
    Position,
    SupplyLine,
    position_of,
)
from lotstream.planning.rejection import Reason, Rejection
from lotstream.planning.time import FOREVER, NEVER, Calendar
from lotstream.planning.units import quantity_text, to_count, to_quantity

KNOWN_THROUGH = {"booked": NEVER, "all": FOREVER}
"""The words that `dependent_through` can have in place of a period."""
_LISTS = ("demand", "supply")
_REASONS = {
    **dict.fromkeys(["as_of", "period", "booked", "dependent_through"], "invalid_period"),
    **dict.fromkeys(["on_hand", "quantity", "open", "not_coming"], "invalid_quantity"),
    **dict.fromkeys(["id", "order_id"], "invalid_id"),
    "item": "invalid_item",
}
_count = lru_cache(4096, typed=True)(to_count)

_Path = tuple[int | str, ...]
"""Where a value is: a field, or a list with a line's index and that line's field."""
_Reference = Annotated[str, Meta(max_length=2 * limits.NAME_LENGTH)]
_Name = Annotated[str, Meta(min_length=1, max_length=limits.NAME_LENGTH)]
_FEW_ENOUGH = Meta(max_length=limits.POSITION_LINES)


class PositionReader:
    """Reads one position. `to_period` raises ValueError for what is no period."""

    def __init__(
        self, fields: dict[str, Any], calendar: Calendar, to_period: Callable[[object], int]
    ) -> None:
        self._fields, self._calendar, self._to_period = fields, calendar, to_period
        self._check_lists()
        try:
            self.model = PositionEvent.model_validate(fields)
        except ValidationError as error:
            self._reject(*problem_in(error))

    def position(self, item: str) -> Position:
        model = self.model
        today = self._period(model.as_of, "as_of")
        demand = [self._demand(n, line, today) for n, line in enumerate(model.demand or ())]
        supply = [self._supply(n, line) for n, line in enumerate(model.supply or ())]
        as_of = self._calendar.instant(model.as_of)
        dependent = [self._dependent(n, line) for n, line in enumerate(model.dependent or ())]
        through = model.dependent_through
        if through is not None and not (isinstance(through, str) and through in KNOWN_THROUGH):
            through = self._period(through, "dependent_through")
        position = position_of(item, today, model.on_hand, as_of, demand, supply)
        return _with_bill(position, dependent, through, model)

    def _check_lists(self) -> None:
        fields = self._fields
        count = sum(len(fields[name]) for name in _LISTS if type(fields.get(name)) is list)
        if count > limits.POSITION_LINES:
            limit = f"past the limit of {limits.POSITION_LINES:,}"
            raise Rejection("too_large", f"demand and supply have {count:,} lines, {limit}")
        # Lines under another name would be taken for none, and orders would be wrong.
        for missing in (name for name in _LISTS if name not in fields):
            for name, value in fields.items():
                is_read = name in (*_LISTS, "dependent")
                if not is_read and type(value) is list and dict in map(type, value[:1]):
                    advice = f'rename it, or send "{missing}": []'
                    self._reject(
                        (missing,), f"is missing, and {excerpt(name)} is not read; {advice}"
                    )

    def _demand(self, index: int, line: DemandLineFields, today: int) -> DemandLine:
        booked = line.get("booked")
        return DemandLine(
            self._period(line["period"], "demand", index, "period"),
            line.get("id") or "",
            line["quantity"],
            self._open(line, "demand", index),
            None
            if booked in (None, "")
            else min(self._period(booked, "demand", index, "booked"), today),
        )

    def _supply(self, index: int, line: SupplyLineFields) -> SupplyLine:
        period = self._period(line["period"], "supply", index, "period")
        still_open, not_coming = self._open(line, "supply", index), line.get("not_coming") or 0
        return SupplyLine(
            period,
            line.get("id") or "",
            still_open,
            (line.get("order_id") or "").strip(),
            max(line["quantity"] - still_open - not_coming, 0),
            not_coming,
            line.get("supplier", ""),
            line.get("unit_price", 0),
            line.get("work_order", False),
            line.get("in_kit", False),
        )

    def _dependent(self, index: int, line: DependentLineFields) -> DependentLine:
        def sale(fields: PeggedSaleFields) -> PeggedSale:
            due, needed_by = (
                None if value is None else self._period(value, "dependent", index, "sales")
                for value in (fields.get("period"), fields.get("needed_by"))
            )
            id, units = fields.get("id") or "", fields.get("quantity", 0)
            return PeggedSale(fields["item"], id, due, units, needed_by)

        period = self._period(line["period"], "dependent", index, "period")
        sales = tuple(map(sale, line.get("sales", ())))
        return DependentLine(period, line.get("parent", ""), line["quantity"], sales)

    def _open(self, line: DemandLineFields | SupplyLineFields, kind: str, index: int) -> int:
        quantity, still_open = line["quantity"], line.get("open")
        if still_open is not None and still_open > quantity:
            amounts = f"{quantity_text(still_open)} is more than {quantity_text(quantity)}"
            self._reject((kind, index, "open"), f"must not exceed quantity, but {amounts}")
        return quantity if still_open is None else still_open

    def _period(self, value: object, *path: int | str) -> int:
        try:
            return self._to_period(value)
        except ValueError as error:
            self._reject(path, str(error))

    def _reject(self, path: _Path, cause: str) -> NoReturn:
        where, field = str(path[0]), str(path[2] if path[2:] else path[0])
        if path[1:]:
            line = self._fields[where][path[1]]
            id = line.get("id") if type(line) is dict else None
            where += f"[{path[1]}]{f'.{field}' if path[2:] else ''}"
            where += f" of line {excerpt(id)}" if id and field != "id" else ""
        reason = cast("Reason", _REASONS.get(field, "invalid_event"))
        raise Rejection(reason, f"{where} {cause}") from None


class _Sale(Struct, gc=False):
    period: str
    quantity: Any
    id: _Reference = ""
    open: Any = None
    booked: str = ""


class _Purchase(Struct, gc=False):
    period: str
    quantity: Any
    id: _Reference = ""
    order_id: _Reference = ""
    open: Any = None
    not_coming: Any = None
    supplier: Any = None
    unit_price: Any = None
    work_order: Any = None
    in_kit: Any = None


class _PeggedSale(Struct, gc=False):
    item: _Name
    id: _Reference = ""
    period: str | None = None
    quantity: Any = 0
    needed_by: str | None = None


class _Dependent(Struct, gc=False):
    period: str
    quantity: Any
    parent: _Name = ""
    sales: Annotated[tuple[_PeggedSale, ...], _FEW_ENOUGH] = ()


class _Fields(Struct, gc=False):
    item: str
    as_of: str
    on_hand: Any
    demand: list[_Sale]
    supply: list[_Purchase]
    dependent: Annotated[tuple[_Dependent, ...], _FEW_ENOUGH] = ()
    dependent_through: str | None = None
    made: Any = None
    passed_on: Any = None
    stock_unknown: Any = None


def _with_bill(
    position: Position,
    dependent: list[DependentLine],
    through: int | str | None,
    marks: PositionEvent | _Fields,
) -> Position:
    """Add what a bill of materials says. `through` is a period, or a word for one."""
    lines = sorted((line for line in dependent if line.quantity), key=attrgetter("period"))
    if through is None and lines:
        through = NEVER
    return position._replace(
        dependent=tuple(lines),
        dependent_through=KNOWN_THROUGH[through] if isinstance(through, str) else through,
        made=marks.made is True,
        passed_on=marks.passed_on is True,
        stock_unknown=marks.stock_unknown is True,
    )


class PlainPositionReader:
    """Reads a position of the usual form without pydantic, which is slow for its many lines.

    Whatever is unusual or wrong is left to `PositionReader`, which can name the cause.
    """

    def __init__(self, calendar: Calendar, to_period: Callable[[object], int]) -> None:
        """`to_period` raises ValueError for what is no period."""
        self._period, self._instant = lru_cache(4096)(to_period), lru_cache(16)(calendar.instant)

    def position(self, fields: dict[str, Any]) -> Position | None:
        """Return the position under the item's name as it was sent, or None if it is not plain."""
        try:
            return self._read(convert(fields, _Fields))
        except (msgspec.ValidationError, ValueError, TypeError):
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
        supply = list(map(self._supply, sent.supply))
        if len(demand) + len(supply) > limits.POSITION_LINES:
            return None
        on_hand, as_of = to_quantity(sent.on_hand), self._instant(sent.as_of)
        position = position_of(sent.item, today, on_hand, as_of, demand, supply)
        through = sent.dependent_through
        has_marks = sent.made or sent.passed_on or sent.stock_unknown
        if through is None and not (sent.dependent or has_marks):
            return position
        last = through if through is None or through in KNOWN_THROUGH else period(through)
        return _with_bill(position, list(map(self._dependent, sent.dependent)), last, sent)

    def _dependent(self, line: _Dependent) -> DependentLine:
        def period(text: str | None) -> int | None:
            return None if text is None else self._period(text)

        sales = tuple(
            PeggedSale(s.item, s.id, period(s.period), _count(s.quantity), period(s.needed_by))
            for s in line.sales
        )
        return DependentLine(self._period(line.period), line.parent, _count(line.quantity), sales)

    def _supply(self, line: _Purchase) -> SupplyLine:
        quantity = _count(line.quantity)
        still_open = quantity if line.open is None else _count(line.open)
        not_coming = 0 if line.not_coming is None else _count(line.not_coming)
        if still_open > quantity:
            raise ValueError("open exceeds quantity")
        return SupplyLine(
            self._period(line.period),
            line.id,
            still_open,
            line.order_id.strip(),
            max(quantity - still_open - not_coming, 0),
            not_coming,
            "" if line.supplier is None else to_supplier(line.supplier),
            to_price(line.unit_price),
            line.work_order is True,
            line.in_kit is True,
        )
