"""Checks the host's clock before it may release orders, since a tick cannot be taken back.

The boot clock counts the seconds since the machine started, and cannot be set. So the host's time
less the boot clock, the *boot time*, changes only when someone sets the host's clock. A clock
that is wrong from the boot on can only be compared with the store's last tick.
"""

import time
from contextlib import suppress
from datetime import date
from pathlib import Path

from lotstream.daemon.monitoring.monitor import Monitor
from lotstream.daemon.pipeline.inbox import Inbox, MetaUpdate
from lotstream.planning.memory import SharedState
from lotstream.planning.time import SECOND, Calendar
from lotstream.store.store import Store

_LEAP_SECONDS = 3600
_STEP_SECONDS = 60
"""A smaller change of the boot time is not worth a write to the store."""
_TIME_SYNC_SECONDS = 600
"""For this long after a boot, a leap is taken to be the clock's first synchronisation."""
_MOST_DAYS_DOWN = 90


class HostClock:
    def __init__(self, calendar: Calendar, confirm_date: date | None, monitor: Monitor) -> None:
        self._calendar, self._confirm_date, self._monitor = calendar, str(confirm_date), monitor
        self._boot_time: float | None = None
        """The boot time by the last reading that was trusted."""
        self._boot_id, self._is_starting = _boot_id(), True
        self.stand_by()
        self.trusted_time()

    def stand_by(self) -> None:
        """Go on without a store, so that a standby too notices a leap."""
        self._shared, self._stored_boot_time = SharedState(), 0.0
        self._inbox: Inbox | None = None

    def activate(self, store: Store, inbox: Inbox) -> None:
        """Compare with a store from now on. It keeps the boot time, lest a restart hide a leap."""
        self._shared, self._inbox, self._is_starting = store.memory.shared, inbox, True
        boot_id, boot_time = store.reader.meta("boot") or (None, 0.0)
        if boot_id and boot_id == self._boot_id:
            self._boot_time = self._stored_boot_time = boot_time
        elif self._behind_the_store(
            known := self._by_boot_clock()
        ) or self._is_long_after_last_tick(known):
            self._boot_time = None  # it was taken from a clock that is in doubt
        self.trusted_time()

    def now(self) -> float:
        """Return the best guess of the time, also while the host's clock is not trusted."""
        return self.trusted_time() or self._by_boot_clock()

    def trusted_time(self) -> float | None:
        """Return the host's time. If it is in doubt, hold orders back and return None."""
        now = time.time()
        uptime = _uptime()
        if problem := self._behind_the_store(now) or self._leap(now, uptime):
            self._monitor.hold("date", problem)
            return None
        self._monitor.clear("date")
        self._is_starting = False
        if self._boot_time is None or abs(now - uptime - self._boot_time) > _STEP_SECONDS:
            self._boot_time = now - uptime
        if self._inbox is not None and self._boot_time != self._stored_boot_time:
            self._stored_boot_time = self._boot_time
            self._inbox.put(MetaUpdate("boot", [self._boot_id, self._boot_time]))
        return now

    def _by_boot_clock(self) -> float:
        """Return the time by the last trusted reading, or without one that of the last tick."""
        if self._boot_time is not None:
            return self._boot_time + _uptime()
        return self._calendar.start(self._shared.now) / SECOND if self._shared.now else time.time()

    def _behind_the_store(self, now: float) -> str | None:
        last_tick = self._shared.now
        if last_tick is None or self._calendar.at(now + _LEAP_SECONDS) >= last_tick:
            return None
        return (
            f"the store has reached {self._calendar.label(last_tick)}, but the host's clock says "
            f"{self._date(now)}. If the clock is wrong, correct it. If it was wrong before, "
            "restore a backup from before then, and run `lotstream recover`"
        )

    def _is_long_after_last_tick(self, now: float) -> bool:
        last_tick = self._shared.now
        return last_tick is not None and last_tick < self._calendar.at(
            now - _MOST_DAYS_DOWN * 86_400
        )

    def _leap(self, now: float, uptime: float) -> str | None:
        is_booting = uptime < _TIME_SYNC_SECONDS
        leap = 0 if self._boot_time is None or is_booting else now - uptime - self._boot_time
        if abs(leap) > _LEAP_SECONDS:
            cause = f"has leapt {'ahead' if leap > 0 else 'back'} to {self._date(now)}"
        elif (self._is_starting or is_booting) and self._is_long_after_last_tick(now):
            cause = f"says {self._date(now)}, over {_MOST_DAYS_DOWN} days after the last tick"
        else:
            return None
        if self._date(now) == self._confirm_date:
            return None
        return (
            f"the host's clock {cause}. If it is wrong, correct it. If it is right, restart with "
            f"--confirm-date {self._date(now)}"
        )

    def _date(self, unix_time: float) -> str:
        return str(self._calendar.instant_label(int(unix_time) * SECOND))[:10]


def _uptime() -> float:
    """Read the boot clock. Only on Linux does it have a name, and go on during a suspend."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


def _boot_id() -> str | None:
    """Return what Linux calls this run of the machine."""
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return None
