"""The state machine of one item.

The book holds demand from the `floor` on: the first period that no closed order covers. Every
change takes the same road. `replan` folds the book, up to the frontier, into one lot. If the
mode closes that lot, its periods leave the book, the floor rises past them, and the fold starts
again. What remains is the open order, announced if it differs from the one announced last.

Nothing below the floor is ever looked at again, which is why a closed order cannot change.
"""

from dataclasses import dataclass, field
from typing import Any, Protocol

from lotstream.planning import dispatching, ordering
from lotstream.planning.book import Book
from lotstream.planning.decisions import Closing, Decision, Order
from lotstream.planning.ratio import Account, Figures
from lotstream.planning.terms import Terms
from lotstream.sizing.batch import Batch
from lotstream.sizing.lot import Lot

# Before every period of every calendar.
NEVER = -(2**62)


class Mode(Protocol):
    """What `ordering` and `dispatching` provide, each for its own kind of lot."""

    def take(self, terms: Terms, lot: Any, period: int, demand: int, /) -> Any: ...

    def due(self, terms: Terms, period: int, /) -> int | None: ...

    def closing(
        self,
        terms: Terms,
        book: Book,
        lot: Any,
        refused: tuple[int, int] | None,
        frontier: int,
        now: int | None,
        flush: bool,
        /,
    ) -> Closing | None: ...


_MODES: tuple[Mode, Mode] = (ordering, dispatching)


@dataclass(slots=True)
class Item:
    name: str
    terms: Terms
    book: Book = field(default_factory=lambda: Book([], []))
    account: Account = field(default_factory=Account)
    floor: int = NEVER
    frontier: int = NEVER
    seq: int = 0
    number: int = 0
    """Of the latest order."""
    open_period: int | None = None
    guaranteed: bool = True
    needs: int = 0
    """The guarantee lasts while the floor keeps this much of the demand that closed an order."""
    cut_short: bool = False
    """A flush or a deadline closed the last order, so another one ends the guarantee."""

    def replan(
        self, terms: Terms, now: int | None, event: str | None, flush: bool = False
    ) -> list[Decision]:
        """Bring the orders in line with the book. `terms` are those for the next order."""
        if self.needs and self.book.first_amount(self.floor) < self.needs:
            self.guaranteed = False
        news: list[Decision] = []
        while True:
            if self.open_period is None:
                self.terms = terms
            mode = _MODES[self.terms.dispatch]
            lot, refused = self.book.scan(mode.take, self.terms, self.frontier)
            if lot is None:
                if self.open_period is not None:
                    news.append(self._news("cancelled", self.open_period, 0, event, now))
                    self.open_period = None
                return news
            closing = mode.closing(self.terms, self.book, lot, refused, self.frontier, now, flush)
            quantity = sum(units for _, units in closing.series) if closing else lot.quantity
            if lot.period != self.open_period:
                kind = self._open() if self.open_period is None else "moved"
                news.append(self._news(kind, lot.period, quantity, event, now))
                self.open_period = lot.period
            if closing is None:
                return news
            news.append(self._news("closed", lot.period, quantity, event, now, closing))
            self._close(closing, quantity)

    def open_order(self) -> Lot | Batch | None:
        lot: Lot | Batch | None
        lot, _ = self.book.scan(_MODES[self.terms.dispatch].take, self.terms, self.frontier)
        return lot

    def figures(self) -> Figures:
        lot, account = self.open_order(), self.account
        if lot:
            account = account.copy()
            account.start_order(self.terms)
            account.serve(self.book.series(lot.last), lot.held)
        return Figures(*account.costs(), account.orders, account.deadline_closes, self.guaranteed)

    def alarms(self) -> tuple[int | None, int | None]:
        """Return the frontier, and the time, at which this item changes without an event."""
        wake = self.book.next_after(self.frontier)
        if self.open_period is None:
            return wake, None
        return wake, _MODES[self.terms.dispatch].due(self.terms, self.open_period)

    def _open(self) -> str:
        self.number += 1
        if self.cut_short or self.terms.rule.name != "hstar":
            self.guaranteed = False
        return "opened"

    def _close(self, closing: Closing, quantity: int) -> None:
        self.account.start_order(self.terms)
        self.account.serve(closing.series, closing.held)
        self.account.deadline_closes += closing.reason == "deadline"
        self.book.drop(closing.covers[1], quantity)
        self.floor = closing.covers[1] + 1
        self.open_period = None
        self.needs = closing.needs
        self.cut_short = closing.reason != "bound"

    def _news(
        self,
        kind: str,
        period: int,
        quantity: int,
        event: str | None,
        now: int | None,
        closing: Closing | None = None,
    ) -> Order:
        self.seq += 1
        return Order(
            kind,
            self.name,
            self.number,
            self.seq,
            period,
            quantity,
            self.terms,
            event,
            now,
            closing,
        )
