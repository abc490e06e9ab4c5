"""How far ahead an event may lie.

An event is refused if it lies more than the limit past both its item's newest period and the
present, unless it is within the limit of today. The present is the newest period of any event,
but no later than today.

Without the clock, one mistyped year would close the item's order and make all real demand late.
So by default the limit stays well under a year.
"""

from fractions import Fraction

from lotstream.planning.calendar import NEVER
from lotstream.planning.events import Advance, Demand, Refusal, Stock
from lotstream.planning.item import Item
from lotstream.planning.memory import Memory
from lotstream.planning.policy import Policy

_NUMBERED_LEAP = 1_000_000
_UNDER_A_YEAR = Fraction(300, 365)
_HARMLESS_YEARS = 10


class Reach:
    def __init__(self, policy: Policy, max_ahead: int | None) -> None:
        year = policy.calendar.per_year
        far = int(year * _HARMLESS_YEARS) if year else _NUMBERED_LEAP
        near = int(year * _UNDER_A_YEAR) if year and not policy.clock else far
        self._near = near if max_ahead is None else max_ahead
        self._far = max(far, self._near)
        self.today: int | None = None
        """The daemon keeps this current. A replay has no today."""

    def check(
        self, event: Demand | Stock | Advance, item: Item | None, memory: Memory, policy: Policy
    ) -> None:
        # An advance closes nothing early, except in dispatch, where the frontier tells the time.
        limit = (
            self._far if type(event) is Advance and "dispatch" not in policy.modes else self._near
        )
        newest = item.mode.newest() if item else NEVER
        if not memory.too_far and event.period <= newest + limit:
            return
        # Later events move the reference, and must not let a second delivery in.
        key = ascii((event.item, event.id, getattr(event, "revision", 0), event.period, limit))
        if key not in memory.too_far:
            if self._within(limit, event.period, newest, self._present(memory)):
                return
            if event.id is not None:
                memory.note_too_far(key)
        raise Refusal(
            "too_far_ahead",
            f"period {policy.calendar.label(event.period)} leaps more than {limit:,} periods "
            f"past {policy.calendar.label(max(newest, self._present(memory)))}; "
            "correct it, or raise max_ahead",
        )

    def _present(self, memory: Memory) -> int:
        """Old demand that is sent again has its own present: the newest period of the stream."""
        return min({memory.stream.newest, self.today or NEVER} - {NEVER}, default=NEVER)

    def _within(self, limit: int, period: int, newest: int, present: int) -> bool:
        if self.today is not None and abs(period - self.today) <= limit:
            return True
        return present == NEVER or period <= max(newest, present) + limit
