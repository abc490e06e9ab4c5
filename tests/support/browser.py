"""A page in a real browser."""

import csv
import io
from contextlib import asynccontextmanager

from playwright.async_api import async_playwright

from tests.support.tools import need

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


async def download(page, name, within="body"):
    async with page.expect_download() as started:
        await page.locator(within).locator(f"a[href='{name}'], a[download='{name}']").click()
    text = (await (await started.value).path()).read_text("utf-8-sig")
    return list(csv.DictReader(io.StringIO(text)))
