"""Copy a stopped store between SQLite and PostgreSQL, either way, and verify the copy."""

from argparse import Namespace

from lotstream.cli.options import Parser
from lotstream.errors import LotstreamError
from lotstream.settings.addresses import parse_state
from lotstream.settings.model import InstanceSettings, Settings
from lotstream.store.copy import copy_store
from lotstream.store.location import Location

_EXAMPLE = "lotstream copy lotstream.db postgresql://lotstream@db/erp"


def arguments(parser: Parser) -> None:
    parser.set_help(_EXAMPLE)
    parser.add_argument("source", metavar="SOURCE", help="a file, or postgresql://...")
    parser.add_argument("target", metavar="TARGET", help="the same; it must hold no data")
    parser.add_settings(InstanceSettings)


def main(args: Namespace, settings: Settings) -> None:
    try:
        source = Location(parse_state(args.source), settings.name)
        target = Location(parse_state(args.target), settings.name)
    except ValueError as error:
        raise LotstreamError(f"a store {error}") from None
    copied = copy_store(source, target)
    print(
        f"copied and verified {copied.events:,} journal entries and {len(copied.memory.items):,} "
        f"items. Start the daemon on {target}, and never again on {source}"
    )
