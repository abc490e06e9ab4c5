"""Each reason against its chart as that is drawn, and both against the sheets."""

import re
from datetime import date, datetime

import pytest
from playwright.async_api import expect

from tests.support.browser import browse
from tests.support.march import march
from tests.support.pages import COSTS, Wholesaler
from tests.support.sheets import write_sheets

pytestmark = pytest.mark.slow

TODAY = 2
DAY = r"\w{3} \d+ \w{3}"
OPEN_EACH_ROW = """(section) => {
  const openers = () => document.querySelectorAll(`${section} button[aria-expanded]`);
  return [...openers()].map((_, place) => {
    openers()[place].click();
    const row = openers()[place].closest("tr");
    const all = (selector) => [...row.nextSibling.querySelectorAll(selector)];
    const found = {
      item: openers()[place].textContent,
      row: row.innerText,
      words: all(".shortage")[0]?.textContent,
      ends: all("text.first, text.last").map((text) => text.textContent),
      grid: all(".grid").map((line) => [line.nextSibling.textContent, line.y1.baseVal.value]),
      paths: Object.fromEntries(all("path").map((p) => [p.classList[0], p.getAttribute("d")])),
      arrivals: all("circle.order").map((dot) => dot.textContent),
    };
    openers()[place].click();
    return found;
  });
}"""


def day_of(name):
    return (datetime.strptime(f"{name} 2026", "%a %d %b %Y").date() - date(2026, 2, 28)).days


def drawn(chart, kind):
    """Read a line off a chart by its axes. Return its units on each day that it reaches."""
    first, last = map(day_of, chart["ends"])
    (low, bottom), *_, (high, top) = ((float(n.replace(",", "")), y) for n, y in chart["grid"])
    steps = re.findall(r"H([-\d.e]+)(?:V([-\d.e]+))?", chart["paths"].get(kind, ""))
    days = [round(first + float(x) / 100 * (last + 1 - first)) for x, _ in steps]
    return {
        day: round(low + (float(y) - bottom) / (top - bottom) * (high - low))
        for (_, y), start, end in zip(steps, days, days[1:], strict=False)
        for day in range(start, end)
    }


def by_the_sheets(firm, item, expedited, through):
    """Return the stock on each day, with the purchases and without any new order."""
    changes = [(day, -units) for _, own, day, units in firm.sales if own == item]
    changes += [(expedited.get(id, day), n) for id, own, day, n in firm.purchases if own == item]
    return {
        day: firm.stock[item] + sum(units for due, units in changes if due <= day)
        for day in range(TODAY, through + 1)
    }


async def test_each_reason_agrees_with_its_chart(morning, tmp_path):
    firm = Wholesaler()
    async with browse(await morning.page(**firm.write(tmp_path))) as page:
        while await (more := page.locator(".more:visible")).count():
            await more.first.click()
        orders = await page.evaluate(OPEN_EACH_ROW, "#order")
        chased = await page.evaluate(OPEN_EACH_ROW, "#chase")
        later = await page.evaluate(OPEN_EACH_ROW, "#planned")
    listed = morning.listed()
    expedites = [chart for chart in chased if "Expedite" in chart["row"]]
    assert len(orders) == sum(row["action"] == "place" for row in listed) > 20
    assert len(expedites) == sum(row["action"] == "expedite" for row in listed) > 20
    assert sum("expedited" in chart["words"] for chart in orders) > 3

    for chart in (*orders, *expedites, *later):
        item, words = chart["item"], chart["words"]
        state, since = re.match(
            rf"Without [a-z ]+, stock is ([a-z ]+) from ({DAY})", words
        ).groups()
        floor, since = (0 if state == "short" else firm.items[item][4]), day_of(since)
        without = drawn(chart, "without")
        assert without[since] < floor <= without.get(since - 1, floor), words
        earlier = [day for day in range(TODAY, since) if without[day] < floor]
        said = re.findall(rf"Before that, [a-z ]+ from ({DAY})", words)
        assert list(map(day_of, said)) == earlier[:1], words

        assumed = {
            id: day_of(to) for id, to in re.findall(rf"(\S+) is expedited to ({DAY})", words)
        }
        own = (row for row in listed if (row["item"], row["action"]) == (item, "expedite"))
        assert {id: march(day) for id, day in assumed.items()} == {
            r["id"]: r["period"] for r in own
        }
        marks = [re.match(rf"({DAY}): (\d+) from (.*)", tip).groups() for tip in chart["arrivals"]]
        assert {name: day_of(day) for day, _, name in marks if name.startswith("PO-")} == {
            id: max(assumed.get(id, day), TODAY)
            for id, own, day, _ in firm.purchases
            if own == item
        }
        stock, short = drawn(chart, "stock"), drawn(chart, "short")
        expected = by_the_sheets(firm, item, assumed, max(stock))
        if chart in orders:
            assert without == {day: expected[day] for day in without}
        for day, units, name in marks:
            for later_day in () if name.startswith("PO-") else range(day_of(day), max(stock) + 1):
                expected[later_day] += int(units)
        assert {day: stock[day] + short.get(day, 0) for day in stock} == expected


async def test_the_chart_spreads_a_slow_forecast_as_the_planner_does(morning, tmp_path):
    paths = write_sheets(
        tmp_path,
        stock="Item,On Hand\n" + "".join(f"a{n},{n}\n" for n in range(4)),
        forecast=[
            ["Item", "From", "To", "Forecast"],
            *(
                [f"a{n}", march(day), march(day + 6), 2.4]
                for n in range(4)
                for day in range(1, 90, 7)
            ),
        ],
    )
    async with browse(await morning.page(lead_time=1, **paths)) as page:
        charts = await page.evaluate(OPEN_EACH_ROW, "#planned")
    assert len(charts) > 5
    for chart in charts:  # each order arrives on the day of its need, and so nothing is ever short
        arrives = re.findall(DAY, chart["row"])[1]
        assert f"stock is short from {arrives}." in chart["words"]
        assert "short" not in chart["paths"]


async def test_an_order_shows_the_forecast_apart_from_booked_sales(morning, tmp_path):
    paths = write_sheets(
        tmp_path,
        sales=f"Item,Due,Qty\nbolt,{march(4)},25\n",
        forecast=f"Item,From,To,Forecast\nbolt,{march(2)},{march(11)},100\n",
    )
    async with browse(await morning.page(lead_time=0, setup_cost=1000, **paths)) as page:
        await page.locator("#order").get_by_role("button", name="bolt").click()
        why = page.locator("#order .why")
        await expect(why).to_contain_text("25 units are booked, and 75 more are forecast")
        await expect(why.locator("dt").nth(1)).to_have_text("Forecast, beyond those sales")
        await expect(why.locator("dd")).to_have_text(["25", "75", "0", "100"])
        await expect(why.locator("figcaption")).to_contain_text("booked demand and the forecast")
        assert await why.locator("svg .short").count() == 0


async def test_it_says_why_safety_stock_is_kept(morning, tmp_path):
    shipped = [["bolt", march(day), march(day), 10, 0] for day in range(-120, 2)]
    sales = [["Item", "Order Date", "Due", "Qty", "Open Qty"], *shipped]
    paths = write_sheets(tmp_path, sales=[*sales, ["bolt", march(1), march(30), 7, 7]])
    async with browse(await morning.page(lead_time=3, safety_cover=2, **paths, **COSTS)) as page:
        why = "40 units too late for a new order to meet. The safety stock of 80 is 2 times that"
        await page.locator("#order button[aria-expanded]").click()
        await expect(page.locator("#order .why")).to_contain_text(why)
        await expect(page.locator("#order .netting")).to_contain_text("Safety stock80")
        await expect(page.locator("#order .key-safety")).to_have_text("safety stock of 80")
        await page.get_by_text("All lines of this item").click()
        await expect(page.locator("#item")).to_contain_text(why)
        await expect(page.locator("#item .facts")).to_contain_text("Open demand7")
