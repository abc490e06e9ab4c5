"""What `replay` and `compare` share: planning a file, and writing its report."""

import gc
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from lotstream.cli.options import Parser, note, policy_from
from lotstream.cli.progress import progress
from lotstream.errors import LotstreamError
from lotstream.files.cells import listed
from lotstream.files.demand import read_demand
from lotstream.files.recording import Line, Recording
from lotstream.files.replay import Replay
from lotstream.files.table import Table
from lotstream.messages.encode import Message
from lotstream.planning.events import Event, Flush, Refusal, Tick
from lotstream.planning.policy import Policy
from lotstream.planning.ratio import summarise
from lotstream.planning.reach import Reach
from lotstream.report.page import render_page
from lotstream.settings import model
from lotstream.settings.model import Settings

_Located = tuple[Event | Refusal, Line | None, int | None]


def trial_arguments(parser: Parser, *formats: str) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a table or recording; - for stdin")
    parser.add_argument(
        "--format", choices=formats, default=formats[0], help="(default: %(default)s)"
    )
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="also write a page")
    parser.add_argument("--strict", action="store_true", help="exit with 1 if an event is rejected")
    parser.add_argument(
        "--ignore-recorded-terms",
        action="store_true",
        help="plan an exported journal on the terms given here",
    )
    parser.add_settings(
        model.TermsSettings,
        model.CalendarSettings,
        model.PlanningSettings,
        model.ColumnSettings,
        model.TextSettings,
        model.WireSettings,
    )


class Trial:
    def __init__(self, args: Namespace, settings: Settings) -> None:
        gc.disable()  # all that is built lives until the end, so collecting would only walk it
        if args.report and args.report.suffix.lower() not in (".html", ".htm"):
            raise LotstreamError(
                f"--report {args.report} must end in .html, lest it overwrite data"
            )
        if args.report and not args.report.parent.is_dir():
            raise LotstreamError(f"--report {args.report} is in a folder that does not exist")
        self._args = args
        self._demand = demand = read_demand(args.file, settings, note)
        journalled = demand.policy if isinstance(demand, Recording) else None
        if journalled and not args.ignore_recorded_terms:
            note("using the terms in the recording; --ignore-recorded-terms takes yours instead")
            self._policy = journalled
        else:
            self._policy = policy_from(settings, demand.calendar)
        # A table is sorted, and a journal was checked when it was written.
        unchecked = isinstance(demand, Recording) and not journalled
        reach = Reach(self._policy, settings.max_ahead) if unchecked else None
        self.replay = Replay(self._policy, reach, note)

    def messages(self, flush: bool = True) -> Iterator[Message]:
        for located in progress(self._events(), len(self._demand), "events"):
            yield from self.replay.plan(*located)
        if self.replay.rejected and not self.replay.accepted:
            raise LotstreamError(f"{self._args.file}: every event was rejected")
        if flush:
            yield from self.replay.plan(Flush(), None, None)

    def finish(self) -> int:
        """Write the report if one is wanted, and return the exit status."""
        replay = self.replay
        if path := self._args.report:
            figures = replay.figures()
            title = "standard input" if str(self._args.file) == "-" else self._args.file.name
            page = render_page(
                title, replay.calendar, summarise(figures), figures, replay.histories()
            )
            path.write_text(page, "utf-8")
            note(f"wrote {path}")
        if replay.rejected:
            note(f"rejected events, which are not in this result: {replay.rejected:,}")
        if idle := [n for n in self._policy.items if "*" not in n and not replay.has(n)]:
            note(f"in the items file, but without demand: {listed(idle)}")
        return int(self._args.strict and replay.rejected > 0)

    def _events(self) -> Iterator[_Located]:
        if isinstance(self._demand, Table):
            return ((event, None, None) for event in self._demand.events())
        if not self._args.ignore_recorded_terms:
            return self._demand.events()
        dropped = Policy if self._policy.clock else (Policy, Tick)
        return (located for located in self._demand.events() if not isinstance(located[0], dropped))
