"""Whether the bound of 2 covers the orders of an item in mode `release`.

A decision there may rest on a book that changes afterwards, and on packs and limits that the
optimum need not keep. So the proof's premises are checked on what happened, period by period: each
order arrives to empty shelves and is used up exactly, no second order would have paid inside it,
and the one before it ended where H* ends it, or where the guard of the rule `guarded` allows.
"""

from msgspec import Struct

from lotstream.planning.ratio import Account


class Proof(Struct, omit_defaults=True, gc=False):
    holds: bool = True
    start: int | None = None
    """When the latest order arrived."""
    headroom: int | None = None

    def follow(self, account: Account, period: int, net: int, orders: int, left: int) -> None:
        """Check a period with this net demand, which the account already has.

        `orders` arrived in it, and `left` ordered units were in stock before.
        """
        terms = account.terms
        assert terms
        if not self.holds or not (net or orders):
            return
        fits = False
        if self.start is not None:
            room = terms.setup // (terms.holding * (period - self.start))
            self.headroom = (room if self.headroom is None else min(room, self.headroom)) - net
            fits = self.headroom >= 0
        if orders:
            due = not fits or (terms.rule.guarded and account.spent <= 2 * account.optimum.cost)
            self.holds = terms.rule.proved and orders == 1 and net > 0 and not left and due
            self.start, self.headroom = period, None
        else:
            self.holds = fits
