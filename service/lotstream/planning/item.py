"""One item: its standing, and the mode that plans it."""

from lotstream.planning.calendar import NEVER
from lotstream.planning.decisions import Decision, Shortfall
from lotstream.planning.modes.base import Prospect, Standing
from lotstream.planning.modes.dispatching import Dispatching
from lotstream.planning.modes.ordering import Ordering
from lotstream.planning.modes.releasing import Releasing
from lotstream.planning.occasion import Occasion
from lotstream.planning.ratio import Figures
from lotstream.planning.terms import Terms
from lotstream.planning.workdays import Workdays

AnyMode = Ordering | Dispatching | Releasing

MODES: dict[str, type[AnyMode]] = {"order": Ordering, "dispatch": Dispatching, "release": Releasing}


class Item(Standing, kw_only=True):
    mode: AnyMode

    @classmethod
    def new(cls, name: str, terms: Terms) -> "Item":
        return cls(name, terms, mode=MODES[terms.mode].start(terms))

    def replan(self, terms: Terms, occasion: Occasion) -> list[Decision]:
        """Bring the orders in line with the book. `terms` are those for the next order."""
        if occasion.frontier != NEVER:
            self.mode.advance(occasion.frontier)
        news: list[Decision] = []
        while True:
            # An order of mode release is mere notice until it closes, so new terms need not wait.
            if terms is not self.terms and (
                self.open_period is None or "release" in (terms.mode, self.terms.mode)
            ):
                if terms.mode != self.terms.mode:
                    self.mode = MODES[terms.mode].take_over(self.mode, self, occasion)
                self.terms = terms
            if not self.mode.decide(self, occasion, news):
                return news

    def alarms(self) -> tuple[int | None, int | None]:
        return self.mode.alarms(self)

    def prospect(self, workdays: Workdays) -> Prospect:
        return self.mode.prospect(self, workdays)

    def shortfalls(self, workdays: Workdays) -> list[Shortfall]:
        return self.mode.shortfalls(self, workdays)

    def figures(self, workdays: Workdays) -> Figures:
        return self.mode.figures(self, workdays)
