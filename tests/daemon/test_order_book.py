"""Mode release through a broker, on a clock that the test holds."""

import json
import signal

import pytest

from tests.support.client import event
from tests.support.tools import lotstream, order_book, replayed

pytestmark = pytest.mark.usefixtures("store")


@pytest.mark.slow
async def test_a_real_order_book_with_a_kill_gives_the_messages_of_replay(lab, tmp_path, clock):
    book, items, _ = order_book(tmp_path, "ample")
    expected, summary = replayed(book, items=items, mode="release", no_flush=True)
    days = []
    for line in book.read_text().splitlines():
        if (tick := json.loads(line)).get("type") == "tick":
            days.append((tick["period"], []))
        else:
            days[-1][1].append(line)

    client = await lab.client(
        lab.mosquitto(), filters=["lotstream/orders/#", "lotstream/summary/#"]
    )
    clock.set(days[0][0])
    daemon = lab.daemon(client.broker, items=items, mode="release", calendar="day")
    await daemon.start(clock.rig)
    for number, (day, lines) in enumerate(days):
        clock.set(day)
        await daemon.ticked(day)
        await client.send(*lines)
        if number == 60:
            daemon.kill()
            await daemon.start(clock.rig)
    await client.got("summary", **summary)
    assert await client.orders(len(expected)) == expected
    assert (summary["orders"], summary["late_units"]) == (2078, 0)
    await daemon.stop()
    daemon.verify()


async def test_counts_amendments_and_new_terms_are_journalled(lab, tmp_path, clock):
    items = tmp_path / "items.csv"
    items.write_text("item,Lead time,Safety stock\nbolt,3,5\n")
    client = await lab.client(lab.embedded())
    settings = {"mode": "release", "calendar": "day", "items": items, "workdays": "mon-fri"}
    daemon = await lab.daemon(client.broker, holidays="2026-03-10", **settings).start(clock.rig)
    await daemon.ticked("2026-03-02")
    await client.send({"type": "stock", "quantity": 6}, topic="lotstream/demand/bolt")
    await client.send(event("2026-03-06", 10), event("2026-03-30", 300))
    clock.set("2026-03-03")
    await client.got("orders", type="closed", period="2026-03-06", quantity=9)

    await client.send({"type": "amend", "item": "bolt", "order_id": "bolt-1", "quantity": 0})
    await client.got("late", quantity=4, booked_to="2026-03-09")
    await client.got("summary", units=310, late_units=4)
    assert daemon.metric("lotstream_late_units") == 4
    assert daemon.metric("lotstream_fill_rate") == 0.987096
    items.write_text("item,Lead time,Safety stock\nbolt,6,5\n")
    daemon.process.send_signal(signal.SIGHUP)
    await client.got("orders", type="moved", period="2026-03-11")
    await daemon.stop()
    daemon.verify()
    export = lotstream("export", state=daemon.state).stdout
    assert replayed("-", stdin=export, no_flush=True)[0] == client.order_lines
    assert not daemon.entries("mode release is made for")


async def test_mode_order_says_once_that_mode_release_is_made_for_late_units(lab):
    daemon, client = await lab.running(lab.embedded())
    await client.send(event(1, 10), event(20, 130), event(10, 60), event(11, 60))
    summary = await client.got("summary", late_units=120)
    assert daemon.entries("summary")[-1]["fill_rate"] == summary["fill_rate"] < 1
    await client.got("ratio", late_units=120)
    assert len(daemon.entries("mode release is made for")) == 1
