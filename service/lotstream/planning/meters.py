"""Meters, whose readings stand for demand: a counter, a button, and a bin on a scale.

A meter never changes. A reading gives a new one, so a reading that is rejected later on leaves the
old one in place. If the reading says nothing new, the meter comes back as it is.

A wrong order cannot be taken back, so a reading that is in doubt counts for nothing until a later
one bears it out. Nothing is lost by that, since a counter and a bin always show their whole total.
"""

from typing import Self

from msgspec import Struct
from msgspec.structs import replace

from lotstream.planning.events import Reading
from lotstream.planning.time import NEVER, SECOND
from lotstream.planning.units import MICRO

_SAME_PRESS = 10 * SECOND
_ERROR_CODES_ABOVE = 1000 * MICRO
"""A reading of up to so many units is never taken for an overload, or a first step for a leap."""


class Meter(Struct, frozen=True, tag_field="kind", omit_defaults=True, gc=False):
    """What it takes to know a reading again."""

    last_value: int | None = None
    """That of the last reading that changed anything."""
    last_time: int = NEVER
    last_retained: int | None = None
    """The value of the last reading that came as a retained message."""

    def has_counted(self, reading: Reading) -> bool:
        """Tell a repeat by its own time, or a retained message by its value."""
        if reading.timing == "own":
            same = (reading.time, reading.value) == (self.last_time, self.last_value)
            return same or (reading.time is not None and reading.time < self.last_time)
        known = self.last_value, self.last_retained
        return reading.timing == "retained" and reading.value in known

    def noting(self, reading: Reading) -> Self:
        """Return this meter, with a reading as its last."""
        time = NEVER if reading.time is None else reading.time
        retained = reading.value if reading.timing == "retained" else self.last_retained
        return replace(self, last_value=reading.value, last_time=time, last_retained=retained)


class Counter(Meter, frozen=True, tag="counter"):
    """A running total. Demand is what it rises by."""

    total: int | None = None
    """The highest reading since the last reset."""
    doubted: int | None = None
    """A reading far below or above the total. It is a glitch, unless the counter rises from it."""
    before_reset: int = 0
    before_spike: int = 0
    """The total before the last step, if that was ten times any earlier one."""
    largest_step: int = 0

    def read(self, value: int) -> tuple["Counter", int]:
        """Return the counter after a reading, and the demand that this adds."""
        total = self.total
        if total is None:
            return replace(self, total=value), 0
        step = value - total
        if 0 < step <= self.largest_step:  # most steps, which need none of the checks below
            return replace(self, total=value, doubted=None, before_spike=0), step
        if step > 10 * self.largest_step and self._is_back_from_a_false_reset(total, value):
            counted = self.before_reset + total
            return self._at(max(value, counted), before_reset=0), max(value - counted, 0)
        if step == 0 or -total < 10 * step < 0:  # a dip of under a tenth is noise
            return self if self.doubted is None else replace(self, doubted=None), 0
        is_leap = self._is_leap(total, value)
        if step > 0 and not is_leap:
            before_spike = total if step > 10 * self.largest_step > 0 else 0
            return self._at(value, before_spike, largest_step=max(step, self.largest_step)), step
        doubted = self.doubted
        if doubted is None or value <= doubted or is_leap != (doubted > total):
            return self if value == doubted else replace(self, doubted=value), 0
        if is_leap:
            return self._at(value, largest_step=max(value - doubted, self.largest_step)), step
        if (
            0 < self.before_spike <= doubted < self.before_spike * 11 // 10
        ):  # the spike was a glitch
            return self._at(value), value - doubted
        return self._at(value, before_reset=total), value

    def _at(self, total: int, before_spike: int = 0, **others: int) -> "Counter":
        return replace(self, total=total, doubted=None, before_spike=before_spike, **others)

    def _is_leap(self, total: int, value: int) -> bool:
        """Tell whether a rise is so large that it may be an error code, such as 65535."""
        step, largest = value - total, self.largest_step
        if not largest:
            return value > max(10 * total, _ERROR_CODES_ABOVE) and total > 0
        return step > (100 if value > 10 * total else 1000) * largest

    def _is_back_from_a_false_reset(self, total: int, value: int) -> bool:
        """Tell whether a counter that seemed to start again is at its old total, as after 0, 3."""
        old = self.before_reset
        return 10 * total < old <= value < 2 * old


class Button(Meter, frozen=True, tag="signal"):
    """A signal, such as a kanban button. Each press is one container of demand."""

    pressed_at: int = NEVER
    """The time of the last press that counted, if that is known."""

    def press(self, reading: Reading) -> tuple["Button", bool]:
        """Return the button after a message, and whether that is a new press."""
        if reading.time is None or reading.timing not in ("own", "live"):
            return replace(self, pressed_at=NEVER), True
        if abs(reading.time - self.pressed_at) < _SAME_PRESS:
            return replace(self), False  # a new meter, since its payload may come again as retained
        return replace(self, pressed_at=reading.time), True


class Expected(Struct, frozen=True, gc=False):
    """What a bin's item has on order and keeps, by which a rise is told from noise."""

    order: int
    """The quantity of the oldest order that has not come yet, or 0."""
    order_is_due: bool
    safety_stock: int
    lift_periods: int
    """A bin that reads empty or overloaded for so many periods is believed."""


class Bin(Meter, frozen=True, tag="level"):
    """What a bin holds. Demand is what it falls by.

    `level` follows every fall but only a large rise, so noise adds no more than its own height to
    the demand between two refills. A bin that suddenly reads empty may only have been lifted.
    """

    level: int | None = None
    highest: int = 0
    last_fall: int = 0
    """What the last reading fell by, if it fell, in the period `fell_in`."""
    fell_in: int = NEVER
    largest_fall: int = 0
    """Of those before the last."""
    empty_since: int | None = None
    """The period since which it reads empty, although `level` says otherwise."""
    left: int = 0
    """What it has read meanwhile."""
    overloaded_since: int | None = None
    """The period since which it reads far more than it has ever held."""

    @property
    def units_in_doubt(self) -> int:
        """What it held before it read empty. They are used up, unless it was only lifted."""
        return 0 if self.empty_since is None else (self.level or 0) - self.left

    def read(self, value: int, period: int, expected: Expected) -> tuple["Bin", int, int]:
        """Return the bin after a reading, the units that were used, and those that were put in.

        The units used are below 0 if the last fall may have been the start of a lift.
        """
        level, value = self.level, max(value, 0)
        if level is None:
            return replace(self, level=value, highest=value), 0, 0
        size = max(self.highest, expected.order, expected.safety_stock)
        if size and value > max(10 * size, _ERROR_CODES_ABOVE):
            if (since := self.overloaded_since) is None:
                return replace(self, overloaded_since=period), 0, 0
            if period < since + expected.lift_periods or value == self.last_value:
                return self, 0, 0
        if self._reads_empty(level, value):
            return self._lifted(level, value, period)

        least_refill = size // 10
        if expected.order:  # but noise must not pass for a tiny order
            least_refill = min(least_refill, max(expected.order // 2, size // 100))
        used, refilled = max(level - value, 0), 0
        if self.empty_since is not None and self._reads_empty(level, self.left):
            if self._holds_the_order(level, value, expected, least_refill):
                used, refilled = level - self.left, value - self.left
            elif self._is_freak(level, used):  # it may be only half on the scale
                return replace(self, left=value), 0, 0
        if not used and value - level >= least_refill:
            refilled = value - level
        level += refilled - used
        after = self._changed(
            level=level,
            highest=max(self.highest, level),
            last_fall=0 if refilled else used,
            fell_in=period if used else NEVER,
            largest_fall=max(self.largest_fall, self.last_fall),
            empty_since=None,
        )
        return after, used, refilled

    def emptied(self) -> tuple["Bin", int]:
        """Return the bin once it has read empty for too long to be lifted, and the units used."""
        return replace(self, level=self.left, empty_since=None), self.units_in_doubt

    def _reads_empty(self, level: int, value: int) -> bool:
        return value < level and value <= min(level // 4, self.highest // 20)

    def _is_freak(self, level: int, fall: int) -> bool:
        return fall > max(self.largest_fall, level // 4)

    def _lifted(self, level: int, value: int, period: int) -> tuple["Bin", int, int]:
        """Count nothing, and take back a freak fall that may have been read in mid-air."""
        fall = self.last_fall
        back = fall if period == self.fell_in and self._is_freak(level + fall, fall) else 0
        after = self._changed(
            level=level + back,
            last_fall=0,
            largest_fall=max(self.largest_fall, fall - back),
            empty_since=period if self.empty_since is None else self.empty_since,
            left=value,
        )
        return after, -back, 0

    def _holds_the_order(self, level: int, value: int, expected: Expected, least: int) -> bool:
        """Tell whether a bin that read empty now holds the order, and not what it held before."""
        order, rise = expected.order, value - level
        off = abs(value - self.left - order)
        could_run_out = expected.order_is_due and level - self.left <= 2 * self.largest_fall
        fits_best = off < min(abs(rise), abs(rise - order))
        return order > 0 and fits_best and (could_run_out or rise >= least)

    def _changed(self, **fields: int | None) -> "Bin":
        after = replace(self, overloaded_since=None, **fields)
        return self if after == self else after


AnyMeter = Counter | Button | Bin
