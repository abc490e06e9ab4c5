from fractions import Fraction
from pathlib import Path

import openpyxl
import pytest

from lotstream.errors import LotstreamError
from lotstream.files.tables import read_items
from lotstream.planning.time import Calendar
from lotstream.settings.model import Settings
from tests.support.tools import lotstream


def read(tmp_path, text, encoding="utf-8", **settings):
    (tmp_path / "items").write_text(text, encoding)
    items = read_items(tmp_path / "items", Settings(**settings), Calendar(), lambda note: None)
    return {name: terms.given() for name, terms in items.terms.items()}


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
        ("item,rule\na,hstra\n", "Did you mean hstar"),
        ("item,K\na,1\na,2\n", "line 3, .* also on line 2"),
        ("item,K,holdng_cost\na,1,2\n", "Did you mean holding_cost"),
        ("item,K,Lead time (working days)\na,1,2\n", "--workdays mon-fri"),
        ("item,K,Holding cost %\na,1,25\n", "--term-column 'carrying_rate=Holding cost %'"),
        ("item,K,setup cost\na,1,2\n", "both setup_cost"),
        ("item,h,Cost to place\na,1,2\n", "--term-column 'setup_cost=Cost to place'"),
        ("item,K,Planned deliv. time\na,1,2\n", "Did you mean lead_time"),
        ("item,L\na,3 fortnights\n", "line 2, column 2 .* such as 7d"),
        ("a,1\n", "needs a header"),
    ],
)
def test_a_bad_items_file(tmp_path, text, words):
    with pytest.raises(LotstreamError, match=words):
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
    with pytest.raises(LotstreamError, match="--items-sheet 'Plant 2'"):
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
