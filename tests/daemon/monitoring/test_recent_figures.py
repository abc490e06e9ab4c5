"""The fill rate and the ratio of the last 90 days, on a clock that the test holds."""

from decimal import Decimal

import pytest
from playwright.async_api import expect

from tests.support.browser import browse
from tests.support.client import event
from tests.support.march import march

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("store")]


async def test_recent_figures_forget_what_is_older_than_90_days(lab, clock):
    client = await lab.client(lab.embedded())
    daemon = lab.daemon(client.broker, mode="release", calendar="day", lead_time=3)
    await daemon.start(clock.rig)

    async def go_to(day):
        clock.set(march(day))
        await daemon.ticked(march(day))

    await go_to(2)
    await client.send(event(march(10), 900))
    await client.got("summary", units=900, recent_fill_rate=1, recent_ratio=1)
    await go_to(7)

    await go_to(60)  # two rush orders, each of which needs its own order and comes late
    await client.send(event(march(60), 60))
    await go_to(61)
    await client.send(event(march(61), 40))
    both = {"fill_rate": Decimal("0.9"), "recent_fill_rate": Decimal("0.9")}
    await client.got("summary", units=1000, **both)
    await go_to(62)
    await daemon.stop()

    clock.set(march(91))
    await daemon.start(clock.rig)
    assert daemon.metric("lotstream_recent_fill_rate") == 0.9
    await go_to(92)
    ratio = round(Decimal(2 * 54) / (54 + 40 * Decimal("0.4")), 6)
    await client.got("summary", fill_rate=Decimal("0.9"), recent_fill_rate=0, recent_ratio=ratio)
    assert daemon.metric("lotstream_recent_fill_rate") == 0
    assert daemon.metric("lotstream_recent_ratio") == float(ratio)
    async with browse(daemon.url("/history")) as page:
        await expect(page.locator("#totals")).to_contain_text("90.0%0.0% in the last 90 days")
        await expect(page.locator("#totals")).to_contain_text("1.5429 in the last 90 days")

    await go_to(200)
    await client.got("summary", fill_rate=Decimal("0.9"), recent_fill_rate=1, recent_ratio=1)
    await daemon.stop()
    daemon.verify()
