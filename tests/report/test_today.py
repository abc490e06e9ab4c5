"""What must I do today? In a real browser, from `plan --report` and from a daemon."""

import re

import pytest
from playwright.async_api import expect

from tests.support.browser import browse, choose_supplier, download, go_to, printed, rows_of, search
from tests.support.march import march
from tests.support.pages import Wholesaler
from tests.support.sheets import write_sheets

pytestmark = pytest.mark.slow

HOSTILE = "<b>=1+1"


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


@pytest.mark.parametrize("width", [1200, 390])
async def test_a_morning(morning, tmp_path, width):
    async with browse(await morning.page(**a_morning(tmp_path)), width) as page:
        await expect(page.locator("#today")).to_contain_text("Monday 2 March 2026")
        await expect(page.locator("#age")).to_have_text(re.compile("(under an hour|3 hours) ago"))
        await expect(page.locator("#glance strong")).to_have_text(["2", "1", "1", "1"])
        await expect(page.locator("#order .sum")).to_have_text("2 lines, worth 2.50+")
        supplier, bolt, nut = await rows_of(page, "#order")
        assert supplier == f"{HOSTILE} 2 lines CSV 2.50+"
        assert re.fullmatch(r"bolt =Hex bolt 4 10 Thu 5 Mar bolt-\S+ 0.25 2.50", bolt)
        assert nut.startswith("nut Lock nut")
        await expect(page.locator("#order tbody tr").last).to_be_in_viewport(ratio=0.99)
        await expect(page.locator("#chase")).to_contain_text(
            "Expedite PO-1 from Fri 6 Mar to Wed 4 Mar"
        )
        await expect(page.locator("#chase")).to_contain_text("At risk: SO-2")
        await expect(page.locator("#cancel")).to_contain_text("Cancel PO-2, due Mon 9 Mar")
        (soon,) = await rows_of(page, "#planned")  # the order for April is not
        assert soon.startswith("gear Spur gear Mon 16 Mar")
        await expect(page.locator("#view h2")).to_have_text(
            ["To order today", "To expedite or chase", "To cancel", "Next two weeks"]
        )

        await page.locator("#order").get_by_role("button", name="bolt").click()
        await expect(page.locator("#order .why")).to_contain_text("stock is short from Thu 5 Mar")
        await expect(page.locator("#order .why dd")).to_have_text(["14", "-4", "10"])
        assert await page.evaluate("document.documentElement.scrollWidth") == width
        assert await page.locator("b").count() == 0

        rows = await download(page, "#order", HOSTILE)
        assert [(r["supplier"], r["description"], r["quantity"], r["value"]) for r in rows] == [
            (HOSTILE, "'=Hex bolt", "10", "2.5"),
            (HOSTILE, "Lock nut", "8", ""),
        ]
        await search(page, "so-2")
        await expect(page.locator("#glance strong")).to_have_text(["0", "1", "1"])


@pytest.mark.parametrize("width", [1200, 390])
async def test_what_no_known_demand_needs_is_not_for_cancelling_and_savings_are_listed(
    morning, tmp_path, width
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
    async with browse(await morning.page(**paths), width) as page:
        first = page.locator("#warnings li").first
        await expect(first).to_contain_text("No known demand needs 2 of 3 purchase lines")
        await expect(first).to_be_in_viewport()
        assert "to cancel" not in (await page.inner_text("#glance")).lower()
        await expect(page.locator("#cancel")).to_be_hidden()
        await expect(page.locator("#unknown .sum")).to_contain_text("2 lines, worth 150.00")
        await expect(page.locator("#unknown table")).to_be_hidden()
        await page.get_by_text("Show the lines").click()
        await expect(page.locator("#unknown")).to_contain_text("No known demand for PO-1")

        reduce, defer = await rows_of(page, "#savings")
        assert re.fullmatch(r"gear .*Reduce PO-1 by 40, to leave 10 open .*14,600.00", reduce)
        assert re.fullmatch(r"gear .*Defer PO-1 from Mon 9 Mar to Thu 9 Apr .*310.00", defer)
        await page.locator("#savings").get_by_role("button", name="gear").first.click()
        await expect(page.locator("#savings .why")).to_contain_text("With 10 of these 50 units")
        rows = await download(page, "#savings")
        assert [(row["keep"], row["saves"]) for row in rows] == [("10", "14600"), ("", "310")]
        assert await page.evaluate("document.documentElement.scrollWidth") == width
        assert await page.locator("b").count() == 0


async def test_long_lists_are_added_up_saved_and_printed_in_full(morning, tmp_path):
    async with browse(await morning.page(**a_morning(tmp_path, orders=1000))) as page:
        await expect(page.locator("#order .sum")).to_have_text("1,002 lines, worth 302.50+")
        await expect(page.locator("#order button[aria-expanded]")).to_have_count(50)
        await expect(page.locator("#order .supplier").last).to_contain_text("20 lines")
        assert len(await download(page, "#order")) == 1002
        paper = " ".join(await printed(page))
        assert len(set(re.findall(r"part-\d+", paper))) == 1000
        assert "CSV" not in paper
        await expect(page.locator("#order button[aria-expanded]")).to_have_count(50)
        await page.click("#order .more")
        await expect(page.locator("#order button[aria-expanded]")).to_have_count(550)
        await choose_supplier(page, "Supplier 49")
        await expect(page.locator("#order .sum")).to_have_text("20 lines, worth 6.00")


async def test_no_view_has_a_ratio_or_a_fill_rate(morning, tmp_path):
    async with browse(await morning.page(**Wholesaler().write(tmp_path))) as page:
        texts = []
        for view in ("Today", "Late sales", "Spend", "Excess", "Items"):
            await go_to(page, view)
            texts.append(await page.inner_text("body"))
        await page.get_by_role("link", name="P0004x").click()
        texts.append(await page.inner_text("#item"))
        assert re.findall(r"(?i)\bratio|fill rate|optim", " ".join(texts)) == []


@pytest.mark.parametrize("morning", ["plan"], indirect=True)
async def test_the_page_of_plan_shows_the_columns_that_were_left_out(morning, tmp_path):
    paths = a_morning(tmp_path)
    write_sheets(tmp_path, stock=f"Item,Owner,On Hand\nbolt,,4\nseal,{HOSTILE},9\n")
    async with browse(await morning.page(**paths)) as page:
        await page.get_by_text("Columns that this plan leaves out").click()
        words = (
            f"left out 'Owner', which parts the rows: blank (1 row, 4 units), '{HOSTILE}' (1 row"
        )
        await expect(page.get_by_text(words)).to_be_visible()
