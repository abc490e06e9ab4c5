"""Say what to order, expedite, chase and cancel today, from the sheets that an ERP exports.

It needs no daemon, and keeps nothing. Any sheet may be left out.
"""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from lotstream.cli.options import Parser, check_report, note
from lotstream.cli.progress import progress
from lotstream.cli.sheet_run import PLANNING_SETTINGS, SheetRun, add_today, costs_missing
from lotstream.errors import LotstreamError
from lotstream.files.cells import listed
from lotstream.files.output import csv_lines, write_csv
from lotstream.files.policy import load_policy
from lotstream.messages.encode import Message, dumps
from lotstream.parallel import in_parallel
from lotstream.planning.events import Position
from lotstream.planning.mrp.fresh_plan import fresh_advice
from lotstream.planning.rejection import Rejection
from lotstream.planning.terms import PartialTerms, Policy, complete_terms
from lotstream.planning.time import SECOND
from lotstream.report.advice_rows import COLUMNS, advice_rows, write_tables
from lotstream.report.order_lists import with_lines_as_text
from lotstream.settings import model
from lotstream.settings.model import Settings

T = TypeVar("T")

_EXAMPLE = """
lotstream plan --items items.csv --stock stock.csv --sales sales.csv \\
  --purchases purchases.csv --setup-cost 20 --carrying-rate 25% \\
  --report today.html
"""
_COMMON_FLAGS = """
--items --stock --sales --purchases --config --setup-cost --carrying-rate --holding-cost
--workdays --column --where --today --format --report
"""


def arguments(parser: Parser) -> None:
    parser.set_help(_EXAMPLE, _COMMON_FLAGS)
    add_today(parser, "the day to plan (default: today)")
    parser.add_argument(
        "--format", choices=["table", "csv", "json"], default="table", help="(default: table)"
    )
    parser.add_argument(
        "--report", type=Path, metavar="FILE.html", help="also write the buyer's page"
    )
    parser.add_settings(
        model.SheetSettings,
        model.PlanningSettings,
        model.TermsSettings,
        model.TableSettings,
        model.CalendarSettings,
        model.TextSettings,
        only={model.PlanningSettings: [*PLANNING_SETTINGS, "holidays"]},
    )


def main(args: Namespace, settings: Settings) -> None:
    check_report(args.report)
    run = SheetRun(args, settings, as_saved=False)
    policy = load_policy(run.settings, note, run.calendar, run.sheets.terms)
    count = len(run.sheets.items)
    if args.format == "csv":
        texts = _advise(run, policy, lambda rows: csv_lines(COLUMNS, map(with_lines_as_text, rows)))
        write_csv(COLUMNS, [], sys.stdout)
        sys.stdout.writelines(texts)
    elif args.format == "json":
        print(f"[{','.join(_advise(run, policy, lambda rows: map(dumps, rows)))}]")
    else:
        rows = _advise(run, policy, lambda rows: map(with_lines_as_text, rows))
        print(
            f"The plan for {run.calendar.label(run.today)}, over {count:,} item{'s' * (count != 1)}"
        )
        write_tables(rows, sys.stdout)
    sys.stdout.flush()
    _warn_about_terms(run, policy)
    run.print_warnings()
    if args.report:
        from lotstream.report.plan_page import plan_page  # it brings the whole planner

        about = {"as_of": run.oldest / SECOND, "warnings": run.warnings}
        page = plan_page(run.sheets, policy, run.as_of, about, progress)
        args.report.write_text(page, "utf-8")
        note(f"wrote {args.report}")


def _advise(
    run: SheetRun, policy: Policy, spell: Callable[[list[Message]], Iterable[T]]
) -> list[T]:
    """Return the advice for all items, or stop if one that may need any cannot be planned."""

    def advise_batch(places: range) -> tuple[list[T], list[str]]:
        rows, without_costs = [], []
        for position in run.sheets.positions(run.as_of, places):
            given = policy.given_for(position.item)
            if (terms := complete_terms(given, policy.calendar.per_year)) is None:
                without_costs += [position.item] * _may_need_advice(position, given)
                continue
            try:
                actions, safety_stock = fresh_advice(position, terms, policy.workdays)
                if actions:
                    rows += advice_rows(position, actions, safety_stock, given, policy.calendar)
            except Rejection as rejection:
                raise LotstreamError(f"item {position.item!r}: {rejection.message}") from None
        return list(spell(rows)), without_costs

    batches = run.sheets.batches()
    results = list(progress(in_parallel(advise_batch, batches), len(batches), "batches of items"))
    if without_costs := [item for _, items in results for item in items]:
        raise costs_missing(without_costs, policy)
    return [row for rows, _ in results for row in rows]


def _may_need_advice(position: Position, terms: PartialTerms) -> bool:
    if terms.safety_cover and position.demand and not terms.discontinued:
        return True
    floor = 0 if terms.discontinued else terms.safety_stock or 0
    return bool(position.supply) or position.on_hand - sum(d.open for d in position.demand) < floor


def _warn_about_terms(run: SheetRun, policy: Policy) -> None:
    if policy.defaults.lead_time is None:
        own = policy.items
        suspects = (
            name for name in run.sheets.items if name not in own or own[name].lead_time is None
        )
        if items := [name for name in suspects if policy.given_for(name).lead_time is None]:
            run.warnings.append(
                f"without a lead time, and so ordered on the day of their need: {listed(items)}"
            )
    if run.today not in policy.workdays:
        run.warnings.append(f"{run.calendar.label(run.today)} is no workday, so nothing is ordered")
