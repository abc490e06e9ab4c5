"""What `plan` and `send` share: reading the four sheets, as of a day."""

import gc
import time
from argparse import Namespace
from datetime import date, datetime

from lotstream.cli.options import Parser, note
from lotstream.cli.progress import progress
from lotstream.errors import LotstreamError
from lotstream.files.sheets import Sheets, export_times
from lotstream.planning.time import DAY, SECOND
from lotstream.planning.time.calendar import zone
from lotstream.settings.model import Settings

PLANNING_SETTINGS = ("items", "items_sheet", "term_column", "max_ahead", "workdays")
"""The settings of planning that reading the sheets depends on."""


def add_today(parser: Parser, help: str) -> None:
    parser.add_argument("--today", metavar="DATE", help=help)


class SheetRun:
    """The sheets that a command line names, with the time that they are of."""

    def __init__(self, args: Namespace, settings: Settings, as_saved: bool) -> None:
        """Read the sheets as of --today, else of now or, `as_saved`, of when the last was saved."""
        gc.disable()  # nothing here has cycles, so collecting would only walk it
        self.settings = settings = settings.model_copy(update={"mode": settings.mode or "release"})
        self.calendar = calendar = settings.own_calendar()
        if calendar.numbered:
            raise LotstreamError("sheets need a calendar of dates, not numbered")
        saved, now = export_times(settings), int(time.time() * SECOND)
        self.oldest = min(saved.values())
        """When the oldest sheet was saved."""
        self.as_of = max(saved.values()) if as_saved else now
        if args.today:
            clock = datetime.fromtimestamp(self.as_of / SECOND, zone(settings.timezone)).time()
            self.as_of = calendar.instant(datetime.combine(_day(args.today), clock).isoformat())
        self.today = calendar.at(self.as_of / SECOND)
        self.sheets = Sheets(settings, calendar, self.today, note, progress)
        self.warnings = self.sheets.warnings
        present = max(saved.values()) if args.today else now
        for name, instant in saved.items():
            if days := max(present - instant, 0) // DAY:
                self.warnings.append(f"the {name} sheet is {days:,} day{'s' * (days > 1)} old")

    def print_warnings(self) -> None:
        for warning in self.warnings:
            note(f"warning: {warning}")


def _day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        day = date.min
    if not 1900 < day.year < 2999:
        raise LotstreamError(f"--today must be a date such as 2026-03-09, not {text!r}")
    return day
