"""Mode `order`: an order comes first, and its units wait in stock for their demand."""

from lotstream.planning.decisions import Closing, Ending, Trigger, failed_test
from lotstream.planning.modes.base import Standing
from lotstream.planning.modes.streaming import Streaming
from lotstream.planning.occasion import Occasion
from lotstream.planning.terms import Terms
from lotstream.sizing.leaps import fits_one_order
from lotstream.sizing.lot import Lot, extend_lot, open_lot
from lotstream.sizing.rules import HStar, whole_lot

USE_RELEASE = (
    "mode order has made units late; mode release is made for demand that is booked ahead, "
    "in any order, with lead times"
)


class Ordering(Streaming[Lot], tag="order"):
    @staticmethod
    def take(terms: Terms, lot: Lot | None, period: int, demand: int) -> Lot | None:
        if lot is None:
            return open_lot(period, demand)
        longer = extend_lot(lot, period, demand, terms.holding * (period - lot.period), terms.setup)
        left, right = terms.rule.sides(longer, terms.setup)
        return longer if left <= right else None

    def leap(self, terms: Terms, end: int, total: int, occasion: Occasion) -> int | None:
        periods, amounts = self.demand.periods, self.demand.amounts
        start, due = periods[0], terms.release_by(periods[0])
        if not isinstance(terms.rule, HStar) or (
            occasion.now is not None and due is not None and due <= occasion.now
        ):
            return None
        return start if fits_one_order(periods, amounts, 0, end, total, start, terms.room) else None

    def due(self, terms: Terms, period: int) -> int | None:
        return terms.release_by(period)

    def headroom(self, terms: Terms, lot: Lot) -> int | None:
        return lot.headroom if isinstance(terms.rule, HStar) else None

    def closing(
        self, item: Standing, lot: Lot, refused: tuple[int, int] | None, occasion: Occasion
    ) -> Closing | None:
        if refused:
            return self._at_bound(item, lot, *refused)
        reason: Ending
        now, lead = occasion.now, item.terms.lead_time
        if now is not None and lead is not None and lot.period - now <= lead:
            n = lot.period - now
            reason, trigger = "deadline", Trigger(now, "n > L", n, lead, {"n": n, "L": lead})
        elif occasion.flush:
            reason, trigger = "flush", None
        else:
            return None
        # It covers no further than its demand, so that later periods can still get their own order.
        series = self.demand.series(lot.last)
        return Closing(reason, (lot.period, lot.last), series, lot.held, trigger)

    def _at_bound(self, item: Standing, lot: Lot, period: int, demand: int) -> Closing:
        terms = item.terms
        longer = extend_lot(lot, period, demand, terms.holding * (period - lot.period), terms.setup)
        series = self.demand.series(period)
        kept = terms.rule.keep(series, terms.setup, terms.holding, item.account.past(terms))
        needs = demand + (longer.headroom or 0) + 1
        if series[kept][0] < period:
            lot = whole_lot(series[:kept], terms.setup, terms.holding)
            if terms.rule.guarded:  # the guard counted on all of that period's demand
                needs = series[kept][1]
        return Closing(
            "bound",
            (lot.period, series[kept][0] - 1),
            series[:kept],
            lot.held,
            failed_test(terms, longer),
            needs,
        )
