"""Meters through a real broker, with all that it delivers twice."""

import asyncio
import random
import signal
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.brokers import Wire
from tests.support.tools import lotstream, parse, replayed

SOURCES = """
[[source]]
topic = "counters/{item}"
kind = "counter"
[[source]]
topic = "bins/{item}"
kind = "level"
[[source]]
topic = "buttons/{item}"
kind = "signal"
quantity = 1
"""


@pytest.fixture
def meters(tmp_path):
    (path := tmp_path / "firm.toml").write_text(SOURCES)
    return {"config": path, "calendar": "day", "mode": "release", "safety_stock": 1}


def units(daemon):
    rows = map(parse, lotstream("status", state=daemon.state, format="jsonl").stdout.splitlines())
    return {row["item"]: row["units"] for row in rows}


async def all_planned(daemon, client):
    """Wait for a message that queues behind all others."""
    marker = f"marker {random.random()}"
    await client.send(marker)
    await client.got("rejected", payload=marker)


@pytest.mark.usefixtures("store")
async def test_through_kills_a_counter_without_ids_or_times_adds_up(lab, mosquitto, meters):
    """Each kill leaves some readings committed and unacknowledged, and others not committed."""
    rng, client, shown, used = random.Random(1), await lab.client(mosquitto), 1000, 0

    def readings(count):
        nonlocal shown, used
        for _ in range(count):
            if shown > 300 and rng.random() < 0.1:
                yield str(shown := 0)
            shown, used = shown + (step := rng.randint(0, 20)), used + step
            yield str(shown)
        shown, used = shown + 1, used + 1
        yield str(shown)

    async with Wire(mosquitto) as wire:
        daemon = await lab.daemon(wire, **meters).start()
        await client.send("1000", topic="counters/bolt", retain=True)
        for round in range(4):
            before = daemon.metric("lotstream_events_total", outcome="accepted")
            wire.holding = True  # the broker gets no acknowledgement
            await client.send(*readings(100), topic="counters/bolt", retain=True)
            await daemon.counted(before + 100)
            await daemon.stall()
            await client.send(*readings(50), topic="counters/bolt", retain=True)
            if round % 2:
                daemon.kill()
                wire.cut()
                await daemon.start()
            else:
                wire.cut()
                daemon.process.send_signal(signal.SIGCONT)
            await daemon.counted(100, "duplicate")
            await all_planned(daemon, client)
            assert units(daemon) == {"bolt": used}
    daemon.verify()


async def test_a_press_counts_once_whether_or_not_it_was_committed(lab, mosquitto, meters):
    client = await lab.client(mosquitto)
    async with Wire(mosquitto) as wire:
        daemon = await lab.daemon(wire, **meters).start()
        wire.holding = True
        await client.send("ON", "ON", topic="buttons/bolt")  # it bounces
        await daemon.counted(2)
        await daemon.stall()
        await client.send("ON", topic="buttons/bolt")  # this one too comes again with DUP
        daemon.kill()
        wire.cut()
        await client.send("ON", "ON", "ON", topic="buttons/bolt")
        await daemon.start()
        await all_planned(daemon, client)
    assert units(daemon) == {"bolt": 5}
    daemon.verify()


@pytest.mark.slow
async def test_presses_that_waited_for_a_stalled_daemon_are_not_taken_for_one(lab, meters):
    daemon, client = await lab.running(lab.mosquitto(), **meters)
    await daemon.stall()
    await client.send("ON", "ON", topic="buttons/bolt")
    await asyncio.sleep(2.1)
    daemon.process.send_signal(signal.SIGCONT)
    await all_planned(daemon, client)
    await asyncio.sleep(0.5)
    await client.send("ON", "ON", topic="buttons/nut")
    await all_planned(daemon, client)
    assert units(daemon) == {"bolt": 2, "nut": 1}


async def test_a_retained_message_counts_only_if_it_is_news(lab, mosquitto, meters):
    client = await lab.client(mosquitto)
    await client.send("ON", topic="buttons/old", retain=True)
    daemon = await lab.daemon(mosquitto, **meters).start()
    await client.got("rejected", reason="retained_without_id", item="old")
    await client.send("ON", topic="buttons/nut", retain=True)
    await client.send("1000", "1010", topic="counters/bolt", retain=True)
    await all_planned(daemon, client)
    for total in (1010, 1040, 1040):
        await daemon.stop()
        await client.send(str(total), topic="counters/bolt", retain=True, qos=0)  # none is queued
        await daemon.start()
        await all_planned(daemon, client)
        assert units(daemon) == {"bolt": total - 1000, "nut": 1}
    assert len(client.messages("rejected", reason="retained_without_id")) == 1


async def test_readings_that_were_queued_for_a_dropped_source_are_not_demand(lab, meters):
    daemon, client = await lab.running(lab.mosquitto(), **meters)
    await daemon.stop()
    await client.send({"item": "bolt", "quantity": 5000}, topic="counters/bolt")
    await daemon.start(config=None)
    assert "no longer have" in (await client.got("rejected"))["message"]


async def test_a_scale_orders_is_chased_and_its_journal_replays(lab, store, clock, meters):
    client = await lab.client(lab.embedded())
    terms = meters | {"safety_stock": 400, "pack_size": 200, "lead_time": 1}
    daemon = await lab.daemon(client.broker, **terms).start(clock.rig)
    for day, weights in enumerate([(500, 390), (0,), (391, 380), (), (580, 0), (), ()], 2):
        clock.set(f"2026-03-0{day}")
        await daemon.ticked(f"2026-03-0{day}")
        await client.send(*map(str, weights), topic="bins/bolt")
        await all_planned(daemon, client)
    await daemon.stop()
    closed = client.messages("orders", type="closed")
    assert [(m["release_by"], m["quantity"]) for m in closed] == [
        ("2026-03-03", 200),
        ("2026-03-08", 400),
    ]
    assert [[a["action"] for a in m["actions"]] for m in client.messages("advice")] == [
        ["overdue"],
        [],
    ]
    daemon.verify()
    journal = lotstream("export", state=daemon.state).stdout
    assert replayed("-", stdin=journal, no_flush=True)[0] == client.order_lines


async def test_a_restored_store_takes_each_reading_of_an_export_once(lab, meters, tmp_path):
    daemon, client = await lab.running(lab.embedded(), **meters)
    backup, events, orders = (tmp_path / name for name in ("night.db", "events", "orders"))
    await client.send("1000", "1010", "3", "8", topic="counters/bolt")
    await daemon.counted(4)
    lotstream("backup", backup, state=daemon.state)
    await client.send("20", topic="counters/bolt")
    await daemon.counted(5)
    events.write_text(lotstream("export", state=daemon.state).stdout)
    orders.touch()
    settings = daemon.settings | {"state": backup, "broker": "embedded", "protocol": None}
    lotstream("recover", orders, events=events, force=True, **settings)
    daemon.state = backup
    assert units(daemon) == {"bolt": 30}
    daemon.verify()


async def test_a_meter_whose_clock_is_off_is_named(lab, meters):
    daemon, client = await lab.running(lab.embedded(), **meters)
    times = (datetime.now(UTC) + timedelta(hours=hours) for hours in (0, 30, -1, -2))
    readings = [{"period": time.isoformat(), "quantity": n} for n, time in enumerate(times)]
    await client.send(*readings, topic="counters/bolt")
    assert "set the meter's clock" in (await client.got("rejected"))["message"]
    await daemon.counted(2, "duplicate")
    assert [entry["topic"] for entry in daemon.entries("older than")] == ["counters/bolt"]


async def test_a_button_that_sends_its_own_id_is_named(lab, meters):
    daemon, client = await lab.running(lab.embedded(), **meters)
    await client.send(*[{"id": "button-7"}] * 3, topic="buttons/bolt")
    await daemon.counted(2, "duplicate")
    assert [entry["topic"] for entry in daemon.entries("id_field = []")] == ["buttons/bolt"]


def test_tune_learns_from_what_a_counter_shows(tmp_path, meters):
    rng, total, meter, sales = random.Random(0), 0, [], []
    for day in range(200):
        total += (sold := rng.randint(1, 20) if day else 0)
        time = 1_772_445_600 + day * 86_400
        meter.append(f"{time} counters/bolt {total}\n")
        if sold:
            sales.append(f"{time} lotstream/demand/bolt {sold}\n")
    terms = {"config": meters["config"], "setup_cost": 54, "holding_cost": 0.1, "lead_time": 3}
    curves = [
        lotstream("tune", "-", stdin="".join(lines), **terms).stdout for lines in (meter, sales)
    ]
    assert curves[0] == curves[1]
    assert "safety_cover" in curves[0]
