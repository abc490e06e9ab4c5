"""Plan a table or recording as the daemon would, without a broker, and then flush."""

import sys
from argparse import Namespace

from lotstream.cli.options import Parser, note
from lotstream.cli.trial import Trial, trial_arguments
from lotstream.files.output import printable, write_csv, write_table
from lotstream.messages.encode import Message, dumps, ratio_message, summary_message
from lotstream.planning.ratio import summarise
from lotstream.report.status import summary_sentence
from lotstream.settings.model import Settings

_COLUMNS = [
    *("item", "order_id", "period", "quantity", "covers_from", "covers_to"),
    *("setup_cost", "holding_cost", "reason"),
]
_KEPT = [*_COLUMNS, "release_by"]


def arguments(parser: Parser) -> None:
    trial_arguments(parser, "table", "csv", "jsonl")
    parser.add_argument("--no-flush", action="store_true", help="leave the last orders open")


def main(args: Namespace, settings: Settings) -> int:
    trial = Trial(args, settings, flush=not args.no_flush, compares=False)
    orders: list[Message] = []
    for message in trial.messages():
        if args.format == "jsonl":
            print(dumps(message))
        elif message["type"] == "closed":
            message["covers_from"], message["covers_to"] = message["covers"]
            orders.append({name: message[name] for name in _KEPT if name in message})
    figures = trial.figures
    summary = summary_message(settings.name, summarise(figures))
    if args.format == "jsonl":
        for item, item_figures in figures.items():
            print(dumps(ratio_message(item, item_figures)))
        print(dumps(summary))
        return trial.finish()

    orders.sort(key=lambda order: order["item"])
    columns = _COLUMNS + ["release_by"] * any("release_by" in order for order in orders)
    if args.format == "csv":
        write_csv(columns, orders, sys.stdout)
        note(summary_sentence(summary))
    else:
        write_table(columns, orders, sys.stdout)
        print(f"\n{printable(summary_sentence(summary))}")
    return trial.finish()
