"""Mode `dispatch`: demand comes first, and waits for its batch. It mirrors `ordering`."""

from lotstream.planning.decisions import Closing, Ending, Trigger
from lotstream.planning.modes.base import Standing
from lotstream.planning.modes.streaming import Streaming
from lotstream.planning.occasion import Occasion
from lotstream.planning.terms import Terms
from lotstream.planning.units import from_quantity
from lotstream.sizing.batch import Batch, join_batch
from lotstream.sizing.leaps import batch_due


class Dispatching(Streaming[Batch], tag="dispatch"):
    @staticmethod
    def take(terms: Terms, lot: Batch | None, period: int, demand: int) -> Batch | None:
        return join_batch(lot, period, demand, terms.setup, terms.holding)

    def leap(self, terms: Terms, end: int, total: int, occasion: Occasion) -> int | None:
        periods = self.demand.periods
        due = batch_due(periods, self.demand.amounts, end, total, terms.room)
        return due if due >= max(periods[end - 1], self._now(occasion)) else None

    def _now(self, occasion: Occasion) -> int:
        """Without a clock the frontier tells the time."""
        return self.frontier if occasion.now is None else occasion.now

    def due(self, terms: Terms, period: int) -> int | None:
        return period + 1

    def closing(
        self, item: Standing, lot: Batch, refused: tuple[int, int] | None, occasion: Occasion
    ) -> Closing | None:
        """A batch closes when its period has ended."""
        reason: Ending
        if self._now(occasion) > lot.period or (occasion.flush and refused):
            reason, end, trigger = "bound", lot.period, _trigger(item.terms, lot)
        elif occasion.flush:
            # Its due period may be far off, and what arrives until then should not all be late.
            reason, end, trigger = "flush", lot.last, None
        else:
            return None
        return Closing(reason, (lot.first, end), self.demand.series(end), lot.held, trigger)


def _trigger(terms: Terms, batch: Batch) -> Trigger:
    gap = batch.period + 1 - batch.pivot
    units = from_quantity(batch.through_pivot)
    return Trigger(
        batch.period + 1,
        terms.rule.test,
        terms.holding_cost * gap * units,
        terms.setup_cost,
        {"h": terms.holding_cost, "gap": gap, "units": units, "K": terms.setup_cost},
        batch.pivot,
    )
