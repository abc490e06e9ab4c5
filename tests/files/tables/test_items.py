from fractions import Fraction
from pathlib import Path

import openpyxl
import pytest

from lotstream.errors import LotstreamError
from lotstream.files.tables import read_items
from lotstream.planning.time import Calendar
from lotstream.settings.model import Settings
from tests.support.sheets import offered, pasted, stopping
from tests.support.tools import lotstream


def read(tmp_path, text, encoding="utf-8", **settings):
    (tmp_path / "items").write_text(text, encoding)
    items = read_items(tmp_path / "items", Settings(**settings), Calendar(), lambda note: None)
    no_unit = {"purchase_unit": None, "purchase_factor": None}  # the tests of templates read those
    return {name: terms._replace(**no_unit).given() for name, terms in items.terms.items()}


def test_an_items_file_is_read_like_other_tables(tmp_path):
    text = (
        "Terms 2026\nSKU;Supplier;K;Holding cost (per year);Lead Time;Rule\n"
        "007;x;1.200,5;0,4;7;Groff\nplant-1/*;;9\n"
    )
    assert read(tmp_path, text, "utf-16") == {
        "007": {
            "setup_cost": Fraction("1200.5"),
            "holding_cost": Fraction("0.4") / 365,
            "lead_time": 7,
            "rule": "groff",
            "supplier": "x",
        },
        "plant-1/*": {"setup_cost": 9},
    }


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("item,K\na,0\n", "line 2, column 2 .* above 0"),
        ("item,lead_time\na,1.5\n", "line 2, column 2 .* integer"),
        ("item,carrying rate %\na,1\nb,0.9\n", "line 3, .* may mean 0.9% or 90%"),
        ("item,rule\na,hstra\n", "Did you mean hstar"),
        ("item,K\na,1\na,2\n", "line 3, .* also on line 2"),
        ("item,K,holdng_cost\na,1,2\n", "Did you mean holding_cost"),
        ("item,K,Lead time (working days)\na,1,2\n", "--workdays mon-fri"),
        ("item,K,Holding cost %\na,1,25\n", '--column "items.carrying_rate=Holding cost %"'),
        ("item,K,setup cost\na,1,2\n", "both setup_cost"),
        ("item,h,Cost to place\na,1,2\n", '--column "items.setup_cost=Cost to place"'),
        ("item,K,Planned deliv. time\na,1,2\n", "Did you mean lead_time"),
        ("item,L\na,3 fortnights\n", "line 2, column 2 .* such as 7d"),
        ("a,1\n", "has no header"),
        ("item,colour\na,red\n", "needs a header"),
    ],
)
def test_a_bad_items_file(tmp_path, text, words):
    with stopping(words):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        "Part,Fixed cost,Inventory cost,Unit cost\na,$20.5,€ 1,7\n",
        "Part,Cost per order (EUR),Holding costs per unit\na,20.5,1\n",
        "Part,Ordering cost,Carrying cost\n,per order,per unit\n,(Euro),\na,20.5,1\n",
    ],
)
def test_costs_under_other_names(tmp_path, text):
    terms = read(tmp_path, text)["a"]
    assert (terms["setup_cost"], terms["holding_cost"]) == (Fraction("20.5"), 1)


def test_a_row_of_units_and_columns_that_are_told(tmp_path):
    told = ["setup_cost=Cost to place", "none=Freight cost"]
    text = "item,h,Cost to place,Freight cost\n,per week,,\na,1,2,3\n"
    expected = {"a": {"holding_cost": Fraction(52, 365), "setup_cost": 2}}
    assert read(tmp_path, text, term_column=told) == expected


def test_a_sheet_of_items(tmp_path):
    book = openpyxl.Workbook()
    for cost in (1, 2):
        sheet = book.create_sheet(f"Plant {cost}")
        sheet.append(["item", "K"])
        sheet.append(["a", cost])
    book.save(path := tmp_path / "items.xlsx")
    with stopping('--items-sheet "Plant 2"'):
        read_items(path, Settings(), Calendar(), print)
    for name, settings in (path, {"items_sheet": "Plant 2"}), (Path(f"{path}#Plant 2"), {}):
        assert read_items(name, Settings(**settings), Calendar(), print).terms["a"].setup_cost == 2


@pytest.mark.parametrize(
    ("heading", "cell", "release"),
    [
        ("Lead Time", "7", "2026-03-16"),
        ("Lead Time", "7d", "2026-04-27"),
        ("Lead Time", "2 weeks", "2026-04-20"),
        ("Lead Time (days)", "8", "2026-04-20"),
        ("lead_time_weeks", "0.5", "2026-04-27"),
    ],
)
def test_a_lead_time_has_its_unit_or_is_told_one(tmp_path, heading, cell, release):
    (tmp_path / "items").write_text(f"Part,K,h,{heading}\na,1,1,{cell}\n")
    weekly = "Part,Due,Qty\na,2026-05-04,1\na,2026-05-11,0\na,2026-05-18,0\n"
    result = lotstream("replay", "-", stdin=weekly, items=tmp_path / "items")
    assert release in result.stdout
    assert ("7 means 7 weeks" in result.stderr) == (cell == "7")


def units(count):
    return count * 10**6


SURE = {
    "the buyer's terms": (
        "SKU,Name,Preferred Vendor,List Price,StandardCost,Purchase Price\na,Peg,N,9,3,EUR 2.5\n",
        {"description": "Peg", "supplier": "N", "unit_price": Fraction("2.5")},
    ),
    "a price for a hundred": (
        "Item,Net Price,Price Unit\na,5,100\n",
        {"unit_price": Fraction(1, 20)},
    ),
    "a price for each": ("Item,Price,Per\na,5,each\n", {"unit_price": 5}),
    "a rate": ("Item,Carrying Rate %\na,25\n", {"carrying_rate": Fraction(1, 4)}),
    "a rate that a spreadsheet shows as 25%": (
        "Item,Carrying Rate %\na,0.25\n",
        {"carrying_rate": Fraction(1, 4)},
    ),
    "discontinued": (
        "Item,Safety Stock,Discontinued,Discount\na,20,Yes,5\n",
        {"safety_stock": units(20), "discontinued": True},
    ),
    "limits on an order": (
        "Item,AverageLeadTime,MinOrderQty,Size Multiple,max_quantity\na,7,20,5,90\n",
        {
            "lead_time": 7,
            "min_quantity": units(20),
            "pack_size": units(5),
            "max_quantity": units(90),
        },
    ),
    "workdays": ("Item,Lead Time (working days)\na,10\n", {"lead_time": 14, "lead_workdays": 10}),
    "a month, and NULL": (
        "Item,Lead Time Calculation,Safety Stock\na,1M,NULL\n",
        {"lead_time": 30},
    ),
    "days and a time": ("Item,Lead Time\na,1 d 06:00:00\n", {"lead_time": 2}),
    "rates that are not needed": (
        "Item,h,Holding Rate,Carriage Rate\na,1,25,x\n",
        {"holding_cost": 1},
    ),
    "NA for no term": ("Item,MOQ,Price,Supplier\na,NA,n/a,NA\n", {"supplier": "NA"}),
    "price breaks": (
        "Item,Supplier,MOQ,Price\na,N,100,2\na,N,1,5\na,N,10,4\n",
        {"supplier": "N", "min_quantity": units(1), "unit_price": 5},
    ),
    "discontinued since a date": ("Item,Discontinued On\na,2020-01-31\n", {"discontinued": True}),
    "discontinued from a date": ("Item,Discontinued On\na,2099-01-31\n", {"discontinued": False}),
    "NULL for no such date": ("Item,K,Discontinued Date\na,1,NULL\n", {"setup_cost": 1}),
    "a name that is the code": (
        "Item Name,Name,K\nOak peg,a,1\n",
        {"description": "Oak peg", "setup_cost": 1},
    ),
    "a mark about costs": ("Item,K,Cost is Adjusted\na,1,Yes\n", {"setup_cost": 1}),
    "a sequence from 0": ("Item,Supplier,Sequence\na,N,1\na,S,0\n", {"supplier": "S"}),
    "a preferred supplier": ("Item,Supplier,Preferred\na,N,no\na,S,yes\n", {"supplier": "S"}),
    "a priority": ("Item,Supplier,Priority\na,N,0\na,S,2\na,W,3\n", {"supplier": "S"}),
    "equal rows, a total and a footer": (
        "Item,Bin,K\na,1,5\na,2,5\nTotal,,10\nPage 1\n",
        {"setup_cost": 5},
    ),
}


@pytest.mark.parametrize("case", SURE)
def test_the_terms_of_mode_release_under_other_names(tmp_path, case):
    assert read(tmp_path, SURE[case][0], mode="release", workdays="mon-fri") == {"a": SURE[case][1]}


DOUBTFUL = {
    "levels of stock": (
        "Product,Min Quantity,Max Quantity\na,50,200\n",
        ["--column 'items.safety_stock=Min Quantity'", "--column 'items.none=Max Quantity'"],
        {"safety_stock": units(50)},
    ),
    "seconds": (
        "Item,Lead Time,Size Minimum,Size Multiple\na,1209600,200,1\n",
        ["--column 'items.lead_time_seconds=Lead Time'"],
        {"lead_time": 14, "min_quantity": units(200), "pack_size": units(1)},
    ),
    "a unit of purchase": (
        "Item,Stock UOM,Purchase UOM,Conversion Factor,Min Order Qty,Purchase Price\n"
        "a,Unit,Box,100,2,5\n",
        ["--column 'items.factor=Conversion Factor'"],
        {"min_quantity": units(200), "pack_size": units(100), "unit_price": Fraction(1, 20)},
    ),
    "a factor under a longer heading": (
        "Item,Purchase Unit Factor,Min Order Qty\na,12,2\n",
        ["--column 'items.factor=Purchase Unit Factor'"],
        {"min_quantity": units(24), "pack_size": units(12)},
    ),
    "a unit of purchase without its factor": (
        "Item,UoM,Purchase UoM,MOQ\na,Unit,Box,2\n",
        ["--column 'items.none=Purchase UoM'"],
        {"min_quantity": units(2)},
    ),
    "a minimum in money": (
        "Item,K,Minimum Order ($)\na,1,250\n",
        ["--column 'items.none=Minimum Order ($)'"],
        {"setup_cost": 1},
    ),
    "days of safety": (
        "Item,K,Safety Stock (days)\na,1,5\n",
        ["--column 'items.none=Safety Stock (days)'"],
        {"setup_cost": 1},
    ),
    "a reorder level": (
        "Item,Reorder Level\na,20\n",
        ["--column 'items.safety_stock=Reorder Level'"],
        {"safety_stock": units(20)},
    ),
    "inactive": (
        "Item,K,Status\na,1,Inactive\n",
        ["--column items.discontinued=Status"],
        {"setup_cost": 1, "discontinued": True},
    ),
    "blocked": (
        "Item,K,Blocked\na,1,No\nb,1,Yes\n",
        ["--where 'items.Blocked!=Yes'"],
        {"setup_cost": 1},
    ),
    "lead times in several units": (
        "Item,Supplier,Lead Time\na,Slow,2 weeks\na,Fast,5 days\n",
        ["--column 'items.priority=Lead Time'"],
        {"supplier": "Fast", "lead_time": 5},
    ),
    "prices for several quantities": (
        "Item,Supplier,Unit Cost,Price Unit\na,N,2,1\na,S,100,100\n",
        ["--column 'items.priority=Unit Cost'"],
        {"supplier": "S", "unit_price": 1},
    ),
    "several suppliers": (
        "Item,Supplier,Unit Cost\na,N,3\na,S,2\n",
        ["--column 'items.priority=Unit Cost'"],
        {"supplier": "S", "unit_price": 2},
    ),
}


@pytest.mark.parametrize("case", DOUBTFUL)
def test_a_column_that_may_change_what_to_buy_stops_the_run(tmp_path, case):
    text, answers, expected = DOUBTFUL[case]
    for count, answer in enumerate(answers):
        with pytest.raises(LotstreamError) as stop:
            read(tmp_path, text, mode="release", **pasted(" ".join(answers[:count])))
        assert answer in offered(stop.value), stop.value
    assert read(tmp_path, text, mode="release", **pasted(" ".join(answers))) == {"a": expected}


def test_a_column_that_is_the_factor_is_not_the_pack_as_well(tmp_path):
    text = "Item,Price,Pack Qty\na,24,10\n"
    expected = {"unit_price": Fraction("2.4"), "pack_size": units(10)}
    assert read(tmp_path, text, mode="release", column="items.factor=Pack Qty") == {"a": expected}


def test_columns_that_change_no_order_stop_nothing(tmp_path):
    text = "Item,K,h,Unit Price,Reorder Level,Discontinued,Status\na,1,2,POA,5,?,Inactive\n"
    assert read(tmp_path, text) == {"a": {"setup_cost": 1, "holding_cost": 2}}
    with stopping("'POA' is not a number"):
        read(tmp_path, text, carrying_rate="25%")


def test_a_unit_of_purchase_stops_nothing_in_mode_order(tmp_path):
    text = "Item,K,Stock UOM,Purchase UOM,Conversion Factor\na,1,Unit,Box,100\n"
    assert read(tmp_path, text) == {"a": {"setup_cost": 1}}


def test_an_item_may_be_named_total(tmp_path):
    assert read(tmp_path, "Item,K\nnorth,1\nsouth,2\ntotal,5\n")["total"] == {"setup_cost": 5}


def test_not_discontinued_is_not_discontinued(tmp_path):
    terms = read(
        tmp_path, "Item,Discontinued\na,Not discontinued\nb,Discontinued\n", mode="release"
    )
    assert terms == {"a": {"discontinued": False}, "b": {"discontinued": True}}
