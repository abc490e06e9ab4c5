"""Mode `order`: an order comes first, and its units wait in stock for their demand."""

from lotstream.planning.context import PlanningContext
from lotstream.planning.decisions import CloseReason, Closing, FailedTest, failed_test
from lotstream.planning.item_state import ItemState
from lotstream.planning.streaming.base import StreamingMode
from lotstream.planning.terms import Terms
from lotstream.sizing.long_series import fits_one_order
from lotstream.sizing.lot import Lot, extend_lot, open_lot
from lotstream.sizing.rules import HStar, whole_lot

USE_RELEASE = (
    "mode order has made units late; mode release is made for demand that is booked ahead, "
    "in any order, with lead times"
)


class OrderMode(StreamingMode[Lot], tag="order"):
    @staticmethod
    def extend(terms: Terms, lot: Lot | None, period: int, demand: int) -> Lot | None:
        if lot is None:
            return open_lot(period, demand)
        rate = terms.scaled_holding * (period - lot.period)
        longer = extend_lot(lot, period, demand, rate, terms.scaled_setup)
        left, right = terms.rule.sides(longer, terms.scaled_setup)
        return longer if left <= right else None

    def period_by_shortcut(self, terms: Terms, total: int, context: PlanningContext) -> int | None:
        book, start = self.demand, self.demand.periods[0]
        if not isinstance(terms.rule, HStar) or _release_reached(terms, start, context):
            return None
        span, most = (start, self.frontier), terms.economic_part_periods
        fits = fits_one_order(book.periods, book.amounts, span, total, start, most)
        return start if fits else None

    def closes_in(self, terms: Terms, period: int) -> int | None:
        return terms.release_by(period)

    def headroom(self, terms: Terms, lot: Lot) -> int | None:
        return lot.headroom if isinstance(terms.rule, HStar) else None

    def closing(
        self, item: ItemState, lot: Lot, refused: tuple[int, int] | None, context: PlanningContext
    ) -> Closing | None:
        if refused:
            return self._closing_by_rule(item, lot, *refused)
        reason: CloseReason
        if context.now is not None and _release_reached(item.terms, lot.period, context):
            n, lead = lot.period - context.now, item.terms.lead_time
            reason = "deadline"
            test = FailedTest(context.now, "n > L", n, lead, {"n": n, "L": lead})
        elif context.is_flush:
            reason, test = "flush", None
        else:
            return None
        # It covers no further than its demand, so that later periods can still get their own order.
        served = self.demand.net_of_returns(lot.last)
        return Closing(reason, (lot.period, lot.last), served, lot.held, test)

    def _closing_by_rule(self, item: ItemState, lot: Lot, period: int, demand: int) -> Closing:
        """Close the lot before the refused period, or earlier if the rule looks back."""
        terms, series = item.terms, self.demand.net_of_returns(period)
        setup, holding = terms.scaled_setup, terms.scaled_holding
        too_long = extend_lot(lot, period, demand, holding * (period - lot.period), setup)
        kept = terms.rule.keep(series, setup, holding, item.account.past(terms))
        next_period, next_demand = series[kept]
        min_next_demand = demand + (too_long.headroom or 0) + 1  # the least that fails the test
        if next_period < period:
            lot = whole_lot(series[:kept], setup, holding)
            if terms.rule.guarded:  # the guard counted on all of that period's demand
                min_next_demand = next_demand
        covers, test = (lot.period, next_period - 1), failed_test(terms, too_long)
        return Closing("bound", covers, series[:kept], lot.held, test, min_next_demand)


def _release_reached(terms: Terms, period: int, context: PlanningContext) -> bool:
    """Tell whether the clock has reached the release date of an order for this period."""
    release = terms.release_by(period)
    return release is not None and context.now is not None and release <= context.now
