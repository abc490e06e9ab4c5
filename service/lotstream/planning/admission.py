"""The checks that an event must pass before it is planned.

It must not be a repeat, lie too far ahead, or cause more work than one message may.
"""

from fractions import Fraction

from lotstream.errors import excerpt
from lotstream.planning.book import DemandBook
from lotstream.planning.events import (
    Advance,
    Amend,
    Demand,
    Export,
    Forecast,
    Position,
    Reading,
    SeenEvent,
    Snapshot,
    Stock,
    WireEvent,
)
from lotstream.planning.item import Item
from lotstream.planning.memory import Memory
from lotstream.planning.rejection import Rejection
from lotstream.planning.terms import Policy
from lotstream.planning.time import DAY, NEVER, SECOND, Calendar
from lotstream.planning.units import quantity_text

_NUMBERED_LIMIT = 1_000_000
_UNDER_A_YEAR = Fraction(300, 365)
_HARMLESS_YEARS = 10
_MANY_PERIODS = 1000
_MOST_READS = 500_000


def is_repeat(event: WireEvent, old: WireEvent, calendar: Calendar) -> bool:
    """Compare an event with the last one that had its id. Return False for a newer revision.

    An older revision counts as a repeat. Other content under the same id is rejected.
    """
    if isinstance(event, Demand) and isinstance(old, Demand):
        if event.revision != old.revision:
            return event.revision < old.revision
        # A quantity of 0 is the same in any period.
        same_period = event.period == old.period or not event.dated or not event.quantity
        if same_period and event.quantity == old.quantity:
            return True
        earlier = (
            f"quantity {quantity_text(old.quantity)} in period {calendar.label(old.period)}; "
            f"send a revision above {old.revision} to change it"
        )
    elif isinstance(event, Stock) and isinstance(old, Stock):
        if event.quantity == old.quantity and (event.period == old.period or not event.dated):
            return True
        earlier = "another count; give each count its own id"
    elif isinstance(event, Reading) and isinstance(old, Reading):
        if event.value == old.value:
            return True
        earlier = "another reading; if it is the id of the meter, give the source id_field = []"
    elif type(event) is type(old) and event == old:
        return True
    else:
        earlier = f"another event, of type {type(old).__name__.lower()}"
    raise Rejection("id_conflict", f"id already stands for {earlier}")


def inherit_period(undated: Demand, seen: SeenEvent | None, in_position: int | None) -> Demand:
    """Give a revision that names no period the period of the line that it replaces."""
    if undated.revision and in_position is not None:
        return undated._replace(period=in_position)
    if seen:
        return undated._replace(period=seen.as_demand()[0].period)
    if undated.period == NEVER:
        raise Rejection(
            "invalid_period", "period is missing, and no earlier revision has given one"
        )
    return undated


def max_ahead_with_clock(calendar: Calendar) -> int:
    """Return how far ahead demand may lie by default, where a clock tells the time."""
    year = calendar.per_year
    return int(year * _HARMLESS_YEARS) if year else _NUMBERED_LIMIT


class DateLimit:
    """Rejects an event that lies too far past both its item's newest period and the present.

    The present is the newest period of any event, but no later than today. A period within the
    limit of today passes, but an event with an id that was rejected once stays rejected.

    Without the clock, one mistyped year would close the item's order and make all real demand late,
    so the default limit is then well under a year.
    """

    def __init__(self, policy: Policy, max_ahead: int | None) -> None:
        year = policy.calendar.per_year
        harmless = max_ahead_with_clock(policy.calendar)
        default = int(year * _UNDER_A_YEAR) if year and not policy.clock else harmless
        self._limit = default if max_ahead is None else max_ahead
        self._advance_limit = max(harmless, self._limit)
        self.today: int | None = None
        """The period of the host's date, which the daemon keeps current. A replay has none."""
        self.unix_time: float | None = None
        """The host's time. Only the daemon has one."""

    def check_position(self, position: Position, memory: Memory, policy: Policy) -> None:
        """Reject a position from the future, or with a demand line that lies too far ahead."""
        self.check_as_of(position, memory, policy)
        limit = position.period + self._limit
        if position.demand and (last := position.demand[-1]).period > limit:
            where = f"demand line {excerpt(last.id)}: period"
            raise self._too_far_after(position, where, last.period, policy.calendar)
        if position.dependent and (line := position.dependent[-1]).period > limit:
            where = f"dependent line of {excerpt(line.parent)}: period"
            raise self._too_far_after(position, where, line.period, policy.calendar)

    def check_forecast(self, forecast: Forecast, memory: Memory, policy: Policy) -> None:
        """Reject a forecast from the future, or one that reaches too far ahead."""
        self.check_as_of(forecast, memory, policy)
        if forecast.buckets and (last := forecast.buckets[-1].last) > forecast.period + self._limit:
            raise self._too_far_after(forecast, "the last bucket's end", last, policy.calendar)

    def check_as_of(self, event: Snapshot | Export, memory: Memory, policy: Policy) -> None:
        """Reject a time in the future, since every true one would then be a repeat.

        It may be less than a day ahead of the host's clock, or without one be of the next workday
        after the last tick.
        """
        calendar, now, present = policy.calendar, memory.shared.now, None
        if self.unix_time is not None:
            if event.as_of >= self.unix_time * SECOND + DAY:
                clock = calendar.instant_label(int(self.unix_time) * SECOND)
                present = f"the host's clock says {clock}"
        elif now is not None and event.period > policy.workdays.on_or_after(now + 1):
            present = f"the last tick was {calendar.label(now)}"
        if present:
            as_of = calendar.instant_label(event.as_of)
            raise Rejection("too_far_ahead", f"as_of {as_of} is in the future; {present}")

    def _too_far_after(
        self, event: Snapshot, what: str, period: int, calendar: Calendar
    ) -> Rejection:
        return Rejection(
            "too_far_ahead",
            f"{what} {calendar.label(period)} lies more than {self._limit:,} periods after as_of, "
            f"which is in {calendar.label(event.period)}; correct either, or raise max_ahead",
        )

    def check(
        self,
        event: Demand | Stock | Amend | Reading | Advance,
        item: Item | None,
        memory: Memory,
        policy: Policy,
    ) -> None:
        """Reject an event whose period lies too far past its item's demand and the present."""
        if event.period is None:
            return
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


class ReplanBudget:
    """A limit on the work that one message can cause, so that no item holds up the others for long.

    A change far back in a long book can mean reading the book again. One such change takes
    milliseconds, but an array of thousands would take minutes.
    """

    def __init__(self) -> None:
        self._reads_before: dict[str, int] = {}
        """For each item with a long book, its reads when the current message first named it."""

    def start_message(self) -> None:
        self._reads_before.clear()

    def check(self, item: str, book: DemandBook) -> None:
        """Reject further demand for an item once this message has used up its reads."""
        if len(book.periods) <= _MANY_PERIODS:
            return
        if book.reads - self._reads_before.setdefault(item, book.reads) > _MOST_READS:
            raise Rejection(
                "too_large",
                f"the item has over {_MANY_PERIODS:,} open periods, and this array has made "
                f"planning read them again past the limit of {_MOST_READS:,} reads; "
                "send the rest again, sorted by period or in smaller arrays",
            )
