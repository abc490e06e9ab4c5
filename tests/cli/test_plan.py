"""`plan`, and `send` of the same sheets."""

import csv
import os
import random
import subprocess
import sys
from datetime import date
from typing import get_args

import pytest

from lotstream import Planner
from lotstream.planning.decisions import ActionKind
from tests.support.erp import iso
from tests.support.pages import items_on_page
from tests.support.sheets import planned, write_sheets
from tests.support.tools import lotstream, parse, real_data, until

TODAY = date(2026, 3, 6).toordinal()  # a Friday
COSTS = {"setup_cost": 54, "holding_cost": "0.4"}
SALE = f"Item,Due,Qty\nbolt,{iso(TODAY)},10\n"


def a_firm(folder, rng, count):
    """Write a synthetic firm's sheets. Return their paths, its terms, and its positions."""
    choices = {
        "lead_time": [0, 2, 5, "3wd", "1w"],
        "safety_stock": [0, 0, 15],
        "pack_size": [1, 1, 12],
        "min_quantity": [0, 0, 24],
        "max_quantity": [0, 0, 48],
        "anticipate": [0, 0, 14],
        "safety_cover": [0, 0, 2.5],
        "expedite_window": [0, 3, 30],
        "rule": ["hstar", "guarded", "silver-meal"],
        "discontinued": [False, False, True],
        "booked_only": [False, True],
        "shelf_life": [0, 0, 4],
        "delivery_tolerance": ["10%", "1%"],
    }
    terms = {f"part-{n}": {a: rng.choice(b) for a, b in choices.items()} for n in range(count)}
    positions, sales, purchases = [], [], []
    for item in terms:
        demand, supply = [], []
        for n in range(rng.randrange(12)):
            due, units = TODAY + rng.randint(-25, 20), rng.choice([1, 2.5, 8, 60])
            still_open = rng.choice([0, 0, 0, 1, units] if due < TODAY else [units, units, 1])
            booked = iso(min(due - rng.randrange(9), TODAY))
            demand.append(
                {
                    "id": f"SO-{n}",
                    "period": iso(due),
                    "quantity": units,
                    "open": still_open,
                    "booked": booked,
                }
            )
        for n in range(rng.randrange(3)):
            due = iso(TODAY + rng.randint(-4, 15))
            still_open, received = rng.choice([5, 50]), rng.choice([0, 0, 450])
            purchase = {"id": f"PO-{n}", "period": due, "quantity": still_open + received}
            price = rng.choice([2, 2.5, 900])
            supply.append(purchase | {"open": still_open, "supplier": f"S{n}", "unit_price": price})
        lines = {"on_hand": rng.choice([-3, 0, 10, 100]), "demand": demand, "supply": supply}
        positions.append({"type": "position", "item": item, "as_of": iso(TODAY)} | lines)
        sales += [[item, *line.values()] for line in demand]
        purchases += [[item, *line.values()] for line in supply]
    paths = write_sheets(
        folder,
        items=[["item", *choices], *([item, *own.values()] for item, own in terms.items())],
        stock=[["Item", "On Hand"], *([p["item"], p["on_hand"]] for p in positions)],
        sales=[["Item", "Order", "Due", "Qty", "Open Qty", "Order Date"], *sales],
        purchases=[["Item", "PO", "Due", "Qty", "Open Qty", "Vendor", "Price"], *purchases],
    )
    return paths, terms, positions


def rows_on_page(items):
    return [row | {"on_hand": int(item["on_hand"])} for item in items for row in item["rows"]]


def explained(action):
    return [*map(action.get, ("basis", "needed_by", "keep")), float(action.get("saves") or 0)]


def actions_in(messages):
    """Return the last advice of each item, as `plan` has it in JSON."""
    advice = {m["item"]: m["actions"] + m.get("savings", []) for m in messages if "actions" in m}
    return sorted(
        (
            item,
            a["action"],
            a.get("id") or "",
            a["quantity"],
            a["period"],
            str([a.get("at_risk", []), *explained(a)]),
        )
        for item, actions in advice.items()
        for a in actions
    )


def actions_of_plan(**settings):
    rows = parse(lotstream("plan", today=iso(TODAY), format="json", **settings).stdout)
    return sorted(
        (
            r["item"],
            r["action"],
            r["id"] or "",
            r["quantity"] or r["open"],
            r["period"] or r["due"],
            str([[] if r["action"] == "place" else r["at_risk"], *explained(r)]),
        )
        for r in rows
    )


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "workdays"), [(0, "mon-sun"), (1, "mon-fri"), (2, "tue,fri")])
def test_plan_is_the_planner_with_a_position_an_item_and_a_tick(tmp_path, seed, workdays):
    paths, terms, positions = a_firm(tmp_path, random.Random(seed), 1100)  # enough to fork
    planner = Planner(mode="release", items=terms, workdays=workdays, **COSTS)
    events = [*positions, {"type": "tick", "period": iso(TODAY)}]
    expected = actions_in(message for event in events for message in planner.send(event))
    assert {action for _, action, *_ in expected} == set(get_args(ActionKind))
    assert actions_of_plan(**paths, workdays=workdays, **COSTS) == expected


@pytest.mark.slow
@pytest.mark.parametrize("seed", [4, 5])
def test_the_terminal_the_csv_and_the_page_agree_and_a_page_changes_no_row(tmp_path, seed):
    paths, _, _ = a_firm(tmp_path, random.Random(seed), 1100)
    settings, page = (
        {"today": iso(TODAY), "workdays": "mon-fri", **paths, **COSTS},
        tmp_path / "a.html",
    )
    for format in ("table", "csv", "json"):
        shown = lotstream("plan", format=format, **settings).stdout
        assert lotstream("plan", format=format, report=page, **settings).stdout == shown
    on_the_page = rows_on_page(items_on_page(page.read_text()))
    listed = [r | {"quantity": r["quantity"] or r["open"]} for r in parse(shown)]
    assert sum(row["action"] == "place" and bool(row["at_risk"]) for row in listed) > 20
    assert actions_with_sales(on_the_page) == actions_with_sales(listed)


def outlooks(items):
    """Return all that the page has of each item, but for the times and the ids of new orders."""
    return {
        item["name"]: item
        | {"as_of": None, "rows": [(r["why"], r["netting"]) for r in item["rows"] if "why" in r]}
        | {"receipts": [one | {"order_id": None} for one in item.get("receipts", ())]}
        for item in items
    }


def actions_with_sales(rows):
    fields = ("on_hand", "supplier", "unit_price", "value", "note", "at_risk")
    return sorted(
        (
            r["item"],
            r["action"],
            r["quantity"],
            str([*(r.get(f) or None for f in fields), *explained(r)]),
        )
        for r in rows
    )


@pytest.mark.slow
def test_with_a_page_each_item_is_planned_once(tmp_path):
    paths, terms, _ = a_firm(tmp_path, random.Random(6), 1100)
    settings = {"today": iso(TODAY), "workdays": "mon-fri", **paths, **COSTS}
    lotstream("plan", report=tmp_path / "a.html", rig=("plans", tmp_path / "planned"), **settings)
    assert sorted((tmp_path / "planned").read_text().split()) == sorted(terms)


@pytest.mark.slow
@pytest.mark.usefixtures("store")
async def test_send_and_a_tick_give_the_same_and_sending_again_changes_nothing(
    lab, clock, tmp_path
):
    paths, _, _ = a_firm(tmp_path, random.Random(3), 60)
    shared = {"items": paths["items"], "workdays": "mon-fri"}
    client = await lab.client(lab.mosquitto())
    clock.set(iso(TODAY), "05:30")
    daemon = lab.daemon(client.broker, mode="release", calendar="day", release_at="06:30", **shared)
    await daemon.start(clock.rig)
    for path in paths.values():
        os.utime(path, (0, clock.true_time))
    sent = lotstream("send", broker=client.broker.url, **paths | shared).stdout
    assert sent.startswith(f"sent 60 positions as of {iso(TODAY)}T05:30:00+00:00")
    await daemon.counted(60)
    clock.set(iso(TODAY), "06:30")
    expected = actions_of_plan(**paths | shared, **COSTS)
    await until(lambda: actions_in(client.messages("advice")) == expected)
    listed = parse(
        lotstream("plan", today=iso(TODAY), format="json", **paths | shared, **COSTS).stdout
    )
    listed = [row | {"quantity": row["quantity"] or row["open"]} for row in listed]
    live = parse(daemon.get("/page/items")[1])["items"]
    assert actions_with_sales(rows_on_page(live)) == actions_with_sales(listed)
    lotstream("plan", today=iso(TODAY), report=tmp_path / "a.html", **paths | shared, **COSTS)
    assert outlooks(live) == outlooks(items_on_page((tmp_path / "a.html").read_text()))

    journal = lotstream("export", state=daemon.state).stdout
    lotstream("send", broker=client.broker.url, batch=25, **paths | shared)
    await daemon.counted(60, "duplicate")
    assert lotstream("export", state=daemon.state).stdout == journal
    await daemon.stop()
    daemon.verify()


@pytest.mark.slow
def test_the_sheets_of_a_simulated_firm(tmp_path):
    script = real_data("online_retail_2011Q1.csv.gz").parents[1] / "erp.py"
    if not script.exists():
        pytest.skip("erp.py is not beside the real demand")
    subprocess.run([sys.executable, script, "sheets", tmp_path], check=True)
    paths = {name: tmp_path / f"{name}.csv" for name in ("items", "stock", "sales", "purchases")}
    expected = list(csv.DictReader((tmp_path / "expected.csv").read_text().splitlines()))
    rows = planned(today="2011-02-15", **paths)
    assert [{name: row[name] for name in expected[0]} for row in rows] == expected


def test_large_sheets_are_read_in_forks_and_still_name_their_faults(tmp_path):
    rows = [["Item", "Text", "Qty"], *([f"part-{n}", "x" * 900, 1] for n in range(2500))]
    paths = write_sheets(tmp_path, stock=rows, sales=SALE.replace("bolt", "part-2400"))
    (row,) = planned(today=iso(TODAY), **paths, **COSTS)
    assert (row["item"], row["quantity"], row["on_hand"]) == ("part-2400", "9", "1")
    write_sheets(tmp_path, stock=[*rows, ["nut", "", "?"]])
    assert "line 2502, column 3" in lotstream("plan", status=1, **paths, **COSTS).stderr


def test_values_are_to_the_cent_and_text_stays_text(tmp_path):
    items = 'Item,Supplier,Description,Unit Price\nbolt,=1+1,"a\x1b[2Jb",0.3335\n'
    paths = write_sheets(tmp_path, items=items, sales=SALE + f"nut,{iso(TODAY)},1\n")
    settings = {"today": iso(TODAY), **paths, **COSTS}
    row = planned(**settings)[0]
    assert (row["supplier"], row["unit_price"], row["value"]) == ("'=1+1", "0.3335", "3.34")
    shown = lotstream("plan", **settings)
    assert "To order: 2 lines, worth 3.34 without 1 that has no price" in shown.stdout
    assert "\x1b" not in shown.stdout
    for warning in ("not in the items sheet: 'nut'", "without a lead time", "without --stock"):
        assert warning in shown.stderr


def test_it_stops_for_costs_only_where_an_order_may_need_them(tmp_path):
    paths = write_sheets(
        tmp_path, items="Item,Unit Price\nbolt,2\nidle,\n", stock="Item,Qty\nidle,4\n", sales=SALE
    )
    error = lotstream("plan", today=iso(TODAY), status=1, **paths).stderr
    assert "missing for 'bolt'." in error
    assert ("--setup-cost" in error, "--carrying-rate" in error, "--holding" in error) == (
        True,
        True,
        False,
    )
    assert len(planned(today=iso(TODAY), setup_cost=5, carrying_rate="25%", **paths)) == 1


def test_an_item_that_is_only_on_order_needs_no_costs(tmp_path):
    purchases = f"Item,Due,Qty\npallet,{iso(TODAY)},1\n"
    paths = write_sheets(tmp_path, items="Item,Price\nbolt,2\n", sales=SALE, purchases=purchases)
    run = lotstream("plan", today=iso(TODAY), setup_cost=5, carrying_rate="25%", **paths)
    assert "To order: 1 line" in run.stdout
    assert "without advice: 'pallet'" in run.stderr


def test_it_says_when_a_cancelled_line_could_replace_an_order(tmp_path):
    paths = write_sheets(
        tmp_path, sales=SALE, purchases=f"Item,Due,Qty\nbolt,{iso(TODAY + 9)},10\n"
    )
    shown = lotstream("plan", today=iso(TODAY), **paths, **COSTS).stdout
    assert "would save the order for 'bolt'" in shown


def test_an_order_names_the_sales_that_it_comes_too_late_for(tmp_path):
    sales = [
        ["SO", "Item", "Due", "Qty"],
        *([f"SO-{n}", "bolt", iso(TODAY + n), 4] for n in (1, 2, 5)),
    ]
    paths = write_sheets(tmp_path, sales=sales, stock="Item,Qty\nbolt,5\n")
    (row,) = parse(
        lotstream("plan", today=iso(TODAY), lead_time=5, format="json", **paths, **COSTS).stdout
    )
    assert (row["quantity"], row["at_risk"]) == (
        7,
        [{"id": "SO-2", "period": iso(TODAY + 2), "quantity": 3}],
    )
    rows = planned(today=iso(TODAY), lead_time=6, max_quantity=4, **paths, **COSTS)
    assert [(row["quantity"], row["at_risk"]) for row in rows] == [
        ("3", "SO-2"),
        ("4", "SO-5"),
    ]


@pytest.mark.parametrize(
    ("days", "has_dates", "kept", "warning"),
    [
        (120, True, 40, None),
        (120, False, 80, "finished sales have no date of booking"),
        (40, True, 40, "the sales go back under 112 days"),
        (0, True, 11, "the sales have no finished lines"),  # the two open ones, over half a span
    ],
)
def test_a_safety_cover_learns_from_finished_sales(tmp_path, days, has_dates, kept, warning):
    rows = [["Item", "Due", "Qty", "Open Qty", "Order Date"]]
    rows += (["bolt", iso(t), 10, 0, iso(t - 2)] for t in range(TODAY - days, TODAY))
    rows += (["bolt", iso(t), 10, 10, iso(t - 2)] for t in (TODAY, TODAY + 1))
    paths = write_sheets(tmp_path, sales=[row if has_dates else row[:-1] for row in rows])
    terms = {"lead_time": 3, "safety_cover": 2, **COSTS}
    run = lotstream("plan", today=iso(TODAY), format="csv", **paths, **terms)
    (row,) = csv.DictReader(run.stdout.splitlines())
    assert int(row["safety_stock"]) == kept
    assert (warning in run.stderr) if warning else (" safety_cover" not in run.stderr)


def test_an_old_sheet_gets_a_warning(tmp_path):
    paths = write_sheets(tmp_path, stock="Item,Qty\nbolt,4\n")
    os.utime(paths["stock"], (0, paths["stock"].stat().st_mtime - 3.5 * 86400))
    assert "the stock sheet is 3 days old" in lotstream("plan", **paths, **COSTS).stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["plan"], "name the sheets"),
        (["plan", "--sales=-", "--today=6.3.2026"], "--today must be a date"),
        (["plan", "--sales=-", "--mode=order"], "need mode release"),
        (["plan", "--sales=-", "--report=sales.csv"], "must end in .html"),
        (["send", "--sales=-", "--flush"], "--flush is only for sending a FILE"),
        (["send", "--items=-"], "name a FILE, or sheets"),
        (["send", "-", "--sales=-"], "--sales is not for sending a FILE"),
    ],
)
def test_bad_command_lines(arguments, words):
    today = [] if "--today" in str(arguments) or "-" in arguments else [f"--today={iso(TODAY)}"]
    assert words in lotstream(*arguments, *today, stdin=SALE, status=1).stderr


@pytest.mark.parametrize("module", ["cli.run", "cli.replay", "planner"])
def test_what_reads_no_sheets_starts_without_numpy(module):
    program = f"import sys, lotstream.{module}; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"
