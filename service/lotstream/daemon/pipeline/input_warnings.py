"""Warnings about input that is planned without a rejection, but hardly as its sender means it."""

from lotstream.daemon.monitoring.logs import log
from lotstream.daemon.pipeline.batch_log import BatchLog
from lotstream.messages.fields import WITHOUT_ID
from lotstream.messages.forecasts import RUN_OUT
from lotstream.planning.decisions import OrderUpdate
from lotstream.planning.events import Demand, Position, Reading, Snapshot, WireEvent
from lotstream.planning.memory import Memory
from lotstream.planning.streaming.order import USE_RELEASE
from lotstream.planning.time import Calendar

_OUTDATED = "a {} is ignored, since it is not later than the item's last"
_ITEMS_NAMED = 10
_OLD_READING = "a reading is ignored, since it is older than its meter's last; check that clock"
_SAME_ID = (
    "a press is ignored, since its id has come before. "
    "If that is the id of the button, give the source id_field = []"
)
_AFTER_ITS_PERIOD = (
    "an order has closed after the period that it is for, which the fill rate does not show. "
    "Mode order cannot order ahead of live consumption; use mode release with safety_cover"
)


class InputWarnings:
    def __init__(self, memory: Memory, calendar: Calendar, id_field: str | None) -> None:
        self._memory, self._calendar, self._id_field = memory, calendar, id_field
        self._given: set[tuple[str, str | None]] = set()

    def check_ids(self, events: list[WireEvent], batch_log: BatchLog) -> None:
        """Count the demand that lacks an id, if the settings name a field for one."""
        if self._id_field:
            batch_log.without_id = sum(type(e) is Demand and e.id is None for e in events)
            if batch_log.without_id:
                self._once(WITHOUT_ID, id_field=self._id_field)

    def check_repeat(self, repeat: Snapshot, batch_log: BatchLog) -> None:
        """A correction under the old time is a repeat too, and its sender should find out."""
        if not (item := self._memory.item(repeat.item)):
            return
        mode, label = item.mode, self._calendar.instant_label
        last = mode.last_position() if isinstance(repeat, Position) else mode.last_forecast()
        if last and last != repeat:
            text = _OUTDATED.format(type(repeat).__name__.lower())
            times = {"as_of": label(repeat.as_of), "last": label(last.as_of)}
            batch_log.add({"type": text, "item": repeat.item, **times}, warns=True)

    def note_run_out(self, items: set[str], batch_log: BatchLog) -> None:
        """Name some of the items whose forecasts have run out, in one line, and empty the set."""
        if items:
            named = ", ".join(sorted(items)[:_ITEMS_NAMED])
            batch_log.add({"type": RUN_OUT, "items": len(items), "such_as": named}, warns=True)
            items.clear()

    def check_reading(self, repeat: Reading) -> None:
        """Notice a meter whose readings are all repeats, by a slow clock or a constant id."""
        if repeat.kind == "signal" and repeat.id is not None:
            self._once(_SAME_ID, each=repeat.meter, topic=repeat.meter)
        item = self._memory.item(repeat.item)
        meter = item.meters.get(repeat.meter) if item else None
        if meter and repeat.id is None and (repeat.time or meter.last_time) < meter.last_time:
            self._once(_OLD_READING, each=repeat.meter, topic=repeat.meter)

    def check_order(self, closed: OrderUpdate, order_id: str, today: int | None) -> None:
        """Notice that demand of the present has closed an order for the past."""
        failed = closed.order.closing.failed_test if closed.order.closing else None
        if closed.terms.mode != "order" or today is None or failed is None:
            return
        if closed.order.period < today <= failed.period:
            self._once(_AFTER_ITS_PERIOD, order_id=order_id)

    def suggest_mode_release(self, name: str) -> None:
        """Take note of an item with late units."""
        item = None if (USE_RELEASE, None) in self._given else self._memory.item(name)
        if item and item.terms.mode == "order":
            self._once(USE_RELEASE, item=name)

    def _once(self, text: str, each: str | None = None, **fields: object) -> None:
        """Warn the first time only, or the first time for `each` of several."""
        if (text, each) not in self._given:
            self._given.add((text, each))
            log.warning(text, **fields)
