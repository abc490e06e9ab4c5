"""The search and the choice of a supplier, in a real browser."""

import re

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
from tests.support.march import march
from tests.support.pages import Wholesaler
from tests.support.sheets import write_sheets

pytestmark = pytest.mark.slow


async def test_every_item_is_listed_and_found_by_all_that_names_it(morning, tmp_path):
    firm = Wholesaler()
    firm.items["idle"], firm.stock["idle"] = ("Brass hinge", "Müller", 2, 5, 0), 70
    firm.items["later"], firm.stock["later"] = ("", "South", 2, 5, 0), 10
    firm.sales += [("SO-a", "later", 10, 6), ("SO-b", "later", 30, 24)]
    firm.purchases.append(("PO-a", "later", 20, 5))
    async with browse(await morning.page(**firm.write(tmp_path))) as page:
        ordered = (await download(page, "#order"))[-1]
        await go_to(page, "Items")
        rows = await download(page, "#items")
        assert {row["item"]: int(row["on_hand"]) for row in rows} == firm.stock
        assert len(await rows_of(page, "#items")) == 50
        for words in ("idle", "brass HINGE", " müller "):
            await search(page, words)
            assert await rows_of(page, "#items") == ["idle Brass hinge Müller 70 0 0 none planned"]
        await search(page, ordered["order_id"])
        await expect(page.locator("#items tbody a")).to_have_text([ordered["item"]])
        for words in ("so-b", "PO-a"):
            await search(page, words)
            assert await rows_of(page, "#items") == ["later South 10 5 30 15 on Wed 25 Mar"]
        await go_to(page, "Today")
        assert await rows_of(page, "#found-purchases") == ["later PO-a South Fri 20 Mar 5 10.00"]

        await page.get_by_role("link", name="later").click()
        await expect(page.locator("#item .facts")).to_contain_text("On hand10On order5")
        await expect(page.locator("#item .facts")).to_contain_text("Next order15 on Wed 25 Mar")
        assert [(r["period"], r["line"], r["stock"]) for r in await download(page, "#lines")] == [
            (march(10), "Sale SO-a", "4"),
            (march(20), "Purchase PO-a", "9"),
            (march(30), "The order planned for Wed 25 Mar", ""),
            (march(30), "Sale SO-b", "0"),
        ]


@pytest.mark.parametrize("morning", ["plan"], indirect=True)
async def test_an_item_without_costs_is_found_too(morning, tmp_path):
    paths = write_sheets(
        tmp_path,
        items="Item,Holding Cost\nbolt,\nnut,1\n",
        stock="Item,On Hand\nbolt,9\n",
        sales=f"Order,Item,Due,Qty\nSO-1,bolt,{march(9)},4\n",
    )
    async with browse(await morning.page(holding_cost=None, **paths) + "#item=bolt") as page:
        await expect(page.locator("#item")).to_contain_text("It has no costs")
        assert await rows_of(page, "#lines") == ["Sale SO-1 On time. From stock. Mon 9 Mar 4 5"]


async def test_it_applies_before_a_list_is_cut_and_to_each_file_and_the_print(morning, tmp_path):
    firm = Wholesaler(9000)  # a daemon sends only 5,000
    async with browse(await morning.page(**firm.write(tmp_path))) as page:
        listed = morning.listed()
        last = [row for row in listed if row["action"] == "expedite" and row["at_risk"]][-1]
        sale, item = last["at_risk"][0]["id"], last["item"]
        await expect(page.locator("#cut")).to_be_visible(visible=morning.is_live)
        assert item not in await page.inner_text("#view")

        await page.fill("#search", sale)
        await page.press("#search", "Enter")
        await settled(page)
        await expect(page.locator("#search")).to_be_focused()
        await expect(page.locator("#filter")).to_contain_text(f"Only for “{sale}”: 1 item.")
        await expect(page.locator("#chase")).to_contain_text(f"Expedite {last['id']}")
        assert {row["item"] for row in await download(page, "#chase")} == {item}
        paper = " ".join(await printed(page))
        assert f"Only for “{sale}”" in paper
        assert set(re.findall(r"P\d+x", paper)) == {item}
        if morning.is_live:
            served = morning.daemon.get(f"/advice.csv?q={sale}")[1].splitlines()[1:]
            assert {line.partition(",")[0] for line in served} == {item}

        await page.get_by_text("Clear the filter").click()
        await choose_supplier(page, "Supplier 3")
        await expect(page.locator("#cut")).to_be_hidden()
        orders = [row for row in listed if row["action"] == "place"]
        assert sorted(row["item"] for row in await download(page, "#order")) == sorted(
            row["item"] for row in orders if row["supplier"] == "Supplier 3"
        )
        await page.get_by_text("Clear the filter").click()
        await expect(page.locator("#filter")).to_be_hidden()
        assert len(await download(page, "#order")) == len(orders)
        await expect(page.locator("#cut")).to_be_hidden()
        total = sum(row["value"] for row in orders)
        await expect(page.locator("#order .sum")).to_contain_text(f"worth {total:,.2f}")


async def test_a_daemon_gives_no_all_clear_on_the_items_that_it_holds_back(live, tmp_path):
    sales = [["Item", "Due", "Qty"], *([f"a{n}", march(2), 1] for n in range(5001))]
    purchases = f"PO,Item,Due,Qty\nPO-1,z,{march(1)},1\n"
    paths = write_sheets(tmp_path, sales=[*sales, ["z", march(9), 1]], purchases=purchases)
    async with browse(await live.page(lead_time=0, **paths)) as page:
        await expect(page.locator("#cut")).to_contain_text("So no list or sum is whole.")
        await expect(page.locator("#chase")).to_contain_text("None among the items that are loaded")
        await expect(page.locator("#glance strong")).to_have_text(["5,000+", "0+", "0+"])
        await page.get_by_text("Load all items").click()
        await expect(page.locator("#glance strong")).to_have_text(
            ["5,001", "1", "0"], timeout=60_000
        )


async def test_the_address_holds_it(morning, tmp_path):
    address = await morning.page(**Wholesaler().write(tmp_path))
    (elsewhere := tmp_path / "other.html").write_text("<link rel=icon href=data:,>")
    async with browse(address) as page:
        await choose_supplier(page, "Supplier 2")
        await search(page, "P00")
        await go_to(page, "Items")
        rows = await rows_of(page, "#items")
        assert len(rows) == 25

        async def is_as_it_was():
            await expect(page.locator("#filter")).to_contain_text(
                "“P00” and the supplier Supplier 2"
            )
            await expect(page.locator("#supplier")).to_have_value("Supplier 2")
            await expect(page.locator("#search")).to_have_value("P00")
            return await rows_of(page, "#items") == rows

        await page.goto(morning.daemon.url("/history") if morning.is_live else elsewhere.as_uri())
        await page.go_back()
        assert await is_as_it_was()
        await page.reload()
        assert await is_as_it_was()
        await page.get_by_role("link", name="P0002x").click()
        await expect(page.locator("#item h2")).to_have_text("P0002x")
        await page.go_back()
        assert await is_as_it_was()
        await page.go_back()
        await page.go_back()
        await expect(page.locator("#filter")).to_be_hidden()
        await expect(page.locator("#supplier")).to_have_value("")
        await expect(page.locator("#search")).to_have_value("")

        await page.goto(f"{address}?item=P0007x")
        await expect(page.locator("#item h2")).to_have_text("P0007x")
        await page.goto(f"{address}?q=P0007x")
        await expect(page.locator("#found-items tbody a")).to_have_text(["P0007x"])
        await page.get_by_text("Clear the filter").click()
        await expect(page.locator("#filter")).to_be_hidden()
