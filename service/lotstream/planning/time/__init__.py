"""Periods: how a calendar numbers them, and which of them are workdays."""

from lotstream.planning.time.calendar import FOREVER, NEVER, SECOND, Calendar
from lotstream.planning.time.workdays import EVERY_DAY, Workdays

__all__ = ["EVERY_DAY", "FOREVER", "NEVER", "SECOND", "Calendar", "Workdays"]
