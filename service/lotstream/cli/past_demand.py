"""Reads the demand that `tune` works on, from the sales sheet, a table or a recording."""

from argparse import Namespace
from collections import deque
from typing import NamedTuple

from lotstream.cli.file_run import NO_TIMES, FileRun
from lotstream.cli.options import note
from lotstream.cli.sheet_run import SheetRun
from lotstream.errors import LotstreamError
from lotstream.files.policy import load_policy
from lotstream.files.tables import Table
from lotstream.planning.terms import Policy
from lotstream.settings.model import Settings
from lotstream.tuning.booking_log import BookingLog, from_positions
from lotstream.tuning.history import BookingsByItem, from_table


class PastDemand(NamedTuple):
    title: str
    bookings: BookingsByItem
    policy: Policy
    """The terms to tune on. From a journal they are its latest."""
    warnings: list[str]
    knows_notice: bool = True
    """False for a table that does not say when its lines were booked."""
    rejected: int = 0


def read_past_demand(args: Namespace, settings: Settings) -> PastDemand:
    if args.file and (args.sales or args.today):
        raise LotstreamError("give FILE, or --sales with any --today, but not both")
    if args.file:
        return _from_file(args, settings)
    if not settings.sales:
        raise LotstreamError("name the past demand, as FILE or with --sales")
    if args.booked_column or args.notice:
        raise LotstreamError(
            "--booked-column and --notice are for FILE; --sales takes --column sales.booked=HEADING"
        )
    run = SheetRun(args, settings.model_copy(update={"stock": None, "purchases": None}), False)
    policy = load_policy(run.settings, note, run.calendar, run.sheets.terms)
    bookings, gap = from_positions(run.sheets.positions(run.as_of), policy), run.sheets.history_gap
    return PastDemand(settings.sales.name, bookings, policy, [gap] if gap else [])


def _from_file(args: Namespace, settings: Settings) -> PastDemand:
    knows_notice = settings.booked_column is not None or settings.notice is not None
    notice, log = settings.notice or 0, BookingLog()
    settings = settings.model_copy(update={"mode": settings.mode or "release", "notice": notice})
    run = FileRun(args, settings, flush=False, compares=False, memory=log)
    demand, policy = run.scenario.demand, run.scenario.policy
    if isinstance(demand, Table):
        return PastDemand(run.title, from_table(demand, notice, policy), policy, [], knows_notice)
    if not (demand.has_ticks or demand.has_times):
        raise LotstreamError(f"{run.title}: {NO_TIMES}")
    deque(run.messages(), 0)
    if log.left_out:
        note(f"counts and amendments, which a backtest leaves out: {log.left_out:,}")
    return PastDemand(
        run.title, log.bookings(), log.policy or policy, [], True, run.replay.rejected
    )
