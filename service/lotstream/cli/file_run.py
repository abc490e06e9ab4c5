"""What `replay`, `compare` and `tune` share: planning a file, and writing its report."""

import gc
from argparse import Namespace
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from lotstream.cli.options import Parser, check_report, note
from lotstream.cli.progress import progress
from lotstream.errors import LotstreamError
from lotstream.files.cells import listed
from lotstream.files.demand import read_demand
from lotstream.files.forecast_feed import forecast_sources
from lotstream.files.formatting import counted
from lotstream.files.policy import load_policy
from lotstream.files.recordings.lines import Line
from lotstream.files.recordings.recording import Recording
from lotstream.files.tables import Table
from lotstream.messages.encode import Message
from lotstream.messages.fields import WITHOUT_ID
from lotstream.messages.forecasts import RUN_OUT
from lotstream.messages.names import canonical
from lotstream.planner import RejectedEvent, to_message
from lotstream.planning.figures import Figures, summarise
from lotstream.planning.rejection import Rejection
from lotstream.planning.streaming.order import USE_RELEASE
from lotstream.planning.terms import Policy
from lotstream.planning.units import quantity_text
from lotstream.replay.comparison import Comparison, compare
from lotstream.replay.run import Replay, Scenario
from lotstream.report.costs_page import replay_page
from lotstream.settings import model
from lotstream.settings.model import Settings
from lotstream.settings.policy import check_sources
from lotstream.settings.sources import flag
from lotstream.store.scratch import ScratchMemory

_FOR_SALES = ("sales", "history", "match_codes")
NO_TIMES = (
    "the recording does not say when each event came. Capture it with `lotstream record`, "
    """or start each day with a line such as {"type":"tick","period":"2026-03-02"}"""
)


def file_run_arguments(parser: Parser, *formats: str, or_sales: bool = False) -> None:
    """With `or_sales`, the sales sheet may be named in place of the file."""
    text, count = "a table or recording; - for stdin", "?" if or_sales else None
    parser.add_argument("file", type=Path, nargs=count, metavar="FILE", help=text)
    parser.add_argument("--format", choices=formats, default="table", help="(default: table)")
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="also write a page")
    parser.add_switch("--strict", "exit with 1 if an event is rejected")
    parser.add_switch("--ignore-recorded-terms", "plan an exported journal on the terms given here")
    parser.add_settings(
        model.SheetSettings,
        model.TermsSettings,
        model.CalendarSettings,
        model.PlanningSettings,
        model.SupplierSettings,
        model.ColumnSettings,
        model.TableSettings,
        model.BacktestSettings,
        model.TextSettings,
        model.InstanceSettings,
        model.WireSettings,
        only={model.SheetSettings: ["forecast", *(_FOR_SALES if or_sales else ())]},
    )


class FileRun:
    """The replay of the file that a command line names."""

    def __init__(
        self,
        args: Namespace,
        settings: Settings,
        flush: bool,
        compares: bool,
        memory: ScratchMemory | None = None,
    ) -> None:
        gc.disable()  # nothing here has cycles, so collecting would only walk it
        check_report(args.report)
        self._args = args
        self.title = "standard input" if str(args.file) == "-" else args.file.name
        demand = read_demand(args.file, settings, note)
        recorded = not args.ignore_recorded_terms
        if isinstance(demand, Recording) and demand.policy and recorded:
            note("using the terms in the recording; --ignore-recorded-terms takes yours instead")
            if args.forecast and settings.forecast:
                raise LotstreamError("--forecast needs --ignore-recorded-terms")
            policy, forecasts = demand.policy, None
        else:
            policy = load_policy(settings, note, demand.calendar)
            if isinstance(demand, Recording) and demand.has_readings:
                check_sources(settings, policy, note)
            if args.forecast and settings.forecast and "release" not in policy.modes:
                raise LotstreamError("--forecast needs --mode release")
            forecasts = forecast_sources(settings, policy, note)
            if forecasts and isinstance(demand, Table):
                sold = {item for _, item, _ in demand.net}
                forecasts.check_codes(sold, lambda text: note(f"warning: {text}"))
        _check_timeline(args, settings, demand, policy)
        histories = compares or bool(args.report)
        self.scenario = Scenario(demand, settings, policy, recorded, flush, histories, forecasts)
        self.replay = Replay(self.scenario, memory)

    def messages(self) -> Iterator[Message]:
        replay, demand = self.replay, self.scenario.demand
        for outcome in replay.run(progress(replay.events(), len(demand), "events")):
            if isinstance(outcome, RejectedEvent):
                _note_rejection(*outcome)
            yield to_message(outcome, demand.calendar)
        if replay.counts.rejected and not replay.counts.accepted:
            raise LotstreamError(f"{self._args.file}: every event was rejected")

    @cached_property
    def figures(self) -> dict[str, Figures]:
        return self.replay.figures()

    @cached_property
    def comparison(self) -> Comparison:
        """The rules side by side. Mode dispatch has one rule, and so has no rows."""
        items = self.replay.items.values()
        if items and all(item.terms.mode == "dispatch" for item in items):
            return Comparison([], {})
        return compare(self.scenario, self.replay)

    def finish(self) -> int:
        """Write the report if one is wanted, and return the exit status."""
        replay, figures, items = self.replay, self.figures, self.replay.items
        counts = replay.counts
        advise = any(figures[n].late_units and i.terms.mode == "order" for n, i in items.items())
        if path := self._args.report:
            calendar, summary = self.scenario.demand.calendar, summarise(figures)
            page = replay_page(self.title, calendar, summary, replay.histories(), self.comparison)
            path.write_text(page, "utf-8")
            note(f"wrote {path}")
        if counts.rejected:
            note(f"rejected events, which are not in this result: {counts.rejected:,}")
        if counts.repeats:
            note(f"events that repeat an earlier id, and so count once: {counts.repeats:,}")
        if counts.without_id:
            note(f"{WITHOUT_ID}: {counted(counts.without_id, 'event')}")
        if replay.run_out:
            note(f"warning: {RUN_OUT}: {listed(sorted(replay.run_out))}")
        policy = self.scenario.policy
        used = {row for item in items for row in policy.rows_for(item)}
        named = (name for name in policy.items if not policy.is_pattern(name))
        if idle := [name for name in named if not {name, canonical(name)} & used]:
            note(f"in the items file, but without demand: {listed(idle)}")
        if late := sorted((-f.late_units, name) for name, f in figures.items() if f.late_units):
            most = (f"{name} {quantity_text(-units)}" for units, name in late[:10])
            note(f"units late, by item: {', '.join(most)}{', ...' if late[10:] else ''}")
        if advise:
            note(USE_RELEASE)
        return int(self._args.strict and counts.rejected > 0)


def _check_timeline(
    args: Namespace, settings: Settings, demand: Table | Recording, policy: Policy
) -> None:
    """Mode release must be told when each line was booked, and nothing else can use that."""
    releases = "release" in policy.modes
    # One settings file serves many runs, so only a flag must have an effect on this one.
    for name in ("booked_column", "notice"):
        if getattr(args, name) is None:
            continue
        if isinstance(demand, Recording):
            raise LotstreamError(f"{flag(name)} is for a table; a recording has its own times")
        if not releases:
            raise LotstreamError(f"{flag(name)} needs --mode release")
    if isinstance(demand, Recording):
        if releases and not (demand.policy or demand.has_ticks or demand.has_times):
            note(f"the whole book is known from the start, since {NO_TIMES}")
    elif releases and settings.booked_column is None and settings.notice is None:
        note("the whole book is known from the start; --booked-column or --notice says otherwise")
        if settings.forecast:
            note("warning: so nothing is left to forecast, and the forecast is not used")


def _note_rejection(rejection: Rejection, line: Line | None, index: int | None) -> None:
    where = f"line {line.number}" if line else f"item {rejection.item!r}"
    place = "" if index is None else f", event {index + 1}"
    note(f"{where}{place} is rejected ({rejection.reason}): {rejection.message}")
