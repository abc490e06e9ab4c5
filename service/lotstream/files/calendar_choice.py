"""The calendar that a file's periods suggest."""

from collections.abc import Collection
from datetime import datetime, timedelta

from lotstream.files.dates import Moment
from lotstream.files.errors import Note
from lotstream.planning.time import Calendar
from lotstream.settings.model import CalendarSettings


def coarse(moment: Moment) -> Moment:
    """Round a time to what the choice of calendar depends on, so that few different ones remain."""
    if isinstance(moment, int):
        return moment
    return moment.replace(minute=bool(moment.minute or moment.second), second=0, microsecond=0)


def _infer_calendar(moments: Collection[Moment]) -> str:
    """Take the longest period that the dates keep to. Several full hours a day mean hours."""
    times = {moment for moment in moments if isinstance(moment, datetime)}
    if moments and 2 * len(times) < len(moments):
        return "numbered"
    days = {time.date() for time in times}
    if (
        times
        and len(times) >= 3 * len(days)
        and all(time.minute == time.second == 0 for time in times)
    ):
        return "hour"
    same_day = len({day.day for day in days}) == 1
    month_ends = all((day + timedelta(days=1)).day == 1 for day in days if day.year < 9999)
    starts = all(day.day == 1 for day in days)
    if (len(days) > 1 and (starts or month_ends)) or (len(days) > 2 and same_day):
        return "month"
    return "week" if len(days) > 2 and len({day.weekday() for day in days}) == 1 else "day"


def choose_calendar(
    moments: Collection[Moment], settings: CalendarSettings, note: Note
) -> Calendar:
    calendar = Calendar(settings.calendar or _infer_calendar(moments), settings.timezone)
    if not settings.calendar:
        note(f"calendar: {calendar}, inferred from the periods; --calendar overrides")
    return calendar
