"""Finds the command, loads its settings, and turns errors into a message and an exit status."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from lotstream import __version__
from lotstream.errors import NOT_SHOWN, LotstreamError, may_hold_password, suggestion

COMMANDS = {
    "demo": "stream a sample, and plan a small firm's morning",
    "init": "look through an ERP's exports, and write the settings for them",
    "plan": "say what to order today, from an ERP's four exports",
    "compare": "show what every rule would have cost on past demand",
    "tune": "find the safety cover for a fill rate, on past demand",
    "replay": "plan a table or recording as the daemon would",
    "run": "run the daemon",
    "record": "capture what the daemon is sent, for `replay`",
    "send": "publish an ERP's exports, or a table or recording",
    "status": "show a store's items and open orders",
    "orders": "list a store's closed or planned orders by release date",
    "export": "print a store's journal as a recording",
    "verify": "replan a store's journal from nothing, and compare",
    "backup": "copy a store, also while the daemon runs",
    "recover": "make a restored backup safe to start, given the orders since",
    "copy": "move a stopped store between SQLite and PostgreSQL",
}


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A file or pipe gets the same bytes in every locale.
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        status = _run(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (LotstreamError, OSError) as error:
        print(f"lotstream: error: {_explained(error)}", file=sys.stderr)
        return 1
    except MemoryError:
        print("lotstream: error: out of memory; split the file by item", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return status or 0


def _explained(error: Exception) -> str:
    """Return an error's text, with the answers to any doubts as flags."""
    from lotstream.cli.flags import as_flags
    from lotstream.files.doubts import InDoubt

    return error.text(as_flags) if isinstance(error, InDoubt) else str(error)


def _run(argv: list[str]) -> int | None:
    if not argv or argv[0] not in COMMANDS:
        return _overview(argv)
    # Only the chosen command is imported, so that none pays for another's libraries.
    from lotstream.cli.options import Parser, settings_from

    command = import_module(f"lotstream.cli.{argv[0]}")
    parser = Parser(f"lotstream {argv[0]}", command.__doc__ or "")
    command.arguments(parser)
    args = parser.parse(argv[1:])
    status: int | None = command.main(args, settings_from(args))
    return status


def _overview(argv: list[str]) -> int:
    commands = "\n".join(f"  {name:9}{summary}" for name, summary in COMMANDS.items())
    parser = argparse.ArgumentParser(
        "lotstream",
        usage="lotstream COMMAND [options]",
        description=f"Turn a stream of demand into order decisions.\n\ncommands:\n{commands}",
        epilog="Start with `lotstream demo`. `lotstream COMMAND --help` has an example.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"lotstream {__version__}")
    if any(map(may_hold_password, argv)):
        parser.error(f"a command must come first, before {NOT_SHOWN}")
    if argv and not argv[0].startswith("-"):
        parser.error(f"{argv[0]} is not a command.{suggestion(argv[0], COMMANDS)}")
    parser.parse_args(argv)
    parser.print_help()
    return 0
