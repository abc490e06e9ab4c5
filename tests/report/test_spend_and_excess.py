"""What will I spend, and which stock is excess or dead? In a real browser."""

from collections import Counter
from datetime import date, timedelta

import pytest
from playwright.async_api import expect

from lotstream import Planner
from tests.support.browser import browse, download, go_to, rows_of
from tests.support.march import march
from tests.support.pages import COSTS, Wholesaler
from tests.support.sheets import write_sheets

pytestmark = pytest.mark.slow


def monday_of(label):
    day = date.fromisoformat(max(label, march(2)))
    return str(day - timedelta(day.weekday()))


def orders_as_time_passes(firm):
    """Return the orders that the planner closes day by day, if no more is sold."""
    terms = {
        item: {"lead_time": own[3], "safety_stock": own[4]} for item, own in firm.items.items()
    }
    planner = Planner(mode="release", items=terms, **COSTS)
    for item in firm.items:
        lines = {
            name: [{"period": march(day), "quantity": n} for _, own, day, n in rows if own == item]
            for name, rows in (("demand", firm.sales), ("supply", firm.purchases))
        }
        position = {"type": "position", "item": item, "as_of": march(2)}
        planner.send(position | {"on_hand": firm.stock[item]} | lines)
    ticks = (planner.send({"type": "tick", "period": march(day)}) for day in range(2, 120))
    return [message for messages in ticks for message in messages if message["type"] == "closed"]


async def test_spend_is_what_is_on_order_and_what_will_be_ordered(morning, tmp_path):
    firm, expected = Wholesaler(), Counter()
    firm.items["far"], firm.stock["far"] = ("", "Far", 1, 5, 0), 0
    firm.sales += [("SO-in", "far", 92, 7), ("SO-out", "far", 110, 9)]
    lines = [(item, march(day), units) for _, item, day, units in firm.purchases]
    lines += [(o["item"], o["period"], o["quantity"]) for o in orders_as_time_passes(firm)]
    for item, arrives, units in lines:
        _, supplier, price, *_ = firm.items[item]
        expected[monday_of(arrives), supplier] += units * price
    assert expected.pop((monday_of(march(110)), "Far")) == 9  # beyond the thirteenth week
    async with browse(await morning.page(**firm.write(tmp_path))) as page:
        await go_to(page, "Spend")
        rows = await download(page, "#spend")
        assert {(row["from"], row["supplier"]): int(row["total"]) for row in rows} == expected
        today = sum(row["value"] for row in morning.listed() if row["action"] == "place")
        assert sum(int(row["to_place"]) for row in rows) == today
        await expect(page.locator("#spend .sum")).to_have_text(f"{expected.total():,} in all")
        await expect(page.locator("#spend")).to_contain_text("For 301 of 301 items, the demand")
        await page.get_by_role("link", name="Far").click()
        await expect(page.locator("#spend .sum")).to_have_text("7 in all")
        assert await rows_of(page, "#spend") == ["Mon 25 May 7 7"]


async def test_a_line_without_a_price_is_not_taken_to_be_free(morning, tmp_path):
    paths = write_sheets(
        tmp_path,
        items="Item,Unit Price\nbolt,2\nnut,\n",
        sales=f"Item,Due,Qty\nbolt,{march(4)},5\nnut,{march(4)},5\n",
    )
    async with browse(await morning.page(lead_time=0, **paths) + "#view=spend") as page:
        await expect(page.locator("#spend .sum")).to_have_text("10+ in all")
        await expect(page.locator("#spend")).to_contain_text("lacks a price, as 1 line in all does")


def a_store(folder, oldest_sale):
    """Write an item of each kind, and many that sell as usual since some days ago."""
    usual = [f"usual-{n}" for n in range(60)]
    items = {"booked": "yes", "forecast": "", "stopped": "", "unsold": "", "recent": ""}
    sales = [[item, march(day), 1, 0] for item in usual for day in (-oldest_sale, -5)]
    sales += [["stopped", march(-200), 5, 0], ["recent", march(-20), 5, 0]]
    sales += [["booked", march(20), 30, 30]]
    return write_sheets(
        folder,
        items=[
            ["Item", "Unit Price", "Safety Stock", "Booked Only"],
            *([item, price, 10, only] for price, (item, only) in enumerate(items.items(), 1)),
            *([item, 1, 0, ""] for item in usual),
        ],
        stock=[["Item", "On Hand"], *([item, 100] for item in items), *([i, 1] for i in usual)],
        sales=[["Item", "Due", "Qty", "Open Qty"], *sales],
        forecast=f"Item,From,To,Forecast\nforecast,{march(2)},{march(60)},20\n",
    )


async def stock_in(page, section):
    return [(row["item"], row["not_needed"], row["value"]) for row in await download(page, section)]


async def test_stock_is_excess_or_dead_only_if_that_is_known(morning, tmp_path):
    async with browse(await morning.page(lead_time=5, **a_store(tmp_path, 300))) as page:
        await go_to(page, "Excess")
        assert await stock_in(page, "#excess") == [
            ("forecast", "70", "140"),
            ("booked", "60", "60"),
        ]
        assert await stock_in(page, "#dead") == [
            ("unsold", "100", "400"),
            ("stopped", "100", "300"),
        ]
        unknown = await stock_in(page, "#unknown-stock")
        assert (unknown[0], len(unknown)) == (("recent", "90", "450"), 61)
        await expect(page.locator("#dead .sum")).to_have_text("2 items, worth 700.00")


async def test_a_short_export_makes_no_item_dead_that_it_does_not_show(morning, tmp_path):
    async with browse(await morning.page(lead_time=5, **a_store(tmp_path, 60))) as page:
        await go_to(page, "Excess")
        assert await stock_in(page, "#dead") == [("stopped", "100", "300")]
        assert ("unsold", "90", "360") in await stock_in(page, "#unknown-stock")
