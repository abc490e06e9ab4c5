"""Periods: how a calendar numbers them, and which of them are workdays."""

from lotstream.planning.time.calendar import DAY, FOREVER, NEVER, SECOND, Calendar
from lotstream.planning.time.workdays import EVERY_DAY, Workdays

__all__ = ["DAY", "EVERY_DAY", "FOREVER", "NEVER", "SECOND", "Calendar", "Workdays"]
