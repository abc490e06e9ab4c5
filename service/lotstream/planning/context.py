"""What an item is told when it is replanned."""

from collections.abc import Callable, Sequence

from msgspec import Struct

from lotstream.planning.events import Demand
from lotstream.planning.figures.records import Record
from lotstream.planning.terms import Policy
from lotstream.planning.time import NEVER


class PlanningContext(Struct, gc=False):
    """The settings, the time and the event under which an item is replanned."""

    policy: Policy
    now: int | None
    """The current period. It is None without the clock, and before the first tick."""
    frontier: int
    """The frontier that all items share. An item's own may be further ahead."""
    event_id: str | None
    archive: Callable[[str, Sequence[Record]], None] = lambda item, records: None
    """It is called with an item's name and records when those become final."""
    is_tick: bool = False
    is_flush: bool = False
    note_consumption: Callable[[Demand], None] = lambda used: None
    """It is called with the demand that a meter has shown, or below 0 has taken back."""
    note_run_out: Callable[[str], None] = lambda item: None
    """It is called with an item's name when the last bucket of its forecast has passed."""
    newest_change: int = NEVER
    """The latest `as_of` of any item's position that differed from the one before."""
