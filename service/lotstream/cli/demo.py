"""Stream a synthetic sample through the daemon, and then plan a small firm's morning.

It leaves the firm's four sheets and its page in a new folder, lotstream-demo.
"""

import asyncio
import json
import re
import shlex
from argparse import Namespace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import partial
from importlib.resources import files
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from lotstream.cli import plan
from lotstream.cli.options import Parser, note
from lotstream.daemon.app import Daemon
from lotstream.daemon.monitoring.logs import configure_logs
from lotstream.errors import LotstreamError
from lotstream.files.formatting import cell_text, rounded
from lotstream.files.policy import load_policy
from lotstream.messages.encode import Message
from lotstream.mqtt.connection import Connection, Delivery
from lotstream.mqtt.embedded import free_address
from lotstream.mqtt.endpoint import make_endpoint
from lotstream.mqtt.topics import Topics
from lotstream.mqtt.transport import run_with_sockets
from lotstream.report.live import respond
from lotstream.report.status import summary_sentence
from lotstream.settings.model import Settings
from lotstream.settings.values import SHEETS

_COSTS = {"setup_cost": "54", "holding_cost": "0.4"}
_PAUSE_SECONDS = 0.15  # for the reader's eye, and for an order to show under its event
_PATIENCE_SECONDS = 30


def arguments(parser: Parser) -> None:
    parser.set_help("lotstream demo")


def main(args: Namespace, settings: Settings) -> None:
    configure_logs("text", "warning")
    with TemporaryDirectory() as folder:
        places = {"embedded_listen": free_address(), "state": Path(folder, "demo.db")}
        values = {"broker": "embedded", **_COSTS, **places}
        run_with_sockets(_demo(Settings.model_validate(values)))
    _plan_a_morning()
    print("\nNext: lotstream plan, on your own sheets")
    print("  or: lotstream compare YOUR_DEMAND.csv --setup-cost 54 --holding-cost 0.4")
    print("  or: lotstream run --broker embedded --setup-cost 54 --holding-cost 0.4")


async def _demo(settings: Settings) -> None:
    daemon = Daemon(settings, partial(load_policy, settings, note), partial(respond, settings.name))
    print(f"The daemon and an embedded broker run on {settings.embedded_listen}.")
    print(
        f"An order costs K = {_COSTS['setup_cost']}, and a unit in stock "
        f"h = {_COSTS['holding_cost']} a day. The demand is synthetic.\n"
    )
    running = asyncio.create_task(daemon.run())
    try:
        while not (daemon.ready or running.done()):
            await asyncio.sleep(0.01)
        await asyncio.wait_for(_Client(settings).stream(daemon), _PATIENCE_SECONDS)
    except TimeoutError:
        raise LotstreamError("the demo's daemon did not answer in time") from None
    finally:
        daemon.stop()
        await running


class _Client:
    """Plays the ERP: it publishes demand, and prints what comes back."""

    def __init__(self, settings: Settings) -> None:
        self._endpoint = make_endpoint(settings)
        self._topics = Topics(settings)
        self._states = {"online": asyncio.Event(), "offline": asyncio.Event()}
        self._unclosed = 0
        self._ratios: dict[str, Message] = {}
        self._summary: Message = {}

    async def stream(self, daemon: Daemon) -> None:
        topics = self._topics
        async with Connection(self._endpoint, "demo", self._show) as connection:
            await connection.subscribe(["lotstream/#"])
            await self._states["online"].wait()
            for line in (files("lotstream.cli") / "sample.jsonl").read_text().splitlines():
                event = json.loads(line)
                if "quantity" in event:
                    print(f"demand  {event['item']:8} {event['period']} {event['quantity']:4}")
                else:
                    print("flush   no more demand is coming")
                await connection.confirmed(topics.demand_for(event.get("item")), line)
                await asyncio.sleep(_PAUSE_SECONDS)
            while self._unclosed:
                await asyncio.sleep(0.01)
            daemon.stop()  # it audits once more on its way out
            await self._states["offline"].wait()
        print()
        for item, ratio in sorted(self._ratios.items()):
            costs = f"{ratio['online_cost']} / {ratio['optimal_cost']}"
            shown = cell_text(rounded("ratio", ratio["ratio"]))
            print(f"ratio   {item:8} cost / optimum = {costs} = {shown}")
        print(summary_sentence(self._summary))

    def _show(self, delivery: Delivery) -> None:
        delivery.connection.acknowledge([delivery.packet_id])
        message = json.loads(delivery.payload, parse_float=Decimal)
        match message:
            case {"state": state}:
                self._states[state].set()
            case {"type": "opened"}:
                self._unclosed += 1
            case {"type": "closed"}:
                self._unclosed -= 1
                print(
                    f"  ORDER {message['item']:8} {message['period']} {message['quantity']:4}  "
                    f"{message['reason']}: {_why(message['trigger'])}"
                )
            case {"type": "ratio"}:
                self._ratios[message["item"]] = message
            case {"type": "summary"}:
                self._summary = message


def _why(trigger: Message) -> str:
    if "pivot" not in trigger:
        return "closed on request"
    return f"another order on {trigger['pivot']} saves {trigger['left']}, more than K"


def _plan_a_morning() -> None:
    """Write a small synthetic firm's four sheets, and run `plan` on them."""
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
