"""Plan a table or recording as the daemon would, without a broker, and then flush."""

import sys
from argparse import Namespace

from lotstream.cli.file_run import FileRun, file_run_arguments
from lotstream.cli.options import Parser, note
from lotstream.files.formatting import printable
from lotstream.files.output import write_rows
from lotstream.messages.encode import (
    Message,
    dumps,
    ratio_message,
    summary_for_people,
    summary_message,
)
from lotstream.planning.figures import summarise
from lotstream.report.status import summary_sentence
from lotstream.settings.model import Settings

_COLUMNS = [
    *("item", "order_id", "period", "quantity", "covers_from", "covers_to"),
    *("setup_cost", "holding_cost", "reason"),
]
_KEPT = [*_COLUMNS, "release_by"]

_EXAMPLE = """
lotstream replay sales.csv --setup-cost 54 --holding-cost 0.4 \\
  --mode release --lead-time 7d --booked-column 'Order Date'
"""
_COMMON_FLAGS = """
--config --setup-cost --holding-cost --rule --mode --lead-time --items --calendar --booked-column
--forecast --format --report --strict --no-flush
"""


def arguments(parser: Parser) -> None:
    parser.set_help(_EXAMPLE, _COMMON_FLAGS)
    file_run_arguments(parser, "table", "csv", "jsonl")
    parser.add_switch("--no-flush", "leave the last orders open")


def main(args: Namespace, settings: Settings) -> int:
    run = FileRun(args, settings, flush=not args.no_flush, compares=False)
    orders: list[Message] = []
    for message in run.messages():
        if args.format == "jsonl":
            print(dumps(message))
        elif message["type"] == "closed":
            message["covers_from"], message["covers_to"] = message["covers"]
            orders.append({name: message[name] for name in _KEPT if name in message})
    figures = run.figures
    summary = summarise(figures)
    if args.format == "jsonl":
        for item, item_figures in figures.items():
            print(dumps(ratio_message(item, item_figures)))
        print(dumps(summary_message(settings.name, summary)))
        return run.finish()

    sentence = summary_sentence(summary_for_people(settings.name, summary))
    orders.sort(key=lambda order: order["item"])
    columns = _KEPT if any("release_by" in order for order in orders) else _COLUMNS
    write_rows(args.format, columns, orders, sys.stdout)
    if args.format == "csv":
        note(sentence)
    else:
        print(f"\n{printable(sentence)}")
    return run.finish()
