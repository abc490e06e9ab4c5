"""What goes into planning. Periods are a calendar's numbers, and quantities are millionths."""

from typing import NamedTuple

from lotstream.planning.policy import Policy


class Demand(NamedTuple):
    item: str
    id: str | None
    period: int
    quantity: int
    revision: int = 0
    dated: bool = True
    """False when the period is only that of arrival, which a second delivery does not share."""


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


Event = Demand | Advance | Flush | Tick | Policy


class Refusal(Exception):
    """An event that is not planned, and changes nothing."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.reason = reason
        self.message = message
        self.item: str | None = None
        self.id: str | None = None
