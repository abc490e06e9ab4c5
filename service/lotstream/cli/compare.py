"""Replay a table or recording under each rule, and show cost and service beside the optimum."""

import sys
from argparse import Namespace
from itertools import chain

from lotstream.cli.file_run import FileRun, file_run_arguments
from lotstream.cli.options import Parser, note
from lotstream.errors import LotstreamError
from lotstream.files.output import write_rows
from lotstream.messages.encode import dumps
from lotstream.report.costs_page import verdict
from lotstream.settings.model import Settings

_EXAMPLE = """
lotstream compare demand.xlsx --setup-cost 54 --holding-cost 0.4 \\
  --report report.html
"""
_COMMON_FLAGS = """
--config --setup-cost --holding-cost --holding-cost-per-year --mode --lead-time --items --calendar
--supplier-cost --booked-column --where --format --report
"""


def arguments(parser: Parser) -> None:
    parser.set_help(_EXAMPLE, _COMMON_FLAGS)
    file_run_arguments(parser, "table", "csv", "json")


def main(args: Namespace, settings: Settings) -> int:
    run = FileRun(args, settings, flush=True, compares=True)
    for _ in run.messages():
        pass
    rows = run.comparison.rows
    if not rows:
        raise LotstreamError("mode dispatch has one rule; `lotstream replay` shows its ratio")
    rows_of_terms = chain(
        run.scenario.policy.items.values(), run.scenario.policy.suppliers.values()
    )
    if any(own.rule or own.mode == "dispatch" for own in rows_of_terms):
        note("items with a rule of their own, or in mode dispatch, keep it in every row")
    if args.format == "json":
        print(dumps(rows))
    else:
        write_rows(args.format, list(rows[0]), rows, sys.stdout)
    for sentence in verdict(rows):
        note(sentence)
    return run.finish()
