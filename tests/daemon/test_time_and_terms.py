import signal

import pytest

from tests.support.client import FLUSH, event
from tests.support.tools import lotstream, replayed, until

CLOCKED = {"calendar": "day", "clock": True, "horizon": 14, "lead_time": 7}

pytestmark = pytest.mark.usefixtures("store")


def exported(daemon):
    return lotstream("export", state=daemon.state).stdout


async def test_a_quiet_item_moves_on_time_and_never_back(lab, clock):
    client = await lab.client(lab.embedded())
    daemon = await lab.daemon(client.broker, **CLOCKED).start(clock.rig)
    await client.send(event("2026-03-20", 10))
    await daemon.counted(1)
    clock.set("2026-03-06")
    assert (await client.got("orders", type="opened"))["release_by"] == "2026-03-13"
    clock.set("2026-03-13")
    assert (await client.got("orders", type="closed"))["reason"] == "deadline"
    await client.got("summary", deadline_closes=1)

    await daemon.stop()
    clock.set("2026-01-01")
    await daemon.start(clock.rig)
    await client.send(event("2026-03-27", 10))
    await client.got("orders", type="opened", period="2026-03-27")
    assert "2026-01-01" not in exported(daemon)
    assert replayed("-", stdin=exported(daemon), no_flush=True)[0] == client.order_lines
    daemon.verify()


@pytest.mark.slow
async def test_downtime_makes_no_event_late(lab, protocol, clock):
    # A small window keeps most of the backlog behind the answer to the subscription.
    client = await lab.client(lab.mosquitto("max_inflight_messages 5", protocol=protocol))
    daemon = await lab.daemon(client.broker, **CLOCKED).start(clock.rig)
    await client.send(event("2026-03-12", 10))
    await client.got("orders", type="opened")
    await daemon.stop()
    await client.send(*(event("2026-03-12", 1, id=f"backlog-{n}") for n in range(3000)))
    clock.set("2026-03-09")
    await daemon.start(clock.rig)
    closed = await client.got("orders", type="closed")
    assert (closed["quantity"], closed["reason"], closed["past_release"]) == (
        3010,
        "deadline",
        True,
    )
    assert client.messages("late") == []


@pytest.mark.slow
async def test_without_its_marker_the_clock_ticks_after_silence(lab, tmp_path, clock):
    acl = tmp_path / "acl"
    acl.write_text("topic readwrite #\ntopic deny lotstream/clock/#\n")
    client = await lab.client(lab.mosquitto(f"acl_file {acl}"))
    daemon = lab.daemon(client.broker, **CLOCKED)
    await daemon.start(clock.rig)
    assert (await daemon.logged("marker did not come back"))["topic"] == "lotstream/clock/main"
    await until(lambda: '"tick"' in exported(daemon))


async def test_terms_change_on_sighup_and_on_a_restart(lab, tmp_path):
    items = tmp_path / "items.csv"
    items.write_text("item,K,h\nbolt,10,1\n")
    daemon, client = await lab.running(lab.embedded(), items=items, setup_cost=None)
    await client.send(event(1, 20), event(1, 1, "nut"))
    assert (await client.got("rejected"))["reason"] == "no_terms"

    items.write_text("item,K,h\nbolt,11,1\nn*,5,1\n")
    daemon.process.send_signal(signal.SIGHUP)
    await daemon.logged("reloaded")
    await client.send(event(2, 20), event(1, 1, "nut"))
    await daemon.counted(3)

    items.write_text("item,K,h\nbolt,twelve,1\n")
    daemon.process.send_signal(signal.SIGHUP)
    assert "line 2, column 2" in (await daemon.logged("old terms stay"))["cause"]
    await client.send(event(3, 20))
    await daemon.counted(4)

    await daemon.stop()
    items.write_text("item,K,h\nbolt,13,1\n")
    await daemon.start()
    await client.send(event(4, 20), FLUSH)
    await client.got("orders/nut", type="closed", setup_cost=5)
    assert [m["setup_cost"] for m in client.messages("orders/bolt", type="closed")] == [
        10,
        11,
        11,
        13,
    ]
    await daemon.stop()
    daemon.verify()
    assert replayed("-", stdin=exported(daemon))[0] == client.order_lines
