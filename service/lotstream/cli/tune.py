"""Find the safety cover that gives a fill rate, and what it costs, by backtesting past demand.

Give it the settings of `plan`, with a year of finished lines in --sales or --history. Or give it a
FILE: any table of demand with --booked-column or --notice, or an exported journal.
"""

import sys
from argparse import ArgumentTypeError, Namespace
from collections import defaultdict, deque
from fractions import Fraction
from typing import NamedTuple

from lotstream.cli.file_run import NO_TIMES, FileRun, file_run_arguments
from lotstream.cli.options import Parser, check_report, note
from lotstream.cli.progress import progress
from lotstream.cli.sheet_run import SheetRun, add_today, costs_missing
from lotstream.errors import LotstreamError
from lotstream.files.cells import listed
from lotstream.files.forecast_feed import ForecastSources, forecast_sources
from lotstream.files.output import write_csv
from lotstream.files.tables import Table, read_item_column
from lotstream.messages.encode import Message, dumps
from lotstream.planning.terms import Policy
from lotstream.planning.units import MICRO, to_quantity
from lotstream.report.tune_result import (
    CURVE_COLUMNS,
    GROUP_COLUMNS,
    curve_page,
    sentences,
    write_result,
)
from lotstream.settings.model import Settings
from lotstream.settings.policy import COVER_NEEDS_SPAN
from lotstream.tuning.booking_log import BookingLog, from_positions
from lotstream.tuning.curve import group_curves, with_cover
from lotstream.tuning.forecasts import first_forecast, from_sources, try_auto
from lotstream.tuning.history import BookingsByItem, ForecastsByItem, from_table, periods_covered
from lotstream.tuning.recommendation import Tuning

_EXAMPLE = "lotstream tune --config firm.toml --history last-year.csv --fill-rate 0.95"
_COMMON_FLAGS = """
--fill-rate --config --sales --history --items --setup-cost --carrying-rate --booked-column
--notice --forecast --rule --group-by --today --format --report
"""


class PastDemand(NamedTuple):
    title: str
    bookings: BookingsByItem
    policy: Policy
    """The terms to tune on. From a journal they are its latest."""
    warnings: list[str]
    sources: ForecastSources | None
    knows_notice: bool = True
    """False for a table that does not say when its lines were booked."""
    rejected: int = 0
    recorded_forecasts: ForecastsByItem | None = None


def arguments(parser: Parser) -> None:
    parser.set_help(_EXAMPLE, _COMMON_FLAGS)
    parser.add_argument(
        "--fill-rate",
        type=_fill_rate,
        default="0.95",
        metavar="RATE",
        help="the share of units that must be on time (default: 0.95)",
    )
    parser.add_argument(
        "--group-by",
        metavar="COLUMN",
        help="also tune each supplier, or each value in this column of the items file",
    )
    add_today(parser, "the day that the sheets are of (default: today)")
    file_run_arguments(parser, "table", "csv", "json", or_sales=True)


def main(args: Namespace, settings: Settings) -> int:
    check_report(args.report)
    past = _read_past_demand(args, settings)
    spans, policy = _spans(past), past.policy
    bookings, span = {item: past.bookings[item] for item in spans}, max(spans.values())
    groups = _groups(args.group_by, list(bookings), policy, settings)

    covered = periods_covered(bookings.values(), longest_gap=span)
    tuning = Tuning(args.fill_rate, covered[2 * span :], policy.calendar)
    if len(covered) < 3 * span:
        result = tuning.no_recommendation(_too_short(len(covered), spans))
    elif not past.knows_notice:
        raise LotstreamError(
            "safety stock depends on how early each line was known. Say so with one of:\n"
            "  --booked-column HEADING  # the column with the date of the order\n"
            "  --notice 0  # each line came on its day; or give the usual number of periods"
        )
    else:
        forecasts = _forecasts(past, bookings, covered)
        tuning, forecasts = _from_first_forecast(tuning, forecasts, span, past)
        curves = group_curves(groups, bookings, forecasts, policy, tuning.periods, progress)
        result = tuning.recommend(curves)
        if not (past.recorded_forecasts or (past.sources and past.sources.sheet)):
            result["auto"] = try_auto(bookings, policy, covered, args.fill_rate, progress)
    result["warnings"] += past.warnings
    _write(args, result, past.title)
    return int(args.strict and past.rejected > 0)


def _forecasts(past: PastDemand, bookings: BookingsByItem, covered: range) -> ForecastsByItem:
    found: ForecastsByItem = {}
    if past.sources:
        past.sources.check_codes(past.bookings, past.warnings.append)
        found = from_sources(past.sources, bookings, covered, past.policy.calendar)
    found |= past.recorded_forecasts or {}
    return {item: own for item, own in found.items() if item in bookings}


def _from_first_forecast(
    tuning: Tuning, forecasts: ForecastsByItem, span: int, past: PastDemand
) -> tuple[Tuning, ForecastsByItem]:
    """Score only the time with a forecast, since that needs another cover than the time without."""
    first, periods = first_forecast(forecasts), tuning.periods
    if first is not None and first + span <= periods.stop:
        if past.sources and past.sources.sheet:
            past.warnings.append(
                "the forecast sheet is taken as known from the start. If it was corrected after "
                "the sales came, this cover is too low"
            )
        return tuning._replace(periods=range(max(first, periods.start), periods.stop)), forecasts
    if past.sources or past.recorded_forecasts:
        past.warnings.append(
            f"under {span:,} periods of the history have a forecast, so this is the cover for "
            "planning without one"
        )
    return tuning, {}


def _read_past_demand(args: Namespace, settings: Settings) -> PastDemand:
    if args.file and (args.sales or args.history or args.today):
        raise LotstreamError("give FILE, or --sales or --history with any --today, but not both")
    if args.file:
        return _from_file(args, settings)
    if not (files := [*settings.history, *settings.sales]):
        raise LotstreamError("name the past demand, as FILE or with --sales")
    if args.notice or (args.booked_column and not settings.history):
        raise LotstreamError(
            "--booked-column and --notice are for FILE; --sales takes --column sales.booked=HEADING"
        )
    forecast = settings.files_of("forecast")
    sheets = {"stock": [], "purchases": [], "bom": [], "production": [], "forecast": forecast}
    run = SheetRun(args, settings.model_copy(update=sheets), False)
    policy = run.policy()
    bookings, gap = from_positions(run.sheets.positions(run.as_of), policy), run.sheets.history_gap
    sources = forecast_sources(settings, policy, note, run.sheets.forecast_sheet())
    return PastDemand(files[0].name, bookings, policy, [gap] if gap else [], sources)


def _from_file(args: Namespace, settings: Settings) -> PastDemand:
    knows_notice = settings.booked_column is not None or settings.notice is not None
    notice, log = settings.notice or 0, BookingLog()
    settings = settings.model_copy(update={"mode": settings.mode or "release", "notice": notice})
    # The log is to note only the forecasts that were recorded.
    run = FileRun(
        args, settings.model_copy(update={"forecast": []}), flush=False, compares=False, memory=log
    )
    demand, policy = run.scenario.demand, run.scenario.policy
    sources = forecast_sources(settings, policy, note)
    if isinstance(demand, Table):
        bookings = from_table(demand, notice, policy)
        return PastDemand(run.title, bookings, policy, [], sources, knows_notice)
    if not (demand.has_ticks or demand.has_times):
        raise LotstreamError(f"{run.title}: {NO_TIMES}")
    deque(run.messages(), 0)
    if log.left_out:
        note(f"counts and amendments, which a backtest leaves out: {log.left_out:,}")
    past = PastDemand(run.title, log.bookings(), log.policy or policy, [], sources)
    return past._replace(rejected=run.replay.counts.rejected, recorded_forecasts=log.forecasts())


def _fill_rate(text: str) -> Fraction:
    try:
        rate = to_quantity(text.removesuffix("%")) // (100 if text.endswith("%") else 1)
    except ValueError:
        rate = 0
    if not 0 < rate <= MICRO:
        raise ArgumentTypeError(f"must be a share such as 0.95 or 95%, not {text!r}")
    return Fraction(rate, MICRO)


def _spans(past: PastDemand) -> dict[str, int]:
    """Return the span that each item learns over, and warn of the items that take no cover."""
    spans, no_costs, no_cover, policy = {}, [], [], past.policy
    for item in sorted(past.bookings):
        if (terms := with_cover(policy, item, MICRO)) is None:
            no_costs.append(item)
        elif not terms.safety_cover:
            no_cover.append(item)
        elif not terms.anticipation_span:
            raise LotstreamError(COVER_NEEDS_SPAN)
        else:
            spans[item] = terms.anticipation_span
    if no_costs and not spans:
        raise costs_missing({item: policy.given_for(item) for item in no_costs})
    if not spans:
        raise LotstreamError("no item with demand is in mode release, and not discontinued")
    unpriced = [item for item in spans if not policy.given_for(item).unit_price]
    unpriced = unpriced if len(unpriced) < len(spans) else []  # without any, no value is shown
    shared = [item for item in spans if (own := policy.terms_for(item)) and own.shares_orders]
    doubts = {
        "left out, since they have no costs or no row of terms": no_costs,
        "left out, since they are discontinued or not in mode release": no_cover,
        "without a price, and so not in the stock's value": unpriced,
        "tried alone, although they share their supplier's orders": shared,
    }
    past.warnings.extend(f"{why}: {listed(items)}" for why, items in doubts.items() if items)
    return spans


def _too_short(periods: int, spans: dict[str, int]) -> str:
    item = max(spans, key=spans.__getitem__)
    span = spans[item]
    whose = f", by the anticipate of {item!r}" if min(spans.values()) < span else ""
    return (
        f"the history is too short. It has {periods:,} periods, and needs {3 * span:,}{whose}: "
        f"{2 * span:,} to learn from, and {span:,} to score"
    )


def _groups(
    column: str | None, items: list[str], policy: Policy, settings: Settings
) -> dict[str | None, list[str]]:
    """Sort the items by their value in a column, under None if they have none."""
    labels: dict[str, str | None] = {}
    if column and column.casefold() == "supplier":
        labels = {item: policy.given_for(item).supplier for item in items}
    elif column and settings.items:
        own = read_item_column(settings.items, column, "group-by", settings)
        for item in items:
            labels[item] = next(filter(None, map(own.get, policy.rows_for(item))), None)
    if column and not any(labels.values()):
        raise LotstreamError(f"--group-by {column}: no item has a value for it in --items")
    groups = defaultdict(list)
    for item in sorted(items, key=lambda item: labels.get(item) or ""):
        groups[labels.get(item)].append(item)
    return groups


def _write(args: Namespace, result: Message, title: str) -> None:
    if args.format == "table":
        write_result(result, sys.stdout)
    else:
        if args.format == "json":
            print(dumps(result))
        elif args.group_by:
            write_csv(GROUP_COLUMNS, result["groups"], sys.stdout)
        else:
            write_csv(CURVE_COLUMNS, result["curve"], sys.stdout)
        note(sentences(result)[0])
    sys.stdout.flush()
    for warning in result["warnings"]:
        note(f"warning: {warning}")
    if args.report:
        args.report.write_text(curve_page(title, result), "utf-8")
        note(f"wrote {args.report}")
