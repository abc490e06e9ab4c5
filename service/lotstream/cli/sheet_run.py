"""What `init`, `plan`, `send` and `tune` share: reading the sheets, as of a day."""

import gc
import time
from argparse import Namespace
from datetime import date, datetime, timedelta

from lotstream.cli.options import Parser, note
from lotstream.cli.progress import progress
from lotstream.errors import LotstreamError
from lotstream.files.cells import listed
from lotstream.files.dates import is_plausible
from lotstream.files.doubts import InDoubt
from lotstream.files.errors import Note
from lotstream.files.formatting import counted
from lotstream.files.policy import load_policy
from lotstream.files.positions import Sheets, export_times, forecast_time
from lotstream.planning.terms import PartialTerms, Policy
from lotstream.planning.time import DAY, SECOND
from lotstream.planning.time.calendar import zone
from lotstream.settings import model
from lotstream.settings.model import Settings

SHEET_GROUPS = (
    model.SheetSettings,
    model.PlanningSettings,
    model.TermsSettings,
    model.TableSettings,
    model.ColumnSettings,
    model.CalendarSettings,
    model.TextSettings,
)
"""The settings that `plan` and `init` have flags for."""
ONLY_FOR_SHEETS: dict[type[model.Group], list[str]] = {
    model.PlanningSettings: [
        *("items", "items_sheet", "patterns", "term_column"),
        *("max_ahead", "workdays", "holidays"),
    ]
}
"""The settings of planning that reading the sheets depends on."""
_RUN_INIT = "Or run `lotstream init`, which asks such questions once and keeps the answers."
_RUN_INIT_AGAIN = (
    "Rather run `lotstream init` again, since a flag replaces that whole list of your settings."
)


def add_today(parser: Parser, help: str) -> None:
    parser.add_argument("--today", metavar="DATE", help=help)


class SheetRun:
    """The sheets that a command line names, with the time that they are of."""

    def __init__(
        self, args: Namespace, settings: Settings, as_saved: bool, note: Note = note
    ) -> None:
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
        newer_by = max(forecast_time(settings) - self.as_of, 0)
        if args.today:
            clock = datetime.fromtimestamp(self.as_of / SECOND, zone(settings.timezone)).time()
            day = read_day(args.today)
            self.as_of = calendar.instant(datetime.combine(day, clock).isoformat())
            day_ends = calendar.instant(f"{day + timedelta(1)}T00:00")
            newer_by = min(newer_by, day_ends - 1 - self.as_of)
        self.forecast_as_of = self.as_of + newer_by
        """A forecast that was saved after the other sheets is newer than their positions."""
        self.today = calendar.at(self.as_of / SECOND)
        try:
            self.sheets = Sheets(settings, calendar, self.today, note, progress)
        except InDoubt as error:
            if error.doubts:
                error.advice = _RUN_INIT_AGAIN if settings.known else _RUN_INIT
            raise
        self.warnings = self.sheets.warnings
        unknown = {
            layout.sheet for layout in self.sheets.layouts if layout.fields
        } - settings.known.keys()
        if settings.known and unknown:
            sheets = " or the ".join(sorted(unknown))
            self.warnings.append(f"`lotstream init` has not seen the rows of the {sheets} yet")
        present = max(saved.values()) if args.today else now
        for name, instant in saved.items():
            if days := max(present - instant, 0) // DAY:
                self.warnings.append(f"the {name} is {counted(days, 'day')} old")

    def policy(self) -> Policy:
        given = self.sheets.given
        return load_policy(self.settings, note, self.calendar, given.items, given.codes.plain)

    def print_warnings(self) -> None:
        for warning in self.warnings:
            note(f"warning: {warning}")


def costs_missing(items: dict[str, PartialTerms]) -> LotstreamError:
    """Return the error for items whose terms are not whole, with the flags that would help."""
    given = items.values()
    for item, terms in items.items():
        if conflict := terms.conflict():
            return LotstreamError(f"item {item!r}: {conflict}")
    flags = []
    if not all(terms.setup_cost for terms in given):
        flags.append("--setup-cost K  # what it costs to place and receive one order")
    lacking = [terms for terms in given if not terms.holding_cost]
    if any(terms.unit_price and not terms.carrying_rate for terms in lacking):
        flags.append("--carrying-rate 25%  # or your own share of the price, for a year in stock")
    if not all(terms.unit_price for terms in lacking):
        flags.append("--column items.unit_price=HEADING  # if the prices have not been read")
        flags.append("--holding-cost-per-year H  # for a unit in stock that has no price")
    return LotstreamError(
        f"the size of an order depends on costs, which are missing for {listed(items)}.\n"
        "Give them in the items sheet, or with:\n  " + "\n  ".join(flags)
    )


def sheet_day(args: Namespace, settings: Settings) -> int:
    """Return the period of --today, or else of now."""
    calendar = settings.own_calendar()
    return (
        calendar.parse(read_day(args.today).isoformat()) if args.today else calendar.at(time.time())
    )


def read_day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        day = date.min
    if not is_plausible(day):
        raise LotstreamError(f"--today must be a date such as 2026-03-09, not {text!r}")
    return day
