"""Models of the events that producers publish."""

from functools import partial
from typing import Annotated, Any, Literal, NotRequired

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationError,
    WithJsonSchema,
    with_config,
)
from typing_extensions import TypedDict

from lotstream.errors import excerpt
from lotstream.messages import limits
from lotstream.planning.units import MAX_QUANTITY, to_count, to_decimal, to_quantity


def _integer_as_text(value: object) -> object:
    """Only integers: a missing code that was exported as NaN must not become the name 'NaN'."""
    return str(value) if type(value) is int else value


def _to_whole_number(value: object) -> int:
    number = to_decimal(value)
    if not (0 <= number < 2**63 and number == int(number)):
        raise ValueError(f"must be a whole number from 0, not {excerpt(number)}")
    return int(number)


def to_supplier(value: object) -> str:
    """Read a purchase's supplier. A producer may have a field of that name with something else."""
    text = " ".join(str(value).split()) if type(value) in (str, int) else ""
    return text[: limits.NAME_LENGTH].encode(errors="replace").decode()


def to_price(value: object) -> int:
    """Read a purchase's price in millionths, or return 0. No position is lost for a label."""
    try:
        return 0 if value is None else to_count(value)
    except ValueError:
        return 0


def problem_in(error: ValidationError) -> tuple[tuple[int | str, ...], str]:
    """Return where the first problem is, and its cause as the rest of a sentence."""
    first = error.errors(include_url=False, include_input=False)[0]
    cause = first["msg"].removeprefix("Value error, ").replace("Field required", "is missing")
    cause = cause.replace("should", "must").replace("a valid dictionary", "a JSON object")
    return first["loc"], cause.removeprefix("Input ").removeprefix("String ")


def _schema(*types: str, **bounds: int) -> WithJsonSchema:
    return WithJsonSchema({"type": list(types) if types[1:] else types[0], **bounds})


Name = Annotated[
    str,
    Field(min_length=1, max_length=limits.NAME_LENGTH),
    BeforeValidator(_integer_as_text),
    _schema("string", "integer", minLength=1, maxLength=limits.NAME_LENGTH),
]
# The id of a line or an order in a position. Unlike a name, it may be empty.
Reference = Annotated[
    str,
    Field(max_length=2 * limits.NAME_LENGTH),
    BeforeValidator(_integer_as_text),
    _schema("string", "integer", maxLength=2 * limits.NAME_LENGTH),
]
_number = partial(_schema, "number", "string", maximum=MAX_QUANTITY)
Quantity = Annotated[int, PlainValidator(to_quantity), _number(minimum=-MAX_QUANTITY)]
Count = Annotated[int, PlainValidator(to_count), _number(minimum=0)]
WholeNumber = Annotated[int, PlainValidator(_to_whole_number), _schema("integer", minimum=0)]
Supplier = Annotated[str, PlainValidator(to_supplier), WithJsonSchema({})]
Mark = Annotated[bool, PlainValidator(lambda value: value is True), WithJsonSchema({})]
Price = Annotated[int, PlainValidator(to_price), WithJsonSchema({})]
# Only the calendar can tell what is a period.
Period = Annotated[Any, _schema("string", "number", "null")]
_LINES = Field(max_length=limits.POSITION_LINES)


class _AboutItem(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    item: Name | None = None
    """May be left to the topic. If both name an item they must agree."""


class _Event(_AboutItem):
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
    revision: WholeNumber | None = None
    """A higher revision replaces the event with the same id, and quantity 0 cancels it."""


class StockEvent(_Event):
    """Mode release: a count. It replaces the computed stock, and is not demand."""

    type: Literal["stock"]
    period: Period = None
    """The period at whose start this was on hand; by default the current one."""
    quantity: Quantity
    """Below 0, units are owed. A count of 0 leaves owed what was."""


class AmendEvent(_Event):
    """Mode release: a closed order has another quantity or period."""

    type: Literal["amend"]
    order_id: Annotated[str, Field(max_length=2 * limits.NAME_LENGTH)]
    period: Period = None
    quantity: Count | None = None
    """0 voids the order."""


@with_config(ConfigDict(use_attribute_docstrings=True))
class DemandLineFields(TypedDict):
    """A line of a sales order."""

    id: NotRequired[Reference | None]
    """Lines may share one. Without one, they are told apart by period and quantity."""
    period: Period
    quantity: Count
    open: NotRequired[Count | None]
    """What has not been shipped; by default all. With 0 the line is history."""
    booked: NotRequired[Period]
    """When the line was entered. `anticipate` learns from it."""


@with_config(ConfigDict(use_attribute_docstrings=True))
class SupplyLineFields(TypedDict):
    """A line of a purchase order."""

    id: NotRequired[Reference | None]
    period: Period
    quantity: Count
    """What is still to come."""
    open: NotRequired[Count | None]
    """If it is given, this is still to come, and `quantity` is what was ordered."""
    order_id: NotRequired[Reference | None]
    """The closed order that it was placed for."""
    not_coming: NotRequired[Count | None]
    """Units beside `open` that the ERP still has on order, and that will not come."""
    supplier: NotRequired[Supplier]
    """Whom it is bought from. Anything but a text or an integer is ignored."""
    unit_price: NotRequired[Price]
    """For one unit of the stock. Anything but a number above 0 is ignored."""
    work_order: NotRequired[Mark]
    """true if it is a work order, and no purchase."""
    in_kit: NotRequired[Mark]
    """true if the units are bought as part of a kit. The line then gets no savings, and is never
    known to be surplus."""


@with_config(ConfigDict(use_attribute_docstrings=True))
class PeggedSaleFields(TypedDict):
    """A sale of a product that a part is for. With only `item`, it is that product's stock."""

    item: Name
    id: NotRequired[Reference | None]
    period: NotRequired[Period]
    quantity: NotRequired[Count]
    """What is open of the sale."""
    needed_by: NotRequired[Period]
    """The last period in which the part can come without making the sale late. By default it is
    that of the dependent line."""


@with_config(ConfigDict(use_attribute_docstrings=True))
class DependentLineFields(TypedDict):
    """The units that an order of another item needs of this one."""

    parent: NotRequired[Name]
    """That other item. A line that adds up the needs of several has none."""
    period: Period
    quantity: Count
    sales: NotRequired[Annotated[list[PeggedSaleFields], _LINES]]


class PositionEvent(_AboutItem):
    """Mode release: all that the ERP knows of one item. It replaces the item's stock and lines."""

    type: Literal["position"]
    as_of: Period
    """The time of the export. A position that is not later than the item's last is a repeat."""
    on_hand: Quantity
    demand: Annotated[list[DemandLineFields], _LINES] | None = None
    supply: Annotated[list[SupplyLineFields], _LINES] | None = None
    dependent: Annotated[list[DependentLineFields], _LINES] | None = None
    """What the item's parents need. It is planned for, but is in no fill rate, teaches
    `safety_cover` nothing, and consumes no forecast."""
    dependent_through: Period = None
    """For a part, how far its parents' demand is known: `booked`, `all`, or the last period that
    their forecasts reach. With dependent lines it is `booked` by default."""
    made: Mark = False
    """true gives the item the term `made`, unless its terms say whether it is."""
    passed_on: Mark = False
    """true if other items meet what its own supply does not, as for a kit or an item that has been
    replaced. It then gets no orders."""
    stock_unknown: Mark = False
    """true if `on_hand` is only assumed. The item then needs no costs, and its orders are
    marked."""


BucketFields = TypedDict("BucketFields", {"from": Period, "to": Period, "quantity": Count})
BucketFields.__doc__ = "The units that are expected to sell from one date through another."


class ForecastEvent(_AboutItem):
    """Mode release: all that one item is expected to sell. It replaces the item's forecast."""

    type: Literal["forecast"]
    as_of: Period
    """When it was made. A forecast that is not later than the item's last is a repeat."""
    buckets: Annotated[list[BucketFields], Field(max_length=limits.FORECAST_BUCKETS)]
    """They must not overlap. Without any, the item has no forecast."""


class ExportEvent(BaseModel):
    """Ends the positions of one export. The instance that gets it answers with a receipt."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    type: Literal["export"]
    as_of: Period
    """That of its positions, or of the earliest if they differ."""
    items: WholeNumber
    """The number of its positions that are for this instance."""
    oldest: Period = None
    """When the oldest of its sheets was saved, if that is earlier."""


class AdvanceEvent(_Event):
    """Move the frontier of one item, or of all, to a period."""

    type: Literal["advance"]
    period: Period


class FlushEvent(_Event):
    """Plan all that is booked for one item, or for all, then close every planned order."""

    type: Literal["flush"]
