"""Print a store's journal as a recording, which `replay` plans to the same orders."""

from argparse import Namespace

from lotstream.cli.options import Parser
from lotstream.files.output import spooled_output
from lotstream.messages.encode import dumps
from lotstream.messages.journal import event_message
from lotstream.settings.model import InstanceSettings, Settings, StoreSettings
from lotstream.store.location import Location

_EXAMPLE = "lotstream export --config firm.toml > journal.jsonl"


def arguments(parser: Parser) -> None:
    parser.set_help(_EXAMPLE)
    parser.add_settings(StoreSettings, InstanceSettings)


def main(args: Namespace, settings: Settings) -> None:
    with (
        spooled_output() as out,
        Location(settings.state, settings.name).reader(unmigrated=True) as reader,
    ):
        calendar = reader.calendar()
        out.writelines(f"{dumps(event_message(e, calendar))}\n" for e, _ in reader.journal())
