"""`tune` as a buyer runs it, on synthetic sales whose answer can be worked out by hand."""

import csv
import random
from datetime import date
from decimal import Decimal

import pytest
from playwright.async_api import expect

from tests.support.browser import browse, download
from tests.support.client import event
from tests.support.erp import iso
from tests.support.sheets import write_sheets
from tests.support.synthetic import write_recording
from tests.support.tools import lotstream, parse, real_data

START = date(2026, 1, 1).toordinal()
TERMS = {"setup_cost": 1, "holding_cost": 1, "lead_time": 3, "anticipate": 10}
"""No lot is worth holding for a day, so all stock is safety stock or is for the lead time."""


def steady(item="bolt", days=range(60), units=10):
    return [(item, day, units) for day in days]


def table(lines):
    return "item,due,quantity\n" + "".join(f"{i},{iso(START + t)},{n}\n" for i, t, n in lines)


def tune(lines, status=0, **settings):
    settings = TERMS | {"notice": 0} | settings
    return lotstream("tune", "-", stdin=table(lines), status=status, **settings)


def tuned(lines, **settings):
    return parse(tune(lines, format="json", **settings).stdout)


def lumpy(item, rng):
    return [(item, day, rng.choice([1, 2, 5, 20])) for day in range(60) if rng.random() < 0.4]


def test_steady_demand_needs_no_more_than_that_of_the_lead_time():
    result = tuned(steady(), fill_rate="100%", unit_price=3)
    assert (result["from"], result["through"]) == (iso(START + 20), iso(START + 59))
    assert (result["units"], result["unreachable_units"], result["warnings"]) == (400, 0, [])
    assert 0 < result["safety_cover"] <= 1
    rows = {row["safety_cover"]: row for row in result["curve"]}
    # Each further 40 units of safety stock are held for all of the 40 days.
    assert rows[3]["average_stock"] - rows[2]["average_stock"] == pytest.approx(40, abs=5)
    assert rows[3]["cost"] == rows[3]["orders"] + 40 * rows[3]["average_stock"]
    assert rows[3]["stock_value"] == pytest.approx(3 * rows[3]["average_stock"], abs=0.01)
    assert (rows[3]["fill_rate"], rows[3]["cost_per_point"]) == (1, None)


def test_with_ample_notice_no_cover_is_needed():
    assert tuned(steady(), notice=4)["safety_cover"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("target", ["0.8", "0.95", "0.99"])
def test_it_recommends_the_least_cover_that_is_enough_and_prices_each_point(target):
    rng = random.Random(1)
    result = tuned([line for n in range(40) for line in lumpy(f"p{n}", rng)], fill_rate=target)
    before, chosen = [r for r in result["curve"] if r["safety_cover"] <= result["safety_cover"]][
        -2:
    ]
    assert before["fill_rate"] < Decimal(target) <= chosen["fill_rate"]
    points = 100 * (chosen["fill_rate"] - before["fill_rate"])
    more = (chosen["cost"] - before["cost"]) / points
    assert float(chosen["cost_per_point"]) == pytest.approx(float(more), rel=1e-3)


def test_a_new_items_first_days_are_counted_apart():
    lines = [*steady(), *steady("new", range(40, 44), units=100)]
    result = tuned(lines)
    assert (result["units"], result["unreachable_units"]) == (800, 400)
    assert (result["curve"][-1]["late_units"], result["curve"][-1]["fill_rate"]) == (400, 1)
    assert "leaves out 400 units (50.0%)" in tune(lines).stdout


def test_the_second_half_shows_that_the_first_would_have_misled():
    lines = [*steady(days=range(45)), *steady(days=range(45, 60), units=100)]
    result = tuned(lines)
    holdout = result["holdout"]
    assert holdout["from"] == iso(START + 40)
    assert holdout["safety_cover"] == tuned(lines[:40])["safety_cover"] < result["safety_cover"]
    assert holdout["fill_rate"] < 0.9


@pytest.mark.parametrize(("days", "is_enough"), [(29, False), (30, True)])
def test_history_must_be_three_spans(days, is_enough):
    result = tuned(steady(days=range(days)))
    assert (result["safety_cover"] is not None) == is_enough
    assert is_enough or "too short. It has 29 periods, and needs 30" in result["problem"]


def test_a_mistyped_date_does_not_stretch_the_history():
    lines = [line for n in range(10) for line in steady(f"p{n}", range(25))]
    assert "too short" in tuned([("p0", -12, 1), *lines, ("p0", 3000, 1)])["problem"]


def test_a_mistyped_date_of_booking_does_not_score_days_that_are_still_to_come():
    days = [(t, t + n) for t in range(60) for n in (0, 1)] + [(59, 68), (400, 30)]
    rows = "".join(f"bolt,{iso(START + a)},{iso(START + b)},5\n" for a, b in days)
    text, flags = f"item,booked,due,quantity\n{rows}", {"booked_column": "booked", "format": "json"}
    assert parse(lotstream("tune", "-", stdin=text, **flags, **TERMS).stdout)["through"] == iso(
        START + 59
    )


def test_the_settings_file_of_plan_is_all_that_it_needs(tmp_path):
    rng = random.Random(4)
    lines = [line for n in range(10) for line in lumpy(f"p{n}", rng)]
    rows = [[item, iso(START + t - 1), iso(START + t), n, "Shipped"] for item, t, n in lines]
    rows += [["p0", iso(START), iso(START + 40), 9000, "Cancelled"]]
    paths = write_sheets(tmp_path, sales=[["Item", "Order Date", "Due", "Qty", "Status"], *rows])
    (config := tmp_path / "firm.toml").write_text(
        f'sales = "{paths["sales"]}"\nstock = "unread.csv"\nwhere = ["sales.Status!=Cancelled"]\n'
    )
    run = lotstream("tune", config=config, today=iso(START + 60), format="json", **TERMS)
    assert parse(run.stdout)["curve"] == tuned(lines, notice=1)["curve"] != []
    assert "the sales go back under 112 days" in run.stderr


def test_without_costs_it_names_the_flags(tmp_path):
    (items := tmp_path / "items.csv").write_text("item,unit_price,lead_time\nbolt,2,3\n")
    assert "--carrying-rate" in tune(steady(), 1, items=items, holding_cost=None).stderr


@pytest.mark.slow
def test_the_retail_quarter_is_too_short():
    path = real_data("online_retail_2011Q1.csv.gz")
    said = lotstream("tune", path, setup_cost=20, holding_cost=0.02, lead_time=7, notice=0).stdout
    assert said.startswith(
        "Nothing is recommended for a fill rate of 0.95: the history is too short"
    )


def test_when_no_cover_is_enough_it_recommends_nothing_and_names_the_line():
    run = tune([*steady(), ("bolt", 50, 80_000)], format="json")
    result = parse(run.stdout)
    assert (result["safety_cover"], result["problem"]) == (None, "no cover up to 16 is enough")
    assert result["curve"]
    assert "a few lines drive this answer" in run.stderr
    assert f"80010 units of bolt on {iso(START + 50)}" in result["warnings"][0]


@pytest.mark.slow
def test_each_group_that_is_large_enough_gets_its_own_cover(tmp_path):
    rng, items = random.Random(2), tmp_path / "items.csv"
    items.write_text("item,Class,Preferred Vendor\na*,A,Acme\nb*,B,Acme\nb0,C,\n")
    lines = [line for n in range(100) for line in steady(f"a{n}", units=2)]
    lines += [line for n in range(101) for line in lumpy(f"b{n}", rng)] + steady("other")
    result = tuned(lines, items=items, group_by="class")
    a, b, c = result["groups"]
    assert [(g["group"], g["items"], g["tuned"]) for g in (a, b, c)] == [
        ("A", 100, True),
        ("B", 100, True),
        ("C", 1, False),
    ]
    alone = tuned([line for line in lines if line[0][0] == "b" and line[0] != "b0"])
    assert a["safety_cover"] < b["safety_cover"] == alone["safety_cover"]
    assert c["safety_cover"] == result["safety_cover"]
    said = tune(lines, items=items, group_by="supplier").stdout
    assert "Acme     201  yes" in said


@pytest.mark.slow
def test_items_that_take_no_cover_are_named_and_left_out(tmp_path):
    items = tmp_path / "items.csv"
    items.write_text("item,discontinued,safety_cover\nold,yes,\nbolt,,9\n")
    result = tuned([*steady(), *steady("old")], items=items)
    assert result["curve"] == tuned(steady())["curve"]
    assert result["warnings"] == [
        "left out, since they are discontinued or not in mode release: 'old'"
    ]


def test_csv_holds_the_curve_alone():
    run = tune(steady(), format="csv")
    rows = list(csv.DictReader(run.stdout.splitlines()))
    assert [Decimal(row["cost"]) for row in rows] == [r["cost"] for r in tuned(steady())["curve"]]
    assert "Set safety_cover = " in run.stderr


@pytest.mark.parametrize(
    ("settings", "status", "words"),
    [
        ({"fill_rate": 95}, 2, "such as 0.95 or 95%"),
        ({"fill_rate": "most"}, 2, "such as 0.95 or 95%"),
        ({"notice": None}, 1, "--booked-column HEADING"),
        ({"group_by": "class"}, 1, "no item has a value"),
        (
            {"mode": "order", "notice": None, "anticipate": None},
            1,
            "no item with demand is in mode release",
        ),
        ({"sales": "sales.csv"}, 1, "not both"),
        ({"safety_cover": 101}, 1, "at most 100"),
        ({"report": "curve.csv"}, 1, "must end in .html"),
    ],
)
def test_errors(settings, status, words):
    assert words in tune(steady(), status, **settings).stderr


def test_positions_give_the_curve_of_their_lines(tmp_path):
    """The first brings a month of history, and each later one only yesterday's sales."""
    lines = [*lumpy("bolt", random.Random(3)), ("bolt", 59, 1)]
    events = []
    for today in range(30, 61):
        sold = [
            {"id": f"SO-{n}", "period": iso(START + t), "quantity": units, "open": 0}
            for n, (_, t, units) in enumerate(lines)
            if t == today - 1 or t < today == 30
        ]
        stock = {"on_hand": 500, "demand": sold, "supply": []}
        events.append({"type": "position", "item": "bolt", "as_of": iso(START + today), **stock})
        events.append({"type": "tick", "period": iso(START + today)})
    path = write_recording(tmp_path / "nights.jsonl", events)
    result = parse(lotstream("tune", path, format="json", **TERMS).stdout)
    assert result["curve"]
    assert result == tuned(lines)


@pytest.mark.slow
async def test_a_daemons_journal_is_tuned_on_its_latest_terms(lab, clock):
    client, lines = await lab.client(lab.embedded()), steady(days=range(0, 31, 3))
    clock.set(iso(START))
    daemon = lab.daemon(client.broker, mode="release", calendar="day", **TERMS | {"lead_time": 9})
    await daemon.start(clock.rig)
    for count, (_, day, units) in enumerate(lines, 1):
        clock.set(iso(START + day))
        await daemon.ticked(iso(START + day))
        await client.send(event(iso(START + day), units))
        await daemon.counted(count)
    await daemon.stop()
    await daemon.start(clock.rig, lead_time=3)
    await client.send({"type": "stock", "item": "bolt", "quantity": 5000})
    await daemon.counted(1)
    await daemon.stop()
    run = lotstream(
        "tune", "-", stdin=lotstream("export", state=daemon.state).stdout, format="json"
    )
    assert parse(run.stdout)["curve"]
    assert parse(run.stdout) == tuned(lines)
    assert "counts and amendments" in run.stderr


@pytest.mark.slow
async def test_the_report_draws_the_curve_and_keeps_names_as_text(tmp_path):
    rng, report, items = random.Random(1), tmp_path / "curve.html", tmp_path / "items.csv"
    items.write_text("item,supplier\n*,=<b>Acme</script>\n")
    lines = [line for n in range(40) for line in lumpy(f"p{n}", rng)]
    result = tuned(lines, report=report, items=items, group_by="supplier")
    async with browse(report.as_uri(), width=390) as page:
        cover = result["safety_cover"]
        await expect(page.locator("#verdict")).to_contain_text(f"Set safety_cover = {cover},")
        await expect(page.locator("#chart circle.order title")).to_contain_text(f"Cover {cover}:")
        assert await page.locator("#chart circle").count() > 5
        assert len(await download(page, "#covers")) == len(result["curve"])
        assert (await download(page, "#groups"))[0]["Group"] == "'=<b>Acme</script>"
        assert await page.locator("b").count() == 0
        assert await page.evaluate("document.documentElement.scrollWidth") == 390


@pytest.mark.slow
async def test_the_report_of_too_short_a_history_says_so(tmp_path):
    tune(steady(days=range(5)), report=tmp_path / "curve.html")
    async with browse((tmp_path / "curve.html").as_uri()) as page:
        await expect(page.locator("#verdict")).to_contain_text("too short")
        await expect(page.locator("#chart")).to_be_hidden()
