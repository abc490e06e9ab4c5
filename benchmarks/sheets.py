"""The nightly run and `plan` for a large firm, against `csv.DictReader`, and from a workbook."""

import csv
import itertools
import json
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, closing
from datetime import date
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import xlsxwriter

from benchmarks import rig
from benchmarks.firm import Firm
from benchmarks.load import Socket, packets
from benchmarks.rows import alone, compared
from tests.support import tools
from tests.support.brokers import Mosquitto

ITEMS, LATER_NIGHTS, WORKBOOK_ROWS = 100_000, 3, 200_000
COSTS = {"setup_cost": 20, "carrying_rate": "25%"}


class Night(NamedTuple):
    seconds: float
    seconds_to_read: float
    megabytes_of_send: float
    megabytes_of_daemon: float


class _Daemon(rig.Daemon):
    module = "benchmarks.skipping_clock"

    def skip_ahead(self) -> None:
        self.process.send_signal(signal.SIGUSR1)


def daemon_of(firm: Firm, broker: Mosquitto, **terms: object) -> AbstractContextManager[_Daemon]:
    """Start a daemon for a firm's sheets, whose clock moves on only when it is told to."""
    terms |= {"mode": "release", "release_at": "06:30", "items": firm.folder / "items.csv", **COSTS}
    return rig.daemon(broker, _Daemon, holding_cost=None, **terms)


def plan_flags(firm: Firm) -> list[str]:
    return [*firm.flags(), f"--today={firm.today}", *tools.flags(COSTS)]


def _listen(ear: Socket, port: int, heard: list[bytes]) -> None:
    """Keep one night's messages. The rejection of a bad event after the tick marks their end."""
    while b'"type":"closed"' not in (message := ear.receive()):
        heard.append(message)
    with Socket(port) as mouth:
        mouth.send(packets([("lotstream/demand", "the end")]))
    while not message.startswith(b'{"type":"rejected"'):
        heard.append(message)
        message = ear.receive()


def _night(firm: Firm, broker: Mosquitto, daemon: _Daemon, ear: Socket) -> Night:
    """Send the sheets, let `release_at` come as soon as that ends, and hear the last advice."""
    firm.export()
    reading, heard = firm.seconds_to_read(), []
    listener = threading.Thread(target=_listen, args=(ear, broker.port, heard), daemon=True)
    listener.start()
    started = time.perf_counter()
    _, megabytes = rig.command("send", *firm.flags(), f"--broker={broker.url}", "--require-receipt")
    daemon.skip_ahead()
    listener.join()
    seconds = time.perf_counter() - started
    messages = list(map(json.loads, heard))
    closed = [message for message in messages if message["type"] == "closed"]
    advised = {action.get("order_id") for m in messages for action in m.get("actions", ())}
    assert {order["order_id"] for order in closed} <= advised
    firm.work_a_day(closed)
    daemon.skip_ahead()
    return Night(seconds, reading, megabytes, rig.peak_megabytes(daemon))


def nights(firm: Firm, **terms: object) -> Generator[Night]:
    """Give each night from an empty store on."""
    firm.export()
    folder, sent = firm.folder, 0
    topics = (f"lotstream/{branch}/#" for branch in ("orders", "advice", "rejected"))
    with (
        rig.broker(folder) as broker,
        daemon_of(firm, broker, **terms) as daemon,
        Socket(broker.port, *topics) as ear,
    ):
        while True:
            night = _night(firm, broker, daemon, ear)
            sent += len(firm.items)
            assert daemon.metric("lotstream_events_total", outcome="accepted") == sent
            yield night


def _nights(folder: Path, count: int) -> list[Night]:
    """Return the first nights. Before the last, the items sheet gains a row."""
    firm = Firm(folder, count)
    with closing(nights(firm)) as each:
        usual = list(itertools.islice(each, 1 + LATER_NIGHTS))
        firm.items.append(["new", *firm.items[0][1:]])
        return [*usual, next(each)]


def nightly(folder: Path) -> Iterator[str]:
    first, *later, changed = _nights(folder, ITEMS)
    _, *fewer, _ = _nights(folder, ITEMS // 10)
    reading = median(night.seconds_to_read for night in (first, *later))
    seconds = median(night.seconds for night in later)
    against = "against `csv.DictReader`"
    yield compared(f"A night of 100,000 items, {against}", seconds, reading, "s", at_most=15)
    yield compared(f"The first night, {against}", first.seconds, reading, "s", at_most=20)
    tenth = median(night.seconds for night in fewer)
    yield compared("A night of 100,000 items, against 10,000", seconds, tenth, "s", at_most=12)
    send = max(night.megabytes_of_send for night in (first, *later))
    daemon = later[-1].megabytes_of_daemon
    yield alone("Peak memory of the daemon", daemon, "MB", under=1000)
    yield alone("Peak memory of `send`", send, "MB", under=1000)
    yield compared("A night with a new item, against one without", changed.seconds, seconds, "s")
    yield compared("The daemon's peak memory in it", changed.megabytes_of_daemon, daemon, "MB")


def plan(folder: Path) -> Iterator[str]:
    firm = Firm(folder, ITEMS)
    firm.export()
    run = partial(rig.command, "plan", *plan_flags(firm))
    (seconds, peak), (with_page, peak_with_page), (reading, _) = rig.in_turns(
        run,
        partial(run, f"--report={folder / 'today.html'}"),
        lambda: (firm.seconds_to_read(), 0),
        rounds=3,
    )
    yield compared(
        "`plan` of 100,000 items, against `csv.DictReader`", seconds, reading, "s", at_most=6
    )
    yield alone("Its peak memory", peak, "MB", under=600)
    yield compared("`plan --report`, against `plan`", with_page, seconds, "s", at_most=2.5)
    yield alone("Its peak memory", peak_with_page, "MB", under=1000)


def bom(folder: Path) -> Iterator[str]:
    firm = Firm(folder, ITEMS)
    firm.export()
    flat = partial(rig.command, "plan", *plan_flags(firm))
    (seconds, peak), (flat_seconds, flat_peak) = rig.in_turns(
        partial(flat, f"--bom={firm.export_bill(levels=5, rows=2 * ITEMS)}"), flat, rounds=3
    )
    measure = "`plan` of 100,000 items with 200,000 rows in five levels, against no bill"
    yield compared(measure, seconds, flat_seconds, "s", at_most=3)
    yield compared("Its peak memory", peak, flat_peak, "MB", at_most=2)
    (many, _), (few, _) = rig.in_turns(_ladder(folder, True), _ladder(folder, False), rounds=3)
    measure = "`plan` with 2^40 paths from each part to a product, against one path"
    yield compared(measure, many, few, "s", at_most=1.5)


def _ladder(folder: Path, has_many_paths: bool) -> Callable[[], tuple[float, float]]:
    """Return a run on 41 levels of 200 items, in which all parts are late for their sales.

    Each item has two rows in the bill, for two items of the next level or else for one twice.
    """
    bill, sales = folder / f"ladder-{has_many_paths}.csv", folder / "ladder-sales.csv"
    rows = [
        f"{level}-{n},{level + 1}-{n ^ (side and has_many_paths)},{share}"
        for level in range(40)
        for n in range(200)
        for side, share in enumerate(["0.4", "0.6"])
    ]
    bill.write_text("\n".join(["Parent,Component,Quantity", *rows]))
    lines = [f"SO-{n}-{day},0-{n},2026-03-{day},10" for n in range(200) for day in range(10, 30)]
    sales.write_text("\n".join(["Order No.,Item,Due Date,Outstanding Qty", *lines]))
    costs = "--setup-cost=20", "--holding-cost=0.01", "--lead-time=1", "--today=2026-03-09"
    return partial(rig.command, "plan", f"--bom={bill}", f"--sales={sales}", *costs)


def workbook(folder: Path) -> Iterator[str]:
    firm = Firm(folder, WORKBOOK_ROWS // 7)
    del firm.sales[WORKBOOK_ROWS:]
    firm.export()
    header, *rows = csv.reader((folder / "sales.csv").read_text().splitlines())
    flags = f"--today={firm.today}", "--setup-cost=20", "--holding-cost=0.01", "--lead-time=5"

    def plan_with(name: str) -> Callable[[], tuple[float, float]]:
        return partial(rig.command, "plan", f"--sales={folder / name}", *flags)

    for name, with_formulas in (("sales.xlsx", False), ("formulas.xlsx", True)):
        _write_workbook(folder / name, header, rows, with_formulas)
        (seconds, _), (as_text, _) = rig.in_turns(plan_with(name), plan_with("sales.csv"), rounds=3)
        what = "with a formula in each" if with_formulas else "without formulas"
        measure = f"`plan` of a workbook of {len(rows):,} sales {what}, against its CSV"
        yield compared(measure, seconds, as_text, "s", at_most=3)


def _write_workbook(path: Path, header: list[str], rows: list[list[str]], with_formulas: bool):
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd"}) as book:
        (tab := book.add_worksheet()).write_row(0, 0, header)
        for row, (order, item, booked, due, ordered, shipped) in enumerate(rows, 1):
            dates = map(date.fromisoformat, (booked, due))
            tab.write_row(row, 0, [order, item, *dates, int(ordered), int(shipped)])
            if with_formulas:
                formula = f"=F{row + 1}+{int(ordered) - int(shipped)}"
                tab.write_formula(row, 4, formula, None, int(ordered))
