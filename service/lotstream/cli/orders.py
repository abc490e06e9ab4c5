"""List a store's closed or planned orders by release date, or its advice.

The daemon may be running. An order without a lead time is released in its own period.
"""

import re
import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial

from lotstream.cli.import_file import ImportFile
from lotstream.cli.options import Parser, note
from lotstream.cli.output_file import ListFile, add_output
from lotstream.errors import LotstreamError, excerpt
from lotstream.files.output import spooled_output, write_rows, write_table
from lotstream.messages.encode import dumps
from lotstream.planning.terms import Policy
from lotstream.planning.terms.policy import matches
from lotstream.planning.time import FOREVER, NEVER
from lotstream.report.order_lines import OrderToPlace
from lotstream.report.rows import (
    AFTER_AN_ORDER,
    COLUMNS,
    EXPLAINED,
    PURCHASE,
    action_row,
    advice_rows,
    as_amended,
    late_rows,
    planned_message,
    planned_orders,
    with_first_lines_as_text,
    with_lines_as_text,
    with_purchase,
    with_reason,
)
from lotstream.report.stored_plans import StoredPlans
from lotstream.settings.model import InstanceSettings, Settings, StoreSettings
from lotstream.store.location import Location
from lotstream.store.reader import Reader

_EXAMPLE = """
lotstream orders --config firm.toml --advice
lotstream orders --config firm.toml --planned --to today+7 --format csv
lotstream orders --config firm.toml --template erp.csv --output import.csv
"""


def arguments(parser: Parser) -> None:
    parser.set_help(_EXAMPLE)
    parser.add_switch("--planned", "the orders that the book now calls for instead")
    parser.add_argument(
        "--late", dest="short", action="store_true", help="what will be late, instead"
    )
    parser.add_switch("--advice", "what to place, and what to change of the purchases, instead")
    parser.add_argument(
        "--item", action="append", metavar="NAME", help="only this item; * stands for any text"
    )
    dates = "a date, a period's number, today, or such as today+7"
    parser.add_argument("--from", dest="first", metavar="DATE", help=f"the first release: {dates}")
    parser.add_argument("--to", dest="last", metavar="DATE", help="the last release")
    parser.add_argument(
        "--format",
        choices=["table", "csv", "jsonl"],
        default="table",
        help="jsonl gives closed orders exactly as they were published",
    )
    add_output(parser)
    parser.add_settings(StoreSettings, InstanceSettings)


def main(args: Namespace, settings: Settings) -> None:
    if args.short and (args.planned or args.first or args.last):
        raise LotstreamError("--late lists shortages, so it takes no --planned, --from or --to")
    if args.advice and (args.short or args.planned or args.first or args.last):
        raise LotstreamError(
            "--advice lists actions, so it takes no --late, --planned, --from or --to"
        )
    if args.template:
        _fill_template(args, settings)
        return
    list_file = ListFile(args, settings) if args.output else None
    format = "csv" if list_file else args.format
    with spooled_output() as out, Location(settings.state, settings.name).reader() as reader:
        write = list_file.write if list_file else partial(write_rows, format, out=out)
        plans, wanted = StoredPlans(reader), _item_filter(args.item or [], reader)
        if args.short:
            short = plans.of_items(filter(wanted, reader.maybe_short(plans.present)))
            write(COLUMNS["late"], late_rows(short, plans.calendar))
            return
        if args.advice:
            advised = plans.of_items(filter(wanted, reader.maybe_advised()))
            advice = advice_rows(advised, plans.calendar)
            as_text = with_first_lines_as_text if format == "table" else with_lines_as_text
            rows = advice if format == "jsonl" else list(map(as_text, advice))
            used = (c for c in EXPLAINED if any(row.get(c) is not None for row in rows))
            more = EXPLAINED if format == "csv" else tuple(used)
            write([*COLUMNS["advice"], *more], rows)
            return
        first, last = _span(args, plans)
        if args.planned:
            planned = planned_orders(plans.of_items(filter(wanted, reader.unfinished())))
            due = (
                planned_message(o, plans.calendar) for o in planned if first <= o.release <= last
            )
            found = ((order, dumps(order)) for order in due)
        else:
            found = ((plans.closed(text), text) for text in reader.released(first, last))
        found = (pair for pair in found if wanted(pair[0]["item"]))
        columns = COLUMNS["planned" if args.planned else "closed"]
        if format == "jsonl":
            out.writelines(f"{text}\n" for _, text in found)
        elif format == "csv":
            more = (*AFTER_AN_ORDER, *(() if args.planned else PURCHASE))
            write([*columns, *more], (with_reason(order) for order, _ in found))
        elif orders := [with_purchase(order) for order, _ in found]:
            all_columns = (*columns, "made", "unusual", *PURCHASE)
            shown = [c for c in all_columns if any(o.get(c) is not None for o in orders)]
            write_table(shown, orders, out)
        else:
            print(f"No {'planned' if args.planned else 'closed'} order matches.", file=out)


def _fill_template(args: Namespace, settings: Settings) -> None:
    """Write what the advice says to place, and the orders of the items that have no position."""
    if args.short or args.planned:
        raise LotstreamError("--template takes no --late or --planned, since it is for orders")
    import_file = ImportFile(args, settings)
    with Location(settings.state, settings.name).reader() as reader:
        policy = reader.policy() or Policy(reader.calendar())
        plans, wanted = StoredPlans(reader, policy), _item_filter(args.item or [], reader)
        found = [
            (action_row(plan.name, action, plans.calendar), plan)
            for plan in plans.of_items(filter(wanted, reader.maybe_advised()))
            for action in plan.advice.actions
            if action.action == "place" and action.is_needed
        ]
        for order in map(plans.closed, reader.released(*_span_to_import(args, plans, policy))):
            plan = plans.of_item(order["item"]) if wanted(order["item"]) else None
            if plan and not plan.advice.position and (row := as_amended(order))["quantity"]:
                found.append((row | {"closed": row["release_by"]}, plan))
        orders = [OrderToPlace(row, p.advice.terms, policy.code_of(p.name)) for row, p in found]
    import_file.write(orders)
    if policy.is_before_release_time(time.time()):
        note(f"warning: the day's orders close only at {policy.release_at:%H:%M}")


def _span_to_import(args: Namespace, plans: StoredPlans, policy: Policy) -> tuple[int, int]:
    """Return the span that is given, or else today if all orders close on their release day."""
    if args.first:
        return _span(args, plans)
    if args.last or not policy.is_all_in_mode_release:
        raise LotstreamError("name the first release that you have not imported yet, with --from")
    return plans.present, plans.present


def _span(args: Namespace, plans: StoredPlans) -> tuple[int, int]:
    first = NEVER if args.first is None else _period("--from", args.first, plans)
    last = FOREVER if args.last is None else _period("--to", args.last, plans)
    if first > last:
        raise LotstreamError(f"--from {args.first} is after --to {args.last}")
    return first, last


def _item_filter(names: list[str], reader: Reader) -> Callable[[str], bool]:
    for name in names:
        if "*" not in name and reader.item(name) is None:
            note(f"the store has no item {excerpt(name)}")
    return lambda item: not names or any(matches(name, item) for name in names)


def _period(flag: str, text: str, plans: StoredPlans) -> int:
    relative = re.fullmatch(r"today([+-][0-9]{1,9})?", text)
    if relative and plans.today is not None:
        return plans.today + int(relative[1] or 0)
    try:
        return plans.calendar.parse(text)
    except ValueError as error:
        raise LotstreamError(f"{flag} {error}") from None
