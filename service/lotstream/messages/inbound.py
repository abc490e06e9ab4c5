"""Models of the events that producers publish."""

from functools import partial
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, WithJsonSchema

from lotstream.errors import excerpt
from lotstream.messages import limits
from lotstream.planning.units import MAX_QUANTITY, to_count, to_decimal, to_quantity


def _integer_as_text(value: object) -> object:
    """Only integers: a missing code that was exported as NaN must not become the name 'NaN'."""
    return str(value) if type(value) is int else value


def _to_revision(value: object) -> int:
    number = to_decimal(value)
    if not (0 <= number < 2**63 and number == int(number)):
        raise ValueError(f"must be a whole number from 0, not {excerpt(number)}")
    return int(number)


def _schema(*types: str, **bounds: int) -> WithJsonSchema:
    return WithJsonSchema({"type": list(types) if types[1:] else types[0], **bounds})


Name = Annotated[
    str,
    Field(min_length=1, max_length=limits.NAME_LENGTH),
    BeforeValidator(_integer_as_text),
    _schema("string", "integer", minLength=1, maxLength=limits.NAME_LENGTH),
]
_number = partial(_schema, "number", "string", maximum=MAX_QUANTITY)
Quantity = Annotated[int, PlainValidator(to_quantity), _number(minimum=-MAX_QUANTITY)]
Count = Annotated[int, PlainValidator(to_count), _number(minimum=0)]
Revision = Annotated[int, PlainValidator(_to_revision), _schema("integer", minimum=0)]
# Only the calendar can tell what is a period.
Period = Annotated[Any, _schema("string", "number", "null")]


class _Event(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    item: Name | None = None
    """May be left to the topic. If both name an item they must agree."""
    id: Name | None = None
    """Unique within the item. An event with an id counts once, however often it arrives."""


class DemandEvent(_Event):
    """Demand for an item in a period."""

    type: Literal["demand"] | None = None
    period: Period = None
    """An integer under the calendar `numbered`; else an ISO date or time, or a Unix time in
    seconds to nanoseconds. As `now`, or by default, the time of arrival; but a revision then
    keeps its line's period."""
    quantity: Quantity
    """Rounded half-even to 6 decimals. Below 0 it is a return, or opening stock."""
    revision: Revision | None = None
    """A higher revision replaces the event with the same id, and quantity 0 cancels it."""


class StockEvent(_Event):
    """Mode release: a count. It replaces the computed stock, and is not demand."""

    type: Literal["stock"]
    period: Period = None
    """The period at whose start this was on hand; by default the current one."""
    quantity: Count


class AmendEvent(_Event):
    """Mode release: a closed order that has not arrived has another quantity or period."""

    type: Literal["amend"]
    order_id: Annotated[str, Field(max_length=2 * limits.NAME_LENGTH)]
    period: Period = None
    quantity: Count | None = None
    """0 voids the order."""


class AdvanceEvent(_Event):
    """Move the frontier of one item, or of all, to a period."""

    type: Literal["advance"]
    period: Period


class FlushEvent(_Event):
    """Plan all that is booked for one item, or for all, then close every planned order."""

    type: Literal["flush"]
