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
    """When to place the order. Only for an item with a lead time, or in mode release."""


class OrderNotice(_OrderMessage):
    """Early notice of an order that can still change."""

    type: Literal["opened", "moved", "cancelled"]


class Netting(_Message):
    """Mode release: how `lot` adds up. `stock` and `on_order` count against all the rest."""

    first_short: Period
    """When stock would have fallen below the safety stock, or below 0."""
    through: Period
    """The last period whose need the lot meets."""
    demand: Number
    """Due from the current period through that one."""
    safety_stock: Number
    anticipated: Number
    stock: Number
    """At the start of the current period. Below 0, units are owed."""
    on_order: Number
    added_by_packs: Number
    added_by_minimum: Number
    lot: Number
    """The order's quantity; above max_quantity, that of all the orders that it went out as."""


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
    netting: Netting | None = None


class OrderClosed(_OrderMessage):
    """The order to place. It never changes."""

    type: Literal["closed"]
    covers: Annotated[list[Period], Field(min_length=2, max_length=2)]
    """The first and last period that it stands for. Outside mode release, an event for
    one of them is late."""
    setup_cost: Number
    holding_cost: Number
    reason: Literal["bound", "flush", "deadline"]
    past_release: bool | None = None
    """Whether the clock had passed `release_by`. Only beside `release_by`."""
    trigger: Trigger


class Late(_Message):
    """Units will come after their period.

    In mode release an event left them short before any order can arrive. In the other modes a
    closed order covers the event's period, so it was carried to a later one.
    """

    type: Literal["late"]
    item: str
    id: str | None
    period: Period
    booked_to: Period
    quantity: Number
    """What is short, or was carried; a carried return is below 0."""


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
        "wrong_mode",
        "unknown_order",
        "order_arrived",
        "count_too_old",
        "foreign_topic",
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
    units: Number
    late_units: Number
    fill_rate: Number
    """1 less late_units over units, rounded down to 6 decimals; 1 without demand."""
    orders: int
    """Closed and open; in mode release, closed and planned."""
    deadline_closes: int
    guaranteed: bool
    """True while a theorem keeps the ratio at or below 2."""


class Ratio(_Figures):
    """One item's cost against the optimum, and its units late."""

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
