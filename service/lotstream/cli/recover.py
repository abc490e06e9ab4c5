"""Make a restored store safe to start: enter what it has missed, and skip the ids used since.

Stop the daemon first, and give this its settings. docs/runbook.md has all steps.
"""

import asyncio
from argparse import Namespace
from contextlib import suppress
from functools import partial
from pathlib import Path

from lotstream.cli.options import Parser, note
from lotstream.cli.run import arguments as daemon_arguments
from lotstream.cli.run import need_posix
from lotstream.daemon.monitoring.logs import configure_logs
from lotstream.daemon.open_store import open_store
from lotstream.daemon.recovery import RestoredStore
from lotstream.daemon.store_check import mark_recovered, retained_progress
from lotstream.errors import LotstreamError, excerpt
from lotstream.files.formatting import counted
from lotstream.files.policy import load_policy, with_password
from lotstream.files.recovery import read_events, read_orders
from lotstream.mqtt.connection import Connection
from lotstream.mqtt.endpoint import Endpoint, make_endpoint
from lotstream.mqtt.errors import Disconnected
from lotstream.mqtt.fallback import with_fallback
from lotstream.mqtt.retained import Unreadable
from lotstream.planning.events import RecoveredOrder
from lotstream.settings.addresses import EMBEDDED
from lotstream.settings.model import Settings
from lotstream.store.location import Location
from lotstream.store.progress import Progress

_EXAMPLE = "lotstream recover closed.jsonl --events events.jsonl --config firm.toml"
_COMMON_FLAGS = """
--events --force --config --state --broker --password-file
"""


def arguments(parser: Parser) -> None:
    parser.add_argument(
        "orders", type=Path, metavar="ORDERS", help="the closed orders that the ERP has, as JSON"
    )
    parser.add_argument(
        "--events", type=Path, metavar="FILE", help="a recording of the events since the backup"
    )
    parser.add_switch("--force", "go on although orders may be missing, and so be ordered again")
    daemon_arguments(parser)
    parser.set_help(_EXAMPLE, _COMMON_FLAGS)


def main(args: Namespace, settings: Settings) -> None:
    need_posix("recover")
    configure_logs("text", "info")
    policy = load_policy(settings, note)
    order_file = read_orders(args.orders, policy.calendar, note)
    location = Location(settings.state, settings.name)
    with location.sole_writer() as backend:
        retained = None if settings.broker == EMBEDDED else asyncio.run(_ask_broker(settings))
        store = open_store(backend, settings, policy.calendar)
        store.begin()
        restored = RestoredStore(store, settings, policy, order_file.messages)
        if not args.force:
            _check_count(args.orders, restored.missed, store.progress, retained)
        numbers_after = restored.safe_number(retained, order_file.highest_number)
        restored.enter_orders(numbers_after)
        events = read_events(args.events, settings, note) if args.events else ()
        for rejection in restored.plan_events(events):
            which = f"event {excerpt(rejection.id)} of item {excerpt(rejection.item)}"
            note(f"{which} is rejected ({rejection.reason}): {rejection.message}")
        mark_recovered(retained, store)
        store.prepare_commit()()
    entered = counted(len(restored.missed), "order")
    print(
        f"entered {entered} into {location}; seq and order ids go on from "
        f"{numbers_after + 1}. These orders now count as placed, so see that the ERP has them all. "
        "Send fresh sheets or positions if you have any, and start the daemon"
    )


async def _ask_broker(settings: Settings) -> Progress | None:
    """Return the progress that the broker retains, and make sure that it has a session."""
    endpoint = make_endpoint(with_password(settings))
    try:
        endpoint = await with_fallback(endpoint, partial(_ensure_session, settings))
    except Disconnected as error:
        raise LotstreamError(f"{endpoint.url}: {error}. Nothing was changed") from None
    with suppress(Unreadable, Disconnected):
        return await retained_progress(endpoint, settings)
    return None


async def _ensure_session(settings: Settings, endpoint: Endpoint) -> Endpoint:
    """Have the broker queue what is sent until the daemon starts. Return the endpoint used."""
    async with Connection(endpoint, settings.session_id, persistent=True) as connection:
        if not connection.connack.session_present:
            note("the broker had no session, so it has kept no event; --events must have them all")
            await connection.subscribe(settings.filters)
    return endpoint


def _check_count(
    file: Path, missed: list[RecoveredOrder], own: Progress, retained: Progress | None
) -> None:
    if retained is None:
        note(f"the broker has no count of the orders, so only you can tell that {file} has all")
        if not missed:
            raise LotstreamError(f"{file} has no order that is new; if none closed, give --force")
    elif len(missed) != (expected := max(retained.orders - own.orders, 0)):
        remedy = "With --force, those that are missing are ordered again"
        if len(missed) > expected:
            remedy = "Leave out those of other instances, and those from before this store began"
        raise LotstreamError(
            f"by the broker's count the store lacks {counted(expected, 'order')}, but {file} "
            f"adds {len(missed):,}. {remedy}"
        )
