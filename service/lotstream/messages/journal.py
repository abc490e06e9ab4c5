"""Events as lines of a recording, with the kinds that only a journal holds.

`tick`, `terms` and `recovery` are never taken from the wire: a producer must not set the clock, the
costs or the orders. Nor is `meter_reading`, which is what a source has made of a message.
"""

from datetime import date, time
from fractions import Fraction
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, Field, ValidationError, create_model

from lotstream.messages import limits
from lotstream.messages.encode import Message
from lotstream.messages.inbound import Count, Quantity, problem_in
from lotstream.messages.positions import KNOWN_THROUGH
from lotstream.messages.recovery import recovery_message
from lotstream.planning.events import (
    Amend,
    Demand,
    DemandLine,
    DependentLine,
    Event,
    Export,
    Forecast,
    MeterKind,
    PeggedSale,
    Position,
    Reading,
    Recovery,
    SupplyLine,
    Timing,
)
from lotstream.planning.order_ids import format_order_id
from lotstream.planning.rejection import Rejection
from lotstream.planning.terms import ItemCodes, PartialTerms, Policy
from lotstream.planning.terms.given import TERMS, Kind, terms_of_kind
from lotstream.planning.time import Calendar
from lotstream.planning.time.workdays import WEEKDAYS, read_workdays
from lotstream.planning.units import decimal_text, from_quantity, quantity_text
from lotstream.sizing.rules import RULES


def _known_rule(rule: str) -> str:
    if rule not in RULES:
        raise ValueError(f"must be one of {', '.join(RULES)}")
    return rule


def _known_days(workdays: str) -> str:
    read_workdays(workdays)
    return workdays


_QUANTITIES = terms_of_kind(Kind.QUANTITY, Kind.MULTIPLE)
_Cost = Annotated[Fraction, Field(gt=0)]
_Periods = Annotated[int, Field(ge=0)]
_VALUES: dict[Kind, Any] = {
    Kind.COST: _Cost,
    Kind.PRICE: Annotated[Fraction, Field(ge=0)],
    Kind.RATE: _Cost,
    Kind.SHARE: Annotated[Fraction, Field(ge=0, lt=1)],
    Kind.QUANTITY: Count,
    Kind.MULTIPLE: Count,
    Kind.DURATION: _Periods,
    Kind.PERIODS: _Periods,
    Kind.WORKDAYS: Annotated[int, Field(ge=0, le=limits.LEAD_WORKDAYS)],
    Kind.SWITCH: bool,
    Kind.TEXT: str,
    Kind.RULE: Annotated[str, AfterValidator(_known_rule)],
    Kind.MODE: Literal["order", "dispatch", "release"],
}
_TERM_FIELDS: dict[str, Any] = {
    name: (_VALUES[term.kind] | None, None) for name, term in TERMS.items()
}

if TYPE_CHECKING:
    _GivenTerms = BaseModel
else:
    _GivenTerms = create_model("_GivenTerms", **_TERM_FIELDS)


class _PolicyLine(BaseModel):
    calendar: str
    timezone: str
    defaults: _GivenTerms
    items: dict[str, _GivenTerms]
    grace: _Periods
    late: Literal["carry", "reject"]
    clock: bool
    horizon: _Periods
    workdays: Annotated[str, AfterValidator(_known_days)] = "mon-sun"
    holidays: list[date] = []
    release_at: time | None = None
    plain_codes: frozenset[str] = frozenset()
    sites: bool = False
    variants: bool = False
    suppliers: dict[str, _GivenTerms] = {}


class _ReadingLine(BaseModel):
    item: str
    id: str | None = None
    period: Any
    value: Quantity
    time: Any = None
    meter: str
    kind: MeterKind
    timing: Timing
    quantity: Count = 0


def event_message(event: Event, calendar: Calendar) -> Message:
    if isinstance(event, Policy):
        return _terms_message(event)
    if isinstance(event, Recovery):
        return recovery_message(event, calendar)
    if isinstance(event, Position):
        return _position_message(event, calendar)
    if isinstance(event, Forecast):
        return _forecast_message(event, calendar)
    if isinstance(event, Export):
        as_of, oldest = map(calendar.instant_label, (event.as_of, event.oldest))
        return {"type": "export", "as_of": as_of, "items": event.items, "oldest": oldest}
    if isinstance(event, Reading):
        return _reading_message(event, calendar)
    period, quantity = getattr(event, "period", None), getattr(event, "quantity", None)
    fields: Message = {
        "type": None if isinstance(event, Demand) else type(event).__name__.lower(),
        "id": getattr(event, "id", None),
        "item": getattr(event, "item", None),
        "order_id": format_order_id(event.item, event.number) if isinstance(event, Amend) else None,
        "period": None if period is None else calendar.label(period),
        "quantity": quantity and from_quantity(quantity),
        "revision": getattr(event, "revision", None) or None,
    }
    return _given(fields)


def read_policy(fields: Any) -> Policy:
    try:
        record = _PolicyLine.model_validate(fields)
        calendar = Calendar(record.calendar, record.timezone)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise Rejection("invalid_event", f"terms: {where}: {first['msg']}") from None
    except ValueError as error:
        raise Rejection("invalid_event", f"terms: calendar or timezone {error}") from None
    items, suppliers = (
        {name: PartialTerms(**dict(entry)) for name, entry in rows.items()}
        for rows in (record.items, record.suppliers)
    )
    defaults = PartialTerms(**dict(record.defaults))
    timing = record.grace, record.late, record.clock, record.horizon
    workdays = read_workdays(record.workdays, record.holidays)
    codes = ItemCodes(record.plain_codes, record.sites, record.variants)
    return Policy(calendar, defaults, items, *timing, workdays, record.release_at, codes, suppliers)


def read_reading(fields: Any, calendar: Calendar) -> Reading:
    try:
        line = _ReadingLine.model_validate(fields)
        time = None if line.time is None else calendar.instant(line.time)
        return Reading(**dict(line))._replace(period=calendar.parse(line.period), time=time)
    except ValidationError as error:
        path, cause = problem_in(error)
        raise Rejection("invalid_event", f"meter_reading: {path[0]} {cause}") from None


def _reading_message(reading: Reading, calendar: Calendar) -> Message:
    shown = {
        "period": calendar.label(reading.period),
        "value": from_quantity(reading.value),
        "time": None if reading.time is None else calendar.instant_label(reading.time),
        "quantity": from_quantity(reading.quantity) or None,
    }
    return _given({"type": "meter_reading"} | reading._asdict() | shown)


def _position_message(position: Position, calendar: Calendar) -> Message:
    def line_fields(line: DemandLine | SupplyLine, quantity: int, still_open: int) -> Message:
        fields: Message = {"id": line.id} if line.id else {}
        fields["period"] = calendar.label(line.period)
        fields["quantity"] = from_quantity(quantity)
        if still_open != quantity:
            fields["open"] = from_quantity(still_open)
        return fields

    def sale(line: DemandLine) -> Message:
        fields = line_fields(line, line.quantity, line.open)
        if line.booked is not None:
            fields["booked"] = calendar.label(line.booked)
        return fields

    def purchase(line: SupplyLine) -> Message:
        fields = line_fields(line, line.quantity + line.not_coming + line.received, line.quantity)
        others = {
            "order_id": line.order_id,
            "not_coming": from_quantity(line.not_coming),
            "supplier": line.supplier,
            "unit_price": from_quantity(line.unit_price),
            "work_order": line.work_order,
            "in_kit": line.in_kit,
        }
        return fields | {name: value for name, value in others.items() if value}

    return {
        "type": "position",
        "item": position.item,
        "as_of": calendar.instant_label(position.as_of),
        "on_hand": from_quantity(position.on_hand),
        "demand": list(map(sale, position.demand)),
        "supply": list(map(purchase, position.supply)),
    } | _bill_fields(position, calendar)


def _bill_fields(position: Position, calendar: Calendar) -> Message:
    """Return those of a position's fields about the bill of materials that it has."""
    label = calendar.label

    def sale_fields(sale: PeggedSale) -> Message:
        fields = {
            "item": sale.item,
            "id": sale.id or None,
            "period": None if sale.period is None else label(sale.period),
            "quantity": from_quantity(sale.quantity) or None,
            "needed_by": None if sale.needed_by is None else label(sale.needed_by),
        }
        return _given(fields)

    def line_fields(line: DependentLine) -> Message:
        fields: Message = {"parent": line.parent} if line.parent else {}
        fields |= {"period": label(line.period), "quantity": from_quantity(line.quantity)}
        return fields | {"sales": list(map(sale_fields, line.sales))} if line.sales else fields

    marks = ("made", "passed_on", "stock_unknown")
    fields: Message = {name: True for name in marks if getattr(position, name)}
    if position.dependent:
        fields["dependent"] = list(map(line_fields, position.dependent))
    if (through := position.dependent_through) is not None:
        words = {period: word for word, period in KNOWN_THROUGH.items()}
        fields["dependent_through"] = words.get(through) or label(through)
    return fields


def _forecast_message(forecast: Forecast, calendar: Calendar) -> Message:
    label = calendar.label
    return {
        "type": "forecast",
        "item": forecast.item,
        "as_of": calendar.instant_label(forecast.as_of),
        "buckets": [
            {"from": label(b.first), "to": label(b.last), "quantity": from_quantity(b.quantity)}
            for b in forecast.buckets
        ],
    }


def _given(fields: Message) -> Message:
    return {name: value for name, value in fields.items() if value is not None}


def _terms_message(policy: Policy) -> Message:
    message: Message = {
        "type": "terms",
        "calendar": policy.calendar.name,
        "timezone": policy.calendar.timezone,
        "defaults": terms_fields(policy.defaults),
        "items": {name: terms_fields(entry) for name, entry in policy.items.items()},
        "grace": policy.grace,
        "late": policy.late,
        "clock": policy.clock,
        "horizon": policy.horizon,
    }
    if off := policy.workdays.days_off:
        message["workdays"] = ",".join(day[:3] for n, day in enumerate(WEEKDAYS) if n not in off)
    if holidays := policy.workdays.holidays:
        message["holidays"] = [date.fromordinal(day).isoformat() for day in holidays]
    if policy.release_at is not None:
        message["release_at"] = policy.release_at.isoformat()
    if policy.suppliers:
        message["suppliers"] = {name: terms_fields(row) for name, row in policy.suppliers.items()}
    plain, sites, variants = policy.codes
    codes = {"plain_codes": sorted(plain), "sites": sites, "variants": variants}
    return message | {name: value for name, value in codes.items() if value}


def terms_fields(entry: PartialTerms) -> Message:
    """Return the terms that are given, with quantities and costs as exact text."""
    fields = entry.given()
    for name, value in fields.items():
        if name in _QUANTITIES:
            fields[name] = quantity_text(value)
        elif isinstance(value, Fraction):
            fields[name] = _exact_text(value)
    return fields


def _exact_text(cost: Fraction) -> str:
    """A day's share of a yearly cost may have no decimal spelling; then it is written as 1/365."""
    text = decimal_text(cost)
    return text if Fraction(text) == cost else str(cost)
