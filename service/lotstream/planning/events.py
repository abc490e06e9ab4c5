"""What goes into planning. Periods are a calendar's numbers, and quantities are millionths."""

from typing import Literal, NamedTuple

from lotstream.planning.terms import Policy


class Demand(NamedTuple):
    """A demand line. A negative quantity is a return, and a higher revision replaces the line."""

    item: str
    id: str | None
    period: int
    quantity: int
    revision: int = 0
    dated: bool = True
    """False if the sender named no period. `period` is then when the event came, or NEVER."""


class Stock(NamedTuple):
    """A count of what was on hand when the period began."""

    item: str
    id: str | None
    period: int
    quantity: int
    dated: bool = True


class Amend(NamedTuple):
    """A new period or quantity for the closed order `number`. What is None stays as it is."""

    item: str
    id: str | None
    period: int | None
    quantity: int | None
    number: int


class Advance(NamedTuple):
    """Moves the frontier of one item, or of all, to a period."""

    item: str | None
    id: str | None
    period: int


class Flush(NamedTuple):
    """Closes every order that the booked demand of one item, or of all, calls for."""

    item: str | None = None
    id: str | None = None


class Tick(NamedTuple):
    """The clock has reached this period."""

    period: int


WireEvent = Demand | Stock | Amend | Advance | Flush
"""The events that a producer can send. Ticks and policies come from the daemon itself."""

Event = WireEvent | Tick | Policy


class SeenEvent(NamedTuple):
    """The latest accepted event with a given item and id."""

    event: WireEvent
    booked_to: int | None
    """For demand, the period that holds its quantity. A late line is booked after its own."""

    def as_demand(self) -> tuple[Demand, int]:
        assert isinstance(self.event, Demand)
        assert self.booked_to is not None
        return self.event, self.booked_to


Reason = Literal[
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


class Rejection(Exception):
    """Says why an event is not planned. Such an event changes no item."""

    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(message)
        self.reason, self.message = reason, message
        self.item: str | None = None
        self.id: str | None = None
