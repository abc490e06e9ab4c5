"""What every fork would otherwise import and build for itself."""

from importlib import import_module

from lotstream.cli.main import COMMANDS
from lotstream.settings.model import Settings

for module in (
    *(f"lotstream.cli.{command}" for command in COMMANDS),
    "lotstream.store.postgres.writing",
    "tests.support.forking",
    "tests.support.rigged",
):
    import_module(module)
Settings()
