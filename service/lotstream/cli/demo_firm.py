"""The demo's second part: a small synthetic firm's four sheets, and its morning's plan."""

import re
import shlex
from datetime import UTC, datetime, timedelta
from importlib.resources import files
from itertools import count
from pathlib import Path
from tempfile import mkdtemp

from lotstream.cli import plan
from lotstream.cli.options import Parser
from lotstream.settings.model import Settings
from lotstream.settings.values import SHEETS


def plan_a_morning() -> None:
    folder, today = _new_folder(), datetime.now(UTC).date()
    paths = {name: folder / f"{name}.csv" for name in SHEETS}
    for path in paths.values():
        text = (files("lotstream.cli") / "sample_firm" / path.name).read_text()
        # The sample gives each date as so many days from today.
        path.write_text(
            re.sub(r"\{(.*?)\}", lambda days: str(today + timedelta(int(days[1]))), text)
        )
    flags = [word for name, path in paths.items() for word in (f"--{name}", str(path))]
    flags += ["--report", str(folder / "today.html")]
    print(f"\nA buyer needs no daemon. Here is a synthetic firm, from the sheets in {folder}:\n")
    print(f"$ lotstream plan {shlex.join(flags)}", flush=True)
    parser = Parser("lotstream plan", "")
    plan.arguments(parser)
    plan.main(parser.parse(flags), Settings.model_validate(paths))


def _new_folder() -> Path:
    """Make a new folder. An old one's sheets may hold someone's own rows by now."""
    for number in count(1):
        folder = Path("lotstream-demo" if number == 1 else f"lotstream-demo-{number}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        except OSError:  # nothing can be written here
            break
        return folder
    return Path(mkdtemp(prefix="lotstream-demo-"))
