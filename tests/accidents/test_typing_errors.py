"""Three zeros too many in a quantity, and a line of the settings that is changed or lost."""

import json
import shutil
import signal

import pytest

from lotstream import Planner
from tests.support.client import FLUSH, event
from tests.support.tools import ROOT, lotstream, until

COSTS = {"setup_cost": 1, "holding_cost": 1}


def flagged(quantities, **settings):
    """Order for each quantity in turn. Return each order's quantity, and why it is unusual."""
    planner, found = Planner(calendar="numbered", **COSTS, **settings), []
    for number, quantity in enumerate(quantities, 1):
        messages = planner.send([event(100 * number, quantity), {"type": "flush"}])
        found += [(m["quantity"], m.get("unusual")) for m in messages if m["type"] == "closed"]
    return found


@pytest.mark.parametrize("mode", ["order", "dispatch", "release"])
def test_an_order_above_ten_times_the_largest_earlier_one_is_unusual(mode):
    orders = flagged([40, 5, 400, 4001, 20], mode=mode)
    assert [quantity for quantity, reason in orders if reason] == [4001]
    assert len(orders) == 5
    assert "10 times" in orders[3][1]
    assert orders[3][1].endswith(" 400")


def test_a_largest_order_does_not_hide_it():
    orders = flagged([30, 1000], mode="release", max_quantity=100)
    assert [bool(reason) for _, reason in orders] == [False] + [True] * 10


async def test_the_buyer_sees_it_wherever_the_order_is(lab, clock):
    client = await lab.client(lab.embedded())
    daemon = lab.daemon(client.broker, mode="release", calendar="day", lead_time=0)
    await daemon.start(clock.rig)
    for day, quantity in (("2026-03-03", 12), ("2026-03-05", 12_000)):
        await daemon.ticked("2026-03-02")
        lines = {"on_hand": 0, "demand": [{"period": day, "quantity": quantity}]}
        as_of = clock.true_time + 60
        await client.send({"type": "position", "item": "bolt", "as_of": as_of, **lines})
        await client.got("orders", type="opened", period=day)
        clock.set(day)
        closed = await client.got("orders", type="closed", period=day)
        if quantity == 12:
            clock.set("2026-03-04")
    await until(lambda: "unusual" in client.lines("advice")[-1])
    (place,) = client.messages("advice")[-1]["actions"]
    assert (place["action"], place["unusual"]) == ("place", closed["unusual"])
    assert (await daemon.logged("closed", 2))["level"] == "warning"
    shown = [
        daemon.get(path)[1] for path in ("/page/items", "/history", "/advice.csv", "/closed.csv")
    ]
    for text in (*shown, lotstream("orders", state=daemon.state).stdout):
        assert closed["unusual"] in text
    daemon.verify()


@pytest.mark.parametrize("format", [1, 2])
async def test_orders_from_before_an_upgrade_count_as_earlier(lab, format):
    state = shutil.copy(ROOT / "tests" / "fixtures" / f"format-{format}.db", lab.folder)
    orders = lotstream("orders", state=state, format="jsonl").stdout.splitlines()
    items = {json.loads(line)["item"] for line in orders}
    terms = json.loads(lotstream("export", state=state).stdout.partition("\n")[0])
    daemon, client = await lab.running(
        lab.embedded(), state=state, calendar=terms["calendar"], timezone=terms["timezone"]
    )
    assert daemon.log.index("migrating the store") < daemon.log.index("migrated the store")
    await client.send([event("2026-10-01", 10**7, item) for item in items], FLUSH)
    for item in items:
        await until(lambda i=item: any("unusual" in m for m in client.messages("orders", item=i)))


def changes(daemon):
    entries = daemon.entries("has changed")
    return {(e["setting"], e["old"], e["new"]): e["items"] for e in entries}


async def test_a_reload_names_what_changed_and_for_how_many_items(lab):
    (items := lab.folder / "items.csv").write_text("item,K,lead_time\nbolt*,10,2\nnut,7,2\n")
    daemon, client = await lab.running(lab.embedded(), items=items)
    await client.send([event(1, 1, name) for name in ("bolt-a", "bolt-b", "nut", "washer")])
    await daemon.counted(4)
    assert changes(daemon) == {}
    items.write_text("item,K,lead_time\nbolt*,100,2\nnut,7,\n")
    daemon.process.send_signal(signal.SIGHUP)
    await daemon.logged("has changed", 2)
    assert changes(daemon) == {("setup_cost", "10", "100"): 2, ("lead_time", 2, None): 1}


async def test_many_changes_are_counted_in_a_few_lines(lab):
    def write(factor):
        items.write_text("item,K\n" + "".join(f"i{n},{n * factor}\n" for n in range(1, 501)))

    items = lab.folder / "items.csv"
    write(1)
    daemon = await lab.daemon(lab.embedded(), items=items).start()
    write(1000)
    daemon.process.send_signal(signal.SIGHUP)
    await until(lambda: sum(entry["items"] for entry in daemon.entries("has changed")) == 500)
    assert len(daemon.entries("has changed")) < 10


async def test_a_lost_mode_is_named_at_a_reload_and_at_a_start(lab, store, clock):
    (config := lab.folder / "lotstream.toml").write_text('mode = "release"')
    client = await lab.client(lab.embedded())
    daemon = await lab.daemon(client.broker, config=config, calendar="day").start(clock.rig)
    await client.send([event("2026-03-20", 1, name) for name in ("bolt", "nut")])
    await daemon.counted(2)
    config.write_text("")
    daemon.process.send_signal(signal.SIGHUP)
    assert "mode from release to order" in (await daemon.logged("reload failed"))["cause"]
    await until(lambda: "the old terms are still in force" in daemon.get("/")[1])
    await daemon.stop()
    await daemon.start(clock.rig)
    await daemon.logged("has changed", 2)
    assert changes(daemon) == {("mode", "release", "order"): 2, ("clock", True, False): 2}
    assert {entry["level"] for entry in daemon.entries("has changed")} == {"warning"}
