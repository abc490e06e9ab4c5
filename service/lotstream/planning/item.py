"""One item: its state, and the mode that plans it."""

from typing import NamedTuple

from msgspec import structs

from lotstream.planning.context import PlanningContext
from lotstream.planning.decisions import Advice, Decision, LateUnits, OrderUpdate, closed_orders
from lotstream.planning.events import Position
from lotstream.planning.figures.history import Projection
from lotstream.planning.item_state import ItemState
from lotstream.planning.mode import NextReview, needs_mode_release
from lotstream.planning.mrp.checks import check_position
from lotstream.planning.mrp.levels import LevelMode
from lotstream.planning.mrp.lot_sizing import PlannedLot
from lotstream.planning.mrp.plan import Plan
from lotstream.planning.mrp.positions.mode import PositionMode
from lotstream.planning.mrp.release import ReleaseMode
from lotstream.planning.streaming.dispatch import DispatchMode
from lotstream.planning.streaming.order import OrderMode
from lotstream.planning.terms import Terms
from lotstream.planning.time import NEVER, Workdays

AnyMode = OrderMode | DispatchMode | ReleaseMode | PositionMode | LevelMode

MODES: dict[str, type[AnyMode]] = {
    "order": OrderMode,
    "dispatch": DispatchMode,
    "release": ReleaseMode,
}


class PositionStamp(NamedTuple):
    """What it takes to tell whether an item lacks a fresh position."""

    as_of: int | None
    """The time of its position. It is NEVER while it waits for one after a recovery."""
    is_in_use: int
    """1 if it has open lines or a forecast, and so may be ordered for, unless events feed it."""


NO_POSITION = PositionStamp(None, 0)


class Item(ItemState, kw_only=True):
    mode: AnyMode

    @classmethod
    def new(cls, name: str, terms: Terms, numbers_after: int = 0) -> "Item":
        item = cls(name, terms, mode=MODES[terms.mode].for_new_item(terms))
        item.skip_numbers(numbers_after)
        return item

    def replan(self, terms: Terms, context: PlanningContext) -> list[Decision]:
        """Bring the orders in line with the book, and take on `terms` as soon as they may apply."""
        if context.frontier > NEVER:
            self.mode.advance_frontier(context.frontier)
        decisions: list[Decision] = []
        while True:
            if terms is not self.terms and (
                self.open_period is None or self.terms_apply_at_once(terms)
            ):
                if terms.mode != self.terms.mode:
                    decisions += self._switch_mode(terms, context)
                self.terms = terms
            if not self.mode.replan(self, context, decisions):
                return decisions
            if isinstance(self.mode, LevelMode):
                self.mode = ReleaseMode.continuing(self.mode)

    def release_line(
        self,
        plan: Plan | None,
        lot: PlannedLot | None,
        context: PlanningContext,
        decisions: list[Decision],
    ) -> None:
        """End the review that gave this plan, and close any lot that a purchase order has."""
        assert isinstance(self.mode, ReleaseMode)
        if plan and lot:
            decisions += self.mode.release_line(self, plan, lot, context)
        if self.mode.announce(self, plan, context, decisions):
            self.mode = ReleaseMode.continuing(self.mode)
            decisions += self.replan(self.terms, context)

    def enter_position(
        self, position: Position, terms: Terms, context: PlanningContext
    ) -> LateUnits | None:
        """Replace the item's stock and lines. Return any units that become late.

        `terms` are those that it has with this position. They say what it passes on.
        """
        if not isinstance(self.mode, ReleaseMode):
            raise needs_mode_release("position", self)
        if position.passed_on and terms.mode == "release":
            self.terms = terms
        check_position(position, self.terms)
        if not isinstance(self.mode, PositionMode):
            self.mode = PositionMode.taking_over(self.mode, self, position.period, context)
        return self.mode.enter_position(self, position, context)

    def position_stamp(self) -> PositionStamp:
        mode = self.mode
        if not (isinstance(mode, PositionMode) and mode.position):
            return NO_POSITION
        if mode.recovered_at:
            return PositionStamp(NEVER, 1)
        is_planned = mode.ledger.demand.periods or mode.ledger.receipts or mode.forecast_in_force
        is_in_use = bool(is_planned) and not mode.is_fed_by_events
        return PositionStamp(mode.position.as_of, int(is_in_use))

    def terms_apply_at_once(self, terms: Terms) -> bool:
        """Tell whether these terms would apply without waiting for the open order to close."""
        return self.mode.takes_terms_at_once or MODES[terms.mode].takes_terms_at_once

    def next_review(self) -> NextReview:
        return self.mode.next_review(self)

    def project(self, workdays: Workdays) -> Projection:
        return self.mode.project(self, workdays)

    def planned_orders(self, flush: PlanningContext) -> list[OrderUpdate]:
        """Return the orders that a flush would close. Change no state."""
        copy = structs.replace(self, account=self.account.copy(), mode=self.mode.copy_for_flush())
        return list(closed_orders(copy.replan(self.terms, flush)))

    def _switch_mode(self, terms: Terms, context: PlanningContext) -> list[Decision]:
        """Hand the item to the mode of these terms, and withdraw the advice of the old one."""
        had_advice = self.mode.published_advice()
        self.mode = MODES[terms.mode].switched_from(self.mode, self, context)
        self.guaranteed &= terms.rule.proved or self.open_period is None
        return [Advice(self.name, [])] if had_advice else []
