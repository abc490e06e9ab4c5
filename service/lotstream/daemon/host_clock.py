"""Checks the host's clock before it may release orders, since a tick cannot be taken back.

The boot clock counts the seconds since the machine started, and cannot be set. So the host's time
less the boot clock, the *boot time*, changes only when someone sets the host's clock. At the first
start on a machine there is no boot time to compare with, but only the store's last tick.
"""

import time
from contextlib import suppress
from datetime import date
from pathlib import Path

from lotstream.daemon.monitoring.monitor import Monitor
from lotstream.daemon.pipeline.inbox import Inbox, MetaUpdate
from lotstream.planning.time import SECOND
from lotstream.store.store import Store

_LEAP_SECONDS = 3600
_MOST_DAYS_DOWN = 90
_BOOT_CLOCK = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)


class HostClock:
    def __init__(
        self, store: Store, confirm_date: date | None, inbox: Inbox, monitor: Monitor
    ) -> None:
        self._shared, self._calendar = store.memory.shared, store.reader.calendar()
        self._confirm_date, self._inbox, self._monitor = str(confirm_date), inbox, monitor
        self._boot_id, self._is_starting = _boot_id(), True
        boot_id, boot_time = store.reader.meta("boot") or (None, None)
        self._boot_time: float | None = boot_time if boot_id and boot_id == self._boot_id else None
        """The boot time by the last reading that was trusted. The store keeps it for a restart."""
        self.trusted_time()

    def now(self) -> float:
        """Return the best guess of the time, also while the host's clock is not trusted."""
        if (trusted := self.trusted_time()) is not None:
            return trusted
        if self._boot_time is not None:
            return self._boot_time + time.clock_gettime(_BOOT_CLOCK)
        assert self._shared.now is not None
        return self._calendar.start(self._shared.now) / SECOND

    def trusted_time(self) -> float | None:
        """Return the host's time. If it is in doubt, hold orders back and return None."""
        now = time.time()
        boot_time = now - time.clock_gettime(_BOOT_CLOCK)
        if problem := self._behind_the_store(now) or self._leap(now, boot_time):
            self._monitor.hold("date", problem)
            return None
        self._monitor.release("date")
        self._is_starting = False
        if self._boot_time is None or abs(boot_time - self._boot_time) > 60:
            self._boot_time = boot_time
            self._inbox.put(MetaUpdate("boot", [self._boot_id, boot_time]))
        return now

    def _behind_the_store(self, now: float) -> str | None:
        last_tick = self._shared.now
        if last_tick is None or self._calendar.at(now + _LEAP_SECONDS) >= last_tick:
            return None
        return (
            f"the store has reached {self._calendar.label(last_tick)}, but the host's clock says "
            f"{self._date(now)}. If the clock is wrong, correct it. If it was wrong before, "
            "restore a backup from before then, and run `lotstream recover`"
        )

    def _leap(self, now: float, boot_time: float) -> str | None:
        last_tick, calendar = self._shared.now, self._calendar
        long_ago = calendar.at(now - _MOST_DAYS_DOWN * 86_400)
        leap = 0 if self._boot_time is None else boot_time - self._boot_time
        if abs(leap) > _LEAP_SECONDS:
            cause = f"has leapt {'ahead' if leap > 0 else 'back'} to {self._date(now)}"
        elif self._is_starting and last_tick is not None and last_tick < long_ago:
            cause = (
                f"says {self._date(now)}, over {_MOST_DAYS_DOWN} days after the last tick, "
                f"{calendar.label(last_tick)}"
            )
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


def _boot_id() -> str | None:
    """Return what Linux calls this run of the machine."""
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return None
