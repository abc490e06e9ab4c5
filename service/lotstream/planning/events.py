"""What goes into planning. Periods are a calendar's numbers, and quantities are millionths."""

from typing import Literal, NamedTuple

from lotstream.planning.policy import Policy


class Demand(NamedTuple):
    item: str
    id: str | None
    period: int
    quantity: int
    revision: int = 0
    dated: bool = True
    """False when the period is only that of arrival, which a second delivery does not share.
    It is NEVER for a revision that cannot take the time of arrival."""


class Stock(NamedTuple):
    """A count of what was on hand when the period began."""

    item: str
    id: str | None
    period: int
    quantity: int
    dated: bool = True


class Amend(NamedTuple):
    """A change to a closed order. What is None stays as it is."""

    item: str
    id: str | None
    period: int | None
    quantity: int | None
    number: int


class Advance(NamedTuple):
    item: str | None
    id: str | None
    period: int


class Flush(NamedTuple):
    item: str | None = None
    id: str | None = None


class Tick(NamedTuple):
    """The clock has reached this period."""

    period: int


WireEvent = Demand | Stock | Amend | Advance | Flush
"""What a producer can send."""

Event = WireEvent | Tick | Policy


class Known(NamedTuple):
    """The latest event with some id."""

    event: WireEvent
    booked: int | None
    """The period that holds its quantity."""

    def line(self) -> tuple[Demand, int]:
        assert isinstance(self.event, Demand)
        assert self.booked is not None
        return self.event, self.booked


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


class Refusal(Exception):
    """An event that is not planned, and changes nothing."""

    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(message)
        self.reason = reason
        self.message = message
        self.item: str | None = None
        self.id: str | None = None
