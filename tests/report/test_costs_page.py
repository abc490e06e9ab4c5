"""The page of costs against the optimum, in a real browser."""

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
        await page.locator("#items").get_by_role("button", name="part-2998").click()
        await expect(page.locator("#item-name")).to_have_text("part-2998")


async def test_names_stay_text(tmp_path):
    lines = [(name, 1, 10) for name in HOSTILE] + [("only stock", 1, -5)]
    async with browse(report(tmp_path, "replay", lines, mode="dispatch")) as page:
        for name in [*HOSTILE, "only stock"]:
            await page.locator("#items").get_by_role("button", name=name, exact=True).click()
            await expect(page.locator("#item-name")).to_have_text(name)
        assert "'=1+1" in [row["Item"] for row in await download(page, "#all-items")]
        assert await page.locator("b").count() == 0
        assert await page.title() == "lotstream: standard input"


async def test_compare_gives_its_answer_first_and_each_rule_its_own_worst_item(tmp_path):
    lines = [(f"part-{n}", t, 10) for n in range(150) for t in (1, 2)]
    lines += [("loser", 1, 1), ("loser", 2, 135), ("loser", 3, 1)]
    lines += [("daily", t, 1) for t in range(1, 6)]
    text = "item,period,qty\n" + "".join(f"{item},{t},{q}\n" for item, t, q in lines)
    notes = lotstream("compare", "-", stdin=text, setup_cost=54, holding_cost="0.4").stderr
    async with browse(report(tmp_path, "compare", lines)) as page:
        first = page.locator("section:visible").first
        await expect(first).to_contain_text("Cheapest here: ")
        for sentence in await first.locator("h2, p").all_inner_texts():
            assert sentence.lower().removesuffix(".") in notes.splitlines()
        costs = [float(row["Cost"]) for row in await download(page, "#rules")]
        assert (costs, len(set(costs)) > 2) == (sorted(costs), True)

        await page.locator("#rules tr", has_text="lot-for-lot").get_by_role("button").click()
        await expect(page.locator("#item-name")).to_have_text("daily under lot-for-lot")
        await expect(page.locator("#item-facts")).to_contain_text(
            "5 orders for 270.00 against 58.00"
        )
        await expect(page.locator("#charts circle")).to_have_count(5)


async def test_a_daemons_history(lab):
    daemon, client = await lab.running(lab.embedded())
    many = [event(1, 1, f"part-{n:03}") for n in range(300)]
    await client.send(many, event(1, 10, "<b>x"), event(2, 162, "<b>x"), "<b>bad")
    await client.got("summary", items=301)
    await daemon.counted(1, "rejected")
    async with browse(daemon.url("/history")) as page:
        await expect(page.locator("#closed")).to_contain_text("<b>x-1")
        await expect(page.locator("#rejections")).to_contain_text("<b>bad")
        assert await page.locator("b").count() == 0
        await page.fill("#search", "T-29")
        await expect(page.locator("#items tbody tr")).to_have_count(10)
        await page.fill("#search", "t-299")
        await page.press("#search", "Enter")
        await expect(page.locator("#item-name")).to_have_text("part-299")
        await expect(page.locator("#item-name")).to_be_focused()


async def test_the_history_of_a_small_store_does_not_wait_for_the_audit(lab):
    daemon, client = await lab.running(lab.embedded(), ratio_interval=3600)
    await client.got("summary", items=0)
    await client.send(event(1, 10), {"type": "flush"})
    await client.got("orders", type="closed")
    async with browse(daemon.url("/history")) as page:
        await expect(page.locator("#totals dd").first).to_have_text("1")
        await expect(page.locator("#item-facts")).to_contain_text("1 order for 54.00")
