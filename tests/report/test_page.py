"""The page, in a real browser."""

import pytest
from playwright.async_api import expect

from tests.support.browser import browse, download
from tests.support.client import event
from tests.support.tools import lotstream

pytestmark = pytest.mark.slow

HOSTILE = ["<b>x", "</script><script>document.title='hit'</script>", "=1+1", "$data", "<!--"]


def report(tmp_path, command, lines, **settings):
    path = tmp_path / "report.html"
    text = "item,period,qty\n" + "".join(f'"{item}",{t},{q}\n' for item, t, q in lines)
    lotstream(command, "-", stdin=text, report=path, setup_cost=54, holding_cost="0.4", **settings)
    return path.as_uri()


async def test_a_report_of_3000_items(tmp_path):
    lines = [(f"part-{n}", t, 10) for n in range(2999) for t in (1, 2)]
    lines += [("loser", 1, 1), ("loser", 2, 135), ("loser", 3, 1)]
    async with browse(report(tmp_path, "compare", lines)) as page:
        await expect(page.locator("#totals dd").first).to_have_text("3,000")
        await expect(page.locator("#rules tbody tr")).to_have_count(9)
        await expect(page.locator("#items tbody tr")).to_have_count(100)
        await expect(page.locator("#item-name")).to_have_text("loser")
        await expect(page.locator("#item-facts")).to_contain_text("162.00 against 108.40")
        await expect(page.locator("#charts circle")).to_have_count(2)
        await expect(page.locator("#charts .demand")).to_have_count(3)
        await expect(page.locator("#charts .stock, #charts .ratio, #charts .bound")).to_have_count(
            3
        )
        await page.fill("#search", "part-2998")
        await page.click("#items button")
        await expect(page.locator("#item-name")).to_have_text("part-2998")


async def test_names_stay_text(tmp_path):
    lines = [(name, 1, 10) for name in HOSTILE] + [("only stock", 1, -5)]
    async with browse(report(tmp_path, "replay", lines, mode="dispatch")) as page:
        for name in [*HOSTILE, "only stock"]:
            await page.locator("#items").get_by_role("button", name=name, exact=True).click()
            await expect(page.locator("#item-name")).to_have_text(name)
        assert "'=1+1" in [row["Item"] for row in await download(page, "items.csv")]
        assert await page.locator("b").count() == 0
        assert await page.title() == "lotstream: standard input"


async def test_the_live_page(lab):
    daemon, client = await lab.running(lab.embedded())
    async with browse(daemon.url()) as page:
        await expect(page.locator("#planned")).to_have_text("No order is planned.")
        many = [event(1, 1, f"part-{n:03}") for n in range(300)]
        await client.send(many, event(1, 10, "<b>x"), event(2, 62, "<b>x"), "<b>bad")
        await client.got("summary", items=301)
        await daemon.counted(1, "rejected")
        await page.reload()
        await expect(page.locator("#planned tbody tr").first.locator("td")).to_have_text(
            ["1", "<b>xArrives 1", "72", "1"]
        )
        await expect(page.locator("#rejections")).to_contain_text("<b>bad")
        assert await page.locator("b").count() == 0
        assert len(await download(page, "planned.csv", "#planned-sum")) == 301
        await page.fill("#search", "T-29")
        await expect(page.locator("#items tbody tr")).to_have_count(10)
        await page.fill("#search", "t-299")
        await page.press("#search", "Enter")
        await expect(page.locator("#item-name")).to_have_text("part-299")


async def test_the_live_page_of_a_small_store_does_not_wait_for_the_audit(lab):
    daemon, client = await lab.running(lab.embedded(), ratio_interval=3600)
    await client.got("summary", items=0)
    await client.send(event(1, 10), {"type": "flush"})
    await client.got("orders", type="closed")
    async with browse(daemon.url()) as page:
        await expect(page.locator("#totals dd").first).to_have_text("1")
        await expect(page.locator("#item-facts")).to_contain_text("1 order for 54.00")
