"""Mode `dispatch`: demand comes first, and waits at a cost of h until its batch leaves."""

from fractions import Fraction

from lotstream.planning.context import PlanningContext
from lotstream.planning.decisions import CloseReason, Closing, FailedTest
from lotstream.planning.item_state import ItemState
from lotstream.planning.streaming.base import StreamingMode
from lotstream.planning.terms import Terms
from lotstream.planning.units import from_quantity
from lotstream.sizing.batch import Batch, join_batch
from lotstream.sizing.long_series import batch_due


class DispatchMode(StreamingMode[Batch], tag="dispatch"):
    @staticmethod
    def extend(terms: Terms, lot: Batch | None, period: int, demand: int) -> Batch | None:
        return join_batch(lot, period, demand, terms.scaled_setup, terms.scaled_holding)

    def period_by_shortcut(self, terms: Terms, total: int, context: PlanningContext) -> int | None:
        book, most = self.demand, terms.economic_part_periods
        due = batch_due(book.periods, book.amounts, self.frontier, total, most)
        return due if due is not None and due >= self._now(context) else None

    def closes_in(self, terms: Terms, period: int) -> int | None:
        return period + 1

    def closing(
        self, item: ItemState, lot: Batch, refused: tuple[int, int] | None, context: PlanningContext
    ) -> Closing | None:
        """A batch closes when the period in which it is due has ended."""
        reason: CloseReason
        if self._now(context) > lot.period or (context.is_flush and refused):
            reason, end, test = "bound", lot.period, _failed_test(item.terms, lot)
        elif context.is_flush:
            # Its due period may be far off, and what arrives until then should not all be late.
            reason, end, test = "flush", lot.last, None
        else:
            return None
        return Closing(reason, (lot.first, end), self.demand.net_of_returns(end), lot.held, test)

    def _now(self, context: PlanningContext) -> int:
        """Return the current period. Without a clock, that is the frontier."""
        return self.frontier if context.now is None else context.now


def _failed_test(terms: Terms, batch: Batch) -> FailedTest:
    """Explain why the batch could not wait one period longer."""
    period, h, setup = batch.period + 1, terms.holding_cost, terms.setup_cost
    gap, units = period - batch.pivot, from_quantity(batch.through_pivot)
    values: dict[str, int | Fraction] = {"h": h, "gap": gap, "units": units, "K": setup}
    return FailedTest(period, terms.rule.test, h * gap * units, setup, values, batch.pivot)
