"""A search on the buyer's page, in a real browser, for a firm and for one ten times as large."""

import asyncio
from collections.abc import Iterator
from contextlib import AsyncExitStack, ExitStack
from pathlib import Path
from statistics import median

from benchmarks import rig
from benchmarks.firm import Firm
from benchmarks.rows import alone, compared
from benchmarks.sheets import daemon_of, plan_flags
from tests.support.browser import browse

FEW, MANY, ROUNDS = 3000, 30_000, 15
SEARCHES = {"a sale's number": "SO-{}", "a word that every item has": "zinc"}
_TIME_A_SEARCH = """async (words) => {
  const [field, view] = ["search", "view"].map((id) => document.getElementById(id));
  const isDrawn = new Promise((resolve) => {
    new MutationObserver(resolve).observe(view, { childList: true });
  });
  const started = performance.now();
  field.value = words;
  field.dispatchEvent(new Event("input"));
  field.form.requestSubmit();
  await isDrawn;
  return view.offsetHeight && performance.now() - started;
}"""


async def _searches(source: str, large: str, small: str) -> list[str]:
    """Time each search from the key to the finished layout, on both pages in turns."""
    async with AsyncExitStack() as stack:
        pages = [await stack.enter_async_context(browse(url)) for url in (large, small)]
        first, _ = [await page.evaluate(_TIME_A_SEARCH, "P-0000001") for page in pages]
        rows = [alone(f"The first search of {MANY:,} items {source}", first, "ms")]
        for name, words in SEARCHES.items():
            times: list[list[float]] = [[], []]
            for number in range(5000, 5000 + ROUNDS):
                for page, own in zip(pages, times, strict=True):
                    await page.evaluate(_TIME_A_SEARCH, "nothing has this")
                    own.append(await page.evaluate(_TIME_A_SEARCH, words.format(number)))
            measure = f"A search of {MANY:,} items {source} for {name}, against {FEW:,}"
            rows.append(compared(measure, *map(median, times), "ms", at_most=3))
        return rows


async def _seconds_to_open(url: str) -> float:
    async with browse(url) as page:
        return await page.evaluate("performance.now() / 1000")


def _firm(folder: Path, count: int) -> Firm:
    (folder / str(count)).mkdir()
    (firm := Firm(folder / str(count), count)).export()
    return firm


def _file_of(firm: Firm) -> Path:
    rig.command("plan", *plan_flags(firm), f"--report={(file := firm.folder / 'today.html')}")
    return file


def search(folder: Path) -> Iterator[str]:
    firms = [_firm(folder, MANY), _firm(folder, FEW)]
    yield from asyncio.run(_searches("in a file", *(_file_of(f).as_uri() for f in firms)))
    with ExitStack() as stack:
        urls = []
        for firm in firms:
            broker = stack.enter_context(rig.broker(firm.folder))
            daemon = stack.enter_context(daemon_of(firm, broker))
            rig.command("send", *firm.flags(), f"--broker={broker.url}", "--require-receipt")
            daemon.skip_ahead()
            asyncio.run(daemon.ticked(str(firm.today)))
            urls.append(daemon.url())
        yield from asyncio.run(_searches("on a daemon", *urls))
    file = _file_of(_firm(folder, 100_000))
    yield alone("The file of 100,000 items", file.stat().st_size / 1e6, "MB")
    yield alone("Opening it", asyncio.run(_seconds_to_open(file.as_uri())), "s")
