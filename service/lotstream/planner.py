"""`lotstream.Planner`: the daemon's planning in process, without a broker, a store or a clock."""

from collections.abc import Iterable, Iterator
from itertools import chain
from os import PathLike
from typing import Any, NamedTuple

from lotstream import arguments
from lotstream.files.cells import listed
from lotstream.files.forecast_feed import ForecastFeed, ForecastSources, forecast_sources
from lotstream.files.recordings.lines import Line, LineDecoder, LocatedEvent, parse_line
from lotstream.files.recordings.recording import Recording
from lotstream.files.tables import Table
from lotstream.files.timeline import events_in_order, is_unchecked, last_booking
from lotstream.messages import encode
from lotstream.messages.encode import Message
from lotstream.messages.fields import WITHOUT_ID
from lotstream.messages.forecasts import RUN_OUT
from lotstream.messages.names import canonical
from lotstream.mqtt.topics import Topics
from lotstream.planning.admission import DateLimit
from lotstream.planning.decisions import Decision
from lotstream.planning.events import Demand, Event, Export, Flush, Forecast, Tick
from lotstream.planning.exports import ITEM_FAULTS, Receipt
from lotstream.planning.figures import Figures, summarise
from lotstream.planning.planner import NetChangePlanner
from lotstream.planning.rejection import Rejection
from lotstream.planning.terms import Policy
from lotstream.planning.time import FOREVER, Calendar
from lotstream.settings.model import Settings
from lotstream.store.scratch import ScratchMemory


class RejectedEvent(NamedTuple):
    rejection: Rejection
    line: Line | None
    array_index: int | None


def to_message(outcome: Decision | RejectedEvent, calendar: Calendar) -> Message:
    if not isinstance(outcome, RejectedEvent):
        return encode.decision_message(outcome, calendar)
    rejection, line, index = outcome
    topic, payload = (line.topic, line.payload) if line else ("", b"")
    return encode.rejected_message(rejection, topic, payload, index)


class Planner:
    """Takes events, and returns the messages that the daemon would publish for them.

    The keywords are the settings, and a bad one raises ValueError. `items` and `suppliers` are
    each a path, or a mapping from name to terms. In a message, whole numbers are `int` and all
    others `Decimal`.
    """

    def __init__(self, **settings: Any) -> None:
        with arguments.as_value_error():
            checked, read_terms = arguments.read_settings(settings)
            policy = read_terms(checked)
            forecasts = forecast_sources(checked, policy, arguments.warn)
        limit = DateLimit(policy, checked.max_ahead)
        self._start(checked, policy, ScratchMemory(), limit, forecasts)

    def send(self, event: object, topic: str | None = None) -> list[Message]:
        """Plan one event, array of events or tick, given as a dict, a list or JSON text.

        `topic` is the one that it would be published on. A bad event gives a `rejected` message.
        """
        if topic is not None:
            arguments.check_topic(topic, self._settings)
        topic, payload = topic or self._topics.demand, arguments.payload_of(event)
        line = parse_line(1, topic, payload, self._topics, self._fields)
        if self._core.date_limit:  # a daemon's date is that of its clock
            self._core.date_limit.today = self._memory.shared.now
        outcomes: list[Decision | RejectedEvent | Receipt] = []
        for located in self._decoder.events(line):
            outcomes += (own := list(self._plan_all([located])))
            if isinstance(export := located[0], Export) and not own:
                outcomes.append(self._core.receipt(export, None))
        return self._messages(outcomes)

    def replay(self, path: str | PathLike[str], flush: bool = True) -> list[Message]:
        """Plan a table or a recording as `lotstream replay` does, and return the messages.

        With `flush`, all orders close at the end. A file of which nothing can be planned raises
        ValueError.
        """
        core, own_limit, accepted = self._core, self._core.date_limit, self._accepted
        demand = arguments.read_file(path, self._settings, core.policy.calendar)
        if self._feed and isinstance(demand, Table):
            sold = {*self._memory.items, *(item for _, item, _ in demand.net)}
            self._feed.sources.check_codes(sold, arguments.warn)
        events = self._events_in(demand, core.policy)
        core.date_limit = (
            DateLimit(core.policy, self._settings.max_ahead) if is_unchecked(demand) else None
        )
        try:
            outcomes = list(self._plan_all(events))
        finally:
            core.date_limit = own_limit
            if self._feed:
                self._feed.last_booking = FOREVER
        self._decoder.follow(self._memory.shared.now)
        rejected = [one.rejection for one in outcomes if isinstance(one, RejectedEvent)]
        if rejected and self._accepted == accepted:
            raise arguments.all_rejected(path, rejected[0])
        return self._messages(chain(outcomes, self._flush() if flush else ()))

    def ratio(self, item: str | int) -> Message:
        """Return an item's `ratio` message. Raise KeyError if it has had no accepted event."""
        found = self._memory.items[canonical(str(item))]
        figures = found.project(self._memory.shared.workdays).figures
        return _as_received(encode.ratio_message(found.name, figures))

    def summary(self) -> Message:
        """Return the `summary` message, which covers all items."""
        return _as_received(encode.summary_message(self._settings.name, summarise(self._figures())))

    def _start(
        self,
        settings: Settings,
        policy: Policy,
        memory: ScratchMemory,
        limit: DateLimit | None,
        forecasts: ForecastSources | None,
    ) -> None:
        self._settings, self._topics, self._fields = settings, Topics(settings), settings.fields
        self._decoder = LineDecoder(policy.calendar, self._fields)
        self._memory, self._core = memory, NetChangePlanner(memory, policy, limit)
        self._core.apply(policy)
        self._feed = forecasts and ForecastFeed(forecasts, policy, memory)
        self._accepted = self._repeats = self._rejected = self._without_id = 0
        self._has_warned = False

    def _events_in(self, demand: Table | Recording, policy: Policy) -> Iterator[LocatedEvent]:
        notice = self._settings.notice
        if self._feed:
            self._feed.last_booking = last_booking(demand, notice, policy)
            if isinstance(demand, Table):
                self._feed.in_table = {item for _, item, _ in demand.net}
        return events_in_order(demand, notice, policy, self._feed or self._memory)

    def _messages(self, outcomes: Iterable[Decision | RejectedEvent | Receipt]) -> list[Message]:
        name, calendar = self._settings.name, self._core.policy.calendar
        messages = [
            encode.receipt_message(name, one, calendar)
            if isinstance(one, Receipt)
            else _as_received(to_message(one, calendar))
            for one in outcomes
        ]
        while self._core.noticed:
            kind, items = self._core.noticed.popitem()
            arguments.warn(f"{ITEM_FAULTS[kind]}: {listed(sorted(items))}")
        if self._without_id and not self._has_warned:
            self._has_warned = True
            arguments.warn(WITHOUT_ID)
        if run_out := self._core.run_out:
            arguments.warn(f"{RUN_OUT}: {listed(sorted(run_out))}")
            run_out.clear()
        return messages

    def _plan_all(self, events: Iterable[LocatedEvent]) -> Iterator[Decision | RejectedEvent]:
        """Plan decoded events as their outcomes are read, and count them."""
        names_id = "id" in self._fields.names
        for event, line, index in events:
            if self._feed and isinstance(event, Tick):
                yield from self._plan_forecasts(self._feed.before_tick(event.period))
            result = self._plan(event, line, index)
            if isinstance(result, RejectedEvent):
                self._rejected += 1
                yield result
                continue
            if not isinstance(event, Tick | Export):
                self._accepted += 1
                if result is None:
                    self._repeats += 1
                elif names_id and line and type(event) is Demand and event.id is None:
                    self._without_id += 1
            yield from result or ()

    def _flush(self) -> Iterator[Decision | RejectedEvent]:
        """Close all orders, but not for the forecasts that were fed, since no sale will follow."""
        yield from self._plan_forecasts(self._feed.withdrawn() if self._feed else [])
        flushed = self._plan(Flush(), None, None)
        assert isinstance(flushed, Iterator)
        yield from flushed

    def _plan_forecasts(self, forecasts: list[Forecast]) -> list[Decision | RejectedEvent]:
        """Plan those of the feed, whose dates need no checking."""
        core, outcomes = self._core, list[Decision | RejectedEvent]()
        limit, core.date_limit = core.date_limit, None
        for forecast in forecasts:
            result = self._plan(forecast, None, None)
            outcomes += [result] if isinstance(result, RejectedEvent) else result or ()
        core.date_limit = limit
        return outcomes

    def _plan(
        self, event: Event | Rejection, line: Line | None, index: int | None
    ) -> Iterator[Decision] | RejectedEvent | None:
        """Plan a decoded event as its decisions are read. A repeat gives None."""
        if not index:
            self._core.budget.start_message()
        result = event if isinstance(event, Rejection) else self._core.apply(event)
        if isinstance(result, Rejection):
            self._core.tally.note_rejection(result)
            return RejectedEvent(result, line, index)
        return None if result is None else chain.from_iterable(result)

    def _figures(self) -> dict[str, Figures]:
        items, workdays = self._memory.items, self._memory.shared.workdays
        return {name: items[name].project(workdays).figures for name in sorted(items)}


def _as_received(message: Message) -> Message:
    """Return a message as a subscriber reads it."""
    return encode.loads(encode.dumps(message))
