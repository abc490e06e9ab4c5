"""Make a restored store safe to start: enter the orders that it has missed, and skip their ids.

Stop the daemon first, and give this its settings. The runbook in docs/operations.md has all steps.
"""

import asyncio
from argparse import Namespace
from pathlib import Path

from lotstream.cli.options import Parser, note, with_password
from lotstream.cli.run import arguments as daemon_arguments
from lotstream.daemon.monitoring.logs import configure_logs
from lotstream.daemon.opening import open_store
from lotstream.daemon.recovery import recover, safe_number, unknown_orders
from lotstream.daemon.store_check import retained_progress
from lotstream.errors import LotstreamError
from lotstream.files.order_file import read_orders
from lotstream.files.policy import load_policy
from lotstream.mqtt.endpoint import make_endpoint
from lotstream.mqtt.errors import Disconnected
from lotstream.mqtt.fallback import fall_back
from lotstream.mqtt.retained import Unreadable
from lotstream.mqtt.topics import Topics
from lotstream.settings.addresses import EMBEDDED
from lotstream.settings.model import Settings
from lotstream.store.location import Location
from lotstream.store.progress import Progress


def arguments(parser: Parser) -> None:
    parser.add_argument(
        "orders", type=Path, metavar="ORDERS", help="the closed orders that the ERP has, as JSON"
    )
    parser.add_switch("--force", "go on although orders may be missing, and so be ordered again")
    daemon_arguments(parser)


def main(args: Namespace, settings: Settings) -> None:
    configure_logs("text", "info")
    policy = load_policy(settings, note)
    heard = read_orders(args.orders, policy.calendar, note)
    location = Location(settings.state, settings.name)
    with location.sole_writer() as backend:
        retained = None if settings.broker == EMBEDDED else asyncio.run(_ask_broker(settings))
        store = open_store(backend, settings, policy.calendar)
        store.begin()
        missed = {order: heard.messages[order] for order in unknown_orders(store, heard.messages)}
        if not args.force:
            _check_count(args.orders, len(missed), store.progress, retained)
        numbers_after = safe_number(store, retained, heard.highest_number)
        recover(store, policy, Topics(settings), missed, numbers_after)
        store.take_new_identity()
        store.set_meta("recovered_from", retained)
        store.prepare_commit()()
    print(
        f"entered {_orders(len(missed))} into {location}; seq and order ids go on from "
        f"{numbers_after + 1}. Now send the events since the backup again, and start the daemon"
    )


async def _ask_broker(settings: Settings) -> Progress | None:
    endpoint = make_endpoint(with_password(settings))
    try:
        try:
            return await retained_progress(endpoint, settings)
        except Disconnected as error:
            if not (older := await fall_back(endpoint, error)):
                raise
            return await retained_progress(older, settings)
    except Disconnected as error:
        raise LotstreamError(f"{endpoint.url}: {error}. Nothing was changed") from None
    except Unreadable:
        return None


def _check_count(file: Path, found: int, own: Progress, retained: Progress | None) -> None:
    if retained is None:
        note(f"the broker has no count of the orders, so only you can tell that {file} has all")
        if not found:
            raise LotstreamError(f"{file} has no order that is new; if none closed, give --force")
    elif found != (expected := max(retained.orders - own.orders, 0)):
        raise LotstreamError(
            f"by the broker's count the store lacks {_orders(expected)}, but {file} adds "
            f"{found:,}. Give it all orders of this instance, and no others. With --force, "
            "those that are missing are ordered again"
        )


def _orders(count: int) -> str:
    return f"{count:,} order{'s' * (count != 1)}"
