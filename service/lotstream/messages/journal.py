"""Events as lines of a recording, with the two kinds that only a journal holds.

`tick` and `terms` are never taken from the wire: a producer must not set the clock or the costs.
"""

from fractions import Fraction
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, Field, ValidationError

from lotstream.messages.encode import Message
from lotstream.planning.calendar import Calendar
from lotstream.planning.events import Advance, Demand, Event, Flush, Refusal
from lotstream.planning.policy import Entry, Policy
from lotstream.planning.units import decimal_text, from_quantity
from lotstream.sizing.rules import RULES


def _known_rule(rule: str) -> str:
    if rule not in RULES:
        raise ValueError(f"must be one of {', '.join(RULES)}")
    return rule


_Cost = Annotated[Fraction, Field(gt=0)]
_Periods = Annotated[int, Field(ge=0)]


class _Entry(BaseModel):
    setup_cost: _Cost | None = None
    holding_cost: _Cost | None = None
    rule: Annotated[str, AfterValidator(_known_rule)] | None = None
    mode: Literal["order", "dispatch"] | None = None
    lead_time: _Periods | None = None


class _TermsRecord(BaseModel):
    calendar: str
    timezone: str
    defaults: _Entry
    items: dict[str, _Entry]
    grace: _Periods
    late: Literal["carry", "reject"]
    clock: bool
    horizon: _Periods


def event_message(event: Event, calendar: Calendar) -> Message:
    if isinstance(event, Policy):
        return _terms_message(event)
    if isinstance(event, Demand):
        fields: Message = {
            "id": event.id,
            "item": event.item,
            "period": calendar.label(event.period),
            "quantity": from_quantity(event.quantity),
            "revision": event.revision or None,
        }
    else:
        fields = {"type": type(event).__name__.lower()}
        if isinstance(event, Advance | Flush):
            fields |= {"id": event.id, "item": event.item}
        if not isinstance(event, Flush):
            fields["period"] = calendar.label(event.period)
    return {name: value for name, value in fields.items() if value is not None}


def read_policy(fields: Any) -> Policy:
    try:
        record = _TermsRecord.model_validate(fields)
        calendar = Calendar(record.calendar, record.timezone)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise Refusal("invalid_event", f"terms: {where}: {first['msg']}") from None
    except ValueError as error:
        raise Refusal("invalid_event", f"terms: calendar or timezone {error}") from None
    items = {name: Entry(**dict(entry)) for name, entry in record.items.items()}
    defaults = Entry(**dict(record.defaults))
    return Policy(
        calendar, defaults, items, record.grace, record.late, record.clock, record.horizon
    )


def _terms_message(policy: Policy) -> Message:
    return {
        "type": "terms",
        "calendar": policy.calendar.name,
        "timezone": policy.calendar.timezone,
        "defaults": _entry_fields(policy.defaults),
        "items": {name: _entry_fields(entry) for name, entry in policy.items.items()},
        "grace": policy.grace,
        "late": policy.late,
        "clock": policy.clock,
        "horizon": policy.horizon,
    }


def _entry_fields(entry: Entry) -> Message:
    return {
        name: _exact_text(value) if isinstance(value, Fraction) else value
        for name, value in entry._asdict().items()
        if value is not None
    }


def _exact_text(cost: Fraction) -> str:
    """A day's share of a yearly cost may have no decimal spelling; then it is written as 1/365."""
    text = decimal_text(cost)
    return text if Fraction(text) == cost else str(cost)
