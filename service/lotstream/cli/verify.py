"""Replan a store's journal from nothing, and exit with 1 if anything stored differs."""

import gc
from argparse import Namespace

from lotstream.cli.options import Parser
from lotstream.settings.model import InstanceSettings, Settings, StoreSettings
from lotstream.store.location import Location
from lotstream.store.verify import Verification

_EXAMPLE = "lotstream verify --state night.db"


def arguments(parser: Parser) -> None:
    parser.set_help(_EXAMPLE)
    parser.add_settings(StoreSettings, InstanceSettings)


def main(args: Namespace, settings: Settings) -> int:
    gc.disable()  # all that is built lives until the end
    differences = 0
    with Location(settings.state, settings.name).reader() as reader:
        verification = Verification(reader)
        for difference in verification.differences():
            differences += 1
            print(difference)
    print(
        f"{differences:,} differences" if differences else "ok: no difference",
        f"in {verification.events:,} journal entries and {len(verification.memory.items):,} items",
    )
    return int(differences > 0)
