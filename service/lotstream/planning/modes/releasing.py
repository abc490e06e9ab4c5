"""Mode `release`: an order book with lead times, decided as late as it can be.

Events only change the ledger, and give notice of the next order. Orders close at the tick into
their release day, from all that is known by then. So demand that was booked before that tick is
there in time, whatever was ordered earlier.
"""

from typing import Self

from lotstream.planning.book import Book
from lotstream.planning.calendar import NEVER
from lotstream.planning.decisions import Decision, Late, Passage, Proposal, Shortfall
from lotstream.planning.events import Amend, Demand, Known, Refusal, Stock
from lotstream.planning.modes.anticipation import Anticipation
from lotstream.planning.modes.base import Mode, Prospect, Standing
from lotstream.planning.modes.ledger import Ledger, Receipt
from lotstream.planning.modes.outlook import Outlook
from lotstream.planning.modes.shortage import Shortage
from lotstream.planning.occasion import Occasion
from lotstream.planning.ratio import Figures
from lotstream.planning.terms import MOST_PARTS, Terms
from lotstream.planning.workdays import Workdays


class Releasing(Mode, tag="release"):
    ledger: Ledger
    anticipation: Anticipation | None = None
    now: int = NEVER
    """When the item was last touched. Nothing happens to it between then and its alarm."""
    release_by: int | None = None
    """Of the next order."""
    short: int | None = None
    spare: int | None = None
    """The next order keeps its period if demand is added from `short` on, or this much before."""
    settled: bool = False
    """Whether those three still hold."""

    @classmethod
    def start(cls, terms: Terms) -> Self:
        return cls(Ledger(terms))

    @classmethod
    def take_over(cls, old: Mode, item: Standing, occasion: Occasion) -> Self:
        mode, book = cls.start(item.terms), old.hand_over(item, occasion)
        now = NEVER if occasion.now is None else occasion.now
        for period, amount in zip(book.periods, book.amounts, strict=True):
            mode.ledger.demand.add(max(period, now), amount)
        return mode

    def hand_over(self, item: Standing, occasion: Occasion) -> Book:
        self._catch_up(item, occasion)
        ledger = self.ledger
        occasion.passed(item.name, ledger.let_pass(item.account, self.now))
        coming = [receipt for receipt in ledger.receipts if receipt.quantity]
        for receipt in coming:
            item.account.add_order(receipt.terms)
        item.guaranteed &= not item.account.orders
        stock = ledger.stock + sum(ledger.corrections.values()) + sum(r.quantity for r in coming)
        ledger.demand.add(self._first_period(), -stock)
        return ledger.demand

    def book(
        self, item: Standing, event: Demand, known: Known | None, occasion: Occasion
    ) -> tuple[int, Late | None]:
        _check_size(item, event.quantity)
        self._catch_up(item, occasion)
        booked = max(event.period, self.now)
        changes = [(booked, event.quantity)]
        if known:
            old, old_booked = known.line()
            if (old.period, old.quantity) == (event.period, event.quantity):
                return old_booked, None
            changes.append((max(old_booked, self.now), -old.quantity))
        shortage = self._shortage(item, occasion, min(changes)[0])
        for period, quantity in changes:
            self.ledger.demand.add(period, quantity)
            self._keep_settled(period, quantity)
            if self.anticipation:
                self.anticipation.note(self.now, period, quantity)
        return booked, shortage.grown(item.name, event.id) if shortage else None

    def _keep_settled(self, period: int, quantity: int) -> None:
        if quantity < 0:
            self.settled = False
        elif self.spare is not None and (self.short is None or period < self.short):
            self.spare -= quantity
            self.settled &= self.spare >= 0

    def count(self, item: Standing, event: Stock, occasion: Occasion) -> Late | None:
        if occasion.now is not None and event.period < occasion.now - 1:
            label = occasion.policy.calendar.label
            raise Refusal(
                "count_too_old",
                f"the count is of {label(event.period)}, and the later period "
                f"{label(occasion.now - 1)} has already ended; count again",
            )
        self._catch_up(item, occasion)
        shortage = self._shortage(item, occasion)
        self.ledger.count(event.period, event.quantity)
        self.settled = False
        return shortage.grown(item.name, event.id) if shortage else None

    def amend(self, item: Standing, event: Amend, occasion: Occasion) -> Late | None:
        receipt = self._amendable(item, event, occasion)
        self._catch_up(item, occasion)
        shortage = self._shortage(item, occasion)
        if event.quantity is not None:
            receipt.quantity = event.quantity
        if event.period is not None:
            receipt.period, receipt.expected = event.period, min(receipt.expected, event.period)
        self.settled = False
        return shortage.grown(item.name, event.id) if shortage else None

    def _amendable(self, item: Standing, event: Amend, occasion: Occasion) -> Receipt:
        order, label = f"order {item.name}-{event.number}", occasion.policy.calendar.label
        now = self.now if occasion.now is None else occasion.now
        if event.number > item.number - (item.open_period is not None):
            raise Refusal("unknown_order", f"{order} is not a closed order")
        receipt = next((r for r in self.ledger.receipts if r.number == event.number), None)
        if receipt is None or receipt.period < now:
            doubt = "" if receipt else ", or never closed in mode release"
            raise Refusal(
                "order_arrived", f"{order} has arrived{doubt}; correct the stock with a count"
            )
        if event.period is not None and event.period < now:
            raise Refusal(
                "invalid_period",
                f"period {label(event.period)} has ended; for an order that came early, "
                f"give the current one, {label(now)}",
            )
        return receipt

    def _shortage(self, item: Standing, occasion: Occasion, period: int = NEVER) -> Shortage | None:
        """Take note of what is short, unless a change in this period can still be met in time."""
        if self.now == NEVER:
            return None
        arrival = occasion.policy.workdays.arrival(self.now + 1, item.terms.lead)
        if period >= arrival and all(r.period <= period for r in self.ledger.receipts):
            return None
        return Shortage(self.ledger, self.now, arrival)

    def _catch_up(self, item: Standing, occasion: Occasion) -> None:
        """Move on to the present, and to the item's terms."""
        if occasion.now is not None and occasion.now > self.now:
            self.now = occasion.now
            # The period before this one stays, since a count of it can still come.
            occasion.passed(item.name, self.ledger.let_pass(item.account, self.now - 1))
        self.ledger.terms = item.terms
        length = item.terms.supply.anticipate if self.now > NEVER else 0
        if length != (self.anticipation.length if self.anticipation else 0):
            self.anticipation = Anticipation(length, self.now) if length else None

    def booked(self) -> Book:
        return self.ledger.demand

    def newest(self) -> int:
        periods = self.ledger.demand.periods
        return periods[-1] if periods and periods[-1] > self.now else self.now

    def decide(self, item: Standing, occasion: Occasion, news: list[Decision]) -> bool:
        if self.settled and not (occasion.tick or occasion.flush):
            return False
        self._catch_up(item, occasion)
        workdays = occasion.policy.workdays
        if occasion.tick or occasion.flush:
            outlook = self._outlook(item, workdays, decides_now=occasion.tick)
            for lot in outlook.lots(self._first_period()):
                if occasion.tick and lot[0].release_by != self.now:
                    break
                for order in lot:
                    news += self._close(item, order, occasion)
                if occasion.tick:
                    break

        outlook = self._outlook(item, workdays)
        self.short, self.spare = outlook.first_short()
        self.settled = self.now > NEVER
        if self.short is None:
            self.release_by = None
            news += item.announce(None, occasion)
        else:
            self.release_by = workdays.release(self.short, item.terms.lead)
            if workdays.arrival(self.release_by, item.terms.lead) != item.open_period:
                order = outlook.next_order(self.short, self._first_period())
                news += item.announce(order, occasion)
        return False

    def _close(self, item: Standing, order: Proposal, occasion: Occasion) -> list[Decision]:
        if occasion.flush and order.closing:
            order = order._replace(closing=order.closing._replace(reason="flush"))
        news = item.announce(order, occasion)
        receipt = Receipt(item.number, order.period, order.quantity, order.period, item.terms)
        self.ledger.receipts.append(receipt)
        return news

    def _first_period(self) -> int:
        """The present. Before the first tick, the earliest period that any event has named."""
        if self.now > NEVER:
            return self.now
        ledger = self.ledger
        return min([*ledger.demand.periods[:1], *ledger.corrections] or [ledger.last])

    def _outlook(self, item: Standing, workdays: Workdays, decides_now: bool = False) -> Outlook:
        if self.now == NEVER:
            first = workdays.release(self._first_period(), item.terms.lead)
        else:
            first = self.now if decides_now else self.now + 1
        return Outlook(self.ledger, item.terms, workdays, self.anticipation, first)

    def alarms(self, item: Standing) -> tuple[int | None, int | None]:
        return None, NEVER if self.now == NEVER else self.release_by

    def _planned(self, item: Standing, workdays: Workdays) -> list[Proposal]:
        lots = self._outlook(item, workdays).lots(self._first_period())
        return [order for lot in lots for order in lot]

    def prospect(self, item: Standing, workdays: Workdays) -> Prospect:
        orders, ledger = self._planned(item, workdays), self.ledger
        coming = sum(r.quantity for r in ledger.receipts) + sum(o.quantity for o in orders[:1])
        supply = ledger.stock + sum(ledger.corrections.values()) + coming
        return Prospect(orders, None, ledger.demand.total - supply)

    def project(self, item: Standing, workdays: Workdays) -> tuple[list[Passage], Figures]:
        """Let all that is booked and planned pass, on a copy."""
        ledger, account = self.ledger.copy(), item.account.copy()
        ledger.receipts += [
            Receipt(0, order.period, order.quantity, order.period, item.terms)
            for order in self._planned(item, workdays)
        ]
        passages = ledger.let_pass(account)
        proved = item.guaranteed and ledger.proof.holds and ledger.stock == ledger.free
        shortfalls = self._shortfalls(passages)
        return passages, account.figures(proved, shortfalls[-1].until if shortfalls else None)

    def shortfalls(self, item: Standing, workdays: Workdays) -> list[Shortfall]:
        return self._shortfalls(self.project(item, workdays)[0])

    def _shortfalls(self, passages: list[Passage]) -> list[Shortfall]:
        found, since, owed = [], None, max(-self.ledger.stock, 0)
        for passage in passages:
            if passage.stock < 0:
                since, owed = since if owed else passage.period, max(owed, -passage.stock)
            elif owed:
                found.append(Shortfall(since, passage.period, owed))
                owed = 0
        return found

    def figures(self, item: Standing, workdays: Workdays) -> Figures:
        return self.project(item, workdays)[1]


def _check_size(item: Standing, quantity: int) -> None:
    most = item.terms.supply.max_quantity
    if most and quantity > MOST_PARTS * most:
        raise Refusal(
            "invalid_quantity",
            f"quantity would take over {MOST_PARTS:,} orders of the item's max_quantity",
        )
