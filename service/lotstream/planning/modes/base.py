"""What a mode must do, and the part of an item that it works on."""

from typing import NamedTuple, Self

from msgspec import Struct, field

from lotstream.planning.book import Book
from lotstream.planning.decisions import Decision, Late, Order, Proposal, Shortfall
from lotstream.planning.events import Demand, Known
from lotstream.planning.occasion import Occasion
from lotstream.planning.ratio import Account, Figures
from lotstream.planning.terms import Terms
from lotstream.planning.workdays import Workdays


class Standing(Struct, omit_defaults=True, gc=False):
    """What an item has in every mode. The store keeps these fields, and a mode's, by name."""

    name: str
    terms: Terms
    account: Account = field(default_factory=Account)
    seq: int = 0
    number: int = 0
    """Of the latest order."""
    open_period: int | None = None
    guaranteed: bool = True

    def announce(self, order: Proposal | None, occasion: Occasion) -> list[Decision]:
        """Return the news that this is the next order, or that there is none."""
        if order is None:
            if self.open_period is None:
                return []
            gone = Proposal(self.open_period, 0, occasion.release_for(self.open_period, self.terms))
            self.open_period = None
            return [self._news("cancelled", gone, occasion)]
        news: list[Decision] = []
        if order.period != self.open_period:
            self.number += self.open_period is None
            kind = "opened" if self.open_period is None else "moved"
            news.append(self._news(kind, order._replace(closing=None), occasion))
            self.open_period = order.period
        if order.closing:
            news.append(self._news("closed", order, occasion))
            self.account.deadline_closes += order.closing.reason == "deadline"
            self.open_period = None
        return news

    def _news(self, kind: str, order: Proposal, occasion: Occasion) -> Order:
        self.seq += 1
        return Order(
            kind, self.name, self.number, self.seq, self.terms, occasion.event, occasion.now, *order
        )


class Prospect(NamedTuple):
    """What is to come, as the book stands."""

    orders: list[Proposal]
    headroom: int | None
    """Of the first order."""
    unplanned: int
    """What is booked beyond the first order. Below 0 it is stock."""


class Mode(Struct, tag_field="name", omit_defaults=True, gc=False):
    @classmethod
    def start(cls, terms: Terms) -> Self:
        return cls()

    @classmethod
    def take_over(cls, old: "Mode", item: Standing, occasion: Occasion) -> Self:
        """Go on from where another mode stands."""
        raise NotImplementedError

    def hand_over(self, item: Standing, occasion: Occasion) -> Book:
        """Return the demand that no closed order serves, and count its units no longer."""
        raise NotImplementedError

    def book(
        self, item: Standing, event: Demand, known: Known | None, occasion: Occasion
    ) -> tuple[int, Late | None]:
        """Book a line, in place of its `known` revision, and return the period that holds it."""
        raise NotImplementedError

    def booked(self) -> Book:
        """Return the demand that is still to be planned."""
        raise NotImplementedError

    def advance(self, period: int) -> None:
        """Hear that demand is known up to a period."""

    def newest(self) -> int:
        """Return the latest period that it has heard of."""
        raise NotImplementedError

    def decide(self, item: Standing, occasion: Occasion, news: list[Decision]) -> bool:
        """Add what has changed to the news. If that closed an order, ask again: return True."""
        raise NotImplementedError

    def alarms(self, item: Standing) -> tuple[int | None, int | None]:
        """Return the frontier, and the time, at which the item changes without an event."""
        raise NotImplementedError

    def prospect(self, item: Standing, workdays: Workdays) -> Prospect:
        raise NotImplementedError

    def shortfalls(self, item: Standing, workdays: Workdays) -> list[Shortfall]:
        raise NotImplementedError

    def figures(self, item: Standing, workdays: Workdays) -> Figures:
        """Return cost and service, with the orders that have not closed yet."""
        raise NotImplementedError
