"""What `init`, `plan`, `send` and `tune` share: reading the sheets, as of a day."""

import gc
import time
from argparse import Namespace
from datetime import UTC, date, datetime, timedelta
from functools import cached_property

from lotstream.cli.options import Parser, note
from lotstream.cli.progress import progress
from lotstream.errors import LotstreamError
from lotstream.files.cells import listed
from lotstream.files.dates import is_plausible
from lotstream.files.doubts import InDoubt
from lotstream.files.errors import Note
from lotstream.files.formatting import counted
from lotstream.files.last_export import LastExport
from lotstream.files.policy import load_policy
from lotstream.files.positions import Sheets, export_times, forecast_time
from lotstream.files.tables import read_holidays
from lotstream.planning.exports import is_old_sheet
from lotstream.planning.terms import PartialTerms, Policy
from lotstream.planning.time import DAY, SECOND, Calendar, Workdays
from lotstream.planning.time.calendar import zone
from lotstream.planning.time.workdays import read_workdays
from lotstream.settings import model
from lotstream.settings.model import Settings

SHEET_GROUPS = (
    model.SheetSettings,
    model.PlanningSettings,
    model.SupplierSettings,
    model.TermsSettings,
    model.TableSettings,
    model.ColumnSettings,
    model.CalendarSettings,
    model.TextSettings,
)
"""The settings that `plan` and `init` have flags for."""
ONLY_FOR_SHEETS: dict[type[model.Group], list[str]] = {
    model.PlanningSettings: [
        *("items", "items_sheet", "patterns", "term_column", "suppliers"),
        *("max_ahead", "workdays", "holidays"),
    ]
}
"""The settings of planning that reading the sheets depends on."""
_CLOCKS_DIFFER_BY = 60 * SECOND
_RUN_INIT = "Or run `lotstream init`, which asks such questions once and keeps the answers."
_RUN_INIT_AGAIN = (
    "Rather run `lotstream init` again, since a flag replaces that whole list of your settings."
)


def add_today(parser: Parser, help: str) -> None:
    parser.add_argument("--today", metavar="DATE", help=help)


def add_accept(parser: Parser) -> None:
    parser.add_switch("--accept", "go on although last_export shows a sheet to be cut off or old")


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
        self.warnings: list[str] = []
        now, given_time = int(time.time() * SECOND), getattr(args, "as_of", None)
        self._saved = saved = self._times_saved(now)
        self.oldest = min(saved.values())
        """When the oldest sheet was saved."""
        self.as_of = max(saved.values()) if as_saved else now
        newer_by = max(min(forecast_time(settings), now) - self.as_of, 0)
        if given_time:
            self.as_of, newer_by = _read_time(given_time, args.today, calendar, now), 0
        elif args.today:
            clock = datetime.fromtimestamp(self.as_of / SECOND, zone(settings.timezone)).time()
            day = read_day(args.today)
            self.as_of = calendar.instant(datetime.combine(day, clock).isoformat())
            day_ends = calendar.instant(f"{day + timedelta(1)}T00:00")
            newer_by = min(newer_by, day_ends - 1 - self.as_of)
        self.forecast_as_of = self.as_of + newer_by
        """A forecast that was saved after the other sheets is newer than their positions."""
        self.oldest_as_of = self.as_of - (max(saved.values()) - self.oldest)
        """The time of the oldest sheet, if `as_of` is that of the newest."""
        self.today = calendar.period_of(self.as_of)
        has_own_time = bool(args.today or given_time)
        if not has_own_time:
            self._check_timezone(now)
        try:
            self.sheets = Sheets(settings, calendar, self.today, note, progress)
        except InDoubt as error:
            if error.doubts:
                error.advice = _RUN_INIT_AGAIN if settings.known else _RUN_INIT
            raise
        self.warnings += self.sheets.warnings
        unknown = {
            layout.sheet for layout in self.sheets.layouts if layout.fields
        } - settings.known.keys()
        if settings.known and unknown:
            sheets = " or the ".join(sorted(unknown))
            self.warnings.append(f"`lotstream init` has not seen the rows of the {sheets} yet")
        self._present = max(saved.values()) if has_own_time else now
        for name, instant in saved.items():
            days = (self._present - instant) // DAY
            if days and days > self._days_off_since(instant):
                self.warnings.append(f"the {name} is {counted(days, 'day')} old")

    def check_against_last_export(self, accepts: bool) -> None:
        """Stop at a sheet that is old or has shrunk, unless one `accepts` it. Note their sizes."""
        if not self.settings.last_export:
            return
        last, sizes = LastExport(self.settings.last_export), self.sheets.sizes
        problems = list(last.losses(sizes, self.calendar, self.today))
        for name, instant in self._saved.items():
            if is_old_sheet(instant, self._present, self.calendar, self._workdays):
                days = counted((self._present - instant) // DAY, "day")
                problems.append(f"the {name} is {days} old, and so from before the last workday")
        if problems and not accepts:
            advice = "The export may have failed. Export again, or if it is right, give --accept"
            raise LotstreamError("\n".join([*problems, advice]))
        last.save(sizes)

    @cached_property
    def _workdays(self) -> Workdays:
        holidays = read_holidays(self.settings, lambda text: None)
        return read_workdays(self.settings.workdays, holidays)

    def _days_off_since(self, saved: int) -> int:
        days = Calendar("day", self.calendar.timezone)
        since = range(days.period_of(saved), days.period_of(self._present))
        return sum(day not in self._workdays for day in since)

    def _times_saved(self, now: int) -> dict[str, int]:
        """Return when each sheet was saved. A time in the future would outrank every true one."""
        saved = export_times(self.settings)
        for name, instant in saved.items():
            if instant > now + _CLOCKS_DIFFER_BY:
                dated = self.calendar.label_to_the_second(instant)
                self.warnings.append(
                    f"the {name} is dated {dated}, which is in the future, so it is taken to be of "
                    "now. Check the clock and the time zone of the machine that saves it"
                )
        return {name: min(instant, now) for name, instant in saved.items()}

    def _check_timezone(self, now: int) -> None:
        local, in_utc = (datetime.fromtimestamp(now / SECOND, own).date() for own in (None, UTC))
        if local != in_utc and "timezone" not in self.settings.model_fields_set:
            self.warnings.append(
                f"it is {local} on this machine, but lotstream goes by UTC, where it is {in_utc}. "
                "Set timezone to yours, such as Australia/Sydney"
            )

    def policy(self) -> Policy:
        given = self.sheets.given
        tables = given.items, given.codes.plain, given.suppliers
        return load_policy(self.settings, note, self.calendar, *tables)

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


def _read_time(text: str, today: str | None, calendar: Calendar, now: int) -> int:
    if today:
        raise LotstreamError("give --as-of or --today, not both")
    try:
        instant = now if text == "now" else calendar.instant(text)
    except ValueError as error:
        raise LotstreamError(f"--as-of {error}") from None
    if instant > now + _CLOCKS_DIFFER_BY:
        raise LotstreamError(
            f"--as-of {text} is in the future; without an offset it is in {calendar.timezone}"
        )
    return instant


def read_day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        day = date.min
    if not is_plausible(day):
        raise LotstreamError(f"--today must be a date such as 2026-03-09, not {text!r}")
    return day
