"""Publish an ERP's sheets as positions and forecasts, or a FILE of demand as events.

It fails if the daemon lacks any position or forecast. Sending the same again changes nothing.
"""

import secrets
import time
from argparse import Namespace
from collections.abc import Callable, Container, Iterable, Iterator
from itertools import chain
from pathlib import Path

from lotstream.cli.feed import Feed, FeedRun, Times, warn_of_fallback
from lotstream.cli.options import Parser, note
from lotstream.cli.progress import progress
from lotstream.cli.sheet_run import ONLY_FOR_SHEETS, SheetRun, add_accept, add_today
from lotstream.errors import LotstreamError
from lotstream.files.cells import listed
from lotstream.files.demand import read_demand
from lotstream.files.formatting import counted
from lotstream.files.outgoing import OutgoingMessages
from lotstream.files.policy import with_password
from lotstream.files.recordings.recording import Recording
from lotstream.files.tables import Table
from lotstream.messages import limits
from lotstream.messages.acknowledgements import Announced
from lotstream.mqtt.connection import Connection
from lotstream.mqtt.endpoint import Endpoint, make_endpoint
from lotstream.mqtt.errors import Disconnected
from lotstream.mqtt.fallback import with_fallback
from lotstream.mqtt.sender import Outgoing, send_all
from lotstream.mqtt.transport import run_with_sockets
from lotstream.planning.events import Demand, Export, Reading, Snapshot
from lotstream.planning.rejection import Rejection
from lotstream.planning.time import SECOND
from lotstream.settings import model
from lotstream.settings.model import Settings
from lotstream.settings.sources import flag
from lotstream.settings.values import SHEETS

_EXAMPLE = """
lotstream send --config firm.toml --broker mqtt://HOST  # the four sheets
lotstream send positions.jsonl --strict --broker mqtt://HOST
"""
_COMMON_FLAGS = """
--config --items --stock --sales --purchases --forecast --bom --production --today
--broker --username --password-file --calendar --timezone --source --strict --require-receipt
"""


def arguments(parser: Parser) -> None:
    parser.set_help(_EXAMPLE, _COMMON_FLAGS)
    parser.add_argument(
        "file", type=Path, nargs="?", metavar="FILE", help="a table or recording; - for stdin"
    )
    add_today(parser, "the day that the sheets are of (default: when the last was saved)")
    parser.add_argument(
        "--as-of",
        metavar="TIME",
        help="the time that they are of, such as 2026-03-09T05:00, or now",
    )
    add_accept(parser)
    parser.add_switch("--require-receipt", "fail if no daemon answers, instead of warning")
    parser.add_switch("--flush", "send all on one topic, then close every open order")
    parser.add_argument(
        "--batch",
        type=int,
        default=1,
        metavar="N",
        help="events to a message, as far as they fit into 1 MB (default: 1)",
    )
    parser.add_argument(
        "--source",
        metavar="NAME",
        help="the start of each id, in place of a digest of the file. "
        "Give one for a file that grows, so that only what is new counts",
    )
    parser.add_switch("--strict", "send nothing if an event is bad")
    parser.add_settings(
        model.SheetSettings,
        model.PlanningSettings,
        model.TermsSettings,
        model.SupplierSettings,
        model.BrokerSettings,
        model.CalendarSettings,
        model.TableSettings,
        model.ColumnSettings,
        model.TextSettings,
        model.InstanceSettings,
        model.WireSettings,
        only=ONLY_FOR_SHEETS,
    )


def main(args: Namespace, settings: Settings) -> None:
    if not 1 <= args.batch <= limits.ARRAY_LENGTH:
        raise LotstreamError(f"--batch must be from 1 to {limits.ARRAY_LENGTH}")
    if args.file:
        _refuse(args, ["today", "as_of", "accept", "history", *SHEETS], "is not for sending a FILE")
        _send_file(args, settings, make_endpoint(with_password(settings)))
    else:
        _refuse(args, ["flush", "source"], "is only for sending a FILE")
        _send_sheets(args, settings, make_endpoint(with_password(settings)))


def _refuse(args: Namespace, flags: list[str], why: str) -> None:
    for name in flags:
        if getattr(args, name):
            raise LotstreamError(f"{flag(name)} {why}")


def _send_sheets(args: Namespace, settings: Settings, endpoint: Endpoint) -> None:
    # Without any of the three sheets, positions would empty every item.
    has_positions = bool(settings.stock or settings.sales or settings.purchases)
    has_forecasts = "forecast" in settings.model_fields_set  # as after --forecast none
    if not (has_positions or has_forecasts):
        raise LotstreamError("name a FILE, or sheets with --stock, --sales and --purchases")
    run = SheetRun(args, settings, as_saved=True)
    times: Times = {}
    if has_positions:
        times["position"] = run.as_of
    else:
        run.warnings = [text for text in run.warnings if text not in run.sheets.gaps]
    if has_forecasts:  # each follows its position, so that a new item never has it without stock
        times["forecast"] = run.forecast_as_of
    _warn_about_the_daemon(args, run, " and ".join(times))
    run.print_warnings()
    run.check_against_last_export(args.accept)
    feed = _feed_of_sheets(run, times, args.batch)
    sending = FeedRun(feed, endpoint, settings.prefix, run.calendar, args.require_receipt)
    sending.send()
    if has_forecasts and settings.bom and not has_positions:
        note("a product's forecast reaches its parts only with the next positions")
    as_of = run.calendar.label_to_the_second(next(iter(times.values())))
    sent = " and ".join(counted(feed.items, kind) for kind in times)
    print(f"sent {sent} as of {as_of} to {endpoint.url}")
    sending.report()


def _feed_of_sheets(run: SheetRun, times: Times, batch: int) -> Feed:
    sheets, outgoing = run.sheets, OutgoingMessages(run.settings, None)
    events = {"position": sheets.positions, "forecast": sheets.forecasts}
    count = len(sheets.items)
    announced = Announced(run.as_of, count, run.oldest_as_of) if "position" in times else None

    def messages(items: Container[str] | None, later: Times) -> Iterable[Outgoing]:
        by_kind = (events[kind](as_of) for kind, as_of in (later or times).items())
        snapshots: Iterable[Snapshot] = chain.from_iterable(zip(*by_kind, strict=True))
        if items is not None:
            return outgoing.snapshots(
                (s for s in snapshots if s.item in items), run.calendar, batch
            )
        total = -(-count * len(times) // batch)
        return progress(outgoing.snapshots(snapshots, run.calendar, batch), total, "messages")

    def exports(shares: dict[str, int]) -> Iterator[Outgoing]:
        if announced:
            for topic, items in shares.items():
                export = Export(None, None, run.today, run.as_of, items, announced.oldest)
                yield outgoing.export(export, run.calendar, topic)

    return Feed(count, messages, exports, announced, is_from_sheets=True)


def _warn_about_the_daemon(args: Namespace, run: SheetRun, sent: str) -> None:
    settings = run.settings
    if not settings.items:
        run.warnings.append(
            f"without --items, the daemon keeps the last {sent} of an item that no sheet has"
        )
    if (plain := run.sheets.given.codes.plain) and settings.patterns is not False:
        run.warnings.append(
            "unless its settings have patterns = false, the daemon takes these for patterns: "
            f"{listed(sorted(plain))}"
        )
    if settings.release_at and not (args.today or args.as_of):
        calendar, now = run.calendar, time.time()
        if now * SECOND >= calendar.start(calendar.at(now), settings.release_at):
            run.warnings.append(
                f"today's orders closed at {settings.release_at:%H:%M}, so what these sheets call "
                "for is ordered on the next workday; `lotstream plan` shows it now"
            )


def _send_file(args: Namespace, settings: Settings, endpoint: Endpoint) -> None:
    demand = read_demand(args.file, settings, note)
    if isinstance(demand, Recording) and _count_bad_events(demand) and args.strict:
        raise LotstreamError(f"{args.file} has bad events, so nothing was sent")
    if not settings.calendar:
        note(f"the daemon must run on the calendar {demand.calendar} too; if not, name its own")
    outgoing = OutgoingMessages(settings, args.source)
    feed = None
    if isinstance(demand, Recording) and demand.is_feed and not args.flush:
        feed = _feed_of_file(demand, outgoing, args.batch)
    if feed and feed.items:
        sending = FeedRun(feed, endpoint, settings.prefix, demand.calendar, args.require_receipt)
        sending.send()
        print(f"sent {-(-len(demand) // args.batch):,} messages to {endpoint.url}")
        sending.report()
        return
    _refuse(args, ["require_receipt"], "is only for sheets, or a FILE of positions and forecasts")
    total = -(-(len(demand) + int(args.flush)) // args.batch)
    count = _publish(endpoint, lambda: outgoing.messages(demand, args.batch, args.flush), total)
    print(f"sent {count:,} messages to {endpoint.url}")
    if isinstance(demand, Table):
        _warn_about_resending(demand, args.source)


def _feed_of_file(recording: Recording, outgoing: OutgoingMessages, batch: int) -> Feed:
    """Make a feed of a file of positions. Its last `export`, if it has one, ends it."""
    items, export = set[str | None](), None
    for event, _, _ in recording.events():
        if isinstance(event, Export):
            export = event
        elif isinstance(event, Snapshot | Rejection):
            items.add(event.item)

    def exports(shares: dict[str, int]) -> Iterator[Outgoing]:
        if export:
            beyond_the_file = max(export.items - len(items), 0)
            for topic, share in shares.items():
                own = export._replace(items=min(share + beyond_the_file, export.items))
                yield outgoing.export(own, recording.calendar, topic)

    return Feed(
        len(items), lambda some, _: outgoing.recorded_snapshots(recording, some, batch), exports
    )


def _publish(endpoint: Endpoint, messages: Callable[[], Iterable[Outgoing]], total: int) -> int:
    """Publish each message, starting again if the broker needs MQTT 3.1.1."""

    async def send(endpoint: Endpoint) -> int:
        async with Connection(endpoint, f"lotstream-send-{secrets.token_hex(4)}") as connection:
            return await send_all(connection, progress(messages(), total, "messages"))

    try:
        return run_with_sockets(with_fallback(endpoint, send, warn_of_fallback))
    except Disconnected as error:
        raise LotstreamError(f"{endpoint.url}: {error}. It is safe to send again") from None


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
    bad = journalled = unmarked = 0
    for event, line, _ in recording.events(recording.calendar.today(time.time())):
        if isinstance(event, Reading) and line and line.from_journal:
            journalled += 1
        elif line and line.source and isinstance(event, Demand | Reading) and event.id is None:
            unmarked += isinstance(event, Demand) or event.timing != "own"
        if isinstance(event, Rejection) and line:
            bad += 1
            note(f"line {line.number} will be rejected ({event.reason}): {event.message}")
    if journalled:
        note(f"a journal's meter readings are not sent, and it has {journalled:,}")
    if unmarked:
        note(f"events of sources that lack an id, and count again if sent again: {unmarked:,}")
    return bad
