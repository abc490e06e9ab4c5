"""Purchase orders on the page, in a real browser."""

import os

import pytest
from playwright.async_api import expect

from tests.support.browser import browse, download
from tests.support.march import march
from tests.support.sheets import write_sheets
from tests.support.tools import lotstream

pytestmark = pytest.mark.slow

COSTS = {"setup_cost": 5, "holding_cost": "0.1", "lead_time": 3, "supplier_cost": 60}
NORTH = "<b>North"


@pytest.fixture(params=["plan", "daemon"])
async def address(request, lab, clock, tmp_path):
    sales = [("valve", 5, 60), ("seal", 8, 30), ("bolt", 40, 900), ("motor", 5, 4)]
    paths = write_sheets(
        tmp_path,
        items=f"Item,Supplier,Unit Price\nvalve,{NORTH},10\nseal,{NORTH},2\nbolt,{NORTH},5\n"
        "motor,South,118\n",
        sales=[["Item", "Due", "Qty"], *([item, march(day), n] for item, day, n in sales)],
    )
    terms = COSTS | {"supplier_minimum": 1000}
    if request.param == "plan":
        lotstream("plan", today=march(2), report=tmp_path / "today.html", **paths, **terms)
        return (tmp_path / "today.html").as_uri()
    broker, timing = lab.mosquitto(), {"mode": "release", "release_at": "06:30", "calendar": "day"}
    clock.set(march(2), "05:00")
    daemon = await lab.daemon(broker, items=paths["items"], **timing, **terms).start(clock.rig)
    os.utime(paths["sales"], (0, clock.true_time))
    lotstream("send", broker=broker.url, **paths)
    clock.set(march(2), "08:00")
    await daemon.ticked(march(2))
    return daemon.url()


async def test_it_shows_each_orders_value_and_minimum_and_why_a_line_joined(address):
    async with browse(address) as page:
        north, south = await page.locator("#order .purchase").all()
        await expect(north).to_contain_text("valve cannot wait.")
        await expect(north).to_contain_text("is worth 1,000.00. The minimum is 1,000.00.")
        await expect(south).to_contain_text("528.00 short of the minimum of 1,000.00")
        bolt = page.locator("#order tr", has=page.get_by_role("button", name="bolt"))
        await expect(bolt).to_contain_text("The supplier's minimum adds 68")
        await page.locator("#order").get_by_role("button", name="seal").click()
        await expect(page.locator(".why")).to_contain_text(
            f"It joins the order from {NORTH} that valve calls for, since it is due to be"
        )
        rows = await download(page, "order.csv")
        assert [row["purchase_value"] for row in rows] == ["1000"] * 3 + ["472"]
