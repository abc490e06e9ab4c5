"""Copy a store as it is at one moment. The daemon may be running."""

from argparse import Namespace
from pathlib import Path

from lotstream.cli.options import Parser
from lotstream.settings.model import Settings, StoreSettings
from lotstream.store.backup import back_up


def arguments(parser: Parser) -> None:
    parser.add_argument("target", type=Path, metavar="COPY", help="a file that does not exist yet")
    parser.add_settings(StoreSettings)


def main(args: Namespace, settings: Settings) -> None:
    back_up(settings.state, args.target)
    print(f"copied {settings.state} to {args.target}")
