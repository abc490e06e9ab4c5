"""Takes the bookings out of a stream of events, ticks and positions."""

from collections import defaultdict
from collections.abc import Iterable
from operator import attrgetter

from lotstream.planning.events import Amend, Demand, Event, Forecast, Position, Stock, Tick
from lotstream.planning.mrp.anticipation import net_bookings
from lotstream.planning.mrp.positions.bookings import (
    booked_on,
    bookings_between_positions,
    first_due,
)
from lotstream.planning.mrp.positions.sales import CountedSales
from lotstream.planning.terms import Policy
from lotstream.planning.time import NEVER
from lotstream.store.scratch import ScratchMemory
from lotstream.tuning.history import Booking, BookingsByItem, ForecastsByItem, SentForecast


def from_positions(positions: Iterable[Position], policy: Policy) -> BookingsByItem:
    """Return the sales lines in one position of each item."""
    log = BookingLog()
    log.journal(policy)
    for position in positions:
        log.journal_position(position, None)
    return log.bookings()


class BookingLog(ScratchMemory):
    """A planner's memory that notes the demand which the planner accepts.

    Counts, amendments and the supply in positions answered the orders of that time, which a
    backtest replaces. So they are left out.
    """

    def __init__(self) -> None:
        super().__init__()
        self.policy: Policy | None = None
        """The terms that came last."""
        self.left_out = 0
        """The number of counts and amendments."""
        self._first_tick: int | None = None
        self._bookings: BookingsByItem = defaultdict(list)
        self._forecasts: ForecastsByItem = defaultdict(list)
        self._sales: dict[str, CountedSales] = {}
        self._positions_from: dict[str, int] = {}
        """For each item with positions, the first period that those answer for."""

    def bookings(self) -> BookingsByItem:
        """Return what was noted. Events from before the first tick count as booked at that tick."""
        first = self._first_tick or 0

        def dated(one: Booking) -> Booking:
            if one.booked > NEVER:
                return one
            return one._replace(booked=first, due=max(one.due, first))

        return {
            item: sorted(map(dated, bookings), key=attrgetter("booked"))
            for item, bookings in self._bookings.items()
            if bookings
        }

    def forecasts(self) -> ForecastsByItem:
        """Return the forecasts that were noted, each with when it came."""
        before_ticks = (self._first_tick or 0) - 1
        return {
            item: [sent._replace(known_in=max(sent.known_in, before_ticks)) for sent in own]
            for item, own in self._forecasts.items()
        }

    def journal_forecast(self, forecast: Forecast, last: Forecast | None) -> None:
        now = NEVER if self.shared.now is None else self.shared.now
        own = self._forecasts[forecast.item]
        if own and (buckets := own[-1].forecast.buckets) == forecast.buckets:
            forecast = forecast._replace(buckets=buckets)  # so a night without change takes no room
        own.append(SentForecast(now, forecast))

    def journal(self, event: Event, booked_to: int | None = None) -> None:
        if isinstance(event, Policy):
            self.policy = event
        elif isinstance(event, Tick) and self._first_tick is None:
            self._first_tick = event.period
        elif isinstance(event, Demand) and event.item not in self._sales:
            assert booked_to is not None
            self._note_line(event, booked_to)
        if isinstance(event, Stock | Amend):
            self.left_out += 1
        super().journal(event, booked_to)

    def note_consumption(self, used: Demand) -> None:
        if used.item not in self._sales:
            now, units = NEVER if self.shared.now is None else self.shared.now, used.quantity
            due = max(used.period, now)
            self._bookings[used.item].append(Booking(now, due, units, units, learnt=units))

    def journal_position(self, position: Position, last: Position | None) -> None:
        """Note what a position changes. From an item's first one on, its events are not needed."""
        assert self.policy
        item, today = position.item, position.period
        if last is None:
            start = first_due(position.demand, today)
            self._sales[item], self._positions_from[item] = CountedSales(), start
            self._bookings[item] = [one for one in self._bookings[item] if one.due < start]
        old = last.demand if last else ()
        changes = self._sales[item].update(old, position, self.policy.calendar)
        booked_in = max(today - 1, last.period if last else NEVER)
        found = []
        for sign, lines in ((1, changes.booked), (-1, changes.taken_back)):
            for line in lines:
                booked, units = booked_on(line, booked_in), sign * line.quantity
                due = max(line.period, booked)
                found.append(Booking(booked, due, units, units, late_by=due - line.period))
        learnt = bookings_between_positions(changes, booked_in)
        found += (Booking(booked, due, learnt=units) for booked, due, units in learnt)
        self._bookings[item] += (one for one in found if one.due >= self._positions_from[item])

    def _note_line(self, line: Demand, booked_to: int) -> None:
        now, replaced = NEVER if self.shared.now is None else self.shared.now, []
        bookings = self._bookings[line.item]
        if seen := line.id is not None and self.seen(line.item, line.id):
            old, old_booked_to = seen.as_demand()
            if (old.period, old.quantity) == (line.period, line.quantity):
                return
            replaced.append((old_booked_to, old.quantity))
            bookings.append(_booking(now, old, old_booked_to, -1))
        bookings.append(_booking(now, line, booked_to, 1))
        learnt = net_bookings(replaced, [(booked_to, line.quantity)])
        bookings += (Booking(now, due, learnt=units) for due, units in learnt)


def _booking(now: int, line: Demand, booked_to: int, sign: int) -> Booking:
    """Return the booking of a line, or with the sign -1 its taking back."""
    quantity, units = sign * line.quantity, sign * max(line.quantity, 0)
    return Booking(now, booked_to, quantity, units, late_by=booked_to - line.period)
