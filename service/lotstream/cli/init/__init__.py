"""Look through an ERP's exports, ask about whatever is in doubt, and write the settings for them.

Give it a FOLDER of exports, or name the sheets. With the file that it writes, `plan` and `send`
stop at any column or kind of row that is new. Run it again then, and it asks only about that.
"""

import sys
from argparse import Namespace
from pathlib import Path

from lotstream.cli.flags import quoted
from lotstream.cli.init.draft import Draft
from lotstream.cli.init.folder import name_sheets
from lotstream.cli.init.interview import Interview
from lotstream.cli.init.terminal import Terminal, say
from lotstream.cli.options import Parser, flags_in
from lotstream.cli.sheet_run import ONLY_FOR_SHEETS, SHEET_GROUPS, add_today
from lotstream.errors import LotstreamError
from lotstream.files.doubts import InDoubt
from lotstream.settings.model import Settings

_EXAMPLE = """
lotstream init exports/
lotstream init --items items.xlsx --stock stock.csv --sales sales.csv --yes
"""
_COMMON_FLAGS = """
--output --yes --items --stock --sales --purchases --history --bom --production --today
"""


def arguments(parser: Parser) -> None:
    parser.set_help(_EXAMPLE, _COMMON_FLAGS)
    parser.add_argument(
        "folder", type=Path, nargs="?", metavar="FOLDER", help="a folder with the exports"
    )
    parser.add_argument(
        "--output",
        "--config",
        type=Path,
        default=Path("lotstream.toml"),
        metavar="FILE",
        help="the settings file to write, or to add to (default: lotstream.toml)",
    )
    parser.add_switch("--yes", "ask nothing: take every value to count, and the usual costs")
    add_today(parser, "the day that the sheets are of (default: today)")
    parser.add_flags(*SHEET_GROUPS, only=ONLY_FOR_SHEETS)


def main(args: Namespace, _: Settings) -> None:
    if not (args.yes or sys.stdin.isatty()):
        raise LotstreamError("init asks questions, so run it in a terminal, or give it --yes")
    draft, terminal = Draft(args.output), Terminal(is_asked=not args.yes)
    draft.add_flags(flags_in(args))
    try:
        unplaced = name_sheets(args.folder, draft, terminal)
        unsettled = Interview(args, draft, terminal).hold()
        _save(draft, terminal)
    except KeyboardInterrupt:
        say(
            "", f"Stopped. {draft.path} is {'as it was' if draft.path.exists() else 'not written'}."
        )
        raise
    if unplaced or unsettled:
        say("", "This is not settled yet. See to it, and run `lotstream init` again in a terminal:")
        problems = [*unplaced, *(unsettled.problems if unsettled else ())]
        raise InDoubt(*(unsettled.doubts if unsettled else ()), problems=problems)
    today = f" --today {args.today}" if args.today else ""
    command = f"lotstream plan --config {quoted(str(draft.path))}{today} --report today.html"
    say("", "For today's list, run:", f"  {command}")


def _save(draft: Draft, terminal: Terminal) -> None:
    """Write the file. One that is there is only changed once the user has seen how."""
    if not (changes := draft.changes()):
        say("", f"Nothing is new, so {draft.path} stays as it is.")
        return
    if not draft.is_new:
        options = ["Yes, change it", "No, leave it as it is"]
        if terminal.choose([f"Change {draft.path} so?", *changes], options, usual=0):
            raise LotstreamError(f"{draft.path} is as it was; --output names another file")
    draft.save()
    say("", f"Wrote {draft.path}.")
