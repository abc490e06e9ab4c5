"""A daemon's page while things change, in a real browser."""

import pytest
from playwright.async_api import expect

from tests.support.browser import (
    browse,
    choose_supplier,
    download,
    go_to,
    printed,
    rows_of,
    search,
    settled,
)
from tests.support.client import FLUSH, event
from tests.support.march import line, march
from tests.support.pages import Wholesaler

pytestmark = pytest.mark.slow

REFRESH = 31_000
REFUSED = ["ERR_CONNECTION_REFUSED"]


async def test_left_open_it_follows_the_daemon_and_says_when_it_cannot(live, tmp_path):
    address = await live.page(is_early=True, **Wholesaler().write(tmp_path))
    orders = sum(row["action"] == "place" for row in live.listed())
    async with browse(address, with_clock=True, tolerated=REFUSED) as page:
        await expect(page.locator("#today")).to_have_text("Today is Monday 2 March 2026")
        await expect(page.locator("#order")).to_contain_text(
            f"close at 06:30. So far {orders} orders"
        )
        await page.click("#chase .more")
        row = page.locator("#chase").get_by_role("button", expanded=False).nth(30)
        name = await row.get_attribute("data-key")
        await row.press("Enter")
        opened = page.locator("#chase").get_by_role("button", expanded=True)
        top = (await opened.bounding_box())["y"]

        live.clock.set(march(2), "08:00")
        await live.daemon.ticked(march(2))
        await page.clock.fast_forward(REFRESH)
        await expect(page.locator("#order .sum")).to_contain_text(f"{orders} lines")
        await expect(page.locator("#age")).to_contain_text("3 hours ago. Updated Mon 2 Mar 08:00.")
        await expect(opened).to_be_focused()
        assert await opened.get_attribute("data-key") == name
        assert (await opened.bounding_box())["y"] == pytest.approx(top, abs=2)

        await live.daemon.stop()
        await page.clock.fast_forward(2 * 3600_000)
        await expect(page.get_by_role("alert")).to_contain_text(
            "not answered since Mon 2 Mar 08:00"
        )
        await expect(page.get_by_role("alert")).to_be_in_viewport()
        await expect(page.locator("#age")).to_contain_text("5 hours ago")
        await expect(opened).to_be_focused()
        await search(page, "P0001x")
        await expect(page.locator("#view")).to_have_text(
            "This cannot be shown until the daemon answers."
        )

        await live.daemon.start(live.clock.rig)
        await page.clock.fast_forward(REFRESH)
        await expect(page.locator("#found-items tbody a")).to_have_text(["P0001x"])
        await expect(page.locator("#outage")).to_be_empty()


@pytest.mark.parametrize("morning", ["plan"], indirect=True)
async def test_a_file_that_is_left_open_shows_its_age(morning, tmp_path):
    async with browse(await morning.page(**Wholesaler().write(tmp_path)), with_clock=True) as page:
        await expect(page.locator("#age")).to_contain_text("under an hour ago")
        await page.clock.fast_forward(25 * 3600_000)
        await expect(page.locator("#age.alarm")).to_contain_text("25 hours ago")


@pytest.mark.usefixtures("store")
async def test_a_search_finds_what_has_come_since_the_last(live, tmp_path):
    address = await live.page(**Wholesaler().write(tmp_path))
    position = {"type": "position", "item": "P0001x", "as_of": f"{march(2)}T08:00", "on_hand": 9}
    async with browse(address, with_clock=True) as page:
        await search(page, "so-new")
        await expect(page.locator("#filter")).to_contain_text("Nothing is found")
        await live.client.send(position | {"demand": [line("SO-NEW", 5, 9)]})
        await live.daemon.counted(301)
        await page.clock.fast_forward(REFRESH)
        await expect(page.locator("#found-sales")).to_contain_text("On time")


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
        await search(page, "bolt-1")
        await expect(page.locator("#found-purchases")).to_contain_text("Thu 30 Apr")


@pytest.mark.usefixtures("store")
async def test_the_day_of_a_planner_who_sends_events(planners_day):
    daemon, _ = planners_day
    async with browse(daemon.url()) as page:
        await expect(page.locator("#today")).to_have_text("Today is Tuesday 3 March 2026")
        assert await rows_of(page, "#order") == ["bolt 20 84 Fri 6 Mar bolt-1"]
        assert await rows_of(page, "#planned") == [
            "=nut Wed 4 Mar 0 48 Sat 7 Mar",
            "bolt Tue 17 Mar 20 300 Fri 20 Mar",
        ]
        await page.locator("#order").get_by_role("button", name="bolt").click()
        why = page.locator("#order .why")
        await expect(why).to_contain_text("below the safety stock from Fri 6 Mar")
        await expect(why).to_contain_text("since been amended to 84 units")
        await expect(why.locator("dd")).to_have_text(["90", "5", "-20", "9", "84"])
        await go_to(page, "Late sales")
        assert await rows_of(page, "#late") == [
            "=nut no number Thu 5 Mar 40 40 Late Waits for the order planned for Wed 4 Mar, "
            "due Sat 7 Mar."
        ]
        await page.get_by_role("link", name="=nut").click()
        await page.get_by_text("Its costs and past orders").click()
        await expect(page.locator("#item-name")).to_have_text("=nut")
        short, stock = [
            await page.locator(f"#charts {kind}").bounding_box() for kind in (".short", ".stock")
        ]
        assert short["y"] == pytest.approx(stock["y"] + stock["height"], abs=3)
        assert short["height"] > 3 * stock["height"]
        await expect(page.locator("#charts .safety, #charts .key-safety")).to_have_count(2)
        assert [row["order_id"] for row in await download(page, "#closed")] == ["bolt-1"]
        assert [row["item"] for row in await download(page, "#all-items")] == ["'=nut", "bolt"]
    assert daemon.get("/late.csv")[1].splitlines()[1:] == ["'=nut,40,2026-03-05,2026-03-07"]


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
        await expect(page.locator("#warnings li")).to_contain_text(["nut: on_hand"])
        clock.set(march(2), "08:00")
        await client.got("orders", type="closed")
        await client.send(position | {"as_of": f"{march(2)}T08:00"})
        await daemon.counted(2)
        await page.reload()
        await expect(page.locator("#order .none")).to_have_text("Nothing to order today.")
        await expect(page.locator("#cancel")).to_contain_text("Do not place bolt-1")


async def test_a_stream_without_dates_or_stock(lab):
    daemon, client = await lab.running(lab.embedded())
    async with browse(daemon.url()) as page:
        await expect(page.locator("#planned .none")).to_have_text("No order is planned.")
        many = [event(1, 1, f"part-{n:03}") for n in range(300)]
        await client.send(many, event(1, 10, "<b>x"), event(2, 62, "<b>x"))
        await daemon.counted(302)
        await page.reload()
        await expect(page.locator("#planned tbody tr").first.locator("td")).to_have_text(
            ["<b>x", "period 1", "72", "period 1"]
        )
        assert len(await download(page, "#planned")) == 301
        for view in ("Late sales", "Spend", "Excess", "Items"):
            await go_to(page, view)
        await page.get_by_role("link", name="<b>x").click()
        await expect(page.locator("#item")).to_contain_text("Its mode keeps no stock.")
        assert await page.locator("b").count() == 0


@pytest.mark.usefixtures("store")
async def test_in_mode_order_closed_orders_count_until_they_come(lab, clock):
    client, terms = await lab.client(lab.embedded()), {"calendar": "day", "unit_price": 2}
    daemon = await lab.daemon(client.broker, **terms).start(clock.rig)
    days = [-20, *range(2, 60, 8)]  # each sale is large enough for an order of its own
    await client.send([event(march(day), 100, id=f"SO-{day}") for day in days])
    await client.send(event(march(4), 7, id="SO-late"))
    await daemon.counted(len(days) + 1)
    async with browse(daemon.url()) as page:
        await page.locator("#order").get_by_role("button", name="bolt").click()
        await expect(page.locator("#order .sum")).to_have_text("1 line, worth 200.00")
        await expect(page.locator("#order")).to_contain_text("can close after its date")
        await go_to(page, "Spend")
        await expect(page.locator("#spend .sum")).to_have_text(f"{2 * 807:,} in all")
        await go_to(page, "Today")
        await search(page, "bolt-3")
        await expect(page.locator("#found-purchases")).to_contain_text("Tue 10 Mar")
        await search(page, "SO-late")
        await go_to(page, "Late sales")
        await expect(page.locator("#late tbody tr")).to_contain_text("77Late")


async def test_what_has_left_a_bin_is_no_open_demand(lab, clock, tmp_path):
    (config := tmp_path / "firm.toml").write_text(
        '[[source]]\ntopic = "bins/{item}"\nkind = "level"'
    )
    client, terms = await lab.client(lab.embedded()), {"mode": "release", "safety_stock": 1}
    daemon = await lab.daemon(client.broker, config=config, calendar="day", **terms).start(
        clock.rig
    )
    await daemon.ticked(march(2))
    await client.send("100", "70", "40", topic="bins/bolt")
    await client.send(event(march(20), 9, id="SO-1"))
    await client.send("after the others")
    await daemon.counted(1, "rejected")
    async with browse(daemon.url("/#view=items")) as page:
        assert await rows_of(page, "#items") == ["bolt 40 0 9 none planned"]
        await page.get_by_role("link", name="bolt").click()
        await expect(page.locator("#lines tbody td")).to_have_text(
            ["DemandOn time. From stock.", "Fri 20 Mar", "9", "31"]
        )


async def test_the_print_is_of_the_supplier_last_chosen_and_has_no_notice(live, tmp_path):
    address = await live.page(**Wholesaler().write(tmp_path))
    async with browse(address, with_clock=True, tolerated=REFUSED) as page:
        await choose_supplier(page, "Supplier 1")
        await page.evaluate("""() => {
          window.print = () => {
            window.printedFor = document.querySelector("article dd").textContent;
          };
          const field = document.getElementById("supplier");
          field.value = "Supplier 2";
          field.dispatchEvent(new Event("change"));
          document.getElementById("print").click();  // before the daemon can have answered
        }""")
        await expect(page.locator("#filter")).to_contain_text("Supplier 2")
        await settled(page)
        assert await page.evaluate("window.printedFor") == "Supplier 2"
        await live.daemon.stop()
        await page.clock.fast_forward(REFRESH)
        await expect(page.get_by_role("alert")).to_contain_text("not answered")
        assert (await printed(page))[0].startswith("Purchase order")


@pytest.mark.parametrize(
    ("calendar", "due", "name"),
    [
        ("week", "2026-03-11", "the week of 9 Mar"),
        ("month", "2027-01-15", "Jan 2027"),
        ("15min", "2026-03-30T09:20", "Mon 30 Mar 09:15"),  # after the clocks have changed
    ],
)
async def test_periods_of_other_calendars(lab, clock, calendar, due, name):
    client, terms = await lab.client(lab.embedded()), {"calendar": calendar, "mode": "release"}
    daemon = await lab.daemon(client.broker, timezone="Europe/Berlin", **terms).start(clock.rig)
    await client.send(event(due, 5))
    await daemon.counted(1)
    async with browse(daemon.url("/#item=bolt")) as page:
        await expect(page.locator("#lines td.date")).to_have_text([name, name])
