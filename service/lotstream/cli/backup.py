"""Copy a store as it is at one moment. The daemon may be running."""

import shlex
from argparse import Namespace
from pathlib import Path

from lotstream.cli.options import Parser
from lotstream.errors import LotstreamError
from lotstream.settings.model import InstanceSettings, Settings, StoreSettings
from lotstream.store.copy import back_up
from lotstream.store.postgres.schema import schema_of

_EXAMPLE = "lotstream backup night.db --config firm.toml"


def arguments(parser: Parser) -> None:
    parser.set_help(_EXAMPLE)
    parser.add_argument("target", type=Path, metavar="COPY", help="a file that does not exist yet")
    parser.add_settings(StoreSettings, InstanceSettings)


def main(args: Namespace, settings: Settings) -> None:
    if not isinstance(settings.state, Path):
        schema = f'--schema="{schema_of(settings.name)}"'
        command = ["pg_dump", "-Fc", schema, f"--file={args.target}", str(settings.state)]
        raise LotstreamError(f"PostgreSQL has its own tool for that: {shlex.join(command)}")
    back_up(settings.state, args.target)
    print(f"copied {settings.state} to {args.target}")
