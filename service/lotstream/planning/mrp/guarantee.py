"""Checks whether the proof that H* costs at most twice the optimum covers an item in mode release.

An order there may rest on a book that changes afterwards, and on order modifiers that the optimum
need not obey. So the proof's premises are checked on what happened, period by period: each order
arrives to empty shelves and is used up exactly, no second order would have paid inside it, and the
one before it ended where H* ends it, or where the guard of the rule `guarded` allows.
"""

from msgspec import Struct, field

from lotstream.planning.figures.account import CostAccount
from lotstream.sizing.lot import extend_lot, open_lot


class GuaranteeCheck(Struct, omit_defaults=True, gc=False):
    holds: bool = True
    last_arrival: int | None = field(default=None, name="start")
    headroom: int | None = None
    """How many more units H* would let the order that arrived last take."""

    def check_period(
        self, account: CostAccount, period: int, demand: int, orders: int, left_over: int
    ) -> None:
        """Check a period in which `orders` arrived, with `left_over` ordered units still in stock.

        `demand` is what ordered units must serve in it, and is in the account already.
        """
        terms = account.terms
        assert terms
        if not self.holds or not (demand or orders):
            return
        fits = False
        if self.last_arrival is not None:
            lot = open_lot(self.last_arrival, 0, capacity=self.headroom)
            rate = terms.scaled_holding * (period - self.last_arrival)
            self.headroom = extend_lot(lot, period, demand, rate, terms.scaled_setup).headroom
            fits = (self.headroom or 0) >= 0
        if orders:
            due = not fits or (terms.rule.guarded and account.spent <= 2 * account.optimum.cost)
            self.holds = terms.rule.proved and orders == 1 and demand > 0 and not left_over and due
            self.last_arrival, self.headroom = period, None
        else:
            self.holds = fits
