"""The stock of an item in mode `release`: what is due, what is on the way, and what that costs.

With net stock N, each period does

    N += receipts - demand;  late += min(demand, max(0, -N))

A period passes out of the ledger into the account once no event can change it. Figures let a copy
run on through the book and the planned orders, so the past and the future are scored alike.

Units that lotstream did not order, from counts and returns, are `free`. They serve demand first,
and neither the orders nor the optimum pay for them.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator

from msgspec import Struct, field, structs

from lotstream.planning.book import Book
from lotstream.planning.calendar import FOREVER
from lotstream.planning.decisions import Passage
from lotstream.planning.modes.proof import Proof
from lotstream.planning.ratio import Account
from lotstream.planning.terms import Terms


class Receipt(Struct, gc=False):
    """A closed order."""

    number: int
    period: int
    quantity: int
    expected: int
    """From when planning counts on it. A delay leaves this as it was, lest it be ordered twice."""
    terms: Terms


class Ledger(Struct, omit_defaults=True, gc=False):
    terms: Terms
    demand: Book = field(default_factory=Book)
    receipts: list[Receipt] = field(default_factory=list)
    corrections: dict[int, int] = field(default_factory=dict)
    """By period, what its count differed from the computed stock."""
    stock: int = 0
    """Net, before all of the above."""
    free: int = 0
    last: int = 0
    """The latest period that has passed."""
    proof: Proof = field(default_factory=Proof)

    def copy(self) -> "Ledger":
        return structs.replace(
            self,
            demand=self.demand.copy(),
            receipts=self.receipts.copy(),
            proof=structs.replace(self.proof),
        )

    def opening_stock(self, period: int) -> int:
        """Return the net stock at the start of a period."""
        return (
            self.stock
            + sum(change for at, change in self.corrections.items() if at <= period)
            + sum(receipt.quantity for receipt in self.receipts if receipt.period < period)
            - sum(self.demand.amounts[: bisect_left(self.demand.periods, period)])
        )

    def count(self, period: int, quantity: int) -> None:
        computed = self.opening_stock(period)
        # An empty shelf agrees with any shortage, so the units that are owed stay owed.
        change = 0 if computed < 0 and not quantity else quantity - computed
        self.corrections[period] = self.corrections.get(period, 0) + change
        if later := [at for at in self.corrections if at > period]:
            self.corrections[min(later)] -= change  # the later count stands

    def movements(self, before: int) -> Iterator[tuple[int, int, int, list[Receipt]]]:
        """Give period, correction, demand and receipts for each period that has any of them."""
        end = bisect_left(self.demand.periods, before)
        demand = dict(zip(self.demand.periods[:end], self.demand.amounts[:end], strict=True))
        arriving = defaultdict(list)
        for receipt in self.receipts:
            if receipt.quantity:
                arriving[receipt.period].append(receipt)
        for period in sorted({*demand, *arriving, *self.corrections}):
            if period < before:
                correction = self.corrections.get(period, 0)
                yield period, correction, demand.get(period, 0), arriving.get(period, [])

    def let_pass(self, account: Account, before: int = FOREVER) -> list[Passage]:
        """Move the periods before this one into the account."""
        passages = [self._pass(account, *movement) for movement in self.movements(before)]
        self.demand.forget(before)
        self.receipts = [receipt for receipt in self.receipts if receipt.period >= before]
        self.corrections = {at: change for at, change in self.corrections.items() if at >= before}
        return passages

    def _pass(
        self, account: Account, period: int, correction: int, demand: int, receipts: list[Receipt]
    ) -> Passage:
        terms = self.terms
        if account.start_stretch(terms):  # the new optimum gets the stock on hand for nothing
            self.proof = Proof(holds=self.proof.holds and self.stock == self.free)
            self.free = max(self.stock, self.free)
        own = self.stock - self.free
        held = terms.holding * (period - self.last) * max(own, 0)
        self.last = period

        lost = max(-correction - self.free, 0)
        free = self.free + correction + lost
        net = max(demand - free, 0)
        self.free = free - demand + net
        arrived = sum(receipt.quantity for receipt in receipts)
        self.stock += correction + arrived - demand
        late = max(min(demand, -self.stock), 0)

        for receipt in receipts:
            account.add_order(receipt.terms)
        account.serve([(period, net)] if net else [], held)
        account.units += max(demand, 0)
        account.late_units += late
        if (
            lost
            or self.stock < self.free
            or any(r.terms.stretch != terms.stretch for r in receipts)
        ):
            self.proof.holds = False
        self.proof.follow(account, period, net, len(receipts), own)
        return Passage(period, demand, net, len(receipts), arrived, self.stock, late, terms)
