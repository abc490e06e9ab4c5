"""Turns a meter's reading into demand for its item."""

from typing import TypeVar

from msgspec import Struct

from lotstream.errors import excerpt
from lotstream.planning.context import PlanningContext
from lotstream.planning.decisions import LateUnits
from lotstream.planning.events import Demand, Reading
from lotstream.planning.item import Item
from lotstream.planning.meters import AnyMeter, Bin, Button, Counter
from lotstream.planning.mode import needs_mode_release
from lotstream.planning.mrp.checks import check_order_count
from lotstream.planning.mrp.levels import LevelMode
from lotstream.planning.mrp.release import ReleaseMode
from lotstream.planning.rejection import Rejection
from lotstream.planning.time import Calendar

M = TypeVar("M", Counter, Button, Bin)

_MOST_METERS = 1000


class Entered(Struct, frozen=True, gc=False):
    """What a reading has done to its item."""

    booked_to: int | None
    """The period of its demand, if it has brought any."""
    late: LateUnits | None


_NO_DEMAND = Entered(None, None)


def enter_reading(item: Item, reading: Reading, context: PlanningContext) -> Entered | None:
    """Enter a reading. Return None if it has changed nothing, and so need not be kept."""
    if reading.kind == "level":
        return _enter_level(item, reading, context)
    old: AnyMeter
    new: AnyMeter
    if reading.kind == "counter":
        old = _meter(item, reading, Counter)
        new, units = old.read(reading.value)
    else:
        old = _meter(item, reading, Button)
        new, is_press = old.press(reading)
        units = _units_of_a_press(item, reading) if is_press else 0
    if new is old and _is_forgettable(reading):
        return None
    entered = _NO_DEMAND
    if units and not _is_in_position(item, reading, context.policy.calendar):
        line = Demand(item.name, None, reading.period, units)
        entered = Entered(*item.mode.book_consumption(item, line, context))
        context.note_consumption(line)
    item.meters[reading.meter] = new.noting(reading)
    return entered


def _enter_level(item: Item, reading: Reading, context: PlanningContext) -> Entered | None:
    mode = item.mode
    if not isinstance(mode, ReleaseMode):
        raise needs_mode_release("a level", item)
    if mode.last_position():
        cause = "the item has positions, which give its stock; a level would give it a second time"
        raise Rejection("wrong_mode", cause)
    if not isinstance(mode, LevelMode):
        mode = LevelMode.taking_over(mode, reading.period, context.policy.calendar)
    old = _meter(item, reading, Bin)
    new, used, refilled = old.read(reading.value, reading.period, mode.expected(reading.period))
    if new is old and mode is item.mode and _is_forgettable(reading):
        return None
    check_order_count("the fall", max(used, new.units_in_doubt), item.terms)
    item.mode = mode
    late = mode.enter_level(item, reading, (new.noting(reading), used, refilled), context)
    return Entered(mode.today if used > 0 else None, late)


def _meter(item: Item, reading: Reading, kind: type[M]) -> M:
    """Return the meter of a reading. One whose topic has changed its kind starts anew."""
    meter = item.meters.get(reading.meter)
    if meter is None and len(item.meters) >= _MOST_METERS:
        raise Rejection(
            "too_large",
            f"the item has {_MOST_METERS:,} meters already, since each topic is one; "
            f"see whether a level of {excerpt(reading.meter)} changes with every message",
        )
    return meter if isinstance(meter, kind) else kind()


def _is_in_position(item: Item, reading: Reading, calendar: Calendar) -> bool:
    """Tell whether the item's position is from after the reading, and so has its units already."""
    position, time = item.mode.last_position(), reading.time
    if position is None or time is None or reading.timing != "own" or time >= position.as_of:
        return False
    return time != calendar.start(position.period)  # a bare date may stand for a later hour


def _is_forgettable(reading: Reading) -> bool:
    """Tell whether a reading that changes nothing now could not do so when it comes again."""
    return reading.id is None and reading.timing != "retained"


def _units_of_a_press(item: Item, reading: Reading) -> int:
    if reading.timing == "retained":
        cause = "a retained press may be of any age, so it needs a time or an id"
        raise Rejection("retained_without_id", cause)
    if units := reading.quantity or item.terms.modifiers.pack_size:
        return units
    raise Rejection("no_terms", "a press needs the source's quantity, or the item's pack_size")
