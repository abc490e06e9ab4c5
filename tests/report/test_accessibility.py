"""WCAG 2.2 AA, as far as axe-core and a keyboard can tell."""

import pytest
from playwright.async_api import expect

from tests.support.browser import barriers, browse, choose_supplier, go_to, search
from tests.support.pages import COSTS, Wholesaler
from tests.support.tools import lotstream

pytestmark = pytest.mark.slow

TOO_SMALL = """() => [...document.querySelectorAll("a, button, summary, input, select")]
  .filter((node) => node.checkVisibility())
  .filter((node) => Math.min(node.offsetWidth, node.offsetHeight) < 24)
  .map((node) => node.outerHTML)"""
OUT_OF_SIGHT = """() => [...document.querySelectorAll("td, dd, h2, a, button")]
  .filter((node) => node.checkVisibility() && node.getBoundingClientRect().right > innerWidth)
  .map((node) => node.outerHTML)"""
SCREENS = [(1200, 16, "light"), (1200, 32, "dark"), (320, 16, "dark"), (390, 32, "light")]


async def check(page):
    assert await barriers(page) == []
    assert await page.evaluate(TOO_SMALL) == []
    assert await page.evaluate(OUT_OF_SIGHT) == []
    assert await page.evaluate("document.documentElement.scrollWidth - innerWidth") <= 0


@pytest.mark.parametrize(("width", "text_size", "scheme"), SCREENS)
async def test_each_view(morning, tmp_path, width, text_size, scheme):
    address = await morning.page(**Wholesaler(100).write(tmp_path))
    async with browse(address, width, text_size) as page:
        await page.emulate_media(color_scheme=scheme)
        assert await page.evaluate("parseFloat(getComputedStyle(document.body).fontSize)") == (
            0.875 * text_size
        )
        await page.locator("#order button[aria-expanded]").first.click()
        await expect(page.locator("#order [data-heading=Value]").first).to_be_visible()
        await check(page)
        for view in ("Late sales", "Spend", "Excess", "Items"):
            await go_to(page, view)
            await check(page)
        await page.get_by_role("link", name="P0004x").click()
        await page.locator("#item").wait_for()
        await check(page)
        await go_to(page, "Today")
        await choose_supplier(page, "Supplier 1")
        await search(page, "00")
        await check(page)
        if morning.is_live:
            await page.get_by_role("link", name="History").click()
            await page.locator("#closed").wait_for()
            await check(page)


@pytest.mark.parametrize(("width", "text_size", "scheme"), SCREENS)
@pytest.mark.parametrize("command", ["compare", "tune"])
async def test_the_pages_of_a_history(tmp_path, command, width, text_size, scheme):
    rows = (f"a{n},{day},{1 + (n + day * day) % 7}\n" for n in range(3) for day in range(1, 300))
    terms = {"lead_time": 3, "notice": 0, "anticipate": 20} if command == "tune" else {}
    file = tmp_path / "page.html"
    lotstream(
        command, "-", stdin="item,period,qty\n" + "".join(rows), report=file, **COSTS, **terms
    )
    async with browse(file.as_uri(), width, text_size) as page:
        await page.emulate_media(color_scheme=scheme)
        await check(page)


async def test_the_keyboard_never_loses_its_place(morning, tmp_path):
    async with browse(await morning.page(**Wholesaler().write(tmp_path))) as page:
        focused, keys = page.locator(":focus"), page.keyboard
        await keys.press("Tab")
        await expect(page.locator("#search")).to_be_focused()
        await keys.type("P00")
        await keys.press("Enter")
        await expect(page.locator("#filter")).to_contain_text("100 items")
        await expect(page.locator("#search")).to_be_focused()

        await page.locator("#glance button").nth(1).press("Enter")
        await expect(focused).to_have_text("To expedite or chase")
        for key in ("Tab", "Tab", "Enter"):
            await keys.press(key)
        await expect(focused).to_have_attribute("aria-expanded", "true")
        item = await focused.inner_text()
        for key in ("Tab", "Enter"):
            await keys.press(key)
        await expect(page.locator("#item h2:focus")).to_have_text(item)

        await page.locator("#views").get_by_role("link", name="Items").press("Enter")
        await expect(page.locator("#views [aria-current]:focus")).to_have_text("Items")
        await page.locator("#items .more").press("Enter")
        await expect(page.locator("#items tbody a").nth(50)).to_be_focused()
        item = await focused.inner_text()
        await keys.press("Enter")
        await page.get_by_text("Back to the list").press("Enter")
        await expect(page.locator("#items a:focus")).to_have_text(item)
        await page.get_by_text("Clear the filter").press("Enter")
        await expect(page.locator("#filter")).to_be_hidden()
        await expect(page.locator("#search")).to_be_focused()
