"""Models of the messages that lotstream publishes.

They give the schemas, and consumers may validate with them. `encode` writes the messages itself,
because pydantic would spell an exact decimal as a string; the tests hold the two together.
"""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, WithJsonSchema

Number = Annotated[Decimal, WithJsonSchema({"type": "number"})]
Period = int | str


class _Message(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class _OrderMessage(_Message):
    item: str
    order_id: str
    seq: int
    """Counts the item's order messages from 1. Drop repeats by item and seq."""
    period: Period
    """When the units must be there; in mode dispatch, when the batch goes out."""
    quantity: Number
    """So far, unless the order is closed."""
    release_by: Period | None = None
    """The period less the lead time. Only for an item that has one."""


class OrderNotice(_OrderMessage):
    """Early notice of an order that can still change."""

    type: Literal["opened", "moved", "cancelled"]


class Trigger(_Message):
    """Why an order closed: `test` no longer held. Every name in it is a field here."""

    rule: str
    event: str | None
    """The id of the event that closed the order."""
    period: Period | None = None
    """The period that failed the test; for a deadline, the clock's."""
    test: str | None = None
    left: Number | None = None
    right: Number | None = None
    pivot: Period | None = None
    """The period in which another order would have saved more than K."""
    K: Number | None = None
    h: Number | None = None
    L: int | None = None
    """The lead time."""
    gap: int | None = None
    """Periods from the order to the pivot; in mode dispatch, from the pivot to `period`."""
    units: Number | None = None
    """Demand from the pivot through `period`; in mode dispatch, arrivals through the pivot."""
    n: int | None = None
    """Periods between the order and `period`."""
    demand: Number | None = None
    """Net demand of `period`."""
    quantity: Number | None = None
    """The order's quantity, had it taken `period`."""
    held: Number | None = None
    """The order's holding cost, had it taken `period`."""


class OrderClosed(_OrderMessage):
    """The order to place. It never changes."""

    type: Literal["closed"]
    covers: Annotated[list[Period], Field(min_length=2, max_length=2)]
    """The first and last period that it stands for. An event for one of them is late."""
    setup_cost: Number
    holding_cost: Number
    reason: Literal["bound", "flush", "deadline"]
    past_release: bool | None = None
    """Whether the clock had passed `release_by`. Only beside `release_by`."""
    trigger: Trigger


class Late(_Message):
    """An event for a period that a closed order covers was booked to a later one."""

    type: Literal["late"]
    item: str
    id: str | None
    period: Period
    booked_to: Period
    quantity: Number
    """What was carried; below 0 for stock."""


class Rejected(_Message):
    """A message, or one event of an array, that was not planned."""

    type: Literal["rejected"]
    topic: str
    reason: Literal[
        "invalid_json",
        "too_large",
        "invalid_event",
        "invalid_item",
        "invalid_id",
        "invalid_period",
        "invalid_quantity",
        "missing_item",
        "item_mismatch",
        "retained_without_id",
        "id_conflict",
        "too_far_ahead",
        "no_terms",
        "late",
    ]
    message: str
    item: str | None
    id: str | None
    index: int | None
    """The event's place in its array, from 0."""
    payload: str
    """The first 200 bytes."""


class _Figures(_Message):
    online_cost: Number
    optimal_cost: Number
    ratio: Number
    orders: int
    """Closed and open."""
    deadline_closes: int
    guaranteed: bool
    """True while a theorem keeps the ratio at or below 2."""


class Ratio(_Figures):
    """One item's cost against the optimum, up to its frontier."""

    type: Literal["ratio"]
    item: str


class Summary(_Figures):
    """The same over all items of an instance."""

    type: Literal["summary"]
    name: str
    items: int
    worst_item: str | None
    worst_ratio: Number | None


class Status(_Message):
    """Whether an instance is connected and subscribed."""

    state: Literal["online", "offline"]
