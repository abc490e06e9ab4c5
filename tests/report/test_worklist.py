"""The buyer's worklist in a real browser, from `plan --report` and from a daemon."""

import os
import re

import pytest
from playwright.async_api import expect

from tests.support.browser import browse, download
from tests.support.client import FLUSH, event
from tests.support.march import line, march
from tests.support.sheets import write_sheets
from tests.support.tools import lotstream, until

pytestmark = pytest.mark.slow

HOSTILE = "<b>=1+1"
COSTS = {"setup_cost": 5, "holding_cost": 1}


def a_morning(folder, orders=0):
    """Write sheets with something of each kind to do on 2 March, and as many more `orders`."""
    parts = [f"part-{n}" for n in range(orders)]
    return write_sheets(
        folder,
        items=[
            ["Item", "Description", "Supplier", "Unit Price", "Lead Time", "Discontinued"],
            ["bolt", "=Hex bolt", HOSTILE, "0.25", 3, ""],
            ["nut", "Lock nut", HOSTILE, "", 3, ""],
            ["gear", "Spur gear", "North", 10, 5, ""],
            ["seal", "Shaft seal", "North", 2, 5, "yes"],
            *([name, "", f"Supplier {n % 50}", "0.10", 3, ""] for n, name in enumerate(parts)),
        ],
        stock="Item,On Hand\nbolt,4\nseal,9\n",
        sales=[
            ["Order", "Item", "Due", "Qty"],
            ["SO-1", "bolt", march(5), 14],
            ["SO-1", "nut", march(5), 8],
            ["SO-2", "gear", march(4), 3],
            ["SO-3", "gear", march(21), 7],
            ["SO-4", "gear", march(40), 9],
            *(["SO-5", name, march(5), 3] for name in parts),
        ],
        purchases=f"PO,Item,Due,Qty\nPO-1,gear,{march(6)},3\nPO-2,seal,{march(9)},50\n",
    )


@pytest.fixture(params=["plan", "daemon"])
def page_of(request, lab, clock, tmp_path):
    """A function that gives the address of the morning's page, from each of its two sources."""

    async def address(orders=0):
        paths = a_morning(tmp_path, orders)
        if request.param == "plan":
            lotstream("plan", today=march(2), report=tmp_path / "today.html", **paths, **COSTS)
            return (tmp_path / "today.html").as_uri()
        broker, terms = lab.mosquitto(), {"mode": "release", "release_at": "06:30", **COSTS}
        clock.set(march(2), "05:00")
        daemon = await lab.daemon(broker, calendar="day", items=paths["items"], **terms).start(
            clock.rig
        )
        for path in paths.values():
            os.utime(path, (0, clock.true_time))
        lotstream("send", broker=broker.url, batch=500, **paths)
        await daemon.counted(4 + orders)
        clock.set(march(2), "08:00")
        await until(lambda: daemon.get("/advice.csv")[1].count(",place,") == 2 + orders, 90)
        return daemon.url()

    return address


async def rows_of(page, section):
    """Return the rows as they are seen, with one space between words."""
    return [
        " ".join(text.split())
        for text in await page.locator(f"{section} tbody tr").all_inner_texts()
    ]


@pytest.mark.parametrize("width", [1200, 390])
async def test_a_morning(page_of, width):
    async with browse(await page_of(), width) as page:
        await expect(page.locator("#today")).to_contain_text("Monday 2 March 2026")
        await expect(page.locator("#age")).to_have_text(re.compile("(under an hour|3 hours) ago"))
        await expect(page.locator("#glance strong")).to_have_text(["2", "1", "1", "1", "1"])
        await expect(page.locator("#order-sum")).to_contain_text("2 lines, worth 2.50+")
        supplier, bolt, nut = await rows_of(page, "#order")
        assert supplier == f"{HOSTILE}2 linesCSV 2.50+"
        assert re.fullmatch(
            r"bolt =Hex bolt (Arrives Thu 5 Mar 4 10|4 10 Thu 5 Mar .*0.25) 2.50", bolt
        )
        assert nut.startswith("nut Lock nut")
        await expect(page.locator("#order tbody tr").last).to_be_in_viewport(ratio=0.99)
        await expect(page.locator("#chase")).to_contain_text(
            "Expedite PO-1 from Fri 6 Mar to Wed 4 Mar"
        )
        await expect(page.locator("#chase")).to_contain_text("At risk: SO-2")
        await expect(page.locator("#cancel")).to_contain_text("Cancel PO-2, due Mon 9 Mar")
        (soon,) = await rows_of(page, "#planned")  # the order for April is not
        assert soon.startswith("Mon 16 Mar gear")
        tops = [
            (await page.locator(f"#{id}").bounding_box())["y"]
            for id in ("order", "chase", "cancel", "planned", "totals")
        ]
        assert tops == sorted(tops)

        await page.locator("#order").get_by_role("button", name="bolt").click()
        await expect(page.locator("#order .why")).to_contain_text("Stock falls short by Thu 5 Mar")
        await expect(page.locator("#order .why dd")).to_have_text(["14", "-4", "10"])
        await page.locator("#chase").get_by_role("button", name="gear").click()
        await expect(page.locator("#chase .why svg .short")).to_be_visible()
        assert await page.evaluate("document.documentElement.scrollWidth") == width
        assert await page.locator("b").count() == 0

        rows = await download(page, "order-b-1-1.csv")
        assert [(r["supplier"], r["description"], r["quantity"], r["value"]) for r in rows] == [
            (HOSTILE, "'=Hex bolt", "10", "2.5"),
            (HOSTILE, "Lock nut", "8", ""),
        ]
        await page.fill("#filter", "so-2")
        await expect(page.locator("#glance strong")).to_have_text(["0", "1", "0", "0", "1"])


@pytest.mark.parametrize("width", [1200, 390])
async def test_what_no_known_demand_needs_is_not_for_cancelling_and_savings_are_listed(
    tmp_path, width
):
    paths = write_sheets(
        tmp_path,
        items="Item,Price,Lead Time,Booked Only\ngear,10,5,yes\nseal,2,5,\nnut,1,5,\n",
        sales=f"Item,Due,Qty\ngear,{march(40)},10\n",
        purchases=[
            ["PO", "Item", "Vendor", "Due", "Qty"],
            *(["PO-1", name, HOSTILE, march(9), 50] for name in ("gear", "seal", "nut")),
        ],
    )
    lotstream("plan", today=march(2), report=tmp_path / "today.html", **paths, **COSTS)
    async with browse((tmp_path / "today.html").as_uri(), width) as page:
        first = page.locator("#warnings li").first
        await expect(first).to_contain_text("No known demand needs 2 of 3 purchase lines")
        await expect(first).to_be_in_viewport()
        assert "to cancel" not in (await page.inner_text("#glance")).lower()
        await expect(page.locator("#cancel-section")).to_be_hidden()
        await expect(page.locator("#unknown-sum")).to_contain_text("2 lines, worth 150.00")
        await expect(page.locator("#unknown")).to_be_hidden()
        await page.get_by_text("Show the lines").click()
        await expect(page.locator("#unknown")).to_contain_text("No known demand for PO-1")

        reduce, defer = await rows_of(page, "#savings")
        assert re.fullmatch(r"gear .*Reduce PO-1 by 40, to leave 10 open .*14,600.00", reduce)
        assert re.fullmatch(r"gear .*Defer PO-1 from Mon 9 Mar to Thu 9 Apr .*310.00", defer)
        await page.locator("#savings").get_by_role("button", name="gear").first.click()
        await expect(page.locator("#savings .why")).to_contain_text("With 10 of these 50 units")
        rows = await download(page, "savings.csv")
        assert [(row["keep"], row["saves"]) for row in rows] == [("10", "14600"), ("", "310")]
        assert await page.evaluate("document.documentElement.scrollWidth") == width
        assert await page.locator("b").count() == 0


async def test_5000_rows_are_added_up_searched_and_printed(page_of):
    async with browse(await page_of(orders=4996)) as page:
        await expect(page.locator("#order-sum")).to_contain_text("4,998 lines, worth 1,501.30+")
        await expect(page.locator("#order .supplier")).to_have_count(51)
        await expect(page.locator("#order button[aria-expanded]")).to_have_count(100)
        await expect(page.locator("#today-cut")).to_be_hidden()
        assert len(await download(page, "order.csv")) == 4998
        await page.evaluate("dispatchEvent(new Event('beforeprint'))")
        await page.emulate_media(media="print")
        await expect(page.locator("#order button[aria-expanded]")).to_have_count(4998)
        for hidden in ("#tools", "#totals", "#order-sum a"):
            await expect(page.locator(hidden)).to_be_hidden()
        await page.evaluate("dispatchEvent(new Event('afterprint'))")
        await page.emulate_media(media="screen")

        await page.select_option("#supplier", "Supplier 49")
        await expect(page.locator("#order-sum")).to_contain_text("99 lines, worth 29.70")
        assert {row["supplier"] for row in await download(page, "order.csv")} == {"Supplier 49"}
        await page.fill("#filter", "part-4949")
        await expect(page.locator("#order button[aria-expanded]")).to_have_text(["part-4949"])


@pytest.mark.parametrize("page_of", ["daemon"], indirect=True)
async def test_a_daemon_says_when_its_page_is_not_whole_and_searches_the_rest(page_of):
    async with browse(await page_of(orders=5100)) as page:
        await expect(page.locator("#today-cut")).to_be_visible()
        await page.fill("#filter", "supplier 49")
        await page.press("#filter", "Enter")
        await expect(page.locator("#today-cut")).to_be_hidden()
        await expect(page.locator("#order-sum")).to_contain_text("102 lines, worth 30.60")


async def test_advice_also_for_an_item_without_a_position(lab, clock):
    client = await lab.client(lab.embedded())
    daemon = await lab.daemon(client.broker, mode="release", calendar="day").start(clock.rig)
    await daemon.ticked("2026-03-02")
    pulled_in = event("2026-03-20", 100, id="SO-1", revision=1)
    position = {"type": "position", "item": "nut", "as_of": "2026-02-28", "on_hand": 0}
    position |= {
        "demand": [line("<b>SO", -1, 5)],
        "supply": [line("<b>PO", -1, 5), line(None, 9, 1)],
    }
    fresh = {"type": "position", "item": "gear", "as_of": "2026-03-02", "on_hand": 0}
    await client.send([event("2026-04-30", 100, id="SO-1"), FLUSH, pulled_in, position, fresh])
    await daemon.counted(5)
    async with browse(daemon.url()) as page:
        assert await rows_of(page, "#chase") == [
            "bolt Expedite bolt-1 from Thu 30 Apr to Fri 20 Mar 0 100",
            "nut As of Sat 28 Feb 00:00 Chase <b>PO, overdue since Fri 27 Feb At risk: <b>SO 0 5",
        ]
        await expect(page.locator("#unknown")).to_contain_text("for the line without a number")


async def test_the_day_of_a_planner_who_sends_events(planners_day):
    daemon, _ = planners_day
    async with browse(daemon.url()) as page:
        await expect(page.locator("#today")).to_have_text("Today is Tuesday 3 March 2026")
        assert await rows_of(page, "#order") == ["bolt 20 84 Fri 6 Mar bolt-1"]
        assert await rows_of(page, "#planned") == [
            "Wed 4 Mar =nut 0 48 Sat 7 Mar",
            "Tue 17 Mar bolt 20 300 Fri 20 Mar",
        ]
        assert await rows_of(page, "#late") == ["=nut 40 Thu 5 Mar Sat 7 Mar"]
        await page.locator("#order").get_by_role("button", name="bolt").click()
        why = page.locator("#order .why")
        await expect(why).to_contain_text("below the safety stock by Fri 6 Mar")
        await expect(why).to_contain_text("Since amended to 84 units")
        await expect(why.locator("dd")).to_have_text(["90", "5", "-20", "9", "84"])

        await expect(page.locator("#item-name")).to_have_text("=nut")
        short, stock = [
            await page.locator(f"#charts {kind}").bounding_box() for kind in (".short", ".stock")
        ]
        assert short["y"] == pytest.approx(stock["y"] + stock["height"], abs=3)
        assert short["height"] > 3 * stock["height"]
        await expect(page.locator("#charts .safety, #charts .key-safety")).to_have_count(2)
        assert await download(page, "late.csv") == [
            {"item": "'=nut", "units": "40", "since": "2026-03-05", "until": "2026-03-07"}
        ]
        assert [row["order_id"] for row in await download(page, "closed.csv")] == ["bolt-1"]
        assert [row["item"] for row in await download(page, "items.csv")] == ["'=nut", "bolt"]


async def test_an_order_whose_need_has_gone_is_not_among_those_to_place(lab, clock):
    client, terms = await lab.client(lab.embedded()), {"mode": "release", "release_at": "06:30"}
    clock.set(march(2), "05:00")
    daemon = await lab.daemon(client.broker, calendar="day", lead_time=3, **terms).start(clock.rig)
    position = {"type": "position", "item": "bolt", "as_of": f"{march(2)}T05:00", "on_hand": 0}
    await client.send(
        [position | {"demand": [line("SO", 5, 9)]}, position | {"item": "nut", "on_hand": "?"}]
    )
    await daemon.counted(1, "rejected")
    async with browse(daemon.url()) as page:
        await expect(page.locator("#warnings li")).to_contain_text(
            ["close at 06:30", "nut: on_hand"]
        )
        clock.set(march(2), "08:00")
        await client.got("orders", type="closed")
        await client.send(position | {"as_of": f"{march(2)}T08:00"})
        await daemon.counted(2)
        await page.reload()
        await expect(page.locator("#order")).to_have_text("Nothing to order today.")
        await expect(page.locator("#cancel")).to_contain_text("Do not place bolt-1")


async def test_the_page_says_why_it_keeps_safety_stock_and_counts_only_open_sales(tmp_path):
    shipped = [["bolt", march(day), march(day), 10, 0] for day in range(-120, 2)]
    sales = [["Item", "Order Date", "Due", "Qty", "Open Qty"], *shipped]
    sales.append(["bolt", march(1), march(30), 7, 7])
    paths, report = write_sheets(tmp_path, sales=sales), tmp_path / "today.html"
    lotstream("plan", today=march(2), report=report, lead_time=3, safety_cover=2, **paths, **COSTS)
    async with browse(report.as_uri()) as page:
        why = "40 units too late for a new order to meet. The safety stock of 80 is 2 times that"
        await page.locator("#order button[aria-expanded]").click()
        await expect(page.locator("#order .details")).to_contain_text(why)
        await expect(page.locator("#order .netting")).to_contain_text("Safety stock80")
        await expect(page.locator("#order .key-safety")).to_have_text("safety stock of 80")
        await expect(page.locator("#item-facts")).to_contain_text(why)
        await expect(page.locator("#item-facts")).to_contain_text("0 of 7 units late")


async def test_the_page_of_plan_shows_the_columns_that_were_left_out(tmp_path):
    paths, file = a_morning(tmp_path), tmp_path / "today.html"
    write_sheets(tmp_path, stock=f"Item,Owner,On Hand\nbolt,,4\nseal,{HOSTILE},9\n")
    lotstream("plan", today=march(2), report=file, **paths, **COSTS)
    async with browse(file.as_uri()) as page:
        await page.get_by_text("Columns that this plan leaves out").click()
        words = (
            f"left out 'Owner', which parts the rows: blank (1 row, 4 units), '{HOSTILE}' (1 row"
        )
        await expect(page.get_by_text(words)).to_be_visible()


async def test_an_order_shows_the_forecast_apart_from_booked_sales(tmp_path):
    paths = write_sheets(
        tmp_path,
        sales=f"Item,Due,Qty\nbolt,{march(4)},25\n",
        forecast=f"Item,From,To,Forecast\nbolt,{march(2)},{march(11)},100\n",
    )
    costs, file = {"setup_cost": 1000, "holding_cost": 1}, tmp_path / "today.html"
    lotstream("plan", today=march(2), lead_time=0, report=file, **paths, **costs)
    async with browse(file.as_uri()) as page:
        await page.locator("#order").get_by_role("button", name="bolt").click()
        why = page.locator("#order .why")
        await expect(why).to_contain_text("25 units are booked, and 75 more are forecast")
        await expect(why.locator("dt").nth(1)).to_have_text("Forecast, beyond those sales")
        await expect(why.locator("dd")).to_have_text(["25", "75", "0", "100"])
        await expect(why.locator("svg .forecast")).to_have_text(re.compile("forecast of 75 "))
        await expect(why.locator("svg .demand")).to_have_text(re.compile("demand of 25$"))
        assert await why.locator("svg .short").count() == 0
