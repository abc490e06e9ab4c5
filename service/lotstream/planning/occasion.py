"""The circumstances in which an item is planned."""

from collections.abc import Callable

from msgspec import Struct

from lotstream.planning.decisions import Passage
from lotstream.planning.policy import Policy
from lotstream.planning.terms import Terms


class Occasion(Struct, gc=False):
    policy: Policy
    now: int | None
    """None without the clock, and before its first tick."""
    frontier: int
    """The one that all items share."""
    event: str | None
    """The id of the event at hand."""
    passed: Callable[[str, list[Passage]], None]
    """Hears of an item's periods as they leave its state."""
    tick: bool = False
    flush: bool = False

    def release_for(self, period: int, terms: Terms) -> int | None:
        if terms.mode == "release":
            return self.policy.workdays.release(period, terms.lead)
        return terms.release_by(period)
