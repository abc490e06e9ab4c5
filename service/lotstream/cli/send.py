"""Publish a table or recording as events, with ids that make a second send harmless."""

import asyncio
import secrets
import time
from argparse import Namespace
from pathlib import Path

from lotstream.cli.options import Parser, note, with_password
from lotstream.cli.progress import progress
from lotstream.errors import LotstreamError
from lotstream.files.demand import read_demand
from lotstream.files.outgoing import OutgoingMessages
from lotstream.files.recordings.recording import Recording
from lotstream.files.tables import Table
from lotstream.messages import limits
from lotstream.mqtt.connection import Connection
from lotstream.mqtt.endpoint import Endpoint, make_endpoint
from lotstream.mqtt.errors import Disconnected
from lotstream.mqtt.fallback import fall_back
from lotstream.mqtt.sender import send_all
from lotstream.planning.events import Rejection
from lotstream.settings import model
from lotstream.settings.model import Settings


def arguments(parser: Parser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a table or recording; - for stdin")
    parser.add_switch("--flush", "send all on one topic, then close every open order")
    parser.add_argument(
        "--batch", type=int, default=1, metavar="N", help="events to a message (default: 1)"
    )
    parser.add_argument(
        "--source",
        metavar="NAME",
        help="the start of each id, in place of a digest of the file. "
        "Give one for a file that grows, so that only what is new counts",
    )
    parser.add_switch("--strict", "send nothing if an event is bad")
    parser.add_settings(
        model.BrokerSettings,
        model.CalendarSettings,
        model.ColumnSettings,
        model.TextSettings,
        model.InstanceSettings,
        model.WireSettings,
    )


def main(args: Namespace, settings: Settings) -> None:
    if not 1 <= args.batch <= limits.ARRAY_LENGTH:
        raise LotstreamError(f"--batch must be from 1 to {limits.ARRAY_LENGTH}")
    endpoint = make_endpoint(with_password(settings))
    demand = read_demand(args.file, settings, note)
    if isinstance(demand, Recording) and _count_bad_events(demand) and args.strict:
        raise LotstreamError(f"{args.file} has bad events, so nothing was sent")
    if not settings.calendar:
        note(f"the daemon must run on the calendar {demand.calendar} too; if not, name its own")
    outgoing = OutgoingMessages(settings, args.source)

    async def send(endpoint: Endpoint) -> int:
        messages = outgoing.messages(demand, args.batch, args.flush)
        async with Connection(endpoint, f"lotstream-send-{secrets.token_hex(4)}") as connection:
            total = -(-(len(demand) + args.flush) // args.batch)
            return await send_all(connection, progress(messages, total, "messages"))

    try:
        try:
            count = asyncio.run(send(endpoint))
        except Disconnected as error:
            if not (older := asyncio.run(fall_back(endpoint, error))):
                raise
            note("the broker speaks only MQTT 3.1.1, which cannot report a denied publish")
            count = asyncio.run(send(older))
    except Disconnected as error:
        raise LotstreamError(f"{endpoint.url}: {error}. It is safe to send again") from None
    print(f"sent {count:,} messages to {endpoint.url}")
    if isinstance(demand, Table):
        _warn_about_resending(demand, args.source)


def _warn_about_resending(table: Table, source: str | None) -> None:
    note(
        "sent again, only new periods count: a changed one is rejected, and a removed one stays"
        if source
        else "if this file is edited and sent again, all of it counts a second time; see --source"
    )
    today = table.calendar.today(time.time())
    if today and table.net and table.net[0][0] < today <= table.net[-1][0]:
        note("some lines were due before today; in mode release they count as short now")


def _count_bad_events(recording: Recording) -> int:
    if recording.policy or recording.has_ticks:
        note("terms and ticks belong to a daemon's journal, and are not sent")
    bad = 0
    for event, line, _ in recording.events(recording.calendar.today(time.time())):
        if isinstance(event, Rejection) and line:
            bad += 1
            note(f"line {line.number} will be rejected ({event.reason}): {event.message}")
    return bad
