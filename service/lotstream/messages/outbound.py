"""The messages that lotstream publishes. `encode` builds these, and the schemas come from them."""

from fractions import Fraction
from typing import Annotated, Literal, NotRequired

from pydantic import ConfigDict, Field, WithJsonSchema, with_config
from typing_extensions import TypedDict

from lotstream.planning.decisions import Basis, CloseReason
from lotstream.planning.rejection import Reason

Number = Annotated[int | Fraction, WithJsonSchema({"type": "number"})]
Period = int | str


@with_config(ConfigDict(use_attribute_docstrings=True))
class _Message(TypedDict):
    pass


class OrderFields(_Message):
    item: str
    order_id: str
    seq: int
    """Counts the item's order messages from 1. Drop repeats by item and seq."""
    period: Period
    """When the units must be there; in mode dispatch, when the batch goes out."""
    quantity: Number
    """So far, unless the order is closed."""
    release_by: NotRequired[Period]
    """When to place the order. Only for an item with a lead time, or in mode release. After
    downtime it is the day that was missed."""


class OrderNotice(OrderFields):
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
    forecast: NotRequired[Number]
    """What sales have left of the forecast for the same periods. Only for an item with one."""
    safety_stock: Number
    """All that is kept, with what `safety_cover` adds."""
    safety_cover: NotRequired[Number]
    """The item's term. It adds this multiple of `short_notice_demand`, in whole units."""
    short_notice_demand: NotRequired[Number]
    """What is booked too late for an order to meet: its mean plus one standard deviation. Only
    beside `safety_cover`."""
    season: NotRequired[Number]
    """With a forecast, what the stock of `safety_cover` is multiplied by: from 0.25 to 2."""
    forecast_in_lead_time: NotRequired[Number]
    """What is then taken off that stock, since `forecast` has it. Only beside `season`."""
    anticipated: Number
    stock: Number
    """At the start of the current period. Below 0, units are owed."""
    on_order: Number
    added_by_packs: Number
    added_by_minimum: Number
    lot: Number
    """The order's quantity; above max_quantity, that of all the orders that it went out as."""
    shelf_life: NotRequired[int]
    """The item's term, in periods. Only if the lot would have been larger without it."""
    beyond_shelf_life: NotRequired[Number]
    """What packs or the minimum have added, and no known demand takes within the shelf life."""
    not_coming: NotRequired[Number]
    """The overdue units that `on_order` leaves out, by `ignore_overdue` or `delivery_tolerance`."""
    left_for_later: NotRequired[Number]
    """What the lot leaves of the need of `through`, since a supplier's minimum took only a part."""


class Trigger(_Message):
    """Why an order closed: `test` no longer held. Every name in it is a field here."""

    rule: str
    event: str | None
    """The id of the event that closed the order."""
    period: NotRequired[Period]
    """The period that failed the test; for the reason `deadline`, the current one."""
    test: NotRequired[str]
    left: NotRequired[Number]
    right: NotRequired[Number]
    pivot: NotRequired[Period]
    """The period in which another order would have saved more than K."""
    K: NotRequired[Number]
    h: NotRequired[Number]
    L: NotRequired[int]
    """The lead time."""
    gap: NotRequired[int]
    """Periods from the order to the pivot; in mode dispatch, from the pivot to `period`."""
    units: NotRequired[Number]
    """Demand from the pivot through `period`; in mode dispatch, arrivals through the pivot."""
    n: NotRequired[int]
    """Periods between the order and `period`."""
    demand: NotRequired[Number]
    """Net demand of `period`."""
    quantity: NotRequired[Number]
    """The order's quantity, had it taken `period`."""
    held: NotRequired[Number]
    """The order's holding cost, had it taken `period`."""
    netting: NotRequired[Netting]


class Purchase(_Message):
    """The purchase order that a line is on. It is the same on all its lines."""

    id: str
    """The order id of the line that called for it."""
    supplier: str
    lines: int
    """How many orders close with this `id`. They arrive one by one."""
    value: Number | None
    """The sum of its lines, each to the cent. It is null if one of them has no price."""
    called_by: str
    """The item that could not wait; of several, the first by name."""
    lasts_until: Period
    """No need that is known now calls for another order before this period. A new sale can."""
    minimum: NotRequired[Number]
    """The `supplier_minimum`, if there is one."""
    short_of_minimum: NotRequired[Number]
    """What `value` lacks of that, if the known need does not reach it at a sensible cost."""


class PurchaseFields(_Message, total=False):
    purchase: Purchase
    """Only for an item that shares its supplier's orders."""
    could_wait_until: Period
    """For a line that has joined a purchase order, when it would have had to be ordered."""
    for_minimum: Number
    """The units that the lot has only so that the purchase order reaches its minimum."""


class ClosingFields(PurchaseFields):
    covers: Annotated[list[Period], Field(min_length=2, max_length=2)]
    """The first and last period that it stands for. Outside mode release, an event for
    one of them is late."""
    setup_cost: Number
    holding_cost: Number
    reason: CloseReason
    past_release: NotRequired[bool]
    """Whether the clock had passed `release_by`. Only beside `release_by`."""
    trigger: Trigger
    unusual: NotRequired[str]
    """Why a person should look before it is placed: it is over ten times the item's largest
    earlier order, it replaces supply that has vanished, or the item's stock is unknown."""
    made: NotRequired[Literal[True]]
    """The item is made, so this is a work order to start, and no purchase."""
    stock_unknown: NotRequired[Literal[True]]
    """The item's stock is not known, and was taken to be 0."""


class OrderClosed(OrderFields, ClosingFields):
    """The order to place. It never changes."""

    type: Literal["closed"]


class Late(_Message):
    """Units will come after their period.

    In mode release no new order can be there in time, or they wait for one that is on its way. In
    the other modes a closed order covers the event's period, so it was carried to a later one.
    """

    type: Literal["late"]
    item: str
    id: str | None
    """That of the event. It is null if a position, downtime or new terms are the cause."""
    period: Period
    booked_to: Period
    quantity: Number
    """What is short, or was carried; a carried return is below 0."""


class LineAtRisk(_Message):
    """A demand line that waits for a supply line."""

    id: str | None
    period: Period
    quantity: Number
    """The part of it that waits. For a product's sale it is all that is open."""
    item: NotRequired[str]
    """The product that it is a sale of, if that waits for this item as a part. If a dependent line
    names no sales, this is its parent, and the rest is the line's own."""


class LineNotComing(_Message):
    """An overdue supply line that does not count."""

    id: str | None
    period: Period
    quantity: Number


class Action(PurchaseFields):
    """What to do about one order or supply line."""

    action: Literal["place", "cancel", "overdue", "expedite"]
    id: NotRequired[str | None]
    """The supply line's. `place` has none."""
    order_id: NotRequired[str]
    """The order to place, or the one that the supply line names."""
    quantity: Number
    period: Period
    """For `expedite`, when it is needed. Otherwise when it is due."""
    due: NotRequired[Period]
    """For `expedite`, when it is due."""
    at_risk: NotRequired[list[LineAtRisk]]
    """For `overdue` and `expedite`, the first 20 demand lines that wait for it, if any."""
    closed: NotRequired[Period]
    """For `place`, when the order closed. Placed any later, it may miss its period."""
    needed: NotRequired[bool]
    """For `place`. It is false if the need has gone since the order closed."""
    unusual: NotRequired[str]
    """For `place`, as in the order's `closed` message."""
    made: NotRequired[Literal[True]]
    """It is about a work order, and no purchase."""
    stock_unknown: NotRequired[Literal[True]]
    """For `place`, as in the order's `closed` message."""
    basis: NotRequired[Basis]
    """For `cancel`, what is known of the demand. Only with `expected` is the line known to be
    surplus. With `booked` or `none`, it may be for demand that lotstream cannot see. An `expedite`
    has `expected` if no booked line needs it so soon."""
    needed_by: NotRequired[Period]
    """For `place`, when stock is expected to run out, if that is before it arrives."""
    beyond_shelf_life: NotRequired[Number]
    """For `place`, what packs or the minimum have added, and no known demand takes within the shelf
    life."""
    not_coming: NotRequired[list[LineNotComing]]
    """For `place`, the first 20 lines that would have covered some of it, had they counted."""
    forecast_ends: NotRequired[Period]
    """For a `cancel` that rests on a forecast, the last period whose demand is known."""


class Saving(_Message):
    """A change to a supply line that can wait."""

    action: Literal["reduce", "defer", "close"]
    id: str | None
    order_id: NotRequired[str]
    """The order that the line names."""
    quantity: Number
    """What is open."""
    period: Period
    """For `defer`, when it is needed. Otherwise when it is due."""
    due: NotRequired[Period]
    """For `defer`, when it is due."""
    keep: NotRequired[Number]
    """For `reduce`, what should stay open."""
    forecast_ends: NotRequired[Period]
    """For a `reduce` that rests on a forecast, the last period whose demand is known."""
    made: NotRequired[Literal[True]]
    """It is about a work order, and no purchase."""
    saves: Number
    """The holding cost that it saves. For `close` that is 0."""


class Advice(_Message):
    """The buyer's whole list for an item that has had a position."""

    type: Literal["advice"]
    item: str
    actions: list[Action]
    savings: NotRequired[list[Saving]]
    """It is left out if there are none."""


class Rejected(_Message):
    """A message, or one event of an array, that was not planned."""

    type: Literal["rejected"]
    topic: str
    reason: Reason
    message: str
    item: str | None
    id: str | None
    index: int | None
    """The event's place in its array, from 0."""
    payload: str
    """The first 200 bytes."""


class Receipt(_Message):
    """The answer to an `export`. The positions before it are committed."""

    type: Literal["receipt"]
    name: str
    """The instance."""
    as_of: Period
    items: int
    """As the export gave them."""
    planned: int
    """The items that have a position of `as_of` or later, less those that ignored the export's.
    If it is below `items`, send the export again."""
    rejected: int
    """Those of the others whose position was rejected."""
    period: Period
    """The day whose orders the positions count for: that of the next tick on a workday."""
    warnings: NotRequired[list[str]]
    """What a person should know about the export, as on the page. Only from a daemon."""


class FigureFields(_Message):
    online_cost: Number
    optimal_cost: Number
    ratio: Number
    """The competitive ratio, online_cost over optimal_cost. If optimal_cost is 0, as when only
    safety stock was bought, there is none, and this field holds 1."""
    units: Number
    late_units: Number
    fill_rate: Number
    """1 less late_units over units, rounded down to 6 decimals; 1 without demand."""
    orders: int
    """Closed and open; in mode release, closed and planned."""
    deadline_closes: int
    """The orders whose release day came before the rule had ended their lot."""
    guaranteed: bool
    """True while a theorem keeps the ratio at or below 2."""


class Ratio(FigureFields):
    """One item's cost against the optimum, and its units late."""

    type: Literal["ratio"]
    item: str


class SummaryFields(FigureFields):
    type: Literal["summary"]
    name: str
    items: int
    worst_item: str | None
    worst_ratio: Number | None
    """The highest `ratio` of any item."""


class SupplierFields(_Message, total=False):
    purchase_orders: int
    """Those that items have shared so far. It is left out until there is one."""
    supplier_cost: Number
    """What they have cost beside their lines. No other cost or ratio includes it."""


class RecentFields(_Message, total=False):
    recent_ratio: Number
    """The ratio of the costs that the last 90 days have added, or 1 if they have added none to
    the optimum. Only from a daemon."""
    recent_fill_rate: Number
    """The fill rate of the units that they have added."""


class Summary(SummaryFields, SupplierFields, RecentFields):
    """The same over all items of an instance."""


class Status(_Message):
    """Whether an instance is connected and subscribed."""

    state: Literal["online", "offline"]
