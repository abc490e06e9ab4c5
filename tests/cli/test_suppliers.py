"""Purchase orders from `plan`, `compare` and `init`."""

import json
import tomllib

import pytest

from tests.support.sheets import planned, write_sheets
from tests.support.tools import lotstream

COSTS = {"setup_cost": 5, "carrying_rate": "25%", "today": "2026-03-09"}
SHEETS = {
    "items": "Item,Supplier,Unit Price\nvalve,North,10\nseal,North,2\nmotor,South,118\nfan,East,\n",
    "suppliers": "Supplier,Order Cost,MOV,Lead Time\nNorth,60,,5\nSouth,25,2000,5\nEast,9,50,5\n",
    "sales": "Order No.,Item,Due Date,Quantity\n"
    "1,valve,2026-03-14,60\n2,seal,2026-03-17,30\n3,motor,2026-03-14,4\n4,fan,2026-03-14,1\n",
}


@pytest.fixture
def sheets(tmp_path):
    return write_sheets(tmp_path, **SHEETS) | COSTS | {"holding_cost": "0.01"}


def test_the_list_shows_each_orders_value_and_minimum_and_why_a_line_joined(sheets):
    lines = [" ".join(line.split()) for line in lotstream("plan", **sheets).stdout.splitlines()]
    assert "North seal 0 30 2026-03-14 60.00 Due to be ordered by 2026-03-12" in lines
    assert lines[lines.index("Purchase orders with a cost or a minimum: 3") + 1 :][:4] == [
        "supplier id called by lines value minimum short by note",
        "East fan-2026-03-09 fan 1 50.00 A line has no price, so check the minimum",
        "North valve-2026-03-09 valve 2 660.00",
        "South motor-2026-03-09 motor 1 472.00 2000.00 1528.00",
    ]


def test_the_csv_is_the_same_with_the_page_and_without(sheets, tmp_path):
    rows = planned(**sheets)
    assert planned(**sheets, report=tmp_path / "today.html") == rows
    columns = "item", "purchase_id", "purchase_value", "supplier_minimum", "short_of_minimum"
    assert ("motor", "motor-2026-03-09", "472", "2000", "1528") in [
        tuple(map(row.get, columns)) for row in rows
    ]


@pytest.mark.parametrize("named_in", ["items", "purchases"])
def test_a_suppliers_items_share_one_order_however_far_apart_they_are(tmp_path, named_in):
    names = [f"P-{n}" for n in range(2500)]
    supplier = {name: "North" if n % 1200 == 0 else name for n, name in enumerate(names)}
    tables = {
        "sales": [["Item", "Due Date", "Quantity"], *([n, "2026-03-09", 5] for n in names)],
        "items": [["Item", "Supplier"], *supplier.items()],
        "purchases": [
            ["Item", "Vendor", "Due Date", "Quantity"],
            *([*pair, "2026-03-09", 1] for pair in supplier.items()),
        ],
    }
    paths = write_sheets(tmp_path, sales=tables["sales"], **{named_in: tables[named_in]})
    rows = planned(**paths, **COSTS, holding_cost=1, supplier_cost=60)
    assert len(rows) == len(names)
    assert [row["item"] for row in rows if row["called_by"] == "P-0"] == names[::1200]


@pytest.mark.parametrize("report", [None, "today.html"])
def test_each_site_gets_an_order_of_its_own(tmp_path, report):
    sales = "Site,Item,Due Date,Quantity\nLyon,valve,2026-03-09,5\n"
    sales += "Lyon,seal,2026-03-12,5\nParis,seal,2026-03-12,5\n"
    paths = write_sheets(tmp_path, items=SHEETS["items"], sales=sales)
    columns = "--column=sales.item=Site", "--column=sales.item=Item"
    rows = planned(
        *columns, **paths, **COSTS, supplier_cost=60, report=report and tmp_path / report
    )
    assert [row["item"] for row in rows] == ["Lyon/valve", "Lyon/seal"]


def test_a_table_that_names_its_suppliers_otherwise_is_noticed(tmp_path):
    paths = write_sheets(tmp_path, **SHEETS | {"suppliers": "Vendor No.,Order Cost\nV1,60\n"})
    errors = lotstream("plan", **paths, **COSTS, holding_cost=1).stderr
    assert "warning: not in this table, and so on the default terms: 'East', 'North'" in errors


def test_a_minimum_in_another_currency_than_the_prices_stops_the_run(tmp_path):
    sheets = {name: text.replace("Price", "Price (EUR)") for name, text in SHEETS.items()}
    sheets["suppliers"] = sheets["suppliers"].replace("MOV", "MOV (USD)")
    errors = lotstream("plan", **write_sheets(tmp_path, **sheets), **COSTS, status=1).stderr
    assert "its amounts are in" in errors


def test_init_finds_the_table_and_plan_holds_it_to_its_layout(tmp_path):
    table = "No.,Name,Order Cost,Lead Time\n1,North,60,5\n2,South,25,5\n3,East,9,5\n"
    paths = write_sheets(tmp_path, **SHEETS | {"suppliers": table})
    config = tmp_path / "lotstream.toml"
    lotstream("init", tmp_path, yes=True, output=config, today=COSTS["today"])
    assert tomllib.loads(config.read_text())["suppliers"] == "suppliers.csv"
    assert all(row["purchase_id"] for row in planned(config=config, today=COSTS["today"]))
    paths["suppliers"].write_text(table.replace("Time\n", "Time,Blocked\n"))
    assert "new since [known.suppliers]" in lotstream("plan", config=config, status=1).stderr


def test_compare_shows_alone_and_together_over_the_lower_bound(tmp_path):
    history = "Item,Period,Quantity\nvalve,1,10\nseal,2,10\nfan,2,10\nvalve,50,10\nseal,51,10\n"
    paths = write_sheets(tmp_path, history=history, items="Item,Supplier\nvalve,N\nseal,N\n")
    terms = {"setup_cost": 5, "holding_cost": "0.5", "supplier_cost": 60, "mode": "release"}
    done = lotstream("compare", paths["history"], items=paths["items"], format="json", **terms)
    rows = [
        (r["rule"], r["purchase_orders"], r["cost"], r["ratio"]) for r in json.loads(done.stdout)
    ]
    # Five lines cost 25. Together, each order holds 10 seals for a period, which costs 5.
    assert rows[:3] == [
        ("lower_bound", None, 25 + 2 * 65, 1),
        ("alone", 4, 25 + 4 * 60, 1.709677),
        ("together", 2, 25 + 2 * 65, 1),
    ]
