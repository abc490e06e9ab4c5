"""Every column of every sheet is read, or is shown as left out."""

import random
import string

import pytest

from lotstream.errors import LotstreamError
from tests.support.may import A, B, opened, read
from tests.support.sheets import workbook, write_sheets
from tests.support.tools import lotstream

ROWS = 40
SHEETS = {
    "items": (["Item", "Unit Price"], lambda n: [f"P{n}", 2.5]),
    "stock": (["Item", "On Hand"], lambda n: [f"P{n}", 100 + n]),
    "sales": (["Item", "Due Date", "Open Qty"], lambda n: [f"P{n}", B, 100 + n]),
    "purchases": (["Item", "Due Date", "Open Qty"], lambda n: [f"P{n}", B, 100 + n]),
}


def notes(tmp_path, sheets, **settings):
    found = []
    opened(found.append, **write_sheets(tmp_path, **sheets), **settings)
    return [note.removeprefix(f"{tmp_path}/") for note in found]


def word(rng):
    return "Zq" + "".join(rng.choices("bcdfgjkmvwxz", k=6))


@pytest.mark.parametrize("seed", range(40))
def test_a_column_with_any_heading_that_parts_the_rows_is_shown_with_its_values(tmp_path, seed):
    rng = random.Random(seed)
    name = rng.choice(list(SHEETS))
    header, row = SHEETS[name]
    values = rng.choice(
        [
            [word(rng) for _ in range(rng.randint(2, 12))],
            [str(code) for code in rng.sample(range(100, 999), rng.randint(2, 12))],
            ["", word(rng)],
            ["Yes", "No"],
        ]
    )
    cells = [*values, *rng.choices(values, k=ROWS - len(values))]
    rng.shuffle(cells)
    heading, rows = word(rng), [[*header], *map(row, range(ROWS))]
    others = {word(rng): [word(rng) for _ in range(ROWS)] for _ in range(rng.randrange(30))}
    for new, own in (others | {heading: cells}).items():
        at = rng.randint(0, len(rows[0]))
        for line, cell in zip(rows, [new, *own], strict=True):
            line.insert(at, cell)
    paths = write_sheets(tmp_path, **{name: workbook(Export=rows) if seed % 2 else rows})

    shown = lotstream("plan", today=A, setup_cost=1, holding_cost=1, **paths).stderr
    (line,) = [line for line in shown.splitlines() if heading in line]
    for value in values:
        own = [n for n in range(ROWS) if cells[n] == value]
        count = f"{len(own)} row{'s' if own[1:] else ''}"
        units = "" if name == "items" else f", {sum(100 + n for n in own)} units"
        assert f"{repr(value) if value else 'blank'} ({count}{units})" in line
    assert all(repr(other) in shown for other in (*others, *header))


def test_the_likeliest_come_first_and_86_columns_take_a_few_lines(tmp_path):
    rng = random.Random(0)
    columns = {f"Vendor {letter}": ["North", "South"] * 20 for letter in string.ascii_uppercase}
    columns |= {f"Price {n}": [rng.random() for _ in range(ROWS)] for n in range(20)}
    columns |= {f"Spare {n}": [""] * ROWS for n in range(35)}
    columns |= {
        "Best before": [A, B] * 20,
        "Owner": ["", "", "", "Acme"] * 10,
        "Site": ["Lyon"] * ROWS,
    }
    columns |= {"Item": [f"P{n}" for n in range(ROWS)], "On Hand": [5] * ROWS}
    _, *lines = notes(tmp_path, {"stock": [list(columns), *zip(*columns.values(), strict=True)]})
    assert (len(columns), len(lines)) == (86, 8)
    assert lines[0] == (
        "stock.csv: left out 'Owner', which parts the rows: blank (30 rows, 150 units), "
        "'Acme' (10 rows, 50 units)"
    )
    assert "with numbers: 'Price 0'" in lines[5]
    assert lines[6].endswith("with dates: 'Best before'")
    assert "left out: 'Site' (all 'Lyon'), 'Spare 0' (empty)" in lines[7]
    assert all(repr(name) in "".join(lines) for name in list(columns)[:-2])


def test_a_mark_with_many_values_is_shown_as_filled_or_blank(tmp_path):
    rows = [[f"P{n}", f"Client {n}" if n < 20 else "", 2] for n in range(50)]
    (_, line) = notes(tmp_path, {"stock": [["Item", "Held for", "Qty"], *rows]})
    assert "blank (30 rows, 60 units), filled, as with 'Client 0' (20 rows, 40 units)" in line


def test_only_the_open_lines_need_to_be_parted(tmp_path):
    rows = [["x", B, 5, 0, f"Route {n}"] for n in range(30)]
    rows += [["x", B, 5, 5, "Van"], ["x", B, 7, 7, "Direct"]]
    shown = notes(tmp_path, {"sales": [["Item", "Due", "Qty", "Open Qty", "Via"], *rows]})
    assert "'Van' (1 row, 5 units), 'Direct' (1 row, 7 units)" in shown[-1]


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        (
            {"stock": workbook(A=[["Item", "Qty"], ["x", 1], ["y", 2, None, "theirs"]])},
            "'#4', which parts",
        ),
        (
            {"stock": "Item,Qty,Kept,Kept\nx,1,a,b\n"},
            "'#3' 'Kept' (all 'a'), '#4' 'Kept' (all 'b')",
        ),
        ({"sales": f"Part,{A},{B},Pack\nx,1,2,12\n"}, "left out: 'Pack'"),
        ({"history": f"Item,Date,Qty,Channel\nx,{A},1,Web\nx,{A},1,Loan\n"}, "'Web', 'Loan'"),
        ({"stock": 'Item,Qty,Who\nx,1,"a\x1b[2J"\ny,1,b\n'}, r"'a\x1b[2J' (1 row"),
    ],
    ids=["no heading", "twins", "beside a pivot", "history", "control characters"],
)
def test_odd_columns_are_shown_too(tmp_path, sheets, words):
    assert words in notes(tmp_path, sheets)[-1]


STOCK = "Item,Site,Lot,Qty\nx,Main,L1,5\n"
KNOWN = {
    "column": ["stock.item=Item", "stock.on_hand=Qty"],
    "known": {"stock": {"Site": ["main"], "Lot": []}},
}


@pytest.mark.parametrize(
    ("stock", "where", "new"),
    [
        (STOCK + "y,Main,L2,1\n", [], None),
        (STOCK + "x,Van,L2,1\n", ["stock.Site!=Van"], None),
        ("Item,Site,Qty\nx,Main,5\n", [], None),
        (STOCK + "x,Van,L2,1\n", [], "'Van' in the column 'Site'"),
        (STOCK + "x,Van,L2,1\n", ["stock.Site=Main"], "'Van' in the column 'Site'"),
        (STOCK + "x,,L2,1\n", [], "a blank in the column 'Site'"),
        ("Item,Site,Owner,Qty\nx,Main,,5\n", [], "the column 'Owner'"),
        ("Item,Site,Unit,Qty\nx,Main,Box,5\n", [], "the column 'Unit', which looks like its unit"),
    ],
)
def test_what_is_not_known_stops_the_run_by_name(tmp_path, stock, where, new):
    if new is None:
        assert read(tmp_path, {"stock": stock}, where=where, **KNOWN)["x"] == [5]
        return
    with pytest.raises(LotstreamError, match=new):
        read(tmp_path, {"stock": stock}, where=where, **KNOWN)
