"""Replay a table or recording under each rule, and show cost and service beside the optimum."""

import sys
from argparse import Namespace
from itertools import chain

from lotstream.cli.file_run import FileRun, file_run_arguments
from lotstream.cli.options import Parser, note
from lotstream.errors import LotstreamError
from lotstream.files.formatting import cell_text
from lotstream.files.output import write_rows
from lotstream.messages.encode import Message, dumps
from lotstream.replay.comparison import ALONE, LOWER_BOUND, TOGETHER
from lotstream.settings.model import Settings
from lotstream.sizing.rules import RULES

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
    rows = run.rules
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
    _advise({row["rule"]: row for row in rows})
    return run.finish()


def _advise(rows: dict[str, Message]) -> None:
    if LOWER_BOUND in rows and rows[ALONE]["cost"]:
        share = float(rows[TOGETHER]["cost"] / rows[ALONE]["cost"])
        note(f"ordered together, the items cost {share:.1%} of what they do alone")
    least = min(rows[rule]["cost"] for rule in RULES)
    cheapest = [rule for rule in RULES if rows[rule]["cost"] == least]
    note(f"cheapest here: {', '.join(cheapest)}")
    best = min(RULES, key=lambda rule: rows[rule]["late_units"])
    if extra := min(rows[rule]["late_units"] for rule in cheapest) - rows[best]["late_units"]:
        note(
            f"but that has {cell_text(extra)} more units late than {best}, and those have no price"
        )
    hstar, guarded = rows["hstar"], rows["guarded"]
    if guarded["cost"] < hstar["cost"] and guarded["late_units"] <= hstar["late_units"]:
        saving = float(1 - guarded["cost"] / hstar["cost"])
        bound = "" if LOWER_BOUND in rows else ", and has the same bound"
        note(f"--rule guarded costs {saving:.1%} less than hstar here{bound}")
