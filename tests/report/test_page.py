"""The page, in a real browser."""

import csv
import io
from contextlib import asynccontextmanager

import pytest
from playwright.async_api import async_playwright, expect

from tests.support.client import FLUSH, event
from tests.support.march import line
from tests.support.tools import lotstream, need

HOSTILE = ["<b>x", "</script><script>document.title='hit'</script>", "=1+1", "$data", "<!--"]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@asynccontextmanager
async def browse(url, width=1200):
    """Open a page, and fail if it errs or fetches anything else."""
    problems = []
    program = need("chromium")
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=program, args=QUIET)
        page = await browser.new_page(viewport={"width": width, "height": 800})
        page.on("pageerror", problems.append)
        page.on("console", problems.append)
        page.on("request", lambda r: r.url.startswith(url) or problems.append(r.url))
        await page.goto(url)
        yield page
        await browser.close()
    assert problems == []


async def download(page, name):
    async with page.expect_download() as started:
        await page.click(f"a[href='{name}'], a[download='{name}']")
    text = (await (await started.value).path()).read_text("utf-8-sig")
    return list(csv.DictReader(io.StringIO(text)))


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
        await expect(page.locator("#open")).to_have_text("No order is planned.")
        many = [event(1, 1, f"part-{n:03}") for n in range(300)]
        await client.send(many, event(1, 10, "<b>x"), event(2, 62, "<b>x"), "<b>bad")
        await client.got("summary", items=301)
        await daemon.counted(1, "rejected")
        await page.reload()
        await expect(page.locator("#open tbody tr").first.locator("td")).to_have_text(
            ["1", "<b>x", "72", "1", "Why"]
        )
        await expect(page.locator("#rejections")).to_contain_text("<b>bad")
        assert await page.locator("b").count() == 0
        await expect(page.locator("#planned-cut")).to_be_visible()
        assert len(await download(page, "planned.csv")) == 301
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


async def test_the_page_says_what_to_do_also_for_an_item_without_a_position(lab, clock):
    client = await lab.client(lab.embedded())
    daemon = await lab.daemon(client.broker, mode="release", calendar="day").start(clock.rig)
    await daemon.ticked("2026-03-02")
    pulled_in = event("2026-03-20", 100, id="SO-1", revision=1)
    position = {"type": "position", "item": "nut", "as_of": "2026-03-02", "on_hand": 0}
    position |= {"demand": [line("<b>SO", 1, 5)], "supply": [line("<b>PO", 1, 5), line(None, 9, 1)]}
    await client.send([event("2026-04-30", 100, id="SO-1"), FLUSH, pulled_in, position])
    await daemon.counted(4)
    async with browse(daemon.url()) as page:
        await expect(page.locator("#advice td")).to_have_text(
            [
                *("bolt", "Expedite bolt-1 from Thu 30 Apr to Fri 20 Mar", "100", ""),
                *("nut", "Chase <b>PO, overdue since Sun 1 Mar", "5", "<b>SO"),
                *("nut", "Cancel the line without a number, due Mon 9 Mar", "1", ""),
            ]
        )
        assert len(await download(page, "advice.csv")) == 3


@pytest.mark.parametrize("width", [1200, 400])
async def test_the_planners_day(planners_day, width):
    daemon, _ = planners_day
    async with browse(daemon.url(), width) as page:
        await expect(page.locator("#today")).to_have_text("Today is Tuesday 3 March 2026")
        await expect(page.locator("#glance dd")).to_have_text(["1", "1", "1", "90.69%"])
        for table, cells in {
            "#open": ["Wed 4 Mar", "=nut", "48", "Sat 7 Mar", "Why"],
            "#late": ["=nut", "40", "Thu 5 Mar", "Sat 7 Mar"],
            "#closed": ["Tue 3 Mar", "bolt", "84", "Fri 6 Mar", "Why"],
        }.items():
            row = page.locator(f"{table} tbody tr").first.locator("td")
            await expect(row).to_have_text(cells)
            for cell in await row.all():
                await expect(cell).to_be_in_viewport(ratio=0.99)
        assert await page.evaluate("document.documentElement.scrollWidth") == width

        await page.get_by_role("button", name="Why bolt-1").click()
        why = page.locator("#closed .why")
        await expect(why).to_contain_text("below the safety stock by Fri 6 Mar")
        await expect(why).to_contain_text("Since amended to 84 units")
        await expect(why.locator("dd")).to_have_text(["90", "5", "-20", "9", "84"])

        await expect(page.locator("#item-name")).to_have_text("=nut")
        short, stock = [await page.locator(kind).bounding_box() for kind in (".short", ".stock")]
        assert short["y"] == pytest.approx(stock["y"] + stock["height"], abs=3)
        assert short["height"] > 3 * stock["height"]
        await expect(page.locator("#charts .safety, #charts .key-safety")).to_have_count(2)
        assert await download(page, "late.csv") == [
            {"item": "'=nut", "units": "40", "since": "2026-03-05", "until": "2026-03-07"}
        ]
        assert [row["order_id"] for row in await download(page, "closed.csv")] == ["bolt-1"]
        assert [row["item"] for row in await download(page, "items.csv")] == ["'=nut", "bolt"]
