"""replay and compare."""

import csv
import io
import os
import pty
import subprocess
import sys
import termios
from contextlib import suppress
from decimal import Decimal

import pytest

import lotstream as library
from tests.support.tools import ROOT, lotstream, parse, real_data, replayed

TEXTBOOK = ROOT / "tests" / "recordings" / "textbook.jsonl"
NURSERY = "CutFlowers,PotOwn,PotPurchased,Wholesale,FruitsVegs,Commodity"
COSTS = {"setup_cost": 54, "holding_cost": "0.4"}


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_replay_as_a_table_csv_and_jsonl():
    assert (
        "7 orders: cost 501.2 against an optimum of 501.2"
        in lotstream("replay", TEXTBOOK, **COSTS).stdout
    )
    orders = rows(lotstream("replay", TEXTBOOK, format="csv", **COSTS).stdout)
    assert [order["period"] for order in orders] == ["1", "4", "5", "7", "9", "10", "11"]
    lines = lotstream("replay", TEXTBOOK, format="jsonl", **COSTS).stdout.splitlines()
    assert [parse(line)["type"] for line in lines] == ["opened", "closed"] * 7 + [
        "ratio",
        "summary",
    ]


def test_a_bad_line_of_a_recording_is_named_and_the_rest_is_planned():
    text = '{"item":"a","period":1,"quantity":1}\n\n{"item":"a",\n'
    result = lotstream("replay", "-", stdin=text, **COSTS)
    assert "line 3 is rejected (invalid_json)" in result.stderr
    assert "1 order" in result.stdout
    lotstream("replay", "-", stdin=text, strict=True, status=1, **COSTS)
    lotstream("replay", "-", stdin='{"sku":"a"}\n', status=1, **COSTS)


def test_names_stay_text_in_csv_and_on_a_terminal():
    text = 'item,period,qty\n=1+1,-1,1\n@x,1,1\n<b>x,1,1\n"a\x1b[2J\nb",1,1\n'
    orders = rows(lotstream("replay", "-", stdin=text, format="csv", **COSTS).stdout)
    assert [order["item"] for order in orders] == ["<b>x", "'=1+1", "'@x", r"a\x1b[2J\nb"]
    assert (orders[1]["order_id"], orders[1]["period"]) == ("'=1+1-1", "-1")
    assert "\x1b" not in lotstream("replay", "-", stdin=text, **COSTS).stdout
    compared = rows(
        lotstream("compare", "-", stdin="item,period,qty\n=1+1,1,1\n", format="csv", **COSTS).stdout
    )
    assert compared[1]["worst_item"] == "'=1+1"


def test_compare_agrees_with_replay_under_each_rule():
    text = "period,qty\n" + "".join(
        f"{t},{q}\n" for t, q in enumerate([750, 100, 50, 100, 400, 1000], 1)
    )
    costs = {"setup_cost": 400, "holding_cost": 2, "stdin": text}
    optimum, *rules = parse(lotstream("compare", "-", format="json", **costs).stdout)
    assert (optimum["rule"], optimum["cost"]) == ("optimum", 2000)
    assert tuple(row["rule"] for row in rules) == library.RULES
    for row in rules:
        summary = replayed("-", rule=row["rule"], **costs)[1]
        assert row["setup_cost"] + row["holding_cost"] == summary["online_cost"]
        assert (row["orders"], row["ratio"]) == (summary["orders"], summary["ratio"])


def test_a_row_of_the_items_file_that_matches_nothing_is_named(tmp_path):
    items = tmp_path / "items.csv"
    items.write_text("item,Setup cost (EUR)\nbolt-m8,5\nBolt-M8,7\n")
    assert "without demand: 'Bolt-M8'" in lotstream("replay", TEXTBOOK, items=items, **COSTS).stderr
    assert "must end in .html" in lotstream("replay", TEXTBOOK, report=items, status=1).stderr


@pytest.mark.slow
def test_a_progress_bar_shows_on_a_terminal_only():
    assert "events/s" not in lotstream("replay", TEXTBOOK, **COSTS).stderr
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = [
        sys.executable,
        "-m",
        "lotstream",
        "replay",
        TEXTBOOK,
        "--setup-cost=1",
        "--holding-cost=1",
    ]
    subprocess.run(command, stderr=terminal, stdout=subprocess.DEVNULL, check=True)
    os.close(terminal)
    shown = b""
    with suppress(OSError):
        while chunk := os.read(screen, 4096):
            shown += chunk
    os.close(screen)
    assert b"0/12" in shown


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "holding_cost", "expected"),
    [
        ("online_retail_2011Q1.csv.gz", "0.02", (6999, "251731.64", "230435.92")),
        ("carparts.csv", 1, (9626, "348669", "320029")),
    ],
)
def test_expected_results_on_real_demand(name, holding_cost, expected):
    summary = replayed(real_data(name), setup_cost=20, holding_cost=holding_cost)[1]
    assert (summary["orders"], summary["online_cost"], summary["optimal_cost"]) == tuple(
        map(Decimal, expected)
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "holding_cost", "columns"),
    [
        ("online_retail_2011Q1.csv.gz", "0.02", None),
        ("carparts.csv", 1, None),
        ("horticulture_CashierData.csv", "0.02", NURSERY),
        ("tulips_OwnDoc.csv", "0.02", "SoldTulips"),
    ],
)
def test_guarded_is_within_one_per_cent_on_real_demand(name, holding_cost, columns):
    settings = {"setup_cost": 20, "holding_cost": holding_cost, "item_columns": columns}
    summary = replayed(real_data(name), rule="guarded", **settings)[1]
    assert summary["ratio"] <= Decimal("1.01")
    assert summary["guaranteed"]


@pytest.mark.parametrize(
    ("name", "item", "column", "delimiter"),
    [
        ("tulips_OwnDoc.csv", "SoldTulips", "SoldTulips", ";"),
        ("horticulture_CashierData.csv", "PotOwn", "PotOwn", ";"),
        ("online_retail_2010-12-01.csv", "85123A", "Quantity", ","),
    ],
)
def test_other_real_files_read_as_they_are(name, item, column, delimiter):
    path = real_data(name)
    with path.open(encoding="utf-8") as file:
        cells = [
            r[column]
            for r in csv.DictReader(file, delimiter=delimiter)
            if r.get("StockCode", item) == item
        ]
    orders = rows(lotstream("replay", path, format="csv", **COSTS).stdout)
    ordered = sum(Decimal(order["quantity"]) for order in orders if order["item"] == item)
    assert ordered == sum(Decimal(cell.replace(",", ".") or 0) for cell in cells) > 0
