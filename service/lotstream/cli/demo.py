"""Stream a synthetic sample through the daemon, and then plan a small firm's morning.

It leaves the firm's sheets and its page in a new folder, lotstream-demo.
"""

import asyncio
import json
import re
import shlex
from argparse import Namespace
from collections.abc import AsyncIterator
from datetime import UTC, datetime, timedelta
from importlib.resources import files
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any

from lotstream.cli import plan
from lotstream.cli.options import Parser
from lotstream.daemon.monitoring.logs import configure_logs
from lotstream.files.formatting import cell_text, rounded
from lotstream.messages.encode import Message
from lotstream.report.status import summary_sentence
from lotstream.service import Service
from lotstream.settings.model import Settings
from lotstream.settings.values import ERP_SHEETS

_COSTS: dict[str, Any] = {"setup_cost": "54", "holding_cost": "0.4"}
_PAUSE_SECONDS = 0.15  # for the reader's eye, and for an order to show under its event


def arguments(parser: Parser) -> None:
    parser.set_help("lotstream demo")


def main(args: Namespace, settings: Settings) -> None:
    configure_logs("text", "warning")
    with TemporaryDirectory() as folder:
        asyncio.run(_stream(Path(folder, "demo.db")))
    _plan_a_morning()
    print("\nNext: lotstream plan, on your own sheets")
    print("  or: lotstream compare YOUR_DEMAND.csv --setup-cost 54 --holding-cost 0.4")
    print("  or: lotstream run --broker embedded --setup-cost 54 --holding-cost 0.4")


async def _stream(state: Path) -> None:
    """Play the ERP: publish demand, and print what comes back."""
    service = Service(broker="embedded", embedded_listen="127.0.0.1:0", state=state, **_COSTS)
    print(f"The daemon and an embedded broker run on {service.broker.removeprefix('mqtt://')}.")
    print(
        f"An order costs K = {_COSTS['setup_cost']}, and a unit in stock "
        f"h = {_COSTS['holding_cost']} a day. The demand is synthetic.\n"
    )
    async with service:
        listening = asyncio.create_task(_show_orders(service.messages()))
        for line in (files("lotstream.cli") / "sample.jsonl").read_text().splitlines():
            event = json.loads(line)
            if "quantity" in event:
                print(f"demand  {event['item']:8} {event['period']} {event['quantity']:4}")
            else:
                print("flush   no more demand is coming")
            await service.publish(line)
            await service.settled()
            await asyncio.sleep(_PAUSE_SECONDS)
    ratios, summary = await listening  # the daemon audits once more on its way out
    print()
    for item, ratio in sorted(ratios.items()):
        costs = f"{ratio['online_cost']} / {ratio['optimal_cost']}"
        shown = cell_text(rounded("ratio", ratio["ratio"]))
        print(f"ratio   {item:8} cost / optimum = {costs} = {shown}")
    print(summary_sentence(summary))


async def _show_orders(messages: AsyncIterator[Message]) -> tuple[dict[str, Message], Message]:
    """Print each order that closes. Return the last ratio of each item, and the last summary."""
    ratios, summary = {}, {}
    async for message in messages:
        if message["type"] == "closed":
            print(
                f"  ORDER {message['item']:8} {message['period']} {message['quantity']:4}  "
                f"{message['reason']}: {_why(message['trigger'])}"
            )
        elif message["type"] == "ratio":
            ratios[message["item"]] = message
        elif message["type"] == "summary":
            summary = message
    return ratios, summary


def _why(trigger: Message) -> str:
    if "pivot" not in trigger:
        return "closed on request"
    return f"another order on {trigger['pivot']} saves {trigger['left']}, more than K"


def _plan_a_morning() -> None:
    """Write a small synthetic firm's sheets, and run `plan` on them."""
    folder, today = _new_folder(), datetime.now(UTC).date()
    paths = {name: folder / f"{name}.csv" for name in (*ERP_SHEETS, "bom", "production")}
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
