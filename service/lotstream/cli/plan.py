"""Say what to order, expedite, chase and cancel today, from the sheets that an ERP exports.

It needs no daemon, and keeps no orders. Any sheet may be left out. `lotstream init` asks about
your sheets once, and writes a --config for them.
"""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from lotstream.cli.import_file import ImportFile
from lotstream.cli.options import Parser, check_report, note
from lotstream.cli.output_file import ListFile, add_output
from lotstream.cli.progress import progress
from lotstream.cli.sheet_run import (
    ONLY_FOR_SHEETS,
    SHEET_GROUPS,
    SheetRun,
    add_accept,
    add_today,
    costs_missing,
)
from lotstream.errors import LotstreamError
from lotstream.files.cells import listed
from lotstream.files.formatting import counted
from lotstream.files.output import csv_lines, write_csv, write_whole
from lotstream.messages.encode import Message, dumps
from lotstream.parallel import in_parallel
from lotstream.planning.latest_purchases import with_latest_purchases
from lotstream.planning.mrp.fresh_plan import forecast_that_counts
from lotstream.planning.position_terms import complete_for_position, given_for_position
from lotstream.planning.rejection import Rejection
from lotstream.planning.terms import Policy
from lotstream.planning.time import SECOND
from lotstream.report.checks import Checks
from lotstream.report.item_plan import ItemAdvice, SheetItem, advice_for_positions
from lotstream.report.order_lines import OrderToPlace
from lotstream.report.plan_page import PagePart, plan_page, plan_with_page
from lotstream.report.plan_tables import COLUMNS, order_rows, plan_rows, table_row, write_tables
from lotstream.report.rows import with_lines_as_text
from lotstream.settings.model import Settings

T = TypeVar("T")

_EXAMPLE = """
lotstream plan --items items.csv --stock stock.csv --sales sales.csv \\
  --purchases purchases.csv --setup-cost 20 --carrying-rate 25% \\
  --report today.html
"""
_COMMON_FLAGS = """
--items --stock --sales --purchases --history --forecast --bom --production
--suppliers --config --setup-cost --carrying-rate --where --today --format --report
--template --output
"""


class _Batch(NamedTuple, Generic[T]):
    """What one batch of items gives."""

    spelled: list[T]
    parts: list[PagePart]
    orders: list[OrderToPlace]
    unplanned: list[SheetItem]
    """The items without costs that are on order, or may need an order."""
    checks: Checks


def arguments(parser: Parser) -> None:
    parser.set_help(_EXAMPLE, _COMMON_FLAGS)
    add_today(parser, "the day to plan (default: today)")
    add_accept(parser)
    parser.add_argument(
        "--format", choices=["table", "csv", "json"], default="table", help="(default: table)"
    )
    parser.add_argument(
        "--report", type=Path, metavar="FILE.html", help="also write the buyer's page"
    )
    add_output(parser)
    parser.add_settings(*SHEET_GROUPS, only=ONLY_FOR_SHEETS)


def main(args: Namespace, settings: Settings) -> None:
    check_report(args.report)
    import_file = ImportFile(args, settings) if args.template else None
    list_file = ListFile(args, settings) if args.output and not args.template else None
    run = SheetRun(args, settings, as_saved=False)
    run.check_against_last_export(args.accept)
    if import_file and run.sheets.missing_unit_warning:
        # What was imported would be ordered again.
        raise LotstreamError(run.sheets.missing_unit_warning)
    policy = run.policy()
    if list_file:
        flat, parts, orders = _plan(run, policy, args, lambda rows: map(with_lines_as_text, rows))
        list_file.write(COLUMNS, flat)
    elif args.format == "csv":
        texts, parts, orders = _plan(run, policy, args, _as_csv)
        write_csv(COLUMNS, [], sys.stdout)
        sys.stdout.writelines(texts)
    elif args.format == "json":
        texts, parts, orders = _plan(run, policy, args, lambda rows: map(dumps, rows))
        print(f"[{','.join(texts)}]")
    else:
        rows, parts, orders = _plan(run, policy, args, lambda rows: map(table_row, rows))
        items = counted(len(run.sheets.items), "item")
        print(f"The plan for {run.calendar.label(run.today)}, over {items}")
        write_tables(rows, sys.stdout)
    sys.stdout.flush()
    if import_file:
        import_file.write(orders)
    if args.report:
        about = {"oldest": run.oldest / SECOND, "warnings": run.warnings}
        about["left_out"] = run.sheets.left_out_columns
        if settings.forecast_is_auto:
            about["from_last_year"] = run.sheets.forecast_from_last_year
        page = plan_page(parts, run.calendar, run.today, about)
        write_whole(args.report, page.encode(), "--report")
        note(f"wrote {args.report}")


def _as_csv(rows: list[Message]) -> Iterable[str]:
    return csv_lines(COLUMNS, map(with_lines_as_text, rows))


def _plan(
    run: SheetRun,
    policy: Policy,
    args: Namespace,
    spell: Callable[[list[Message]], Iterable[T]],
) -> tuple[list[T], list[PagePart], list[OrderToPlace]]:
    """Plan each item once. Return the advice as `spell` writes it, and what any files need.

    It prints the warnings, and stops if an item that may need an order cannot be planned.
    """
    calendar = policy.calendar

    def plan_batch(places: Sequence[int]) -> _Batch[T]:
        items = _items_at(places, run, policy)
        try:
            if args.report:
                advice, part = plan_with_page(items, policy, run.today, run.sheets.own_codes)
                parts = [part]
            else:
                advice, parts = advice_for_positions(items, policy), []
        except Rejection as rejection:
            raise LotstreamError(f"item {rejection.item!r}: {rejection.message}") from None
        rows = [row for own in advice if own.actions for row in plan_rows(own, calendar)]
        without_costs = (item for item in items if not item.terms)
        unplanned = [i for i in without_costs if i.is_on_order() or i.may_need_an_order()]
        orders = _orders_in(advice, run) if args.template else []
        return _Batch(list(spell(rows)), parts, orders, unplanned, Checks.of(advice, policy))

    batches = run.sheets.batches_by_supplier()
    results = list(progress(in_parallel(plan_batch, batches), len(batches), "batches of items"))
    without_costs = [item for batch in results for item in batch.unplanned]
    if short := {i.position.item: i.given for i in without_costs if i.may_need_an_order()}:
        run.print_warnings()  # they may say why an item that should need no costs does
        raise costs_missing(short)
    if on_order := [item.position.item for item in without_costs]:
        run.warnings.append(
            f"on order, but without costs, and so without advice: {listed(on_order)}"
        )
    if run.today not in policy.workdays:
        run.warnings.append(f"{calendar.label(run.today)} is no workday, so nothing is ordered")
    run.warnings[:0] = Checks.joined([batch.checks for batch in results]).warnings()
    run.print_warnings()
    return (
        [row for batch in results for row in batch.spelled],
        [part for batch in results for part in batch.parts],
        [order for batch in results for order in batch.orders],
    )


def _orders_in(advice: list[ItemAdvice], run: SheetRun) -> list[OrderToPlace]:
    codes = run.sheets.own_codes
    return [
        OrderToPlace(row, own.terms, codes.get(own.item, own.item))
        for own in advice
        for row in order_rows(own, run.calendar)
    ]


def _items_at(places: Sequence[int], run: SheetRun, policy: Policy) -> list[SheetItem]:
    sheets, items = run.sheets, []
    forecasts = sheets.forecasts(run.forecast_as_of, places)
    for position, forecast in zip(sheets.positions(run.as_of, places), forecasts, strict=True):
        own = given_for_position(policy, position)
        given = with_latest_purchases(own, position.supply) if position.supply else own
        terms = complete_for_position(given, policy, position)
        items.append(SheetItem(position, forecast_that_counts(forecast, own), own, given, terms))
    return items
