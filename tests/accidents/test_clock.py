"""A host whose clock is wrong."""

import asyncio

import pytest

from tests.support.client import event
from tests.support.daemon import Clock
from tests.support.postgres import execute
from tests.support.tools import lotstream

pytestmark = pytest.mark.slow

BOOK = [event("2026-03-10", 100), event("2026-04-10", 200), event("2026-09-10", 300)]


@pytest.fixture
async def running(lab, clock):
    """On 2 March, three orders are planned. The first is to be released on the 7th."""
    client = await lab.client(lab.mosquitto())
    daemon = lab.daemon(client.broker, mode="release", calendar="day", lead_time=3)
    await daemon.start(clock.rig)
    await daemon.ticked("2026-03-02")
    await client.send(BOOK)
    await daemon.counted(3)
    return daemon, client


def ticks(daemon):
    lines = lotstream("export", state=daemon.state).stdout.splitlines()
    return [line.split('"')[-2] for line in lines if '"tick"' in line]


@pytest.mark.parametrize("days", [365, 1, -365])
async def test_a_leap_holds_the_ticks_until_it_is_undone(running, clock, days):
    daemon, client = running
    clock.leap(days)
    await daemon.holds_orders("date", "clock", "--confirm-date" if days > 0 else "correct it")
    position = {"type": "position", "item": "nut", "as_of": "2026-03-02T11:00", "on_hand": 0}
    await client.send({"id": "undated", "item": "washer", "quantity": 1}, position)
    await daemon.counted(5)
    assert '"item":"washer","period":"2026-03-02"' in lotstream("export", state=daemon.state).stdout

    clock.leap(0)
    await daemon.ready()
    clock.set("2026-03-07")
    closed = await client.got("orders/bolt", type="closed")
    assert (closed["quantity"], closed["past_release"]) == (100, False)
    assert ticks(daemon) == ["2026-03-02", "2026-03-07"]
    assert daemon.metric("lotstream_problem", part="date") == 0


async def test_a_restart_does_not_confirm_a_leap_but_naming_the_date_does(running, clock):
    daemon, client = running
    await daemon.stop()
    clock.leap(5)
    await daemon.start(clock.rig, confirm_date="2026-03-06")
    await daemon.holds_orders("date", "--confirm-date 2026-03-07")
    await daemon.stop()
    assert ticks(daemon) == ["2026-03-02"]
    await daemon.start(clock.rig, confirm_date="2026-03-07")
    await client.got("orders", type="closed", quantity=100)
    clock.leap(40)  # the flag may be left in place
    await daemon.holds_orders("date", "--confirm-date 2026-04-11")


@pytest.mark.parametrize(("today", "is_held"), [("2026-05-31", False), ("2026-06-01", True)])
async def test_a_start_after_more_than_90_days_waits_to_be_confirmed(
    running, clock, today, is_held
):
    daemon, _ = running
    await daemon.stop()
    clock.set(today)
    await daemon.start(clock.rig)
    if is_held:
        await daemon.holds_orders("date", "90 days", f"--confirm-date {today}")
        await daemon.stop()
        assert ticks(daemon) == ["2026-03-02"]
        await daemon.start(clock.rig, confirm_date=today)
    await daemon.ticked(today)
    await daemon.ready()


async def test_a_store_that_is_ahead_of_the_clock_says_so(running, clock):
    daemon, _ = running
    await daemon.stop()
    clock.set("2026-02-01")
    await daemon.start(clock.rig)
    await daemon.holds_orders("date", "2026-03-02", "2026-02-01", "restore a backup")
    clock.set("2026-03-03")
    await daemon.ticked("2026-03-03")
    await daemon.ready()


async def test_a_small_correction_holds_nothing(running, clock):
    daemon, _ = running
    clock.set("2026-03-02", "23:50")
    clock.leap(0.01)
    await daemon.ticked("2026-03-03")
    clock.leap(0)  # back over midnight
    await daemon.stop()
    assert '"error"' not in daemon.log


async def test_a_standby_notices_a_leap_before_it_takes_over(lab, postgres, clock):
    broker, own_clock = lab.mosquitto(), Clock(lab.folder / "standby's clock")
    settings = {"mode": "release", "calendar": "day", "state": postgres.database()}
    active = await lab.daemon(broker, **settings).start(clock.rig)
    await active.ticked("2026-03-02")
    standby = lab.daemon(broker, **settings).launch(own_clock.rig)
    await standby.logged("standby")
    execute(active.state, "DELETE FROM meta WHERE key = 'boot'")  # as if on another machine
    own_clock.leap(60)
    await standby.holds_orders("date", "has leapt ahead")
    await active.stop()
    await standby.logged("online")
    await asyncio.sleep(1)
    assert ticks(standby) == ["2026-03-02"]
    own_clock.leap(0)
    await standby.ready()


@pytest.mark.parametrize(("days", "is_held"), [(10, False), (365, True)])
async def test_the_first_synchronisation_after_a_boot_is_no_leap(lab, clock, days, is_held):
    clock.booted = clock.true_time - 30
    clock.leap(0)
    daemon = await lab.daemon(lab.embedded(), mode="release", calendar="day").start(clock.rig)
    await daemon.ticked("2026-03-02")
    clock.leap(days)
    await (daemon.holds_orders("date", "90 days") if is_held else daemon.ticked("2026-03-12"))
