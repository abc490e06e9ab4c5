"""A factory's morning through `init`, `plan`, `send` and the daemon, and on both pages."""

import csv
import io
import os
import runpy
import tomllib

import pytest
from playwright.async_api import expect

from tests.support.browser import browse, search
from tests.support.factory import BOM, ITEM, PURCHASE, SALE, TODAY, WORK_ORDER
from tests.support.sheets import planned, write_sheets
from tests.support.tools import lotstream, real_data, until

pytestmark = pytest.mark.slow

PUMP = "<b>=pump"
COSTS = {"setup_cost": 20, "carrying_rate": "25%"}
SHEETS = {
    "items": f"{ITEM},Replaced By|{PUMP},,2,|valve,4,5,|motor,100,10,|old,1,5,seal|seal,1,5,",
    "bom": f"{BOM},BoM Type|{PUMP},motor,1,Normal|{PUMP},set,1,Normal|{PUMP},glue,1,Normal"
    "|set,valve,2,Kit|set,old,1,Kit",
    "stock": "Item,On Hand|motor,20|valve,50|old,30",
    "sales": f"{SALE}|SO-1,{PUMP},2026-03-11,30|SO-2,{PUMP},2026-03-16,40",
    "purchases": f"{PURCHASE}|PO-7,motor,2026-03-18,40|PO-8,set,2026-03-12,5",
    "production": f"{WORK_ORDER}|WO-3,{PUMP},2026-03-08,10,yes",
    "forecast": f"Item,From,To,Forecast|{PUMP},2026-04-01,2026-04-10,10",
}
FIELDS = ("item", "action", "id", "at_risk", "made", "stock_unknown", "for", "note", "on_hand")


def listed(rows):
    return sorted([row["quantity"] or row["open"], *map(row.get, FIELDS)] for row in rows)


async def fed_daemon(lab, clock, paths):
    """Return a daemon that has had the sheets and the morning's tick, and its listener."""
    client = await lab.client(lab.mosquitto())
    clock.set(TODAY, "05:00")
    terms = {"mode": "release", "calendar": "day", "release_at": "06:30", "holding_cost": None}
    daemon = lab.daemon(client.broker, items=paths["items"], **terms | COSTS)
    await daemon.start(clock.rig)
    for path in paths.values():
        os.utime(path, (0, clock.true_time))
    lotstream("send", broker=client.broker.url, **paths)
    await daemon.counted(2 * 7)
    clock.set(TODAY, "06:30")
    await until(lambda: daemon.get("/advice.csv")[1].count(",place,") == 4)
    return daemon, client


async def test_the_daemon_gives_plans_list_without_reading_the_bill(factory, lab, clock):
    paths = factory.write(**SHEETS)
    daemon, client = await fed_daemon(lab, clock, paths)
    live = csv.DictReader(io.StringIO(daemon.get("/advice.csv")[1].removeprefix("\ufeff")))
    assert listed(live) == listed(planned(today=TODAY, **paths | COSTS))
    await client.got("orders", 4, type="closed")
    closed = client.messages("orders", type="closed")
    assert {m["item"]: (m["quantity"], "made" in m, "stock_unknown" in m) for m in closed} == {
        PUMP: (20, True, False),
        "glue": (20, False, True),
        "valve": (2 * 70 - 50 - 10, False, False),
        "seal": (70 - 30 - 5, False, False),
    }
    stored = csv.DictReader(
        lotstream("orders", state=daemon.state, format="csv").stdout.splitlines()
    )
    made = {row["item"]: row["why"] for row in stored if row["made"]}
    assert list(made) == [PUMP]
    assert "lot for lot, the demand of 2026-03-16 gets an order of its own" in made[PUMP]

    clock.set("2026-03-10", "05:00")
    paths = factory.write(**SHEETS | {"sales": f"{SALE}|SO-2,{PUMP},2026-03-20,40"})
    for path in paths.values():
        os.utime(path, (0, clock.true_time))
    lotstream("send", broker=client.broker.url, **paths)
    await daemon.counted(4 * 7)
    await daemon.stop()
    daemon.verify()
    (journal := factory.folder / "journal.jsonl").write_text(
        lotstream("export", state=daemon.state).stdout
    )
    replayed = lotstream("replay", journal, format="jsonl").stdout.splitlines()
    assert {line for line in client.lines("orders") if '"closed"' in line} <= set(replayed)


@pytest.mark.parametrize("source", ["plan", "daemon"])
async def test_the_page_keeps_what_to_make_and_to_count_apart(factory, lab, clock, source):
    paths, file = factory.write(**SHEETS), factory.folder / "today.html"
    if source == "plan":
        lotstream("plan", today=TODAY, report=file, **paths | COSTS)
    url = file.as_uri() if source == "plan" else (await fed_daemon(lab, clock, paths))[0].url()
    async with browse(url) as page:
        for section, items in {
            "order": ["seal", "valve"],
            "uncounted": ["glue"],
            "make": [PUMP],
        }.items():
            await expect(page.locator(f"#{section} td > button")).to_have_text(items)
        await expect(page.locator("#glance")).to_contain_text("To make1")
        await expect(page.locator("#order")).to_contain_text(f"For {PUMP} (SO-2)")
        await expect(page.locator("#chase")).to_contain_text(f"At risk: {PUMP} (SO-2)")
        await expect(page.locator("#chase")).to_contain_text("Work order")
        await search(page, "SO-1")
        await expect(page.locator("#make td > button")).to_have_text([PUMP])


@pytest.mark.parametrize(
    ("bom", "production"),
    [("bom", "production"), ("Production BOM Lines", "Work Orders"), ("export1", "export2")],
)
def test_init_finds_both_sheets_and_holds_them_to_their_layout(
    factory, monkeypatch, bom, production
):
    paths = factory.write(**SHEETS)
    expected = planned(today=TODAY, **paths | COSTS)
    bill = paths["bom"].rename(factory.folder / f"{bom}.csv")
    paths["production"].rename(factory.folder / f"{production}.csv")
    monkeypatch.chdir(factory.folder)
    lotstream("init", ".", "--yes", today=TODAY)
    written = tomllib.loads((factory.folder / "lotstream.toml").read_text())
    assert (written["bom"], written["production"]) == (f"{bom}.csv", f"{production}.csv")
    assert "holding_cost_per_year" not in written  # only what is bought needs costs
    assert planned(today=TODAY, config="lotstream.toml") == expected
    bill.write_text(f"{BOM},BoM Type,Scrap %\n{PUMP},valve,2,Normal,10\n")
    said = lotstream("plan", today=TODAY, config="lotstream.toml", status=1).stderr
    assert "new since [known.bom] was written: the column 'Scrap %'" in said


async def test_the_daemon_closes_a_simulated_plants_orders(lab, clock, tmp_path, monkeypatch):
    """That plant has its own planner, real demand for its products, and late suppliers."""
    script = real_data("online_retail_2011Q1.csv.gz").parents[1] / "plant.py"
    if not script.exists():
        pytest.skip("plant.py is not beside the real demand")
    monkeypatch.syspath_prepend(script.parent)
    shared = runpy.run_path(str(script))
    plant, iso, sent = shared["Plant"](1), shared["iso"], 0
    first, client = min(plant.bookings), await lab.client(lab.mosquitto())
    items = write_sheets(tmp_path, items=plant.sheets()["items"])["items"]
    clock.set(iso(first), "05:00")
    terms = {"mode": "release", "calendar": "day", "release_at": "06:30", "items": items}
    daemon = await lab.daemon(client.broker, **terms).start(clock.rig)
    expected = []
    for today in range(first, first + 45):
        clock.set(iso(today), "05:00")
        paths = write_sheets(
            tmp_path, **{n: rows for n, rows in plant.sheets().items() if rows[1:]}
        )
        for path in paths.values():
            os.utime(path, (0, clock.true_time))
        lotstream("send", broker=client.broker.url, batch=50, **paths)
        await daemon.counted(sent := sent + len(plant.items))
        clock.set(iso(today), "06:30")
        await daemon.ticked(iso(today))
        state = plant.items, plant.bom, plant.stock, plant.sales, plant.supply
        for item, action, units in shared["fresh_plan"](today, *state):
            if action == "place":
                expected.append((iso(today), item, units, item in plant.bom))
                plant.tally["place"] += 1
                plant.place(today, item, units)
        plant.sales += plant.bookings.get(today, [])
        plant.work(today)
    await client.got("orders", len(expected), type="closed")
    await daemon.stop()
    closed = client.messages("orders", type="closed")
    found = [(m["release_by"], m["item"], m["quantity"], "made" in m) for m in closed]
    assert sorted(found) == sorted(expected)
    assert len(expected) > 100
    daemon.verify()
