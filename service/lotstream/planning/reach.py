"""How far ahead an event may lie.

Without the clock, an event pulls its item's frontier along and closes the order before it. One
mistyped year would then make all real demand late, so by default a leap stays under a year.
"""

from fractions import Fraction

from lotstream.planning.events import Advance, Demand, Refusal
from lotstream.planning.item import NEVER
from lotstream.planning.policy import Policy

_NUMBERED_LEAP = 1_000_000
_NEARLY_A_YEAR = Fraction(360, 365)
_HARMLESS_YEARS = 10


class Reach:
    def __init__(self, policy: Policy, max_ahead: int | None) -> None:
        self._calendar = policy.calendar
        year = policy.calendar.per_year
        far = int(year * _HARMLESS_YEARS) if year else _NUMBERED_LEAP
        near = int(year * _NEARLY_A_YEAR) if year and not policy.clock else far
        self.leap = near if max_ahead is None else max_ahead
        """Periods that demand may lie past its item's newest."""
        self._advance = max(far, self.leap)
        self.today: int | None = None
        """The daemon keeps this current. A replay has no today."""

    def check(self, event: Demand | Advance, item_newest: int, stream_newest: int) -> None:
        limit = self.leap if type(event) is Demand else self._advance
        period, today = event.period, self.today
        if period <= item_newest + limit or (today is not None and abs(period - today) <= limit):
            return
        # Old demand that is sent again has its own present: the newest period of the stream.
        presents = [p for p in (stream_newest, today) if p is not None and p != NEVER]
        if not presents or period <= min(presents) + limit:
            return
        label = self._calendar.label
        raise Refusal(
            "too_far_ahead",
            f"period {label(period)} is more than {limit:,} periods after "
            f"{label(max(item_newest, min(presents)))}; correct it, or raise max_ahead",
        )
