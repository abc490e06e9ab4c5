"""Show each rule's orders and costs beside the optimum, on the same demand."""

import sys
from argparse import Namespace

from lotstream.cli.options import Parser, note
from lotstream.cli.trial import Trial, trial_arguments
from lotstream.errors import LotstreamError
from lotstream.files.output import write_csv, write_table
from lotstream.messages.encode import dumps
from lotstream.report.comparison import COLUMNS, compare
from lotstream.settings.model import Settings


def arguments(parser: Parser) -> None:
    trial_arguments(parser, "table", "csv", "json")


def main(args: Namespace, settings: Settings) -> int:
    trial = Trial(args, settings)
    for _ in trial.messages():
        pass
    histories = trial.replay.histories()
    rows = compare(histories)
    if any(record.terms.dispatch for records in histories.values() for record in records):
        if not rows:
            raise LotstreamError("mode dispatch has one rule; `lotstream replay` shows its ratio")
        note("demand in mode dispatch has one rule, and is left out")
    if args.format == "json":
        print(dumps(rows))
    else:
        (write_csv if args.format == "csv" else write_table)(COLUMNS, rows, sys.stdout)
    return trial.finish()
