"""Show a store's items and their open orders. The daemon may be running."""

import sys
from argparse import Namespace

from lotstream.cli.options import Parser, note
from lotstream.files.output import printable, write_csv, write_table
from lotstream.messages.encode import dumps, summary_message
from lotstream.planning.modes.ordering import USE_RELEASE
from lotstream.planning.ratio import summarise
from lotstream.report.status import STATUS_COLUMNS, status_row, summary_sentence
from lotstream.settings.model import Settings, StoreSettings
from lotstream.store.reader import snapshot


def arguments(parser: Parser) -> None:
    parser.add_argument("--format", choices=["table", "csv", "jsonl"], default="table")
    parser.add_argument("--open", action="store_true", help="only items with an open order")
    parser.add_settings(StoreSettings)


def main(args: Namespace, settings: Settings) -> None:
    with snapshot(settings.state) as reader:
        calendar, waiting = reader.calendar(), reader.outbox_depth()
        rows, figures, workdays, advise = [], {}, reader.stream().workdays, False
        for item in reader.items(only_open=args.open):
            figures[item.name] = found = item.figures(workdays)
            rows.append(status_row(item, found, calendar, workdays))
            advise |= found.late_units > 0 and item.terms.mode == "order"
    if advise:
        note(USE_RELEASE)
    if args.format == "jsonl":
        sys.stdout.writelines(f"{dumps(row)}\n" for row in rows)
    elif args.format == "csv":
        write_csv(STATUS_COLUMNS, rows, sys.stdout)
    else:
        write_table(STATUS_COLUMNS, rows, sys.stdout)
        print(f"\n{printable(summary_sentence(summary_message('', summarise(figures))))}")
        print(f"Calendar: {calendar}. Messages in the outbox: {waiting:,}.")
