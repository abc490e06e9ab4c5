"""Will this sale be late? The page's answer, in a real browser."""

import subprocess
import sys
from collections import Counter

import pytest
from playwright.async_api import expect

from tests.support.browser import browse, download, go_to, rows_of, search
from tests.support.client import event
from tests.support.march import march
from tests.support.pages import COSTS, Wholesaler
from tests.support.sheets import planned, write_sheets
from tests.support.tools import lotstream, real_data

pytestmark = pytest.mark.slow


def at_risk(rows):
    """Return the late units of each sale that the terminal names."""
    units = Counter()
    for row in rows:
        for sale in row["at_risk"]:
            units[row["item"], sale["id"], sale["period"]] += sale["quantity"]
    return units


async def late_sales(page):
    await go_to(page, "Late sales")
    rows = await download(page, "#late")
    assert len(rows) == len({(row["item"], row["id"]) for row in rows})
    return {(row["item"], row["id"], row["period"]): int(row["late"]) for row in rows}


async def test_they_are_those_of_the_terminal(morning, tmp_path):
    firm = Wholesaler()
    firm.sales += [(f"SO-{n}", "P0000x", 3, 90) for n in range(30)]  # more than a message names
    async with browse(await morning.page(**firm.write(tmp_path))) as page:
        expected = at_risk(morning.listed())
        assert len(expected) > 100
        await expect(page.locator("#glance a strong")).to_have_text(str(len(expected)))
        assert await late_sales(page) == expected
        assert len(await rows_of(page, "#late")) == 50
        item, id, _ = max(expected, key=lambda sale: sale[2])  # the list is cut before it
        await search(page, id.lower())
        (row,) = await rows_of(page, "#late")
        assert row.startswith(item)
        assert "Waits for" in row


async def test_those_of_a_real_order_book(morning, tmp_path):
    script = real_data("online_retail_2011Q1.csv.gz").parents[1] / "erp.py"
    subprocess.run([sys.executable, script, "sheets", tmp_path, "5"], check=True)
    paths = {name: tmp_path / f"{name}.csv" for name in ("items", "stock", "sales", "purchases")}
    async with browse(await morning.page(today="2011-02-15", **paths)) as page:
        late = await late_sales(page)
        assert (len(late), late) == (228, at_risk(morning.listed()))


def test_the_table_counts_what_it_has_no_room_to_name(tmp_path):
    sales = [["Order", "Item", "Due", "Qty"], *([f"S{n}", "a", march(3), 1] for n in range(23))]
    settings = {"today": march(2), "lead_time": 5, **COSTS, **write_sheets(tmp_path, sales=sales)}
    assert " and 3 more\n" in lotstream("plan", **settings).stdout
    assert len(planned(**settings)[0]["at_risk"].split(", ")) == 23


VERDICTS = {
    "SO-stock": "5 On time From stock.",
    "SO-order": "9 6 Late Waits for the order to place",
    "SO-overdue": "4 4 Late Waits for PO-1, overdue since Fri 27 Feb.",
    "SO-behind": "3 Not sure On time only if PO-1, overdue since Fri 27 Feb, comes.",
    "SO-expedite": "7 7 Late Waits for PO-2, due Sun 8 Mar. Expedite PO-2 to Wed 4 Mar.",
    "SO-purchase": "2 On time From PO-2, due Sun 8 Mar.",
    "SO-planned": "50 On time From the order planned for Fri 20 Mar, due Wed 25 Mar.",
    "SO-past": "1 Past its date From stock.",
    "SO-far": "8 8 At risk Waits for PO-3, due Thu 30 Apr. Expedite PO-3 to Fri 20 Mar. Otherwise",
}


async def test_a_search_gives_each_sale_its_verdict_and_an_unknown_one_none(morning, tmp_path):
    firm = Wholesaler()
    firm.items |= dict.fromkeys("abcde", ("", "North", 1, 5, 0))
    firm.stock |= {"a": 8, "d": 1}
    lines = "a 3 5", "a 4 9", "b 1 4", "b 9 3", "c 4 7", "c 9 2", "d 25 50", "d 1 1", "e 20 8"
    for id, (item, day, units) in zip(VERDICTS, map(str.split, lines), strict=True):
        firm.sales.append((id, item, int(day), int(units)))
    firm.purchases += [("PO-1", "b", -1, 7), ("PO-2", "c", 8, 9), ("PO-3", "e", 61, 8)]
    async with browse(await morning.page(**firm.write(tmp_path))) as page:
        for id, verdict in VERDICTS.items():
            await search(page, id)
            (row,) = await rows_of(page, "#found-sales")
            assert f"Mar {verdict}" in row
            await expect(page.locator("#found-sales tbody tr")).to_be_in_viewport()
        await search(page, "SO-made-up")
        await expect(page.locator("#filter")).to_contain_text("cannot say that one is on time")
        assert "On time" not in await page.inner_text("#view")


async def test_a_sale_waits_for_the_parts_of_its_product(morning, tmp_path):
    paths = write_sheets(
        tmp_path,
        items="Item,Lead Time\npump,2\nmotor,10\n",
        bom="Parent,Component,Quantity\npump,motor,1\n",
        sales=f"Order,Item,Due,Qty\nSO-1,pump,{march(8)},4\nSO-2,pump,{march(30)},3\n",
        purchases=f"PO,Item,Due,Qty\nPO-7,motor,{march(9)},4\n",
    )
    async with browse(await morning.page(**paths)) as page:
        await search(page, "SO-2")
        await expect(page.locator("#found-sales")).to_contain_text("only if its parts come in time")
        for words in ("SO-1", "pump", "PO-7"):
            await search(page, words)
            await go_to(page, "Late sales")
            assert await rows_of(page, "#late") == [
                "pump SO-1 Sun 8 Mar 4 4 Late Waits for PO-7 of motor, due Mon 9 Mar."
            ]


async def test_a_product_stays_late_under_a_filter_that_leaves_its_part_out(morning, tmp_path):
    paths = write_sheets(
        tmp_path,
        items="Item,Lead Time,Description\npump,2,Lifter\nmotor,10,\n",
        bom="Parent,Component,Quantity\npump,motor,1\n",
        stock="Item,On Hand\npump,3\n",
        sales=f"Order,Item,Due,Qty\nSO-1,pump,{march(8)},10\n",
        purchases=f"PO,Item,Due,Qty\nPO-7,motor,{march(9)},7\n",
    )
    async with browse(await morning.page(**paths) + "#q=lifter") as page:
        await expect(page.locator("#filter")).to_contain_text(": 1 item.")
        await expect(page.locator("#chase .none")).to_have_text("None for this filter.")
        assert await late_sales(page) == {("pump", "SO-1", march(8)): 7}  # 3 are in stock


async def test_on_a_day_off_a_sale_waits_for_its_parts_next_order(morning, tmp_path):
    paths = write_sheets(
        tmp_path,
        items="Item,Lead Time\npump,2\nmotor,21\n",
        bom="Parent,Component,Quantity\npump,motor,1\n",
        sales=f"Order,Item,Due,Qty\nSO-1,pump,{march(13)},5\n",
    )
    address = await morning.page(today=march(7), is_early=True, workdays="mon-fri", **paths)
    async with browse(address + "#view=sales") as page:
        assert await rows_of(page, "#late") == [
            "pump SO-1 Fri 13 Mar 5 5 Late "
            "Waits for the order of motor that is planned for Mon 9 Mar, due Mon 30 Mar."
        ]


async def test_no_sale_that_is_in_doubt_is_left_off_the_lists(morning, tmp_path):
    pumps = [[f"SO-{n}", "pump", march(8), 1] for n in range(100)]  # more than a part names
    others = [["behind", "nut", march(3), 1], ["past", "cap", march(1), 1]]
    safe = [["stocked", "cap", march(9), 1], ["made", "fan", march(30), 1]]
    paths = write_sheets(
        tmp_path,
        items="Item,Lead Time\npump,2\nmotor,10\nnut,5\ncap,5\nfan,2\nblade,2\n",
        bom="Parent,Component,Quantity\npump,motor,1\nfan,blade,1\n",
        stock="Item,On Hand\ncap,2\n",
        sales=[["Order", "Item", "Due", "Qty"], *pumps, *others, *safe],
        purchases=f"PO,Item,Due,Qty\nPO-7,motor,{march(9)},100\nPO-1,nut,{march(-9)},1\n",
    )
    async with browse(await morning.page(**paths)) as page:
        await expect(page.locator("#glance a")).to_have_text("Late sales20and 82 to check")
        await go_to(page, "Late sales")
        rows = await download(page, "#late") + await download(page, "#sales-to-check")
        assert sorted(row["id"] for row in rows) == sorted(id for id, *_ in pumps + others)


@pytest.mark.usefixtures("store")
async def test_a_sale_that_has_come_as_an_event_is_found_by_its_id(lab, clock):
    client, terms = await lab.client(lab.embedded()), {"mode": "release", "lead_time": 3}
    daemon = await lab.daemon(client.broker, calendar="day", **terms).start(clock.rig)
    await daemon.ticked(march(2))
    await client.send([event(march(4), 40, id="SO-1"), event(march(20), 9, id="SO-2")])
    await daemon.counted(2)
    async with browse(daemon.url()) as page:
        await search(page, "SO-1")
        assert await rows_of(page, "#found-sales") == [
            "bolt SO-1 Wed 4 Mar 40 40 Late Waits for the order planned for Tue 3 Mar, "
            "due Fri 6 Mar."
        ]
        await search(page, "SO-2")
        await expect(page.locator("#found-sales")).to_contain_text("On time")
