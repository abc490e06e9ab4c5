"""A page in a real browser."""

import csv
import io
import os
import subprocess
from contextlib import asynccontextmanager

import pytest
from playwright.async_api import async_playwright

from tests.support.tools import ROOT, need

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
AXE = ROOT / "node_modules" / "axe-core" / "axe.min.js"


@asynccontextmanager
async def browse(url, width=1200, text_size=16, tolerated=(), with_clock=False):
    """Open a page. Fail if it fetches from elsewhere, or errs in words that are not `tolerated`.

    The `text_size` is the browser's setting. With a clock, the test can let the page's time pass.
    """
    problems, home = [], url.partition("#")[0].rpartition("/")[0]
    arguments = [*QUIET, f"--blink-settings=defaultFontSize={text_size}"]
    program = need("chromium")
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=program, args=arguments)
        page = await browser.new_page(viewport={"width": width, "height": 800})
        page.on("pageerror", lambda error: problems.append(error.stack))
        page.on("console", lambda message: problems.append(message.text))
        page.on("request", lambda r: r.url.startswith((home, "blob:")) or problems.append(r.url))
        if with_clock:
            await page.clock.install()
        await page.goto(url)
        await settled(page)
        yield page
        await browser.close()
    assert [text for text in problems if not any(words in text for words in tolerated)] == []


async def settled(page):
    """Wait until the buyer's page shows what its address asks for."""
    await page.locator("[aria-busy=true]").wait_for(state="detached", timeout=120_000)


async def search(page, words):
    await page.fill("#search", words)
    await settled(page)


async def go_to(page, view):
    await page.locator("#views").get_by_role("link", name=view).click()
    await page.locator("#views [aria-current]", has_text=view).wait_for()


async def choose_supplier(page, name):
    await page.select_option("#supplier", name)
    await page.locator("#filter", has_text="the supplier").wait_for()


async def rows_of(page, section):
    """Return the rows as they are seen, with one space between words."""
    texts = await page.locator(f"{section} tbody tr").all_inner_texts()
    return [" ".join(text.split()) for text in texts]


async def downloaded(page, section, label=""):
    """Return the bytes of a section's first CSV file, or of the one with this label."""
    async with page.expect_download(timeout=120_000) as started:
        await page.locator(section).get_by_label(f"CSV of {label}").first.click()
    return (await (await started.value).path()).read_bytes()


async def download(page, section, label=""):
    text = (await downloaded(page, section, label)).decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(text)))


async def printed(page):
    """Return the text of each sheet of paper, with one space between words."""
    command = [need("pdftotext"), "-layout", "-", "-"]
    text = subprocess.check_output(command, input=await page.pdf(format="A4")).decode()
    return [" ".join(sheet.split()) for sheet in text.split("\f")[:-1]]


async def barriers(page):
    """Return all that axe-core finds against WCAG 2.2 AA, and against its best practices."""
    if not AXE.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("run `make node_modules`")
    await page.evaluate(AXE.read_text())
    tags = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa", "best-practice"]
    result = await page.evaluate("tags => axe.run({runOnly: tags})", tags)
    return [(found["id"], found["nodes"][0]["html"][:200]) for found in result["violations"]]
