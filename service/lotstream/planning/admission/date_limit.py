"""How far ahead an event may lie."""

from fractions import Fraction

from lotstream.planning.events import Advance, Demand, Rejection, Stock
from lotstream.planning.item import Item
from lotstream.planning.memory import Memory
from lotstream.planning.terms import Policy
from lotstream.planning.time import NEVER

_NUMBERED_LIMIT = 1_000_000
_UNDER_A_YEAR = Fraction(300, 365)
_HARMLESS_YEARS = 10


class DateLimit:
    """Rejects an event that lies too far past both its item's newest period and the present.

    The present is the newest period of any event, but no later than today. A period within the
    limit of today passes, but an event with an id that was rejected once stays rejected.

    Without the clock, one mistyped year would close the item's order and make all real demand late,
    so the default limit is then well under a year.
    """

    def __init__(self, policy: Policy, max_ahead: int | None) -> None:
        year = policy.calendar.per_year
        harmless = int(year * _HARMLESS_YEARS) if year else _NUMBERED_LIMIT
        default = int(year * _UNDER_A_YEAR) if year and not policy.clock else harmless
        self._limit = default if max_ahead is None else max_ahead
        self._advance_limit = max(harmless, self._limit)
        self.today: int | None = None
        """The period of the host's date, which the daemon keeps current. A replay has none."""

    def check(
        self, event: Demand | Stock | Advance, item: Item | None, memory: Memory, policy: Policy
    ) -> None:
        # An advance closes nothing early, except in dispatch, where the frontier tells the time.
        harmless = type(event) is Advance and "dispatch" not in policy.modes
        limit = self._advance_limit if harmless else self._limit
        newest = item.mode.newest_period() if item else NEVER
        if not memory.too_far and event.period <= newest + limit:
            return
        present = min({memory.shared.newest, self.today or NEVER} - {NEVER}, default=NEVER)
        near_today = self.today is not None and abs(event.period - self.today) <= limit
        within = near_today or present == NEVER or event.period <= max(newest, present) + limit
        # Later events move the present, and must not let a second delivery of a rejected one in.
        key = ascii((event.item, event.id, getattr(event, "revision", 0), event.period, limit))
        if key not in memory.too_far:
            if within:
                return
            if event.id is not None:
                memory.add_too_far(key)
        raise Rejection(
            "too_far_ahead",
            f"period {policy.calendar.label(event.period)} leaps more than {limit:,} periods "
            f"past {policy.calendar.label(max(newest, present))}; correct it, or raise max_ahead",
        )
