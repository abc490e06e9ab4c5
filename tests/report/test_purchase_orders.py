"""Purchase orders on the page, in a real browser."""

import re

import pytest
from playwright.async_api import expect

from tests.support.browser import browse, choose_supplier, download, go_to, printed, search
from tests.support.march import march
from tests.support.pages import Wholesaler
from tests.support.sheets import write_sheets

pytestmark = pytest.mark.slow

COSTS = {"setup_cost": 5, "holding_cost": "0.1", "lead_time": 3, "supplier_cost": 60}
NORTH = "<b>North"


async def test_it_shows_each_orders_value_and_minimum_and_why_a_line_joined(morning, tmp_path):
    sales = [("valve", 5, 60), ("seal", 8, 30), ("bolt", 40, 900), ("motor", 5, 4)]
    paths = write_sheets(
        tmp_path,
        items=f"Item,Supplier,Unit Price\nvalve,{NORTH},10\nseal,{NORTH},2\nbolt,{NORTH},5\n"
        "motor,South,118\n",
        sales=[["Item", "Due", "Qty"], *([item, march(day), n] for item, day, n in sales)],
    )
    async with browse(await morning.page(supplier_minimum=1000, **paths, **COSTS)) as page:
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
        rows = await download(page, "#order")
        assert [row["purchase_value"] for row in rows] == ["1000"] * 3 + ["472"]


async def test_the_print_of_one_supplier_can_be_sent(morning, tmp_path):
    async with browse(await morning.page(**Wholesaler(2000).write(tmp_path))) as page:
        await choose_supplier(page, "Supplier 1")
        await expect(page.locator("#print")).to_have_text("Print purchase order")
        await page.fill("#sender", "Our firm\n1 Quay Street")
        paper = " ".join(await printed(page))
        await page.reload()
        await expect(page.locator("#sender")).to_have_value("Our firm\n1 Quay Street")
    rows = [r for r in morning.listed() if (r["action"], r["supplier"]) == ("place", "Supplier 1")]
    assert len(rows) > 50
    assert any(row["at_risk"] for row in rows)
    assert paper.startswith(f"Our firm 1 Quay Street Purchase order {rows[0]['item']}-")
    assert "Supplier 1 Monday 2 March 2026" in paper
    lines = re.findall(r"(P\d+x) (\d+) \w+ (\d+) March 2026 (\S+) (\S+)", paper)
    assert lines == [
        (
            r["item"],
            str(r["quantity"]),
            r["period"][-2:].lstrip("0"),
            f"{r['unit_price']:.2f}",
            str(r["value"]),
        )
        for r in rows
    ]
    assert paper.endswith(f"Total: {sum(row['value'] for row in rows):,.2f}")
    assert (
        re.findall(r"(?i)SO-|PO-|on hand|risk|needed|planned|lotstream|Supplier [023]", paper) == []
    )


async def test_a_search_never_prints_part_of_an_order_as_the_whole(morning, tmp_path):
    async with browse(await morning.page(**Wholesaler().write(tmp_path))) as page:
        first = next(row for row in morning.listed() if row["action"] == "place")
        await choose_supplier(page, first["supplier"])
        await search(page, first["item"])
        await expect(page.locator("#print")).to_have_text("Print")
        paper = " ".join(await printed(page))
        assert f"Only for “{first['item']}”" in paper
        assert "Purchase order" not in paper


async def test_a_purchase_of_kits_stays_with_its_own_supplier(morning, tmp_path):
    paths = write_sheets(
        tmp_path,
        items="Item,Supplier,Unit Price\nset,East,33\ncup,North,20\nlid,,20\n",
        bom="Parent,Component,Quantity,Type\nset,cup,1,Kit\nset,lid,1,Kit\n",
        sales=f"Order,Item,Due,Qty\nSO-1,set,{march(6)},10\nSO-2,lid,{march(7)},50\n",
        purchases=f"PO,Item,Due,Qty\nPO-K,set,{march(8)},10\n",
    )
    async with browse(await morning.page(lead_time=5, **paths)) as page:
        rows = {(r["item"], r["action"]): (r["supplier"], r["value"]) for r in morning.listed()}
        assert rows == {
            ("lid", "place"): (None, 1000),  # the kits do not make East the lid's supplier
            ("lid", "expedite"): ("East", None),
            ("cup", "expedite"): ("East", None),
        }
        await choose_supplier(page, "East")
        await expect(page.locator("#chase tbody button")).to_have_text(["cup", "lid"])
        await go_to(page, "Spend")
        (week,) = await download(page, "#spend")
        assert (week["supplier"], week["total"], week["lines_without_price"]) == ("East", "0", "2")


@pytest.mark.parametrize("morning", ["plan"], indirect=True)
async def test_a_name_keeps_its_date_and_spend_rounds_as_the_order_does(morning, tmp_path):
    name = "Deal 2026-01-01"
    paths = write_sheets(
        tmp_path,
        items=f"Item,Supplier,Unit Price\nseal,{name},1.005\n",
        sales=f"Item,Due,Qty\nseal,{march(5)},1\n",
    )
    async with browse(await morning.page(**paths, **COSTS)) as page:
        await page.locator("#order").get_by_role("button", name="seal").click()
        await expect(page.locator(".why")).to_contain_text(f"an order from {name}.")
        await expect(page.locator("#order .sum")).to_have_text("1 line, worth 1.01")
        await go_to(page, "Spend")
        assert [row["total"] for row in await download(page, "#spend")] == ["1.01"]


@pytest.mark.parametrize("morning", ["plan"], indirect=True)
async def test_each_site_gets_its_own_in_the_unit_of_purchase(morning, tmp_path):
    paths = write_sheets(
        tmp_path,
        items="Item,Supplier,Unit Price,Unit,Purchase Unit,Factor\nbolt,North,6,pcs,box,12\n",
        sales=f"Site,Item,Due,Qty\nLyon,bolt,{march(5)},20\nParis,bolt,{march(5)},5\n",
    )
    columns = ["sales.item=Site", "sales.item=Item", "items.factor=Factor"]
    (config := tmp_path / "firm.toml").write_text(f"column = {columns}")
    async with browse(await morning.page(lead_time=3, config=config, **paths)) as page:
        await choose_supplier(page, "North")
        lyon, paris = await printed(page)
    assert "North Monday 2 March 2026 Lyon" in lyon
    assert "bolt 2 box Thursday 5 March 2026 6.00 12.00" in lyon
    assert "bolt 1 box Thursday 5 March 2026 6.00 6.00" in paris
