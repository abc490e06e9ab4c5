"""What the daemon says when its figures or its input would mislead."""

import pytest
from playwright.async_api import expect

from tests.support.browser import browse
from tests.support.client import event
from tests.support.tools import lotstream


async def test_demand_without_its_id_field_is_planned_warned_of_once_and_counted(lab):
    daemon, client = await lab.running(lab.embedded(), id_field="line")
    sale = {"item": "bolt", "period": 1, "quantity": 1}
    for number, one in enumerate([sale | {"line": 1}, sale, sale], 1):
        await client.send(one)
        await daemon.counted(number)
    assert daemon.metric("lotstream_events_without_id_total") == 2
    assert [entry["id_field"] for entry in daemon.entries("lacks the field")] == ["line"]


async def test_live_consumption_in_mode_order_is_warned_of_once_but_old_demand_is_not(lab, clock):
    client = await lab.client(lab.embedded())
    daemon = await lab.daemon(client.broker, calendar="day").start(clock.rig)
    await client.send(event("2026-02-02", 10, "nut"), event("2026-02-09", 100, "nut"))
    await client.got("orders", type="closed")
    for number, day in enumerate(("02", "09", "16"), 3):
        clock.set(f"2026-03-{day}")
        await client.send("100", topic="lotstream/demand/bolt")
        await daemon.counted(number)
    await client.got("orders", type="closed", order_id="bolt-2")
    (warning,) = daemon.entries("closed after the period")
    assert (warning["level"], warning["order_id"]) == ("warning", "bolt-1")
    assert "mode release with safety_cover" in warning["event"]


@pytest.mark.slow
async def test_a_cost_over_an_optimum_of_0_has_a_ratio_only_on_the_wire(lab):
    terms = {"mode": "release", "calendar": "day", "safety_stock": 5, "log_level": "debug"}
    daemon, client = await lab.running(lab.embedded(), **terms)
    await client.send({"type": "stock", "item": "bolt", "quantity": 0})
    figures = {"online_cost": 54, "optimal_cost": 0, "ratio": 1}
    await client.got("ratio", **figures)
    await client.got("summary", worst_item="bolt", worst_ratio=1, recent_ratio=1, **figures)
    logged = daemon.entries("summary")[-1]
    assert [logged[name] for name in ("ratio", "worst_ratio", "recent_ratio")] == [None] * 3
    assert daemon.entries("ratio")[-1]["ratio"] is None
    assert "ratio " not in daemon.get("/metrics")[1]
    status = lotstream("status", state=daemon.state, format="csv").stdout
    assert ",54,0,," in status
    assert ",54,0,," in daemon.get("/items.csv")[1]
    async with browse(daemon.url("/history?item=bolt")) as page:
        await expect(page.locator("#totals")).to_contain_text("Rationonenone in the last 90 days")
        await expect(page.locator("#item-facts")).to_contain_text("against 0.00, so no ratio")

    await client.send({"item": "bolt", "quantity": 10})
    await client.got("summary", optimal_cost=54)
    assert daemon.metric("lotstream_ratio") >= 1
